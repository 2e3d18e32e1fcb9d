package bnb

import (
	"cmp"
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
)

// worthAnotherRound is the mean share of their widths that probed ranges must lose for the node to be probed again.
const worthAnotherRound = 0.1

// probing keeps the books of LP-based tightening.
type probing struct {
	// shrink is the result of the last round.
	shrink float64
	// reached marks, by column, the ends that an LP point has reached in this round.
	reached []sides
	// rounds and paid count the rounds below the root, and those that shrank the box well or closed the node.
	rounds, paid int
	// work is the effort spent below the root.
	work int
}

// maybeProbe tightens the nonlinear columns by LP: at the root until it stalls, and below as far as it has paid.
func (s *search) maybeProbe(round int) verdict {
	p := &s.probing
	if round == 0 {
		p.shrink = 1
	}
	if !s.relaxed.solved || p.shrink < worthAnotherRound || round > 40 || (s.node.depth > 0 && !s.probingPays(round)) {
		return undecided
	}
	columns := s.blamedColumns()
	if columns == nil {
		columns = s.looseColumns()
	}
	if len(columns) == 0 {
		return undecided
	}
	before := s.work()
	shrink, feasible := s.probe(columns)
	if p.shrink = shrink; s.node.depth > 0 {
		p.rounds++
		p.work += s.work() - before
		if shrink > 2*worthAnotherRound || !feasible {
			p.paid++
		}
	}
	switch {
	case !feasible:
		s.closeNode("LP-based tightening")
		return closed
	case shrink > 0:
		return again
	}
	return undecided
}

// probingPays grants probing a share of all work that grows with its success.
func (s *search) probingPays(round int) bool {
	p := &s.probing
	success := float64(p.paid+1) / float64(p.rounds+2)
	share := 0.05 + 0.9*success*success
	return round < 6 && float64(p.work) <= share*float64(s.work())
}

// blamedColumns returns, below the root, the few arguments whose errors the bound feels most; or nil if it feels none.
func (s *search) blamedColumns() []int32 {
	const most = 12
	if s.node.depth == 0 || s.hasCostlyCall() || s.pricedLooseness() < s.noticeable() {
		return nil
	}
	_, size := s.violatedColumn(0)
	var columns []int32
	for j, blame := range s.branching.scores {
		if blame > size/30 && size > 0 {
			columns = append(columns, int32(j))
		}
	}
	slices.SortStableFunc(columns, func(a, b int32) int { return cmp.Compare(s.branching.scores[b], s.branching.scores[a]) })
	return columns[:min(len(columns), most)]
}

// looseColumns returns the arguments of the terms and boxed calls whose relaxation is not yet tight.
func (s *search) looseColumns() []int32 {
	prog, box := s.cur.prog, s.cur.box
	loose := make([]bool, len(box))
	for _, t := range prog.terms {
		if box[t.out].Width() > s.tol && (s.node.depth == 0 || s.termError(&t) > s.tol) {
			loose[t.a], loose[t.b] = true, true
		}
	}
	for i, c := range prog.calls {
		if known := s.cur.known[i]; c.boxed() && (known == nil || known.looseness > s.tol) {
			for output := range c.out {
				weights := s.inputWeights(c, known, output)
				for k, j := range c.in {
					loose[j] = loose[j] || weights[k] > 0.3*slices.Max(weights)
				}
			}
		}
	}
	var columns []int32
	for j, r := range box {
		if loose[j] && s.splittable(int32(j)) && (!prog.integer[j] || r.Width() > 1) {
			columns = append(columns, int32(j))
		}
	}
	return columns
}

// probe minimises and maximises each column over the relaxation. It returns the mean share of the widths lost, and
// whether any point is left.
func (s *search) probe(columns []int32) (shrink float64, feasible bool) {
	if !s.applyCutoff() {
		return 1, false
	}
	before := s.ranges(columns)
	s.syncLP()
	s.probing.reached = append(s.probing.reached[:0], make([]sides, len(s.cur.box))...)
	s.markReached(columns, s.cur.point)
	s.setCost(0)
	defer s.setCost(1)
	for _, end := range [2]sides{tooLow, tooHigh} {
		for _, j := range columns {
			if s.probing.reached[j]&end != 0 || s.stopped() {
				continue
			}
			if !s.probeEnd(j, end, columns) {
				return 1, false
			}
			if s.node.depth == 0 { // a round can take minutes here
				s.report(s.node, false)
			}
		}
	}
	s.checkDebugBox("LP-based tightening")
	for k, j := range columns {
		if now := s.cur.box[j]; before[k].Bounded() && before[k].Width() > 0 {
			shrink += 1 - now.Width()/before[k].Width()
		} else if shrankMuch(before[k], now) {
			shrink++
		}
	}
	return shrink / float64(len(columns)), true
}

func (s *search) probeEnd(j int32, end sides, columns []int32) bool {
	solver, sign := s.relaxed.solver, 1.0
	if end == tooHigh {
		sign = -1
	}
	solver.SetCost(int(j), sign)
	defer solver.SetCost(int(j), 0)
	status := s.solveLP(math.Inf(1))
	for range 2 {
		if status != lp.Optimal {
			break
		}
		if len(s.cur.cuts) > 2*s.cutRoom() {
			s.dropSlackCuts()
			status = s.solveLP(math.Inf(1))
			continue
		}
		if s.separate(s.copyPrimal(), 0) == 0 {
			break
		}
		status = s.solveLP(math.Inf(1))
	}
	if status == lp.Optimal {
		if s.markReached(columns, solver.Primal()); s.probing.reached[j]&end != 0 {
			return true
		}
	}
	bound := solver.Prove().Bound
	if math.IsInf(bound, 1) {
		return false
	}
	if !s.prop.narrow(j, iv.New(bound, math.Inf(1)).Scale(sign)) || !s.prop.run() {
		return false
	}
	if status == lp.Optimal {
		s.markReached(columns, solver.Primal())
	}
	s.syncLP()
	return true
}

// copyPrimal returns the LP's point in a buffer that adding cuts leaves alone.
func (s *search) copyPrimal() []float64 {
	s.relaxed.scratch = append(s.relaxed.scratch[:0], s.relaxed.solver.Primal()[:len(s.cur.box)]...)
	return s.relaxed.scratch
}

// markReached notes the ends that x comes so near to that probing them would gain little.
func (s *search) markReached(columns []int32, x []float64) {
	for _, j := range columns {
		r := s.cur.box[j]
		near := 0.0
		if r.Bounded() {
			near = 0.01 * r.Width()
		}
		if x[j] <= r.Lo+near {
			s.probing.reached[j] |= tooLow
		}
		if x[j] >= r.Hi-near {
			s.probing.reached[j] |= tooHigh
		}
	}
}
