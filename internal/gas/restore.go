package gas

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// restore maps a point of the reduced problem to one of the plain model.
func (r *reduced) restore(ctx context.Context, oracles model.Oracles, point []float64) ([]float64, error) {
	if r.infeasible {
		return nil, nil
	}
	pressures, err := r.restorePressures(ctx, oracles, point)
	if pressures == nil {
		return nil, err
	}
	flows := make([]float64, len(r.arcs))
	for i, q := range r.q {
		if q != nil {
			flows[i] = point[q.Index]
		}
	}
	r.route(flows)
	r.drain(flows)
	if grown, err := r.regrow(ctx, oracles, pressures, flows); !grown {
		return nil, err
	}
	x := make([]float64, len(r.origin.Variables))
	for v, p := range r.origin.p {
		x[p.Index] = pressures[r.zone(v)]
	}
	for i, a := range r.arcs {
		x[r.origin.q[i].Index] = flows[i]
		if r.boost[i] != nil && r.chosenMode(i, point).boosts {
			// A rise that is only rounding is no boost.
			if rise := pressures[r.zone(a.To)] - pressures[r.zone(a.From)]; rise > hair*pressures[r.zone(a.To)] {
				x[r.origin.boost[i].Index] = rise
			}
		}
	}
	return x, nil
}

func (r *reduced) chosenMode(i int, point []float64) mode {
	for k, z := range r.switches[i] {
		if z != nil && point[z.Index] > 0.5 {
			return r.arcs[i].modes[k]
		}
	}
	return r.arcs[i].modes[0]
}

// restorePressures returns the pressures by zone, or nil if a potential has none.
func (r *reduced) restorePressures(ctx context.Context, oracles model.Oracles, point []float64) ([]float64, error) {
	psi := make([]float64, len(r.zones))
	for v, variable := range r.psi {
		if variable != nil {
			psi[v] = max(0, point[variable.Index])
		}
	}
	pressures, err := r.convert(ctx, oracles, psi, func(t *potentials) int { return t.pressure })
	for v := range pressures {
		pressures[v] = r.pressures[v].Clamp(pressures[v])
	}
	return pressures, err
}

// convert applies the potential or its inverse to the value of each zone. It returns nil where that is undefined.
func (r *reduced) convert(ctx context.Context, oracles model.Oracles, values []float64, form func(*potentials) int) ([]float64, error) {
	converted := slices.Clone(values)
	if r.potentials == nil {
		return converted, nil
	}
	var points []model.Point
	var zones []int
	for v := range values {
		if r.psi[v] != nil {
			points, zones = append(points, model.Point{Instance: form(r.potentials), X: values[v : v+1]}), append(zones, v)
		}
	}
	answers, err := oracles.Evaluate(ctx, points)
	if err != nil {
		return nil, err
	}
	for k, v := range zones {
		if answers[k].Outcome != model.Defined {
			return nil, nil
		}
		converted[v] = answers[k].Y[0]
	}
	return converted, nil
}

// route gives the free arcs the flows that balance every node, along a spanning tree of each junction.
func (r *reduced) route(flows []float64) {
	surplus := make([]float64, len(r.zones))
	for i, a := range r.arcs {
		surplus[a.From], surplus[a.To] = surplus[a.From]-flows[i], surplus[a.To]+flows[i]
	}
	g := newGraph(len(surplus), r.arcs, r.free)
	seen := make([]bool, len(surplus))
	var gather func(v int)
	gather = func(v int) {
		seen[v] = true
		for _, i := range g.incident[v] {
			if w, sign := g.across(i, v); !seen[w] {
				gather(w)
				flows[i], surplus[v] = -sign*surplus[w]+0, surplus[v]+surplus[w]
			}
		}
	}
	for _, members := range r.junctions.members() {
		r.addInflows(members, surplus)
		gather(members[0])
	}
}

// addInflows adds to the surplus of each node of a junction an inflow from its range, so that they cancel if they can.
func (r *reduced) addInflows(members []int, surplus []float64) {
	// The centre of a vast range would swamp the other flows.
	modest := func(inflow span) float64 { return inflow.Meet(interval.Point(inflow.Clamp(0)).Widen(1)).Mid() }
	total := 0.0
	for _, v := range members {
		total += surplus[v] + modest(r.stated.nodes[v].inflow)
	}
	for _, v := range members {
		inflow := r.stated.nodes[v].inflow
		chosen := inflow.Clamp(modest(inflow) - total)
		surplus[v], total = surplus[v]+chosen, total+chosen-modest(inflow)
	}
}

// drain removes all flow that circles through drainable arcs. Each cycle that it finds loses an arc.
func (r *reduced) drain(flows []float64) {
	g := newGraph(len(r.zones), r.arcs, r.drainable)
	// depth is a node's position on the path, from 1. next counts its arcs that lead to no cycle.
	depth, next := make([]int, len(r.zones)), make([]int, len(r.zones))
	for start := range depth {
		path, via := []int{start}, []int{-1}
		for depth[start] = 1; len(path) > 0; {
			v := path[len(path)-1]
			keep := len(path) - 1
			if next[v] < len(g.incident[v]) {
				i := g.incident[v][next[v]]
				w, sign := g.across(i, v)
				if !(sign*flows[i] > 0) || next[w] == len(g.incident[w]) {
					next[v]++
					continue
				}
				if depth[w] == 0 {
					path, via, depth[w] = append(path, w), append(via, i), len(path)+1
					continue
				}
				keep = depth[w]
				drainPath(flows, append(slices.Clone(via[keep:]), i), math.Inf(1))
			}
			for _, u := range path[keep:] {
				depth[u] = 0
			}
			path, via = path[:keep], via[:keep]
		}
	}
}

// drainPath takes the same amount from the flows on some arcs, as much as they all have, up to most, and returns it.
func drainPath(flows []float64, path []int, most float64) float64 {
	for _, i := range path {
		most = min(most, math.Abs(flows[i]))
	}
	for _, i := range path {
		flows[i] -= math.Copysign(most, flows[i])
	}
	return most
}
