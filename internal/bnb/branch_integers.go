package bnb

import (
	"cmp"
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
)

const (
	// wholeTolerance is how near to a whole number a relaxed integer counts as whole.
	wholeTolerance = 1e-7
	// reliable is the number of observations on each side after which a pseudo-cost is trusted.
	reliable = 3
	// lookAhead is the number of trials without a better candidate after which the trials end.
	lookAhead = 6
)

// fractional returns the integer variables that are further than margin from whole.
func (s *search) fractional(margin float64) []int32 {
	var columns []int32
	for j := range int32(len(s.problem.Variables)) {
		x, r := s.cur.point[j], s.cur.box[j]
		if s.cur.prog.integer[j] && math.Abs(x-math.Round(x)) > margin && x > r.Lo && x < r.Hi {
			columns = append(columns, j)
		}
	}
	return columns
}

// product combines the gains of a split's two sides.
func (s *search) product(down, up float64) float64 {
	least := 1e-3*s.branching.overall[fractionSplit].or(0) + 1e-12
	return max(down, least) * max(up, least)
}

// splitIntegers branches on the best of some fractional integers, by reliability branching: pseudo-costs, for which
// trial LPs stand in until they can be trusted, or always if it is to be sure. It returns the split's score too.
func (s *search) splitIntegers(columns []int32, sure bool) ([]child, float64) {
	predicted := func(j int32) float64 {
		down := s.cur.point[j] - math.Floor(s.cur.point[j])
		return s.product(down*s.expectedGain(fractionSplit, j, 0), (1-down)*s.expectedGain(fractionSplit, j, 1))
	}
	slices.SortStableFunc(columns, func(a, b int32) int { return cmp.Compare(predicted(b), predicted(a)) })
	var best []child
	most, idle, tried := -1.0, 0, false
	for _, j := range columns {
		children, score, seen := s.splitInteger(j), predicted(j), s.branching.gains[fractionSplit][j]
		unsure := len(columns) > 1 && min(seen[0].count, seen[1].count) < reliable
		if (sure || unsure) && s.relaxed.solved && !s.stopped() {
			if !tried {
				s.dropSlackCuts()
				s.keepBasis()
			}
			tried = true
			children, score = s.try(children)
		}
		if idle++; score > most {
			best, most, idle = children, score, 0
		}
		if math.IsInf(most, 1) || idle == lookAhead || (sure && idle == 2) {
			break
		}
	}
	if tried {
		s.relaxed.solver.SetBasis(s.cur.columns, s.cur.rows)
	}
	return best, most
}

// try solves the LPs of a split's two children, and returns those that stay open with the split's score.
func (s *search) try(children []child) ([]child, float64) {
	var gains [2]float64
	for k := range children {
		c := &children[k]
		s.syncLP()
		j, r := c.limits[0].column, s.cur.box[c.limits[0].column].Meet(c.limits[0].Interval)
		s.relaxed.box[j] = r
		s.relaxed.solver.SetBounds(int(j), r.Lo, r.Hi)
		if status := s.solveLP(s.best.cutoff); status != lp.Failed {
			c.bound = max(s.node.bound, s.relaxed.solver.Prove().Bound)
		}
		if gains[k] = min(c.bound, s.best.cutoff, huge) - s.node.bound; c.origin != nil {
			s.learnGain(*c.origin, c.bound)
			c.origin = nil
		}
	}
	s.syncLP()
	if max(children[0].bound, children[1].bound) >= s.best.cutoff {
		slices.SortStableFunc(children, func(a, b child) int { return cmp.Compare(a.bound, b.bound) })
		return children, math.Inf(1)
	}
	return children, max(gains[0], s.noticeable()/10) * max(gains[1], s.noticeable()/10)
}

func (s *search) splitInteger(j int32) []child {
	x := s.cur.point[j]
	floor := math.Floor(x)
	children := s.halves(j, floor, floor+1, x-floor, floor+1-x)
	for _, c := range children {
		if c.origin != nil {
			c.origin.kind = fractionSplit
		}
	}
	if x-floor > 0.5 {
		slices.Reverse(children)
	}
	return children
}

// halves returns the parts of a column's range up to below and from above.
func (s *search) halves(j int32, below, above, sizeBelow, sizeAbove float64) []child {
	children := []child{
		newChild(limit{j, iv.New(math.Inf(-1), below)}),
		newChild(limit{j, iv.New(above, math.Inf(1))}),
	}
	for side, size := range [2]float64{sizeBelow, sizeAbove} {
		if size > 1e-14 {
			children[side].origin = &split{rangeSplit, j, side, size, s.node.bound}
		}
	}
	return children
}
