package bnb

import (
	"cmp"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/model"
)

// lesson is a constraint or disjunction that the Lazy constraint gave for the whole problem. A node adopts it only
// once its relaxation violates it, which keeps the LPs small.
type lesson struct {
	// alternatives has one entry for a plain constraint.
	alternatives [][]model.Constraint
	tape         *expr.Tape
	values       []float64
}

func newLesson(alternatives [][]model.Constraint) lesson {
	var bodies []*expr.Expr
	for _, con := range slices.Concat(alternatives...) {
		bodies = append(bodies, con.Body)
	}
	tape := expr.NewTape(bodies...)
	return lesson{alternatives, tape, make([]float64, len(tape.Steps))}
}

// miss returns by how much x misses the lesson; +Inf if only an oracle could tell.
func (l *lesson) miss(x []float64) float64 {
	if l.tape.HasCalls() {
		return math.Inf(1)
	}
	l.tape.Eval(x, l.values)
	least, roots := math.Inf(1), l.tape.Roots
	for _, alternative := range l.alternatives {
		most := 0.0
		for k, con := range alternative {
			most = max(most, con.Lower-l.values[roots[k]], l.values[roots[k]]-con.Upper)
		}
		if roots = roots[len(alternative):]; most < least {
			least = most
		}
	}
	return least
}

func (s *search) learn(advice Advice) {
	for _, point := range advice.Solutions {
		objective, err := check.NewEvaluator(s.oracles, cmp.Or(s.problem.Objective, expr.Const(0))).At(s.ctx, point)
		if !s.fail(err) && s.improves(check.Verdict{Objective: objective[0]}) {
			s.keep(slices.Clone(point), check.Verdict{Objective: objective[0]})
		}
	}
	for _, con := range advice.Constraints {
		s.lessons = append(s.lessons, newLesson([][]model.Constraint{{con}}))
	}
	for _, d := range advice.Disjunctions {
		s.lessons = append(s.lessons, newLesson(d.Alternatives))
	}
}

// judge asks the Lazy constraint about a point, and returns its further candidates and whether it accepts.
func (s *search) judge(point []float64) (further [][]float64, ok bool) {
	if s.config.Lazy == nil {
		return nil, true
	}
	k := pointKey(point)
	if s.best.judged[k] {
		return nil, false
	}
	s.best.judged[k] = true
	for i := range s.lessons {
		if miss := s.lessons[i].miss(point); finite(miss) && miss > 10*max(s.tol, s.config.Options.FollowerTol) {
			return nil, false
		}
	}
	advice, err := s.config.Lazy.Judge(s.ctx, slices.Clone(point))
	if s.fail(err) {
		return nil, false
	}
	s.learn(advice)
	return advice.Points, advice.Accept
}

// inspect shows the current node to the Lazy constraint, and follows its advice.
func (s *search) inspect(rejected bool) (verdict, []int) {
	if s.config.Lazy == nil || s.stopped() {
		return undecided, nil
	}
	n, count := s.node, len(s.problem.Variables)
	view := Node{Box: s.cur.box[:count], Point: s.cur.point[:count], Depth: n.depth, Round: n.rounds, Rejected: rejected}
	view.Best, view.Bound = s.external(n.bound)
	n.rounds++
	advice, err := s.config.Lazy.Inspect(s.ctx, view)
	if s.fail(err) {
		return undecided, nil
	}
	first := len(s.lessons)
	s.learn(advice)
	for _, candidate := range advice.Points {
		s.offer(candidate)
	}
	if advice.Prune {
		s.closeNode("the lazy constraint")
	}
	if advice.Prune || !s.alive() {
		return closed, nil
	}
	local := len(advice.Local)+len(advice.LocalDisjunctions) > 0
	if local {
		s.extend(nil, advice.Local, advice.LocalDisjunctions)
	}
	if s.adoptFrom(first) || local {
		return again, nil
	}
	return undecided, advice.Branch
}

// adoptFrom adopts the lessons from a position on, and reports whether there were any.
func (s *search) adoptFrom(first int) bool {
	var indexes []int
	for i := first; i < len(s.lessons); i++ {
		indexes = append(indexes, i)
	}
	return s.adopt(indexes)
}

// adoptViolated adopts the lessons that the relaxation's point misses most, and reports whether there were any.
func (s *search) adoptViolated() bool {
	const mostAtOnce = 4
	var indexes []int
	misses := map[int]float64{}
	for i := range s.lessons {
		if s.cur.prog.adopted[i] {
			continue
		}
		if miss := s.lessons[i].miss(s.cur.point); miss > s.cutThreshold() {
			indexes, misses[i] = append(indexes, i), miss
		}
	}
	slices.SortStableFunc(indexes, func(a, b int) int { return cmp.Compare(misses[b], misses[a]) })
	return s.adopt(indexes[:min(len(indexes), mostAtOnce)])
}

func (s *search) adopt(indexes []int) bool {
	indexes = slices.DeleteFunc(indexes, func(i int) bool { return s.cur.prog.adopted[i] })
	if len(indexes) == 0 {
		return false
	}
	var constraints []model.Constraint
	var disjunctions []model.Disjunction
	for _, i := range indexes {
		if alternatives := s.lessons[i].alternatives; len(alternatives) == 1 {
			constraints = append(constraints, alternatives[0]...)
		} else {
			disjunctions = append(disjunctions, model.Disjunction{Name: "a learned disjunction", Alternatives: alternatives})
		}
	}
	s.extend(indexes, constraints, disjunctions)
	return true
}

// extend gives the current node a program with more constraints, keeping its cuts and basis.
func (s *search) extend(lessons []int, constraints []model.Constraint, disjunctions []model.Disjunction) {
	s.keepBasis()
	st, old := &s.cur, s.cur.prog
	c := newCompiler(old.fork(), s.oracles)
	for _, i := range lessons {
		c.adopted[i] = true
	}
	if c.add(constraints, disjunctions); s.fail(c.err) {
		return
	}
	st.prog, s.relaxed.built = c.program, false
	if len(st.columns) == len(old.domain) && len(st.rows) >= len(old.rows) {
		st.columns = append(st.columns, slices.Repeat([]lp.Place{lp.AtLower}, len(c.domain)-len(old.domain))...)
		st.rows = slices.Insert(st.rows, len(old.rows), make([]lp.Place, len(c.rows)-len(old.rows))...)
	}
	for _, r := range c.domain[len(old.domain):] {
		st.box, st.point = append(st.box, tame(r)), append(st.point, tame(r).Mid())
	}
	st.known = append(st.known, make([]*knowledge, len(c.calls)-len(old.calls))...)
	s.prop.use(st.prog, st.box)
	s.prop.wakeAll()
	s.branching.measured = nil
	s.emptied = s.emptied || slices.ContainsFunc(st.box, model.Interval.IsEmpty) || !s.prop.narrowAll(c.limits[len(old.limits):])
}
