package bnb

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/highs"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
)

// relaxation is the LP of the current node: the program's rows, then the cuts.
type relaxation struct {
	solver lp.Solver
	// built says that the solver holds the working state's rows, and box the bounds that it was given.
	built bool
	box   []iv.Interval
	// holds is the stored state that the solver still matches, if any.
	holds *state
	// solved says that the working state's point is the optimum of an LP.
	solved bool
	// value is that LP's objective, in floating point.
	value float64
	// prices are by column, and reduced is room to compute them.
	prices, reduced []float64
	// solves counts the LPs.
	solves  int
	drop    []bool
	scratch []float64
}

func (s *search) newSolver() (lp.Solver, error) {
	return highs.NewSolver(s.config.Options.LP, len(s.base.rows)+2*(len(s.base.terms)+len(s.base.calls)))
}

// syncLP brings the solver up to date with the working state.
func (s *search) syncLP() {
	r, st := &s.relaxed, &s.cur
	if r.built {
		for j, x := range st.box {
			if x != r.box[j] {
				r.box[j] = x
				r.solver.SetBounds(j, x.Lo, x.Hi)
			}
		}
		return
	}
	r.built, r.box = true, append(r.box[:0], st.box...)
	r.solver.Reset(len(st.box))
	for j, x := range st.box {
		r.solver.SetBounds(j, x.Lo, x.Hi)
	}
	s.setCost(1)
	for _, row := range st.prog.rows {
		r.solver.AddRow(row)
	}
	for _, cut := range st.cuts {
		r.solver.AddRow(*cut)
	}
	if len(st.columns) == len(st.box) && len(st.rows) == len(st.prog.rows)+len(st.cuts) {
		r.solver.SetBasis(st.columns, st.rows)
	}
}

// setCost gives the LP the objective times a factor.
func (s *search) setCost(factor float64) {
	for _, e := range s.cur.prog.cost.entries {
		s.relaxed.solver.SetCost(int(e.column), factor*e.coef)
	}
}

// keepBasis copies the solver's basis into the working state.
func (s *search) keepBasis() {
	if s.relaxed.built {
		columns, rows := s.relaxed.solver.Basis()
		s.cur.columns, s.cur.rows = append(s.cur.columns[:0], columns...), append(s.cur.rows[:0], rows...)
	}
}

// dropSlackCuts removes the cuts that do not bind.
func (s *search) dropSlackCuts() {
	r, first := &s.relaxed, len(s.cur.prog.rows)
	if !r.built || len(s.cur.cuts) == 0 {
		return
	}
	_, places := r.solver.Basis()
	r.drop = append(r.drop[:0], make([]bool, len(places))...)
	kept := s.cur.cuts[:0]
	for k, cut := range s.cur.cuts {
		if r.drop[first+k] = places[first+k] == lp.Basic; !r.drop[first+k] {
			kept = append(kept, cut)
		}
	}
	if len(kept) < len(s.cur.cuts) {
		r.solver.RemoveRows(r.drop)
	}
	s.cur.cuts = kept
}

func (s *search) solveLP(cutoff float64) lp.Status {
	s.relaxed.solves++
	s.tick()
	return s.relaxed.solver.Solve(s.ctx, cutoff)
}

// work measures the effort spent on relaxations, in pivots, without a clock.
func (s *search) work() int { return s.relaxed.solver.Iterations() + 5*s.relaxed.solves + 20*s.nodes }

// solveRelaxation solves the node's LP with rounds of cuts, and reports whether the node is still open. It leaves a
// point of the box in the working state even where the LP fails.
func (s *search) solveRelaxation() bool {
	s.syncLP()
	s.seedCuts()
	rounds, stalls, last := 6, 0, math.Inf(-1)
	if s.node.depth == 0 {
		rounds = 40
	}
	for round := 0; ; round++ {
		status := s.solveLP(math.Inf(1))
		s.relaxed.solved = status == lp.Optimal
		if s.takePrices(); !s.relaxed.solved {
			if !s.unsolved(status) {
				return false
			}
			if round < rounds && !s.stopped() && s.separate(s.cur.point, eitherWay) > 0 {
				continue
			}
			return true
		}
		s.takePoint(s.relaxed.solver.Primal())
		gain := s.relaxed.value - last
		if last = s.relaxed.value; gain <= 0.02*min(s.best.cutoff-last, 1+math.Abs(last)) {
			stalls++
		}
		proof := s.relaxed.solver.Prove()
		if !s.raise(proof.Bound) {
			return false
		}
		if !s.narrowByGain(proof) {
			return s.closeNode("reduced costs")
		}
		if round == rounds || stalls > rounds/3 || s.stopped() {
			return true
		}
		if len(s.cur.cuts) > s.cutRoom() {
			s.dropSlackCuts()
		}
		if s.separate(s.cur.point, 0) == 0 {
			return true
		}
	}
}

func (s *search) cutRoom() int { return 20 + 4*(len(s.cur.prog.terms)+len(s.cur.prog.calls)) }

