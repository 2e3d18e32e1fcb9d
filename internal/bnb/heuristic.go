package bnb

import (
	"cmp"
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
)

// localSearch keeps the books of the search for good points.
type localSearch struct {
	solver lp.Solver
	// solves counts its LPs, runs its starts, and wins those that gave a better point.
	solves, runs, wins int
}

// maybeSearchLocally starts from the relaxation's point, within a share of the work that grows with success.
func (s *search) maybeSearchLocally() {
	l := &s.local
	if s.hasCostlyCall() || s.node.bound >= s.best.cutoff || s.stopped() {
		return
	}
	share := 0.03 + 0.5*float64(l.wins)/float64(l.runs+1)
	if s.best.point == nil {
		share += 0.2
	}
	if s.discreteFeasible() {
		share *= 3
	}
	if float64(l.solves) <= share*float64(s.relaxed.solves) {
		s.searchLocally(s.cur.point)
	}
}

// searchLocally fixes the discrete decisions near a point of all columns, and descends from there.
func (s *search) searchLocally(start []float64) {
	s.local.runs++
	s.local.solves++
	box := s.fixDiscrete(start)
	if box == nil {
		return
	}
	if s.local.solver == nil {
		var err error
		if s.local.solver, err = s.newSolver(); s.fail(err) {
			return
		}
	}
	before := s.best.value
	newDescent(s, box, start).run()
	if s.best.value < before-s.gap(s.best.value) {
		s.local.wins++
	}
}

// fixDiscrete returns the whole domain with every integer fixed and every choice made, each as near to x as
// propagation allows; or nil if it gets stuck.
func (s *search) fixDiscrete(x []float64) []iv.Interval {
	prog := s.cur.prog
	// The node's own propagator and knowledge hold on its box only.
	saved := s.prop
	defer func() { s.prop = saved }()
	s.prop = propagator{hair: saved.hair, narrowCall: func(int) bool { return true }}
	box, backup := slices.Clone(prog.domain), make([]iv.Interval, len(prog.domain))
	s.prop.use(prog, box)
	attempt := func(limits ...limit) bool {
		copy(backup, box)
		if s.prop.narrowAll(limits) && s.prop.run() {
			return true
		}
		s.prop.clear()
		copy(box, backup)
		return false
	}
	if !attempt(prog.limits...) {
		return nil
	}
	for _, j := range s.integersByCertainty(x) {
		near := box[j].Clamp(math.Round(x[j]))
		other := near + math.Copysign(1, x[j]-near)
		if box[j].Width() > 0 && !attempt(limit{j, iv.Point(near)}) && !attempt(limit{j, iv.Point(other)}) &&
			!attempt(limit{j, iv.Point(2*near - other)}) {
			return nil
		}
	}
	for _, c := range prog.choices {
		if !slices.ContainsFunc(s.nearestFirst(c, x), func(alternative []limit) bool { return attempt(alternative...) }) {
			return nil
		}
	}
	return box
}

// integersByCertainty returns the integer variables, those nearest to a whole number first.
func (s *search) integersByCertainty(x []float64) []int32 {
	var columns []int32
	for j, v := range s.problem.Variables {
		if v.Integer {
			columns = append(columns, int32(j))
		}
	}
	doubt := func(j int32) float64 { return math.Abs(x[j] - math.Round(x[j])) }
	slices.SortStableFunc(columns, func(a, b int32) int { return cmp.Compare(doubt(a), doubt(b)) })
	return columns
}
