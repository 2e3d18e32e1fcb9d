// Package exclusion is Algorithm 1 of Schmidt, Sirvent and Wollner, "The cost of not knowing enough: mixed-integer
// optimization with implicit Lipschitz nonlinearities". Numbers of steps, equations and theorems refer to that paper.
//
// Each nonlinearity is a constraint F = 0. A point at which F is not zero has no zero of F within the distance |F|/L,
// so the master problem excludes that box (4). For z = f(x), F is f(x) - z; for f(x) within a range, it is the
// distance from the range.
package exclusion

import (
	"context"
	"fmt"
	"math"

	"github.com/lipsolve/lipsolve/internal/outer"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

type method struct {
	*outer.Run
	options model.Options
}

// Solve finds a global optimum of a single-level problem. The error is a refusal of the problem.
func Solve(ctx context.Context, p *model.Problem, oracles model.Oracles, options model.Options) (*model.Result, error) {
	if options.RelativeStop >= 1 {
		return nil, fmt.Errorf("relative_stop must be below 1, not %g: 0.01 is one per cent", options.RelativeStop)
	}
	m := method{outer.New(ctx, p, oracles, options), options}
	defer m.Close()
	if options.RelativeStop > 0 {
		m.Accept = m.relativelyClose
	}
	if err := m.Start(); err != nil { // step 1
		return nil, err
	}
	for _, t := range m.Terms {
		if constant, _ := lipschitz(t, &t.Known); !t.Local() && math.IsInf(constant, 1) {
			return nil, fmt.Errorf("the oracle %s has no finite Lipschitz constant on the ranges of its arguments, and exclusion needs one: "+
				"state one, narrow the ranges, or use the method tree", text.Safe(t.Info.Name))
		}
		if err := m.presample(t); err != nil {
			return nil, err
		}
	}

	for misses := m.Next(); len(misses) > 0; misses = m.Next() { // steps 3 to 7
		progress := false
		for _, e := range m.exclusions(misses) { // step 9
			if e.radius > 0 {
				m.exclude(e.miss.Term, m.box(e))
				progress = true
			}
		}
		if !progress {
			m.Stop(fmt.Sprintf("The gap cannot close: nothing can be excluded around a point at which the oracle %s has no value, "+
				"or no finite constant.", text.Safe(misses[0].Term.Info.Name)))
		}
	}
	return m.Result("exclusion", m.iterationBound())
}

// iterationBound is that of Theorem 3.5, Σ_i Π_j ⌊σ_j·L_i/ε + 1⌋, plus the last iteration, which excludes nothing.
func (m method) iterationBound() float64 {
	total := 1.0
	for _, t := range m.Terms {
		constant, ofValue := lipschitz(t, &t.Known)
		if constant > ofValue && !m.options.AsPublished {
			constant = max(constant, 2) // see cube
		}
		cubes, side := 1.0, radiusShare*m.Margin(t)/constant
		for _, l := range coordinates(t) {
			cubes *= math.Floor(t.Domain[l].Width()/side + 1)
		}
		total += cubes
	}
	return total
}
