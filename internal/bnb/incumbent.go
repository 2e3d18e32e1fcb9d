package bnb

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/check"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// incumbent is the best point so far.
type incumbent struct {
	point []float64
	// value is its objective with the offset, negated for a maximum; +Inf if there is none.
	value, violation float64
	// cutoff is the bound at which a node can no longer beat it by more than the gap.
	cutoff float64
	// stated checks against the problem as given to the search, and original against its origin, if it has one.
	stated, original *check.Checker
	lastViolation    float64
	// news says that it came from the crew, and is yet to be reported.
	news bool
	// judged holds the points that the Lazy constraint has seen.
	judged map[string]bool
}

func (s *search) startIncumbent() {
	s.best = incumbent{value: math.Inf(1), cutoff: math.Inf(1), judged: map[string]bool{}}
	stated := *s.problem
	stated.Origin = nil
	s.best.stated = check.New(&stated, s.oracles)
	if s.problem.Origin != nil {
		s.best.original = check.New(s.problem, s.oracles)
	}
	if s.config.Cutoff != nil {
		s.lowerCutoff(s.problem.Sense.Sign() * *s.config.Cutoff)
	}
}

func (b *incumbent) take(other *incumbent) {
	b.point, b.value, b.violation, b.cutoff = other.point, other.value, other.violation, other.cutoff
}

// gap returns how far the bound may stay below a value. A relative gap near 1 is held back, so that the cutoff falls
// with the value.
func (s *search) gap(value float64) float64 {
	return max(s.config.Options.AbsGap, min(s.config.Options.Gap, 0.9)*min(math.Abs(value), math.MaxFloat64))
}

func (s *search) lowerCutoff(value float64) {
	if !finite(value) {
		return
	}
	cutoff := iv.AddUp(iv.AddUp(value, -(1-1e-6)*s.gap(value)), -s.base.offset)
	if s.base.integer[s.base.objective] && math.Abs(cutoff) < 1e15 {
		cutoff = math.Ceil(cutoff)
	}
	s.best.cutoff = min(s.best.cutoff, cutoff)
}

// variablesAt returns the variables of x, within their stated bounds and with integers rounded.
func (s *search) variablesAt(x []float64) []float64 {
	point := slices.Clone(x[:len(s.problem.Variables)])
	for j, v := range s.problem.Variables {
		bounds := iv.New(v.Lower, v.Upper)
		if v.Integer {
			point[j], bounds = math.Round(point[j]), wholePart(bounds)
		}
		point[j] = bounds.Clamp(point[j]) + 0
	}
	return point
}

// reception says how a candidate fared.
type reception uint8

const (
	unfit    reception = iota // it misses a stated constraint
	noBetter                  // it meets them, but does not improve
	refused                   // the Lazy constraint refused it
	accepted
)

// offer checks the variables of x against the problem, and keeps them if they are the best so far. It evaluates
// every oracle call there.
func (s *search) offer(x []float64) reception {
	if s.err != nil {
		return unfit
	}
	point := s.variablesAt(x)
	v, err := s.best.stated.Point(s.ctx, point)
	if s.fail(err) {
		return unfit
	}
	// A reformulation's tolerance is only roughly that of its origin, which has the last word.
	if s.best.original != nil && v.Violation <= 4*s.tol && s.improves(v) {
		if v, err = s.best.original.Point(s.ctx, point); s.fail(err) {
			return unfit
		}
	}
	if finite(v.Violation) {
		s.best.lastViolation = v.Violation
	}
	switch {
	case v.Violation > s.tol:
		return unfit
	case !s.improves(v):
		return noBetter
	}
	further, ok := s.judge(point)
	if ok && s.improves(v) {
		s.keep(point, v)
	}
	for _, candidate := range further {
		s.offer(candidate)
	}
	if !ok {
		return refused
	}
	return accepted
}

func (s *search) improves(v check.Verdict) bool {
	sign := s.problem.Sense.Sign()
	return sign*v.Objective < s.best.value && (s.config.Cutoff == nil || sign*v.Objective < sign**s.config.Cutoff)
}

func (s *search) keep(point []float64, v check.Verdict) {
	s.best.point, s.best.value, s.best.violation = point, s.problem.Sense.Sign()*v.Objective, v.Violation
	s.lowerCutoff(s.best.value)
	s.report(s.node, true)
}

func (s *search) tryStarts() {
	for _, start := range s.config.Starts {
		if s.offer(start) == unfit && !s.hasCostlyCall() {
			s.searchLocally(s.lift(s.variablesAt(start)))
		}
	}
}

// lift extends a point of the variables to all columns.
func (s *search) lift(point []float64) []float64 {
	x := s.centre()
	copy(x, point)
	s.cur.prog.complete(x)
	return x
}

// tryRelaxedPoint offers the relaxation's point if it has a chance, and reports whether the Lazy constraint refused
// it. Where a call is known by samples, the point is the sampler's to offer.
func (s *search) tryRelaxedPoint() (rejected bool) {
	s.branching.measured = nil
	if slices.ContainsFunc(s.cur.prog.calls, func(c *call) bool { return !c.boxed() }) || !s.discreteFeasible() {
		return false
	}
	s.branching.measured = s.measureCalls()
	return s.offer(s.cur.point) == refused
}
