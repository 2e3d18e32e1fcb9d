package tomlmodel

import (
	"github.com/lipsolve/lipsolve/internal/gas"
	"github.com/lipsolve/lipsolve/model"
)

// A gas network has one oracle, which gives a pipe's outlet pressure from its inlet pressure and flow.
const (
	pipeOracle = "pipe"
	pipeInputs = 2
)

// Network returns the problem of a gas network, for Finish to complete. The given files, if not empty, override those
// of the [gas] table.
func (d *Document) Network(network, scenario string) (*model.Problem, error) {
	d.root.allow("gas", "oracles", "solver")
	d.isNetwork, d.called[pipeOracle] = true, 0
	s, table := gas.DefaultSettings(), d.root.get("gas")
	table.read(fields{
		"network":  into(&s.Network, (*node).file),
		"scenario": into(&s.Scenario, (*node).file),
		"law":      into(&s.Law, oneOf(gas.Euler, gas.Weymouth)),
		"stations": into(&s.Stations, oneOf(gas.Switched, gas.Simple)),
		"boost":    func(n *node) { s.Boost[0], s.Boost[1] = n.interval((*node).constant) },
		"scale":    into(&s.Scale, (*node).nonNegative),
		"density":  into(&s.Density, (*node).positive),
		"sound":    into(&s.Sound, (*node).positive),
	})
	if network != "" {
		s.Network = network
	}
	if scenario != "" {
		s.Scenario = scenario
	}
	if s.Network == "" {
		table.fail(`name the .net file, with network = "..."`)
	}
	var pipe *model.Oracle
	if n := d.root.get("oracles").get(pipeOracle); n != nil {
		pipe = new(readSettings(n, pipeInputs))
	}
	if d.err != nil {
		return nil, d.err
	}
	return gas.Load(s, pipe)
}