// unsolved draws what can be drawn from an LP without an optimum, and reports whether the node is still open.
func (s *search) unsolved(status lp.Status) bool {
	switch bound := s.relaxed.solver.Prove().Bound; {
	case math.IsInf(bound, 1):
		return s.closeNode("the LP")
	case !s.raise(bound):
		return false
	}
	if status == lp.Unbounded {
		s.followRay()
	} else {
		s.takePoint(s.centre())
	}
	return true
}

func (s *search) centre() []float64 {
	x := make([]float64, len(s.cur.box))
	for j, r := range s.cur.box {
		x[j] = r.Mid()
	}
	return x
}

// takePoint makes x, moved into the box, the working state's point.
func (s *search) takePoint(x []float64) {
	s.cur.point = append(s.cur.point[:0], x[:len(s.cur.box)]...)
	for j, r := range s.cur.box {
		if s.cur.point[j] = r.Clamp(x[j]); !finite(s.cur.point[j]) {
			s.cur.point[j] = r.Mid()
		}
	}
	s.relaxed.value = 0
	for _, e := range s.cur.prog.cost.entries {
		s.relaxed.value += e.coef * s.cur.point[e.column]
	}
}

// narrowByGain narrows the columns whose move off their bound in the LP would lift the objective past its range.
// The LP keeps the wider bounds until the next syncLP.
func (s *search) narrowByGain(proof lp.Proof) bool {
	room := iv.AddUp(s.cur.box[s.cur.prog.objective].Hi, -proof.Bound)
	if !(room >= 0 && room < math.MaxFloat64) {
		return true
	}
	for j, gain := range proof.Gain {
		x := s.relaxed.box[j]
		if math.Abs(gain)*x.Width()*0.9 <= room || gain == 0 {
			continue
		}
		if reach := iv.DivUp(room, math.Abs(gain)); gain > 0 {
			x.Hi = iv.AddUp(x.Lo, reach)
		} else {
			x.Lo = iv.AddDown(x.Hi, -reach)
		}
		if !s.prop.narrow(int32(j), x) {
			return false
		}
	}
	return true
}

// Limits on the numbers in a cut.
const (
	// negligible is the size, against the largest, below which a coefficient moves to the side.
	negligible = 1e-9
	largestCut = 1e10
	// lpTolerance is the violation that the LP ignores.
	lpTolerance = 1e-9
	magnifier   = 1024
)

// addCut adds Σ coefs·columns >= lower, which must hold on the current box, if x violates it by enough. It copies
// its arguments, and reports whether it added the cut.
func (s *search) addCut(columns []int32, coefs []float64, lower float64, x []float64) bool {
	miss, largest, size := lower, 0.0, 0.0
	for k, j := range columns {
		miss -= coefs[k] * x[j]
		largest, size = max(largest, math.Abs(coefs[k])), size+math.Abs(coefs[k]*x[j])
	}
	if !(miss > s.cutThreshold()+1e-13*size) || largest > largestCut {
		return false
	}
	cut := &lp.Row{Columns: make([]int32, 0, len(columns)), Coefs: make([]float64, 0, len(columns)), Upper: math.Inf(1)}
	for k, j := range columns {
		a, r := coefs[k], s.cur.box[j]
		if a == 0 || r.Lo == r.Hi || (math.Abs(a) < negligible*largest && math.Abs(a)*r.Width() < miss/4) {
			lower = iv.AddDown(lower, -r.Scale(a).Hi)
		} else {
			cut.Columns, cut.Coefs = append(cut.Columns, j), append(cut.Coefs, a)
		}
	}
	if cut.Lower = lower; !(math.Abs(lower) < huge) || len(cut.Columns) == 0 {
		return false
	}
	if miss < 10*lpTolerance { // magnified exactly, so that the LP sees the violation
		cut.Lower *= magnifier
		for k := range cut.Coefs {
			cut.Coefs[k] *= magnifier
		}
	}
	s.checkDebugCut(cut)
	s.cur.cuts = append(s.cur.cuts, cut)
	s.relaxed.solver.AddRow(*cut)
	return true
}

// cutThreshold is the least violation worth a cut: well inside the tolerance and the gap.
func (s *search) cutThreshold() float64 {
	return max(2*lpTolerance/magnifier, min(1e-8, s.tol/10, s.gap(s.best.value)/50))
}

// seedCuts separates, before the first LP, at the parent's point moved into the box, or else at its centre.
func (s *search) seedCuts() {
	if len(s.cur.point) == len(s.cur.box) {
		s.takePoint(s.cur.point)
		s.separate(s.cur.point, 0)
		return
	}
	s.takePoint(s.centre())
	x := slices.Clone(s.cur.point)
	for j, d := range s.cur.prog.definitions {
		if d.kind != kindTerm && d.kind != kindCall {
			continue
		}
		// Any value far enough from the graph draws the cut on that side.
		for _, side := range [2]float64{-1, 1} {
			x[j] = s.cur.point[j] + side*min(1e6, 1+s.cur.box[j].Width())
			s.separateColumn(int32(j), x)
		}
		x[j] = s.cur.point[j]
	}
}
