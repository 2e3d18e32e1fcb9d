package lipsolve

import (
	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/plugins/command"
)

func init() {
	host.Bundle("command", "any program, by the nomad, stream, dakota or template protocol; reports values", command.New)
}
