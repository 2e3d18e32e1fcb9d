package bnb

import (
	"math"

	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// verdict says what to do with the current node.
type verdict uint8

const (
	undecided verdict = iota // go on to the next step, and branch after the last
	again                    // something was learned: solve the node again
	closed                   // it is empty, within the gap, or set aside
)

// process works on a node until it is closed or split. It returns the node to take next, or nil to take the best.
func (s *search) process(n *node) *node {
	if !n.revisit {
		s.nodes++
	}
	if !s.load(n) {
		s.closeNode("branching")
		return nil
	}
	round := 0
	if n.revisit {
		round = 1
	}
	for ; ; round++ {
		v, preferred := s.solveNode(round)
		if s.emptied {
			s.closeNode("a learned constraint")
			v = closed
		}
		switch {
		case v == closed:
			s.recordSplit()
			return nil
		case s.stopped():
			return n
		case v == undecided:
			return s.branch(preferred)
		case s.hasCostlyCall() && n.bound > s.open.bound():
			s.requeue()
			return nil
		}
		s.report(n, false)
		s.checkLimits(n)
	}
}

// solveNode is one pass over the current node. With undecided, it may name columns to branch on.
func (s *search) solveNode(round int) (verdict, []int) {
	if !s.tighten() || !s.solveRelaxation() {
		return closed, nil
	}
	s.recordSplit()
	if s.report(s.node, false); s.stopped() {
		return undecided, nil
	}
	if s.adoptViolated() {
		return again, nil
	}
	lessons := len(s.lessons)
	rejected := s.tryRelaxedPoint()
	s.maybeSearchLocally()
	if !s.alive() {
		return closed, nil
	}
	if s.adoptFrom(lessons) {
		return again, nil
	}
	if v := s.maybeProbe(round); v != undecided {
		return v, nil
	}
	if v := s.refineSampled(); v != undecided {
		return v, nil
	}
	if s.adoptFrom(lessons) {
		return again, nil
	}
	return s.inspect(rejected)
}

// requeue puts the current node back among the open ones.
func (s *search) requeue() {
	n := s.node
	n.state, n.limits, n.revisit = s.store(), nil, true
	s.open.push(n)
}

// raise lifts the current node's bound, and reports whether the node is still open.
func (s *search) raise(bound float64) bool {
	if s.cur.prog.integer[s.cur.prog.objective] {
		bound = math.Ceil(bound - 1e-6)
	}
	s.checkDebugBound(bound)
	s.node.bound = max(s.node.bound, bound)
	return s.alive()
}

// alive reports whether the current node can still beat the best point by more than the gap. If not, it is settled.
func (s *search) alive() bool {
	if s.node.bound < s.best.cutoff {
		return true
	}
	s.settle(s.node.bound)
	return false
}

// closeNode ends a node that a step has shown to hold no point that beats the cutoff. It returns false.
func (s *search) closeNode(step string) bool {
	s.lostDebug(step)
	s.node.bound = math.Inf(1)
	return false
}

// applyCutoff gives up the points of the current box that do not beat the cutoff, and reports whether any is left.
func (s *search) applyCutoff() bool {
	objective, most := s.cur.prog.objective, s.best.cutoff
	if s.cur.prog.integer[objective] {
		most--
	}
	if most >= s.cur.box[objective].Hi {
		return true
	}
	s.settle(s.best.cutoff)
	return s.prop.narrow(objective, iv.New(math.Inf(-1), most))
}

// tighten propagates, and asks boxed oracles about the smaller boxes, in turns. It reports whether the node is
// still open.
func (s *search) tighten() bool {
	if !s.applyCutoff() {
		return s.closeNode("the cutoff")
	}
	turns := 2
	if s.node.depth == 0 {
		turns = 25
	}
	for turn := 0; ; turn++ {
		if !s.prop.run() {
			return s.closeNode("propagation")
		}
		s.checkDebugBox("propagation")
		if turn == turns {
			break
		}
		asked, defined := s.refreshKnowledge(turn)
		if !defined {
			return s.closeNode("an oracle's domain")
		}
		if !asked {
			break
		}
	}
	return s.raise(s.cur.box[s.cur.prog.objective].Lo)
}
