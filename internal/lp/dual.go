package lp

import (
	"cmp"
	"context"
	"math"
	"slices"
)

const (
	smallPivot       = 1e-9  // smaller entries of the pivot row are used only if nothing else will do
	tinyPivot        = 2e-11 // smaller ones never
	costPerturbation = 1e-7
	forgivable       = 1e-7 // an infeasibility this small that cannot be removed or proved is rounding noise
)

// infeasibility returns by how much v must rise, or fall if negative, to meet its bounds; zero within the tolerance.
func (s *simplex) infeasibility(v *variable) float64 {
	tolerance := v.tolerance * s.slack
	if gap := v.lower - v.x; gap > tolerance {
		return gap
	}
	if gap := v.upper - v.x; gap < -tolerance {
		return gap
	}
	return 0
}

func (s *simplex) listPrimalInfeasible() bool {
	s.startPricing(true)
	for _, k := range s.head {
		if v := &s.variables[k]; s.infeasibility(v) != 0 {
			s.list(k, v)
		}
	}
	return len(s.pricing.all) > 0
}

// dualSimplex pivots until the basis is primal feasible.
func (s *simplex) dualSimplex(ctx context.Context, cutoff float64) Status {
	threshold, stalled := cutoff*s.costScale, 0
	for step := 0; !s.exhausted(ctx, step); step++ {
		if (step == 0 || !s.factored) && !s.startDual() {
			return Failed
		}
		leaving := s.chooseCandidate()
		if leaving == none {
			return again
		}
		if s.objective > threshold {
			if s.provesCutoff(cutoff) {
				return CutOff
			}
			threshold = s.objective + max((cutoff-s.proof.Bound)*s.costScale, s.objective-cutoff*s.costScale)
		}
		before := s.objective
		if !s.dualStep(leaving) {
			s.dualKnown = s.dualKnown || (!s.proved && s.computeDual()) // for a finite bound, at least
			return Infeasible
		}
		if stalled++; s.objective > before+1e-12*math.Abs(before) {
			stalled = 0
		} else if stalled == stallLimit {
			s.perturbCosts()
			stalled = -10 * stallLimit
		}
	}
	s.dualKnown = s.factored && s.computeDual()
	return Failed
}

// startDual makes the basis dual feasible, by moving variables to their other bound or else by shifting their costs.
func (s *simplex) startDual() bool {
	if !s.recompute() {
		return false
	}
	s.work.clear()
	s.objective = 0
	for k := range s.variables {
		v := &s.variables[k]
		if s.improvement(v) != 0 {
			if v.upper-v.lower < 1e9 {
				s.flip(int32(k))
			} else {
				s.shiftCost(v, v.direction()*costPerturbation*s.jitter()-v.reduced)
			}
		}
		s.objective += v.cost * v.x
	}
	s.listPrimalInfeasible()
	s.applyFlips()
	return true
}

// direction is the way in which a nonbasic variable can leave its bound, or zero if it has none or is fixed.
func (v *variable) direction() float64 { return directions[v.state&7] }

var directions = [8]float64{atLower: 1, atUpper: -1}

func (s *simplex) shiftCost(v *variable, by float64) {
	v.cost += by
	v.reduced += by
	s.costsKnown = false
}

func (s *simplex) perturbCosts() {
	for k := range s.variables {
		if v := &s.variables[k]; v.direction() != 0 {
			by := v.direction() * costPerturbation * (1 + math.Abs(v.cost)) * s.jitter()
			s.shiftCost(v, by)
			s.objective += by * v.x
		}
	}
}

// flip moves variable k to its other bound, and adds the effect on the rows to s.work.
func (s *simplex) flip(k int32) {
	v := &s.variables[k]
	before := v.x
	v.rest(v.state == atLower)
	s.addColumn(&s.work, k, v.x-before)
}

func (s *simplex) applyFlips() {
	if len(s.work.index) == 0 {
		return
	}
	s.factor.solve(&s.work, false)
	for _, p := range s.work.index {
		v := &s.variables[s.head[p]]
		v.x -= s.work.value[p]
		s.objective -= v.cost * s.work.value[p]
		if s.infeasibility(v) != 0 {
			s.list(s.head[p], v)
		}
	}
	s.primalKnown = false
}

func (s *simplex) provesCutoff(cutoff float64) bool {
	s.y.clear()
	for p, k := range s.head {
		if cost := s.variables[k].cost; cost != 0 {
			s.y.add(int32(p), cost)
		}
	}
	s.factor.solveTransposed(&s.y, false)
	s.proof = s.prover.Bound(&s.problem, s.Duals())
	s.proved = s.proof.Bound > cutoff
	return s.proved
}

// dualStep tries to pivot the variable out of the basis, and reports false if its row shows that the LP is infeasible.
func (s *simplex) dualStep(leaving int32) bool {
	out := &s.variables[leaving]
	p, gap := out.position, s.infeasibility(out)
	s.computeRow(p)
	entering, flips, remainder := s.dualRatioTest(gap, out.tolerance*s.slack, smallPivot)
	if entering == none {
		if s.prover.Infeasible(&s.problem, s.unscaledRows(&s.rho, -math.Copysign(1, gap))) {
			s.proof, s.proved = Proof{Bound: math.Inf(1)}, true
			return false
		}
		if s.factor.updates() > 0 {
			s.factored = false
			return true
		}
		if remainder > 4*out.tolerance {
			entering, flips, _ = s.dualRatioTest(gap, out.tolerance*s.slack, tinyPivot)
		}
		if entering == none {
			if remainder > forgivable*(1+1e-3*math.Abs(out.x)) {
				return false
			}
			out.tolerance = 2 * remainder
			return true
		}
	}
	s.computeColumn(entering)
	if err := s.pivotError(p, entering); err > pivotMismatch && s.factor.updates() > 0 {
		s.factored = false
		return true
	} else if err > 1e-2 {
		s.limit = 0
		return true
	}
	s.dualPivot(leaving, entering, flips, gap < 0)
	return true
}

