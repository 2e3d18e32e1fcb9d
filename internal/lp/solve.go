package lp

import (
	"context"
	"math"
)

const (
	maxRounds     = 24 // of the primal or the dual simplex in one attempt
	stallLimit    = 30 // pivots without progress before costs or bounds are perturbed
	pivotMismatch = 1e-7

	// again is the outcome of a round after which the true costs and bounds must be looked at anew.
	again Status = math.MaxUint8
)

func (s *simplex) Solve(ctx context.Context, cutoff float64) Status {
	s.proved, s.pointSet = false, false
	s.load()
	if s.malformed {
		s.y.clear()
		return Failed
	}
	defer s.startPricing(false) // the numbers of the variables may change before the next solve
	status := s.attempt(ctx, cutoff)
	if status == Failed && ctx.Err() == nil {
		s.SetBasis(nil, nil)
		status = s.attempt(ctx, cutoff)
	}
	return status
}

// attempt alternates between the two methods until the basis is feasible for both under the true costs and bounds.
// The dual simplex needs no first phase: it shifts the costs that are in its way, and the primal one takes that back.
func (s *simplex) attempt(ctx context.Context, cutoff float64) Status {
	s.limit = s.iterations + 1000 + 20*len(s.variables)
	s.slack = 1
	for round := range maxRounds {
		if round >= 4 && round%2 == 0 && s.slack < 1e3 {
			s.slack *= 4
		}
		if status := s.restore(); status != again {
			return status
		}
		var status Status
		switch {
		case s.listPrimalInfeasible():
			status = s.dualSimplex(ctx, cutoff)
		case s.listDualInfeasible():
			status = s.primalSimplex(ctx)
		default:
			return Optimal
		}
		if status != again {
			return status
		}
	}
	return Failed
}

// restore undoes all shifts and perturbations, and computes the point and the reduced costs of the basis.
func (s *simplex) restore() Status {
	if !s.boundsKnown {
		for k := range s.variables {
			if s.loadBounds(k) {
				continue
			}
			s.y.clear()
			if crossed(s.trueBounds(k)) {
				return Infeasible
			}
			return Failed
		}
		s.boundsKnown = true
	}
	if !s.costsKnown && !s.loadCosts() {
		return Failed
	}
	if !s.recompute() {
		return Failed
	}
	return again
}

// recompute brings the factors, the point and the reduced costs up to date, and reports whether they are finite.
func (s *simplex) recompute() bool {
	if !s.factored {
		s.factorize()
	}
	if !s.primalKnown && !s.computePrimal() {
		return false
	}
	return s.dualKnown || s.computeDual()
}

func (s *simplex) factorize() {
	z := &s.factorizer
	z.begin(&s.factor, &s.rows, &s.columns)
	for k := s.n; k < len(s.variables); k++ {
		if s.variables[k].state == basic {
			z.addLogical(int32(k - s.n))
		}
	}
	for j := range s.n {
		if v := &s.variables[j]; v.state == basic {
			v.position = none
			z.addColumn(int32(j))
		}
	}
	s.head = append(s.head[:0], z.finish()...)
	for p, k := range s.head {
		v := &s.variables[k]
		if v.state != basic {
			v.state, v.weight = basic, 1
		}
		v.position = int32(p)
	}
	for j := range s.n {
		if v := &s.variables[j]; v.state == basic && v.position == none {
			v.rest(v.upper-v.x < v.x-v.lower)
		}
	}
	s.factored, s.primalKnown, s.dualKnown = true, false, false
}

// computePrimal corrects the basic variables until the rows hold to rounding: iterative refinement.
func (s *simplex) computePrimal() bool {
	for range 3 {
		s.work.clear()
		largest := 0.0
		for i := range int32(len(s.head)) {
			logical := &s.variables[s.n+int(i)]
			activity, size := 0.0, 0.0
			for _, e := range s.rows.at(i) {
				term := e.value * s.variables[e.index].x
				activity += term
				size += math.Abs(term)
			}
			if !(size <= math.MaxFloat64) {
				return false
			}
			if logical.state == basic {
				logical.x = activity
			} else if residual := logical.x - activity; math.Abs(residual) > 1e-15*size+1e-18 {
				s.work.add(i, residual)
				largest = greater(largest, math.Abs(residual))
			}
		}
		if largest == 0 {
			break
		}
		unit := magnify(&s.work, largest)
		s.factor.solve(&s.work, false)
		moved := 0.0
		for _, p := range s.work.index {
			step := unit * s.work.value[p]
			s.variables[s.head[p]].x += step
			moved = greater(moved, math.Abs(step))
		}
		if moved < 1e-7 {
			break
		}
	}
	s.primalKnown = true
	return true
}

