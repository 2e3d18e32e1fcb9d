package bnb

import (
	"math"
	"slices"
)

// child is one part of a branching.
type child struct {
	limits []limit
	origin *split
	// bound is what a trial has proved of it.
	bound float64
}

func newChild(limits ...limit) child { return child{limits: limits, bound: math.Inf(-1)} }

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
	if len(children) == 2 && children[1].bound >= s.best.cutoff { // only one side is left
		s.settle(children[1].bound)
		if s.guardsDebug() && children[1].limits[0].Has(s.debug[children[1].limits[0].column]) {
			s.checkDebugBound(children[1].bound)
		}
		n := s.node
		n.state, n.limits, n.bound, n.revisit = s.store(), children[0].limits, max(n.bound, children[0].bound), true
		return n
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

// splitWithFractions prefers the integers that the bound feels. If it feels a range too, the integers must prove in
// trials that they gain more; else the range's split would be repeated under every setting of integers that do not
// matter.
func (s *search) splitWithFractions(columns []int32) []child {
	least := s.noticeable()
	felt := slices.DeleteFunc(slices.Clone(columns), func(j int32) bool {
		return s.price(j)*math.Abs(s.cur.point[j]-math.Round(s.cur.point[j])) <= least
	})
	if s.pricedLooseness() > least && !s.hasCostlyCall() {
		if j, size := s.violatedColumn(0); size > least {
			children, score := s.splitIntegers(felt, true)
			if score > size*size*s.expectedGain(rangeSplit, j, 0)*s.expectedGain(rangeSplit, j, 1) {
				return children
			}
			return s.splitRange(j, size)
		}
	}
	if len(felt) > 0 {
		columns = felt
	}
	children, _ := s.splitIntegers(columns, false)
	return children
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