func (s *simplex) dualPivot(leaving, entering int32, flips []breakpoint, high bool) {
	out, in := &s.variables[leaving], &s.variables[entering]
	p := out.position
	if in.state == free || in.reduced*in.direction() < 0 {
		s.objective -= in.reduced * in.x
		s.shiftCost(in, -in.reduced)
	}
	s.work.clear()
	for _, b := range flips {
		v := &s.variables[b.variable]
		s.objective += v.cost * v.direction() * (v.upper - v.lower)
		s.flip(b.variable)
	}
	s.applyFlips()

	before := out.x
	out.rest(high)
	pivot := s.column.value[p]
	step := (before - out.x) / pivot
	s.objective += step * in.reduced
	in.x += step
	s.moveBasics(p, step, in)

	dualStep := in.reduced / s.row.value[entering]
	if dualStep != 0 {
		for _, k := range s.row.index {
			s.variables[k].reduced -= dualStep * s.row.value[k]
		}
	}
	out.reduced, out.weight = -dualStep, 1
	s.exchange(p, entering)
	s.list(entering, in)
}

// moveBasics takes a step along the entering column, and updates the squared norms of the rows of B⁻¹ as in Forrest
// and Goldfarb, "Steepest-edge simplex algorithms for linear programming". It overwrites s.rho.
func (s *simplex) moveBasics(p int32, step float64, in *variable) {
	norm := 0.0
	for _, i := range s.rho.index {
		norm += s.rho.value[i] * s.rho.value[i]
	}
	s.factor.solve(&s.rho, false)
	inverse := 1 / s.column.value[p]
	for _, i := range s.column.index {
		if i == p {
			continue
		}
		k := s.head[i]
		v, alpha := &s.variables[k], s.column.value[i]
		v.x -= step * alpha
		ratio := alpha * inverse
		v.weight = greater(1e-4, v.weight+ratio*(ratio*norm-2*s.rho.value[i]))
		if s.infeasibility(v) != 0 {
			s.list(k, v)
		}
	}
	in.weight = greater(1e-4, norm*inverse*inverse)
}

// breakpoint is a nonbasic variable whose reduced cost reaches zero after a dual step of slack / rate.
type breakpoint struct {
	variable    int32
	rate, slack float64
}

// dualRatioTest picks the entering variable for a leaving one that must move by gap. It passes groups of breakpoints,
// each within Harris's tolerance, for as long as flipping their bounds leaves some of the gap. If that is so for all of
// them, nothing enters, and it returns the remainder.
func (s *simplex) dualRatioTest(gap, tolerance, leastPivot float64) (entering int32, flips []breakpoint, remainder float64) {
	points := s.findBreakpoints(math.Copysign(1, gap), leastPivot)
	remainder = math.Abs(gap)
	entering = none
	passed, pivot := 0, 0.0
	const groupsBeforeSorting = 16 // most steps end sooner; a long one would take quadratic time without
	for group := 0; passed < len(points); group++ {
		if group == groupsBeforeSorting {
			slices.SortStableFunc(points[passed:], func(a, b breakpoint) int { return cmp.Compare(a.slack/a.rate, b.slack/b.rate) })
		}
		reach, end := math.Inf(1), len(points)
		for t, b := range points[passed:] {
			if room := greater(b.slack+dualTolerance, dualTolerance/16); room < reach*b.rate {
				reach = room / b.rate
			} else if group >= groupsBeforeSorting && b.slack > reach*b.rate*(1+1e-15) {
				end = passed + t
				break
			}
		}
		start, best := passed, breakpoint{}
		for t := start; t < end; t++ {
			if b := points[t]; !(b.slack > reach*b.rate*(1+1e-15)) {
				v := &s.variables[b.variable]
				remainder -= b.rate * (v.upper - v.lower)
				if b.rate > best.rate {
					best = b
				}
				points[t], points[passed] = points[passed], b
				passed++
			}
		}
		// A longer step is not worth a much worse pivot.
		if best.rate > 0.05*min(pivot, 1) {
			entering, flips, pivot = best.variable, points[:start], greater(pivot, best.rate)
		}
		if remainder <= tolerance {
			return entering, flips, 0
		}
	}
	return none, nil, remainder
}

func (s *simplex) findBreakpoints(sign, leastPivot float64) []breakpoint {
	points := s.breakpoints[:0]
	for _, k := range s.row.index {
		v := &s.variables[k]
		alpha := s.row.value[k]
		if rate := -sign * alpha * v.direction(); rate > leastPivot {
			points = append(points, breakpoint{k, rate, v.reduced * v.direction()})
		} else if v.state == free && math.Abs(alpha) > leastPivot {
			points = append(points, breakpoint{k, math.Abs(alpha), 0})
		}
	}
	s.breakpoints = points
	return points
}
