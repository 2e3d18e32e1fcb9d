package gas

import (
	"math"

	"github.com/lipsolve/lipsolve/model"
)

// annotate describes the network at the result's point.
func (m *plain) annotate(result *model.Result) {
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
			ID: a.ID, Kind: string(a.Kind), From: m.nodes[a.From].ID, To: m.nodes[a.To].ID,
			Mode: m.modeAt(i, x, result.Settings.Tol), Flow: x[m.q[i].Index],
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

// modeAt names the simplest mode of arc i that x meets within tol, or else the one that it misses least.
func (m *plain) modeAt(i int, x []float64, tol float64) string {
	name, least := "", math.Inf(1)
	for _, mode := range m.arcs[i].modes {
		miss := tol
		for _, c := range m.conditions(i, mode) {
			miss = max(miss, span{Lo: c.Lower, Hi: c.Upper}.Distance(c.Body.At(x)))
		}
		if miss < least {
			name, least = mode.name, miss
		}
	}
	return name
}
