package lipsolve

import (
	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/plugins/command"
	"github.com/lipsolve/lipsolve/plugins/fmu"
	"github.com/lipsolve/lipsolve/plugins/umbridge"
)

func init() {
	host.Bundle("command", "any program, by the nomad, stream, dakota or template protocol; reports values", command.New)
	host.Bundle("umbridge", "a model on a UM-Bridge server; reports values", umbridge.New)
	host.Bundle("fmu", "an FMU for co-simulation, FMI 2 or 3; reports values", fmu.New)
}
