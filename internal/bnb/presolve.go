package bnb

import (
	"fmt"
	"math"
	"slices"
	"strings"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/text"
)

// presolve narrows the whole box as far as feasibility alone allows, and returns the root node, or nil if the
// problem is infeasible.
func (s *search) presolve() *node {
	s.root = slices.Clone(s.base.domain)
	n := s.rootNode()
	cutoff := s.best.cutoff
	s.best.cutoff = math.Inf(1)
	feasible := s.load(n) && s.applyDomain() && s.tighten() && s.boundCallInputs()
	s.best.cutoff = cutoff
	if !feasible {
		s.lostDebug("presolve")
		return nil
	}
	if s.stopped() {
		return n
	}
	s.root = slices.Clone(s.cur.box)
	if s.base.allowForRounding(0, s.root) {
		s.relaxed.built = false
	}
	s.base.domain = s.root
	s.base.indexNeeds()
	if s.refusal = s.refuseUnboundedInputs(); s.refusal != nil {
		return n
	}
	n.state = s.store()
	s.startSampled()
	s.tryStarts()
	return n
}

func (s *search) applyDomain() bool {
	for j, r := range s.cur.box {
		if s.base.integer[j] {
			r = wholePart(r)
		}
		if r.IsEmpty() || math.IsInf(r.Lo, 1) || math.IsInf(r.Hi, -1) {
			return false
		}
		if r.Lo < r.Hi {
			r = tame(r)
		}
		s.cur.box[j] = r
	}
	s.prop.wakeAll()
	return s.prop.narrowAll(s.base.limits)
}

// boundCallInputs tightens by LP where an oracle needs it: for a finite box, or for a constant that holds on one.
func (s *search) boundCallInputs() bool {
	for range 3 {
		var columns []int32
		for _, c := range s.base.calls {
			if !bounded(s.cur.box, c.in) || (!c.boxed() && len(s.base.rows) > 1) {
				columns = append(columns, c.in...)
			}
		}
		if len(columns) == 0 {
			return true
		}
		if !s.solveRelaxation() {
			return false
		}
		slices.Sort(columns)
		shrink, feasible := s.probe(slices.Compact(columns))
		if !feasible || !s.tighten() {
			return false
		}
		if shrink < worthAnotherRound {
			break
		}
	}
	return true
}

func (s *search) refuseUnboundedInputs() error {
	for _, c := range s.base.calls {
		open := slices.DeleteFunc(slices.Clone(c.in), func(j int32) bool { return s.root[j].Bounded() })
		var names []string
		for _, j := range s.base.sources(open...) {
			if !s.root[j].Bounded() {
				names = append(names, s.name(j))
			}
		}
		if len(names) > 0 {
			return fmt.Errorf("the arguments of the oracle %s need finite ranges: give %s a lower and an upper bound",
				text.Safe(c.info.Name), strings.Join(names, " and "))
		}
	}
	return nil
}

// name returns a column's name in messages.
func (s *search) name(column int32) string {
	if int(column) < len(s.problem.Variables) {
		return text.Safe(s.problem.Variables[column].Name)
	}
	return fmt.Sprintf("subexpression %d", int(column)-len(s.problem.Variables))
}

// oracleName names the oracle behind a call, which may serve thousands of instances.
func (s *search) oracleName(c *call) string {
	if c.instance < len(s.problem.Instances) {
		if k := s.problem.Instances[c.instance].Oracle; k < len(s.problem.Oracles) {
			return s.problem.Oracles[k].Name
		}
	}
	return c.info.Name
}

// whole returns the range of a column over the whole problem.
func (s *search) whole(column int32) iv.Interval { return s.cur.prog.domain[column] }
