package gas

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
)

// addModes states the modes of arc i by linear rows. slope is the range of the potential's slope between its ends.
func (r *reduced) addModes(i int, slope span) {
	a, t := r.arcs[i], r.potentials
	var modes []mode
	inPressures, boosts := false, zero
	for _, stated := range a.modes {
		m, _ := r.reach(a, stated)
		modes = append(modes, m)
		// Potentials alone can say in which direction the pressure changes, but not by how much.
		possible := r.rise(a).Meet(m.outlet.Sub(m.inlet))
		inPressures = inPressures || (m.rise.Lo > possible.Lo && m.rise.Lo != 0) || (m.rise.Hi < possible.Hi && m.rise.Hi != 0)
		boosts = boosts.Hull(m.boost())
	}
	r.addSwitches(i)
	bound := func(what string, body *expr.Expr, whole span, in func(mode) span) {
		r.boundByMode(i, modes, what, body, whole, in)
	}
	if r.q[i] != nil {
		bound("flow", r.q[i], a.flow, func(m mode) span { return m.flow })
	}
	from, to := r.psi[r.zone(a.From)], r.psi[r.zone(a.To)]
	inlets, outlets := t.of(r.pressure(a.From)), t.of(r.pressure(a.To))
	bound("inlet", from, inlets, func(m mode) span { return t.of(m.inlet) })
	bound("outlet", to, outlets, func(m mode) span { return t.of(m.outlet) })
	if from == to {
		return
	}
	gain := func(m mode) span { return t.of(m.outlet).Sub(t.of(m.inlet)).Meet(m.rise.Mul(slope)) }
	bound("gain", expr.Sub(to, from), outlets.Sub(inlets), gain)
	if boosts == zero && (!inPressures || t == nil) {
		return
	}
	rise := expr.Sub(r.pressureOf(a.To), r.pressureOf(a.From))
	if boosts == zero {
		bound("rise", rise, r.rise(a), func(m mode) span { return m.rise })
		return
	}
	r.boost[i] = r.variable("boost", a.ID, boosts)
	// unpaid gives the range of what is left of a rise after the boost's share of it.
	unpaid := func(whileBoosting span, otherwise func(mode) span) func(mode) span {
		return func(m mode) span {
			if m.boosts {
				return whileBoosting
			}
			return otherwise(m)
		}
	}
	bound("boost", r.boost[i], boosts, mode.boost)
	bound("rise", expr.Sub(rise, r.boost[i]), interval.All(), unpaid(zero, func(m mode) span { return m.rise }))
	if t != nil && slope.Bounded() { // this prices a gain even while the pressures are loosely tied to the potentials
		excess := expr.Sum(0, []float64{1, -1, -slope.Hi}, []*expr.Expr{to, from, r.boost[i]})
		bound("price", excess, interval.All(), unpaid(interval.NonNegative().Neg(), gain))
	}
}

// boost returns the range of a mode's share of the objective.
func (m mode) boost() span {
	if m.boosts {
		return m.rise
	}
	return zero
}

// addSwitches adds a binary variable for each mode of an arc; of two modes, the first is chosen by not choosing the second.
func (r *reduced) addSwitches(i int) {
	a := r.arcs[i]
	r.switches[i] = make([]*expr.Expr, len(a.modes))
	for k, m := range a.modes {
		if k > 0 || len(a.modes) > 2 {
			r.switches[i][k] = r.binary(m.name, a.ID)
		}
	}
	if len(a.modes) > 2 {
		r.require("mode", a.ID, expr.Add(r.switches[i]...), interval.Point(1))
	}
}

// boundByMode keeps a linear body within the range of the chosen mode, by the convex hull of that disjunction. whole
// is the range that it keeps anyway.
func (r *reduced) boundByMode(i int, modes []mode, what string, body *expr.Expr, whole span, in func(mode) span) {
	if only := in(modes[0]); !slices.ContainsFunc(modes, func(m mode) bool { return in(m) != only }) {
		if !whole.Within(only) {
			r.require(what, r.arcs[i].ID, body, only)
		}
		return
	}
	for _, sign := range [...]float64{1, -1} { // sign·body >= least
		least := make([]float64, len(modes))
		for k, m := range modes {
			least[k] = in(m).Scale(sign).Lo
		}
		if slices.Max(least) <= whole.Scale(sign).Lo || math.IsInf(slices.Min(least), -1) {
			continue
		}
		var row sum
		row.add(sign, body)
		for k := 1; k < len(modes); k++ {
			if least[k] != least[0] {
				row.add(interval.AddUp(least[0], -least[k]), r.switches[i][k])
			}
		}
		r.require(what, r.arcs[i].ID, row.expr(), interval.New(least[0], math.Inf(1)))
	}
}
