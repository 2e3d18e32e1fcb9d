package discretize

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

const (
	// filterTolerance is how far the bound must pass the objective at which a point was found for it to be dropped.
	filterTolerance = 1e-5
	// standstill is the relative step below which a solution counts as the last one again.
	standstill = 1e-8
	// auditSteps limits the bisection that tests a stated constant.
	auditSteps = 40
)

// master is the lower-bounding problem or the restricted one.
type master struct {
	points []point
	// parked holds the points that the filter would drop, if it is off. They are stated only where they bind.
	parked []point
	// bound limits its objective. Once points are filtered out, that must be stated in their place.
	bound    float64
	filtered bool
	// rise is the latest gain of the bound. Solving to a fraction of that is precise enough.
	rise    float64
	last    []float64
	refuser *approach
}

// point is a discretisation point that needs a copy of the block's variables.
type point struct {
	objective float64
	state     statement
}

// statement adds variables and constraints to a problem.
type statement func(p *model.Problem, restriction float64)

func (m *master) raise(bound float64) {
	if rise := bound - m.bound; !math.IsInf(rise, 0) {
		m.rise = max(rise, m.rise/2)
	}
	m.bound = max(m.bound, bound)
}

func (m *master) moveTo(x []float64) (moved bool) {
	if m.last != nil && slices.EqualFunc(x, m.last, func(a, b float64) bool { return math.Abs(a-b) <= standstill*max(1, math.Abs(a)) }) {
		return false
	}
	m.last = x
	return true
}

// filter takes out the points that the bound has passed.
func (s *solver) filter(m *master) {
	m.points = slices.DeleteFunc(m.points, func(d point) bool {
		passed := d.objective+min(filterTolerance, s.Gap(m.bound)/8) < m.bound
		if m.filtered = m.filtered || passed; passed && !s.Options.Filter && m == &s.lower {
			m.parked = append(m.parked, d)
		}
		return passed
	})
}

// solveLower solves the lower-bounding problem, and again with each parked point that excludes its solution.
func (s *solver) solveLower(ctx context.Context) (*bnb.Outcome, error) {
	for s.filter(&s.lower); ; {
		p, config := s.problem(&s.lower, 0)
		config.Enough = func(_, bound float64) bool { return s.closed(s.sign * bound) }
		outcome, err := s.Search(ctx, p, config)
		if err != nil || outcome.Point == nil {
			return outcome, err
		}
		if recalled, err := s.recall(ctx, s.Settle(outcome.Point)); !recalled {
			return outcome, err
		}
	}
}

// recall states the newest parked point that excludes x, and reports whether there is one.
func (s *solver) recall(ctx context.Context, x []float64) (bool, error) {
	for i, d := range slices.Backward(s.lower.parked) {
		p := &model.Problem{Variables: s.Relaxation().Variables, Sense: model.Minimize}
		for j, value := range x {
			p.Variables[j].Lower, p.Variables[j].Upper = value, value
		}
		d.state(p, 0)
		outcome, err := s.Search(ctx, p, bnb.Config{Options: s.Quiet(), NodeLimit: firstEffort})
		if err != nil {
			return false, err
		}
		if outcome.Point == nil {
			s.lower.points, s.lower.parked = append(s.lower.points, d), slices.Delete(s.lower.parked, i, i+1)
			return true, nil
		}
	}
	return false, nil
}

// problem returns a master problem, which holds the points of the lower-bounding one too, and how to solve it.
func (s *solver) problem(m *master, restriction float64) (*model.Problem, bnb.Config) {
	p := s.Relaxation()
	if s.reach > 0 {
		block.Confine(p, s.reach)
	}
	for _, cut := range s.cuts {
		cut.AppendTo(&p.Constraints, &p.Disjunctions, restriction)
	}
	points := m.points
	if m != &s.lower {
		points, m.bound = slices.Concat(s.lower.points, points), max(m.bound, s.lower.bound)
	}
	if (m.filtered || s.lower.filtered) && p.Objective != nil {
		p.Constraints = append(p.Constraints, block.AtMost("the filter", expr.Scale(-s.sign, p.Objective), -m.bound))
	}
	for _, d := range points {
		d.state(p, restriction)
	}
	config := bnb.Config{Options: s.Quiet()}
	config.Options.Gap, config.Options.AbsGap = s.Options.Gap/8, s.Options.AbsGap/8
	if len(points) > 0 {
		config.Options.AbsGap = max(config.Options.AbsGap, min(m.rise, s.best.Objective-s.lower.bound)/10)
	}
	if len(points) > 0 && s.Oracles == nil {
		config.Options.Tol = min(s.Options.Tol, 1e-8) // a copy's distance from its point may be smaller than the usual tolerance
	}
	if len(points) == 0 && restriction == 0 && s.reach == 0 && !m.filtered {
		config.Options.DebugSolution = s.DebugSolution()
	}
	return p, config
}

// add extends the discretisation by a point that excludes the leader's values in the worst case, if there is one.
func (s *solver) add(ctx context.Context, m *master, a *approach, worst *block.Witness, objective float64) error {
	cut, state, err := a.discretize(ctx, worst)
	if cut != nil {
		s.cuts = append(s.cuts, cut.Cut)
	}
	if state != nil {
		m.points = append(m.points, point{objective, state})
	}
	return err
}

// audit tests the stated Lipschitz constants where it matters: it looks for an exactly feasible point beyond the
// bound, between the best point and the last refused one. If there is one, the constants become estimates, ten times
// as large.
func (s *solver) audit(ctx context.Context) (contradicted bool, err error) {
	stated := slices.DeleteFunc(slices.Clone(s.approaches), func(a *approach) bool { return a.name != lipschitz })
	if len(stated) == 0 || s.best.Point == nil || len(s.refused) == 0 {
		return false, nil
	}
	checker, claimed := check.New(s.Relaxation(), s.Oracles), min(s.lower.bound, s.best.Objective)
	outside, inside := s.refused[len(s.refused)-1].point, s.best.Point
	for range auditSteps {
		x := make([]float64, len(inside))
		for j := range x {
			x[j] = inside[j]/2 + outside[j]/2
		}
		x = s.Settle(x)
		objective, feasible, err := s.exactly(ctx, checker, x)
		if err != nil {
			return false, err
		}
		if !(s.best.Objective-objective > s.Gap(objective)/4) {
			break
		}
		if !feasible {
			outside = x
			continue
		}
		inside, s.best.Point, s.best.Objective = x, x, objective
	}
	if claimed-s.best.Objective <= s.Gap(claimed) {
		return false, nil
	}
	for _, a := range stated {
		a.distrust("a feasible point lies beyond the bound that it gives", 10*a.constant)
	}
	return true, nil
}

// exactly returns the objective at x, and whether x is feasible without the help of the tolerance.
func (s *solver) exactly(ctx context.Context, checker *check.Checker, x []float64) (float64, bool, error) {
	stated, err := checker.Point(ctx, x)
	feasible := stated.Violation == 0
	for _, b := range s.Blocks {
		if feasible && err == nil {
			var verdict *block.Verdict
			verdict, err = s.Judge(ctx, b, block.Leader(b, x))
			feasible = err == nil && verdict.Holds && verdict.Bound <= 0
		}
	}
	return s.sign * stated.Objective, feasible, err
}
