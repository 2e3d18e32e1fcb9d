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
	specific, temperature := law.number("gas_constant", gasConstant/g.MolarMass), law.number("temperature", g.Temperature)
	law.gas = map[string]any{
		"law": n.settings.Law, "gas_constant": specific, "temperature": temperature,
		"sound": cmp.Or(n.settings.Sound, math.Sqrt(specific*temperature)),
		// The slope of the AGA formula for the compressibility factor, z = 1 + a·p.
		"compressibility": 0.257/g.CriticalPressure - 0.533*g.CriticalTemperature/(g.CriticalPressure*temperature),
	}
	return law
}

// own returns the params that the model file gives, which for a formula are its constants.
func (l pipeLaw) own() map[string]any {
	if l.oracle.Plugin == "formula" {
		constants, _ := l.oracle.Params["constants"].(map[string]any)
		return constants
	}
	return l.oracle.Params
}

// number returns the model file's value of a param, or else the network's.
func (l pipeLaw) number(key string, network float64) float64 {
	switch given := l.own()[key].(type) {
	case float64:
		return given
	case int64:
		return float64(given)
	}
	return network
}

// params returns what the oracle is told of a pipe. The model file's own params prevail, also in what follows from them.
func (l pipeLaw) params(pipe *gaslib.Arc) map[string]any {
	if slices.Contains(wrappers, l.oracle.Plugin) && l.oracle.Params["extra_inputs"] == nil {
		return nil
	}
	params := maps.Clone(l.gas)
	diameter, roughness := l.number("diameter", pipe.Diameter), l.number("roughness", pipe.Roughness)
	params["length"], params["diameter"], params["roughness"] = pipe.Length, diameter, roughness
	if 0 < roughness && roughness < diameter { // else Nikuradse's law has no value, and an oracle that needs one refuses
		params["friction"] = math.Pow(2*math.Log10(diameter/roughness)+1.138, -2)
	}
	if l.oracle.Plugin == "formula" {
		delete(params, "law")
		maps.Copy(params, l.own())
		return map[string]any{"constants": params}
	}
	for key := range l.own() {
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
