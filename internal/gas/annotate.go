package gas

import (
	"github.com/lipsolve/lipsolve/model"
)

// annotate adds what the reformulation assumes, and describes the network at the result's point.
func (m *plain) annotate(result *model.Result) {
	if result.Method == "tree" && m.law.hasPotentials() && len(m.Instances) > 0 { // the other methods take the model as stated
		result.Assumptions = append(result.Assumptions, m.law.assumption())
	}
	x := result.Point
	if len(x) != len(m.Variables) {
		return
	}
	state := &model.GasState{Arcs: []model.GasArc{}}
	for i, v := range m.nodes {
		state.Nodes = append(state.Nodes, model.GasNode{
			ID: v.ID, Kind: string(v.Kind), X: v.X, Y: v.Y, Pressure: x[m.p[i].Index], Lower: v.pressure.Lo, Upper: v.pressure.Hi,
		})
	}
	for i, a := range m.arcs {
		described := model.GasArc{
			ID: a.ID, Kind: string(a.Kind), From: m.nodes[a.From].ID, To: m.nodes[a.To].ID, Flow: x[m.q[i].Index],
		}
		if len(a.modes) > 0 {
			from, to := state.Nodes[a.From].Pressure, state.Nodes[a.To].Pressure
			described.Mode = a.modes[nearestMode(a.modes, described.Flow, from, to, result.Settings.Tol)].name
		}
		if m.boost[i] != nil && described.Mode == "active" {
			described.Boost = x[m.boost[i].Index]
		}
		state.Arcs = append(state.Arcs, described)
		state.Nodes[a.From].Inflow += described.Flow
		state.Nodes[a.To].Inflow -= described.Flow
	}
	for i, v := range m.nodes {
		state.Nodes[i].Inflow = v.inflow.Clamp(state.Nodes[i].Inflow)
	}
	result.Gas = state
}
