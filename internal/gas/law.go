package gas

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/model"
)

const (
	bundledPlugin = "gas-pipe"
	// gasConstant is the universal one, in J/(kmol·K).
	gasConstant = 8314.462618
)

// wrappers are the plugins whose params describe a program; they are told of a pipe only on request.
var wrappers = []string{"command", "umbridge", "fmu"}

// pipeLaw is the oracle that serves the pipes of a network.
type pipeLaw struct {
	oracle model.Oracle
	// gas holds the params that all pipes share.
	gas map[string]any
}

func newPipeLaw(n *network, given *model.Oracle) pipeLaw {
	law := pipeLaw{oracle: model.Oracle{Name: "pipe"}}
	if given != nil {
		law.oracle = *given
	}
	if law.oracle.Plugin == "" && law.oracle.Program == nil {
		law.oracle.Plugin = bundledPlugin
	}
	g := n.gas
	specific, sound := gasConstant/g.MolarMass, n.settings.Sound
	if sound == 0 {
		sound = math.Sqrt(specific * g.Temperature)
	}
	law.gas = map[string]any{
		"law": n.settings.Law, "sound": sound, "gas_constant": specific, "temperature": g.Temperature,
		// The slope of the AGA formula for the compressibility factor, z = 1 + a·p.
		"compressibility": 0.257/g.CriticalPressure - 0.533*g.CriticalTemperature/(g.CriticalPressure*g.Temperature),
	}
	return law
}

// params returns what the oracle is told of a pipe. The model file's own params prevail.
func (l pipeLaw) params(pipe *gaslib.Arc) map[string]any {
	if slices.Contains(wrappers, l.oracle.Plugin) && l.oracle.Params["extra_inputs"] == nil {
		return nil
	}
	params := maps.Clone(l.gas)
	params["length"], params["diameter"], params["roughness"] = pipe.Length, pipe.Diameter, pipe.Roughness
	params["friction"] = math.Pow(2*math.Log10(pipe.Diameter/pipe.Roughness)+1.138, -2) // Nikuradse
	if l.oracle.Plugin == "formula" {
		delete(params, "law")
		own, _ := l.oracle.Params["constants"].(map[string]any)
		maps.Copy(params, own)
		return map[string]any{"constants": params}
	}
	for key := range l.oracle.Params {
		delete(params, key)
	}
	return params
}

// hasPotentials reports whether the oracle serves the forms potential, pressure and drop. What the model file
// promises of the outlet pressure would be false of those.
func (l pipeLaw) hasPotentials() bool {
	offered := l.oracle.Plugin == bundledPlugin
	if said, ok := l.oracle.Params["potentials"].(bool); ok {
		offered = said
	}
	promises := slices.ContainsFunc(l.oracle.Stated, func(p model.Promise) bool {
		return p.Lipschitz != nil || p.Error > 0 || len(p.PerInput)+len(p.Slopes)+len(p.Curvature) > 0
	})
	return offered && !promises && l.oracle.Plugin != "formula" && !slices.Contains(wrappers, l.oracle.Plugin)
}

// assumption lists what the reformulation takes on trust of a law with potentials.
func (l pipeLaw) assumption() string {
	return l.oracle.Name + ": its law is the same in both directions, and its forms potential, pressure and drop state that law; " +
		"the potential rises with the pressure; the drop has the sign of the flow, grows at least as its square, " +
		"and is least at the highest potentials"
}

// dropInputs returns the number of inputs of the form drop.
func (l pipeLaw) dropInputs() int {
	if cmp.Or(l.oracle.Params["law"], l.gas["law"]) == Weymouth {
		return 1
	}
	return 3
}
