package lp

import (
	"context"
	"math"
)

const boundPerturbation = 1e-7

// improvement returns the direction in which moving v lowers the objective, or zero if there is none.
func (s *simplex) improvement(v *variable) float64 {
	tolerance := 2 * dualTolerance * s.slack
	if v.reduced*v.direction() < -tolerance || (v.state == free && math.Abs(v.reduced) > tolerance) {
		return -math.Copysign(1, v.reduced)
	}
	return 0
}

func (s *simplex) listDualInfeasible() bool {
	s.startPricing(false)
	for k := range s.variables {
		if v := &s.variables[k]; s.improvement(v) != 0 {
			s.list(int32(k), v)
		}
	}
	return len(s.pricing.all) > 0
}

// primalSimplex pivots from a primal feasible basis until it is dual feasible.
func (s *simplex) primalSimplex(ctx context.Context) Status {
	stalled := 0
	for step := 0; !s.exhausted(ctx, step); step++ {
		if !s.factored {
			if !s.recompute() {
				return Failed
			}
			s.listDualInfeasible()
		}
		entering := s.chooseCandidate()
		if entering == none {
			return again
		}
		length := s.primalStep(entering)
		if math.IsInf(length, 1) {
			if s.boundsKnown && s.primalKnown && step == 0 {
				s.setRay(entering)
				return Unbounded
			}
			return again
		}
		if stalled++; length > primalTolerance {
			stalled = 0
		} else if stalled == stallLimit {
			s.perturbBounds()
			stalled = 0
		}
	}
	return Failed
}

// primalStep moves the entering variable as far as it can go, and returns how far that is.
func (s *simplex) primalStep(entering int32) float64 {
	in := &s.variables[entering]
	way := s.improvement(in)
	s.computeColumn(entering)
	p, length := s.primalRatioTest(way, in.upper-in.lower)
	if math.IsInf(length, 1) {
		return length
	}
	if p != none {
		s.computeRow(p)
		if err := s.pivotError(p, entering); err > pivotMismatch && s.factor.updates() > 0 {
			s.factored = false
			return 0
		} else if err > 1e-2 {
			s.limit = 0
			return 0
		}
	}
	for _, i := range s.column.index {
		s.variables[s.head[i]].x -= way * length * s.column.value[i]
	}
	if p == none {
		in.rest(way > 0)
		s.primalKnown = false
		return length
	}
	in.x += way * length
	s.primalPivot(p, entering, way*s.column.value[p] < 0)
	return length
}

// primalRatioTest returns the position that blocks the entering variable, by Harris's two passes, and the step to it;
// or no position and the width of the variable's own range.
func (s *simplex) primalRatioTest(way, width float64) (position int32, length float64) {
	points, reach := s.breakpoints[:0], width
	for _, i := range s.column.index {
		v, rate := &s.variables[s.head[i]], way*s.column.value[i]
		slack := v.x - v.lower
		if rate < 0 {
			rate, slack = -rate, v.upper-v.x
		}
		if rate < 1e-11 || slack > reach*rate || slack > math.MaxFloat64 {
			continue
		}
		points = append(points, breakpoint{i, rate, slack})
		if room := greater(slack+v.tolerance/2, v.tolerance/64); room < reach*rate {
			reach = room / rate
		}
	}
	s.breakpoints = points
	if reach == width {
		return none, width
	}
	var best breakpoint
	for _, b := range points {
		if b.rate > best.rate && !(b.slack > reach*b.rate*(1+1e-15)) {
			best = b
		}
	}
	return best.variable, greater(0, best.slack/best.rate)
}

func (s *simplex) primalPivot(p, entering int32, high bool) {
	in, out := &s.variables[entering], &s.variables[s.head[p]]
	inverse := 1 / s.row.value[entering]
	// Devex, with the exact length of the entering edge as its reference. The weights carry over between solves.
	dualStep, reference := in.reduced*inverse, 1.0
	for _, i := range s.column.index {
		reference += s.column.value[i] * s.column.value[i]
	}
	reference = min(reference*inverse*inverse, 1e12)
	for _, k := range s.row.index {
		v, alpha := &s.variables[k], s.row.value[k]
		if v.state == basic {
			continue
		}
		v.reduced -= dualStep * alpha
		v.weight = greater(v.weight, reference*alpha*alpha)
		if s.improvement(v) != 0 {
			s.list(k, v)
		}
	}
	// A variable that was already beyond its bound stays there until the round ends.
	reached := out.x
	out.rest(high)
	if math.Abs(reached-out.x) > leastTolerance {
		out.x, s.boundsKnown = reached, false
	}
	out.reduced, out.weight, in.weight = -dualStep, greater(1, reference), 1
	s.exchange(p, entering)
}

// perturbBounds widens the bounds on which basic variables sit.
func (s *simplex) perturbBounds() {
	for _, k := range s.head {
		v := &s.variables[k]
		by := (boundPerturbation + 100*v.tolerance) * s.jitter()
		if v.lower == v.upper {
			continue // it leaves the basis at most once
		}
		if v.x-v.lower < by/2 {
			v.lower -= by
		}
		if v.upper-v.x < by/2 {
			v.upper += by
		}
	}
	s.boundsKnown = false
}

func (s *simplex) setRay(entering int32) {
	s.ray = zeroed(s.ray, s.n)
	way := s.improvement(&s.variables[entering])
	if int(entering) < s.n {
		s.ray[entering] = way * s.scale[entering]
	}
	for _, p := range s.column.index {
		if k := s.head[p]; int(k) < s.n && math.Abs(s.column.value[p]) >= 1e-11 {
			s.ray[k] = -way * s.column.value[p] * s.scale[k]
		}
	}
}
