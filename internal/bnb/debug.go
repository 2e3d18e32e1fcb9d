package bnb

import (
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/model"
)

// The debug solution is a known optimum. One node at a time holds it, and for as long as it beats the cutoff, no step
// there may lose it.

// debugMargin is the relative error allowed to the debug solution.
const debugMargin = 1e-6

// startDebug lifts the debug solution to all columns, if it names every variable.
func (s *search) startDebug(oracles model.Oracles) error {
	if len(s.config.Options.DebugSolution) == 0 {
		return nil
	}
	given := s.debugPoint(s.problem, oracles)
	if given == nil {
		s.warnings = append(s.warnings, "The debug solution does not cover the variables of the search, so it is not used.")
		return nil
	}
	x := make([]float64, len(s.base.domain))
	for j, r := range s.base.domain {
		x[j] = r.Mid()
	}
	copy(x, given)
	var outputs []*expr.Expr
	var columns []int32
	for _, c := range s.base.calls {
		for output, j := range c.out {
			outputs, columns = append(outputs, expr.Call(c.instance, output, c.source.Args...)), append(columns, j)
		}
	}
	values, err := check.NewEvaluator(oracles, outputs...).At(s.ctx, x)
	if s.fail(err) {
		return nil
	}
	if slices.ContainsFunc(values, math.IsNaN) {
		return fmt.Errorf("an oracle has no value at the debug solution")
	}
	for k, j := range columns {
		x[j] = values[k]
	}
	s.base.complete(x)
	s.debug = x
	return nil
}

// debugPoint returns the debug solution as a point of p, or nil if it gives none.
func (s *search) debugPoint(p *model.Problem, oracles model.Oracles) []float64 {
	if p.Origin != nil && p.Origin.Lift != nil {
		if original := s.debugPoint(p.Origin.Problem, oracles); original != nil {
			x, err := p.Origin.Lift(s.ctx, oracles, original)
			s.fail(err)
			return x
		}
	}
	x := make([]float64, len(p.Variables))
	for j, v := range p.Variables {
		var ok bool
		if x[j], ok = s.config.Options.DebugSolution[v.Name]; !ok {
			return nil
		}
	}
	return x
}

// slackAt returns how far the debug solution may miss a limit on a column.
func (s *search) slackAt(j int32) float64 {
	slack := debugMargin * (1 + math.Abs(s.debug[j]))
	for _, c := range s.base.calls { // an oracle's error spreads to whatever depends on it
		slack += 2 * slices.Max(c.info.Error)
	}
	return slack
}

func (s *search) guardsDebug() bool {
	objective := s.base.objective
	return s.node != nil && s.node.holdsDebug && len(s.doubts) == 0 && s.debug[objective]+s.slackAt(objective) < s.best.cutoff
}

// lostDebug ends the run if the current node held the debug solution.
func (s *search) lostDebug(step string) {
	if s.guardsDebug() {
		s.fail(fmt.Errorf("the debug solution was lost by %s in node %d", step, s.nodes))
	}
}

func (s *search) checkDebugBox(step string) {
	if !s.guardsDebug() {
		return
	}
	for j, x := range s.debug {
		if r := s.cur.box[j]; r.Distance(x) > s.slackAt(int32(j)) {
			s.lostDebug(fmt.Sprintf("%s, which confined %s = %g to [%g, %g]", step, s.name(int32(j)), x, r.Lo, r.Hi))
			return
		}
	}
}

func (s *search) checkDebugCut(cut *lp.Row) {
	if !s.guardsDebug() || int(slices.Max(cut.Columns)) >= len(s.debug) {
		return
	}
	slack := 0.0
	for k, j := range cut.Columns {
		slack += math.Abs(cut.Coefs[k]) * s.slackAt(j)
	}
	if miss := cut.Lower - activity(cut, s.debug); miss > 2*slack {
		s.lostDebug(fmt.Sprintf("a cut on %s, which it misses by %g", s.name(cut.Columns[0]), miss))
	}
}

func (s *search) checkDebugBound(bound float64) {
	if objective := s.base.objective; s.guardsDebug() && bound > s.debug[objective]+s.slackAt(objective) {
		s.lostDebug(fmt.Sprintf("a bound that passes it by %g", bound-s.debug[objective]))
	}
}

// passDebug hands the debug solution to the child that is nearest to it. It is dropped where a split is on a column
// of a learned constraint, or so near to it that its own error decides the side.
func (s *search) passDebug(children []*node) {
	if !s.guardsDebug() {
		return
	}
	for _, n := range children {
		if slices.ContainsFunc(n.limits, func(l limit) bool { return int(l.column) >= len(s.debug) }) {
			return
		}
	}
	for _, n := range children {
		clear := func(l limit) bool {
			x, slack := s.debug[l.column], s.slackAt(l.column)
			return l.Has(x) && (s.base.integer[l.column] || len(s.base.choices) > 0 || min(x-l.Lo, l.Hi-x) > slack/1e6)
		}
		if n.holdsDebug = !slices.ContainsFunc(n.limits, func(l limit) bool { return !clear(l) }); n.holdsDebug {
			return
		}
	}
	near := func(n *node) bool {
		return !slices.ContainsFunc(n.limits, func(l limit) bool { return l.Distance(s.debug[l.column]) > s.slackAt(l.column) })
	}
	if !slices.ContainsFunc(children, near) {
		s.lostDebug("branching")
	}
}