// magnify scales up a vector that is so small that solves would drop it, and returns the factor that undoes this.
func magnify(v *vector, largest float64) float64 {
	if largest >= 1 {
		return 1
	}
	unit := powerOfTwo(exponent(largest))
	for _, i := range v.index {
		v.value[i] /= unit
	}
	return unit
}

// computeDual solves Bᵀ·y = c_B, with iterative refinement, and sets the reduced costs.
func (s *simplex) computeDual() bool {
	s.y.clear()
	s.work.clear()
	largest := 0.0
	for k := range s.variables {
		v := &s.variables[k]
		v.reduced = v.cost
		if v.cost != 0 && v.state == basic {
			s.work.add(v.position, v.cost)
			largest = greater(largest, math.Abs(v.cost))
		}
	}
	for pass := 0; largest > 0 && pass < 3; pass++ {
		unit := magnify(&s.work, largest)
		s.factor.solveTransposed(&s.work, false)
		s.price(&s.work)
		for _, i := range s.work.index {
			s.y.add(i, unit*s.work.value[i])
		}
		s.work.clear()
		largest = 0
		for _, k := range s.row.index {
			v := &s.variables[k]
			v.reduced -= unit * s.row.value[k]
			if size := math.Abs(v.reduced); !(size <= math.MaxFloat64) {
				s.y.clear()
				return false
			} else if v.state == basic && size > 1e-13 {
				s.work.add(v.position, v.reduced)
				largest = greater(largest, size)
			}
		}
	}
	s.dualKnown = true
	return true
}

// price sets s.row to vᵀ·[A -I].
func (s *simplex) price(v *vector) {
	s.row.clear()
	for _, i := range v.index {
		if x := v.value[i]; math.Abs(x) > dropTolerance {
			s.row.addScaled(s.rows.at(i), x)
			s.row.add(int32(s.n)+i, -x)
		}
	}
}

// computeRow sets s.rho and s.row for the leaving position.
func (s *simplex) computeRow(p int32) {
	s.rho.clear()
	s.rho.add(p, 1)
	s.factor.solveTransposed(&s.rho, true)
	s.price(&s.rho)
}

// computeColumn sets s.column for the entering variable.
func (s *simplex) computeColumn(k int32) {
	s.column.clear()
	s.addColumn(&s.column, k, 1)
	s.factor.solve(&s.column, true)
}

func (s *simplex) addColumn(to *vector, k int32, factor float64) {
	if int(k) < s.n {
		to.addScaled(s.columns.at(k), factor)
	} else {
		to.add(k-int32(s.n), -factor)
	}
}

// pivotError is the relative difference between the pivot as the row and as the column give it.
func (s *simplex) pivotError(p, entering int32) float64 {
	pivot := s.column.value[p]
	if err := math.Abs((pivot - s.row.value[entering]) / pivot); err < 1 {
		return err
	}
	return 1
}

// exchange makes the entering variable basic at position p. The caller has put the leaving one to rest.
func (s *simplex) exchange(p, entering int32) {
	v := &s.variables[entering]
	v.state, v.position, v.reduced = basic, p, 0
	s.head[p] = entering
	f := &s.factor
	f.update(p, s.column.value[p])
	if f.stale() || s.pivotError(p, entering) > pivotMismatch {
		s.factored = false
	}
	s.iterations++
	s.primalKnown, s.dualKnown = false, false
}

func (s *simplex) exhausted(ctx context.Context, step int) bool {
	return s.iterations >= s.limit || step > s.limit || (step%32 == 31 && ctx.Err() != nil)
}

// jitter returns a number in [1, 2) from a fixed sequence.
func (s *simplex) jitter() float64 {
	s.random = s.random*6364136223846793005 + 1442695040888963407
	return 1 + float64(s.random>>40)/(1<<24)
}
