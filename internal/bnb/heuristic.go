package bnb

import (
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
)

// localSearch keeps the books of the search for good points.
type localSearch struct {
	solver lp.Solver
	// prop narrows its boxes; the node's own propagator uses knowledge that holds on the node only.
	prop propagator
	// box is the root's, as far as it has been tightened.
	box []iv.Interval
	// solves counts its LPs, runs its starts, and wins those that gave a better point.
	solves, runs, wins int
}

// work measures its effort like that of the relaxations. Each of its LPs is built anew.
func (l *localSearch) work() int {
	if l.solver == nil {
		return 0
	}
	return l.solver.Iterations() + 30*l.solves
}

// maybeSearchLocally starts from the relaxation's point, within a share of the work that grows with success.
func (s *search) maybeSearchLocally() {
	l := &s.local
	if s.hasCostlyCall() || s.node.bound >= s.best.cutoff || s.stopped() {
		return
	}
	if s.node.depth == 0 {
		l.box = append(l.box[:0], s.cur.box[:len(s.root)]...)
	}
	share := 0.03 + 0.5*float64(l.wins)/float64(l.runs+1)
	if s.best.point == nil {
		share += 0.5
	}
	if s.discreteFeasible() {
		share *= 3
	}
	if float64(l.work()) > share*float64(s.work()) {
		return
	}
	start, limits := s.cur.point, s.integerLimits(func(j int32) iv.Interval { return s.cur.box[j] })
	if s.best.point != nil && !s.discreteFeasible() {
		start, limits = s.neighbourhood(limits)
	}
	s.searchLocally(start, limits...)
}

// neighbourhood varies a search that has a point to beat and decisions to make. In turns, it aims at the node's bound
// from the relaxation's point, keeps the integers on which that and the best point agree, and aims halfway to the
// bound from the best point.
func (s *search) neighbourhood(node []limit) (start []float64, limits []limit) {
	aim := func(share float64) limit {
		return limit{s.base.objective, iv.New(math.Inf(-1), s.best.cutoff-share*min(s.best.cutoff-s.node.bound, huge))}
	}
	switch s.local.runs % 4 {
	case 0:
		return s.cur.point, node
	case 1:
		return s.cur.point, append(node, aim(0.999))
	case 2:
		return s.lift(s.best.point), append(s.integerLimits(func(j int32) iv.Interval {
			return iv.Point(s.best.point[j]).Hull(iv.New(math.Floor(s.cur.point[j]+0.1), math.Ceil(s.cur.point[j]-0.1)))
		}), aim(0.1))
	}
	return s.lift(s.best.point), []limit{aim(0.5)}
}

func (s *search) integerLimits(rangeOf func(j int32) iv.Interval) []limit {
	var limits []limit
	for j, v := range s.problem.Variables {
		if v.Integer {
			limits = append(limits, limit{int32(j), rangeOf(int32(j))})
		}
	}
	return limits
}

// searchLocally descends from a point of all columns, within some limits.
func (s *search) searchLocally(start []float64, limits ...limit) {
	l, prog := &s.local, s.cur.prog
	l.runs++
	l.solves++
	if l.solver == nil {
		var err error
		if l.solver, err = s.newSolver(); s.fail(err) {
			return
		}
		l.prop = propagator{hair: s.prop.hair, narrowCall: func(int) bool { return true }}
	}
	box := slices.Clone(prog.domain)
	copy(box, l.box)
	box[prog.objective] = prog.domain[prog.objective]
	if l.prop.use(prog, box); !l.prop.narrowAll(prog.limits) || !l.prop.narrowAll(limits) || !l.prop.run() {
		return
	}
	before := s.best.value
	newDescent(s, box, start).run()
	if s.best.value < before-s.gap(s.best.value) {
		l.wins++
	}
}
