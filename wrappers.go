package lipsolve

import (
	"github.com/lipsolve/lipsolve/internal/bundle"
	"github.com/lipsolve/lipsolve/plugins/command"
	"github.com/lipsolve/lipsolve/plugins/fmu"
	"github.com/lipsolve/lipsolve/plugins/umbridge"
)

func init() {
	bundle.Add(bundle.Plugin{
		Name: "command", Factory: command.New,
		Summary: "any program, by the nomad, stream, dakota or template protocol; reports values",
	})
	bundle.Add(bundle.Plugin{
		Name: "umbridge", Factory: umbridge.New,
		Summary: "a model on a UM-Bridge server; reports values",
	})
	bundle.Add(bundle.Plugin{
		Name: "fmu", Factory: fmu.New, Native: true,
		Summary: "an FMU for co-simulation, FMI 2 or 3; reports values",
	})
}
