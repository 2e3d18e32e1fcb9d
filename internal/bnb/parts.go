package bnb

import (
	"context"
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/model"
)

// Presolved offers the presolve and the local search to methods that have no tree.
type Presolved struct {
	search *search
	// Box holds every feasible point of the variables; it is nil if there is none.
	Box []model.Interval
}

// Presolve propagates, and then tightens the given variables by LP for at most so many rounds. The error is a refusal
// of the problem; see Err for the others.
func Presolve(ctx context.Context, problem *model.Problem, oracles model.Oracles, options model.Options, variables []int32, rounds int) (*Presolved, error) {
	s := &search{ctx: ctx, problem: problem, config: Config{Options: options}, tol: options.Tol}
	if oracles != nil {
		s.oracles = observer{oracles, s}
	}
	if err := s.start(oracles); err != nil {
		return nil, err
	}
	feasible := s.presolve() != nil
	if s.refusal != nil {
		s.close()
		return nil, s.refusal
	}
	p := &Presolved{search: s}
	for _, v := range problem.Variables {
		bounds := iv.New(v.Lower, v.Upper)
		if v.Integer {
			bounds = wholePart(bounds)
		}
		p.Box = append(p.Box, bounds)
	}
	for shrink := 1.0; s.keptAllFeasible(); rounds-- {
		if !feasible {
			p.Box = nil
			break
		}
		copy(p.Box, s.cur.box)
		if rounds == 0 || len(variables) == 0 || shrink < worthAnotherRound {
			break
		}
		if feasible = s.solveRelaxation(); feasible {
			shrink, feasible = s.probe(variables)
		}
		feasible = feasible && s.tighten()
	}
	return p, nil
}

// keptAllFeasible reports whether all that the search has dropped so far is proved infeasible.
func (s *search) keptAllFeasible() bool {
	return !s.stopped() && len(s.doubts) == 0 && s.best.point == nil && math.IsInf(min(s.settled, s.holes.bound), 1)
}

// Descend searches locally from a point of the variables, and returns the best feasible point so far, or nil.
func (p *Presolved) Descend(start []float64) []float64 {
	s := p.search
	s.searchLocally(s.lift(s.variablesAt(start)))
	return s.best.point
}

// Err returns the error from the oracles or the context that has stopped the work, if one has.
func (p *Presolved) Err() error { return p.search.err }

// Close frees the LP solvers.
func (p *Presolved) Close() { p.search.close() }

// LinearPart is what is linear in a problem, as an LP that minimises. Its first columns are the problem's variables.
type LinearPart struct {
	lp.Problem
	// Offset is the constant of the objective.
	Offset  float64
	Integer []bool
	// Unions are the disjunctions.
	Unions []Union
	// Complete says that nothing is left out. Otherwise nonlinear operations have columns that are only bounded.
	Complete bool
	prog     *program
}

// Union demands that some columns lie in one of several boxes.
type Union struct {
	Columns []int32
	Boxes   [][]model.Interval
}

// Linearize returns the linear part of a problem that calls no oracle.
func Linearize(problem *model.Problem) (*LinearPart, error) {
	prog, err := compile(problem, nil)
	if err != nil {
		return nil, err
	}
	part := &LinearPart{Offset: prog.offset, Integer: prog.integer, Complete: len(prog.terms) == 0, prog: prog}
	part.Reset(len(prog.domain))
	prog.widest = math.Inf(1) // a MILP solver sees only the sides
	prog.allowForRounding(0, prog.domain)
	part.Rows = prog.rows
	for _, e := range prog.cost.entries {
		part.Cost[e.column] = e.coef
	}
	for _, l := range prog.limits {
		prog.domain[l.column] = meetWithinRounding(prog.domain[l.column], l.Interval)
	}
	for j, r := range prog.domain {
		part.Lower[j], part.Upper[j] = r.Lo, r.Hi
	}
	for _, c := range prog.choices {
		part.Unions = append(part.Unions, unionOf(c, prog.domain))
	}
	return part, nil
}

// meetWithinRounding intersects two ranges. If rounded data make them just miss each other, it returns the gap between
// them, which holds whatever the propagator keeps.
func meetWithinRounding(a, b iv.Interval) iv.Interval {
	const hair = 1e-10
	r := a.Meet(b)
	if r.IsEmpty() && r.Lo-r.Hi <= hair*max(1, math.Abs(r.Hi)) && finite(r.Hi) {
		return iv.New(r.Hi, r.Lo)
	}
	return r
}

// Extend returns the values of all columns at a point of the variables.
func (p *LinearPart) Extend(point []float64) []float64 {
	x := slices.Concat(point, p.Lower[len(point):])
	p.prog.complete(x)
	return x
}

func unionOf(c choice, domain []iv.Interval) (u Union) {
	for _, l := range slices.Concat(c...) {
		u.Columns = append(u.Columns, l.column)
	}
	slices.Sort(u.Columns)
	u.Columns = slices.Compact(u.Columns)
	for _, alternative := range c {
		box := make([]iv.Interval, len(u.Columns))
		for k, j := range u.Columns {
			box[k] = domain[j]
		}
		for _, l := range alternative {
			k, _ := slices.BinarySearch(u.Columns, l.column)
			box[k] = meetWithinRounding(box[k], l.Interval)
		}
		if !slices.ContainsFunc(box, iv.Interval.IsEmpty) {
			u.Boxes = append(u.Boxes, box)
		}
	}
	return u
}
