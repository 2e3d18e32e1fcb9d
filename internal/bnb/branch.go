package bnb

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/model"
)

// branching holds what has been learned about splits.
type branching struct {
	// gains is indexed by the kind of split, the column of the base program, and the side; overall by the kind.
	gains   [2][][2]average
	overall [2]average
	// measured holds the boxed calls' values at the relaxation's point, once they have been asked for.
	measured []model.Value
	scores   []float64
}

type average struct{ sum, count float64 }

func (a *average) add(x float64) { a.sum, a.count = a.sum+x, a.count+1 }

// or returns the mean, with a prior that weighs as much as one observation.
func (a average) or(prior float64) float64 { return (a.sum + prior) / (a.count + 1) }

// The kinds of split.
const (
	fractionSplit = iota
	rangeSplit
)

// split records a branching, so that its effect on the bound can be learned: a pseudo-cost.
type split struct {
	kind   int
	column int32
	side   int
	// size is the fraction or violation that the split removes, and bound the parent's.
	size, bound float64
}

// child is one part of a branching.
type child struct {
	limits []limit
	origin *split
	// bound is what a trial has proved of it.
	bound float64
}

func newChild(limits ...limit) child { return child{limits: limits, bound: math.Inf(-1)} }

func (s *search) startBranching() {
	for kind := range s.branching.gains {
		s.branching.gains[kind] = make([][2]average, len(s.base.domain))
	}
}

// recordSplit learns from the first bound of the current node.
func (s *search) recordSplit() {
	if origin := s.node.origin; origin != nil {
		s.learnGain(*origin, s.node.bound)
		s.node.origin = nil
	}
}

func (s *search) learnGain(origin split, bound float64) {
	b := &s.branching
	if int(origin.column) >= len(s.base.domain) || !finite(origin.bound) {
		return
	}
	gain := (min(bound, s.best.cutoff) - origin.bound) / origin.size
	if overall := &b.overall[origin.kind]; finite(gain) {
		overall.add(max(gain, 0))
	} else {
		gain = 4*overall.or(0) + 1e-6*(1+math.Abs(origin.bound))/origin.size
	}
	if origin.kind == rangeSplit { // its size is a gain already, which only a lucky split outdoes
		gain = min(gain, 4)
	}
	b.gains[origin.kind][origin.column][origin.side].add(max(gain, 0))
}

// expectedGain returns the rise of the bound that a unit split of a column has given on one side.
func (s *search) expectedGain(kind int, column int32, side int) float64 {
	prior := max(s.branching.overall[kind].or(0), 1e-9)
	if kind == rangeSplit {
		prior = 0.5
	}
	if int(column) >= len(s.base.domain) {
		return prior
	}
	return s.branching.gains[kind][column][side].or(prior)
}

// branch splits the current node, and returns the child to go on with, if any.
func (s *search) branch(preferred []int) *node {
	children := s.chooseChildren(preferred)
	if s.stopped() {
		return s.node
	}
	if children == nil {
		s.setAside(s.stuckReason())
		return nil
	}
	parent, stored := s.node, s.store()
	nodes := make([]*node, len(children))
	for k, c := range children {
		nodes[k] = &node{state: stored, limits: c.limits, bound: max(parent.bound, c.bound), depth: parent.depth + 1, origin: c.origin}
	}
	s.passDebug(nodes)
	for _, n := range slices.Backward(nodes[1:]) {
		s.open.push(n)
	}
	if s.plunges() {
		return nodes[0]
	}
	s.open.push(nodes[0])
	return nil
}

// plunges reports whether to go on with a child, whose LP is at hand, rather than with the best open node.
func (s *search) plunges() bool {
	least := s.open.bound()
	if s.open.deep || s.node.bound <= least {
		return true
	}
	if s.hasCostlyCall() {
		return false
	}
	if math.IsInf(s.best.cutoff, 1) {
		return !s.discreteFeasible()
	}
	return s.node.bound <= least+0.25*(s.best.cutoff-least)
}

// chooseChildren returns the parts of the best branching, the most promising first, or nil if there is none.
func (s *search) chooseChildren(preferred []int) []child {
	if columns := s.fractional(wholeTolerance); columns != nil {
		return s.splitWithFractions(columns)
	}
	if c := s.violatedChoice(s.tol / 10); c != nil {
		return s.splitChoice(c)
	}
	if j := s.widestOf(preferred); j >= 0 {
		return s.splitRange(j, 0)
	}
	for _, also := range [2]sides{0, eitherWay} {
		if j, size := s.violatedColumn(also); j >= 0 {
			return s.splitRange(j, size)
		}
	}
	if columns := s.fractional(0); columns != nil {
		return s.splitInteger(columns[0])
	}
	if c := s.violatedChoice(0); c != nil {
		return s.splitChoice(c)
	}
	return s.splitAnything()
}

// splitWithFractions prefers the integers that the bound feels. If it feels a range far more, that is split first, or
// else the split would be repeated under every setting of integers that do not matter.
func (s *search) splitWithFractions(columns []int32) []child {
	var felt []int32
	most := 0.0
	for _, j := range columns {
		if gain := s.price(j) * math.Abs(s.cur.point[j]-math.Round(s.cur.point[j])); gain > s.noticeable()/10 {
			felt, most = append(felt, j), max(most, gain)
		}
	}
	if least := max(s.noticeable(), 10*most); s.pricedLooseness() > least && !s.hasCostlyCall() {
		if j, size := s.violatedColumn(0); size > least {
			return s.splitRange(j, size)
		}
	}
	if felt != nil {
		columns = felt
	}
	return s.splitIntegers(columns)
}

// splitAnything is the last resort, where the point shows no fault and the node is open all the same: the LP failed,
// its bound is weaker than its value, or the Lazy constraint refused the point.
func (s *search) splitAnything() []child {
	var columns []int
	for j, nonlinear := range s.cur.prog.nonlinear {
		variable := j < len(s.problem.Variables)
		if nonlinear || (variable && (s.cur.prog.integer[j] || s.config.Lazy != nil)) {
			columns = append(columns, j)
		}
	}
	for _, c := range s.cur.prog.choices {
		if !s.decided(c) {
			return s.splitChoice(c)
		}
	}
	if j := s.widestOf(columns); j >= 0 {
		return s.splitRange(j, 0)
	}
	return nil
}

func (s *search) discreteFeasible() bool {
	return s.fractional(wholeTolerance) == nil && s.violatedChoice(s.tol) == nil
}
