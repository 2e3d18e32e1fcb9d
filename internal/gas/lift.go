package gas

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

// lift maps a feasible point of the plain model to its counterpart: the same pressures, and the same flows without
// what circles outside the pipes.
func (r *reduced) lift(ctx context.Context, oracles model.Oracles, point []float64) ([]float64, error) {
	x := make([]float64, len(r.Variables))
	if r.infeasible {
		return x, nil
	}
	set := func(variable *expr.Expr, value float64) {
		if variable != nil {
			x[variable.Index] = value
		}
	}
	pressures, flows := point[:len(r.zones)], slices.Clone(point[len(r.zones):][:len(r.arcs)])
	psi, err := r.convert(ctx, oracles, pressures, func(t *potentials) int { return t.potential })
	if psi == nil {
		return nil, err
	}
	for v := range r.psi {
		set(r.p[v], pressures[v])
		set(r.psi[v], psi[v])
	}
	r.drain(flows)
	for i, a := range r.arcs {
		set(r.q[i], flows[i])
		if from, to := pressures[a.From], pressures[a.To]; r.switches[i] != nil {
			k := nearestMode(a.modes, flows[i], from, to, 0)
			set(r.switches[i][k], 1)
			set(r.boost[i], a.modes[k].boost().Clamp(to-from))
		}
	}
	for _, s := range r.stations {
		r.liftStation(s, x, flows)
	}
	return x, nil
}

// nearestMode returns the position of the first mode that a flow and its pressures meet within tol, or else of the one
// that they miss least.
func nearestMode(modes []mode, flow, from, to, tol float64) int {
	nearest, least := 0, math.Inf(1)
	for k, m := range modes {
		miss := max(tol, m.flow.Distance(flow), m.rise.Distance(to-from), m.inlet.Distance(from), m.outlet.Distance(to))
		if miss < least {
			nearest, least = k, miss
		}
	}
	return nearest
}
