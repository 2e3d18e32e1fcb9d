package outer

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/highs"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/model"
)

// master is the known part of the problem with each term in one of its cells.
//
// Where the papers use big-M rows, it has a binary b_j for each cell, Σ b_j = 1, and for each coordinate
// Σ lower_j·b_j <= x <= Σ upper_j·b_j. That is the same set, and its LP relaxation is the convex hull of the cells.
type master struct {
	known   *model.Problem
	linear  *bnb.LinearPart
	terms   []*Term
	options model.Options

	milp *highs.MILP // nil while the own branching solves the master
	// mayChange says that HiGHS, if it is installed, takes over once a master problem needs too many nodes.
	mayChange bool
	filter    lp.Solver
	usedHiGHS bool
	nodes     int
}

// nodesBeforeHiGHS is about the number of nodes that take as long as HiGHS takes on a hard master problem.
const nodesBeforeHiGHS = 20_000

// answer is the outcome of a master problem, with values to be minimised.
type answer struct {
	point        []float64 // nil if there is none
	value, bound float64
	// trouble says why it is not solved.
	trouble string
}

var errUnbounded = errors.New("the master problem is unbounded, and this method needs it bounded: " +
	"give bounds to the variables of the objective, or use the method tree")

func newMaster(known *model.Problem, terms []*Term, options model.Options) (*master, error) {
	linear, err := bnb.Linearize(known)
	if err != nil {
		return nil, err
	}
	m := &master{known: known, linear: linear, terms: terms, options: options, filter: lp.New()}
	linear.Load(m.filter)
	for j := range linear.Cost {
		m.filter.SetCost(j, 0)
	}
	suits := options.LP != "embedded" && suitsHiGHS(linear)
	if m.mayChange = suits && options.LP != "highs"; suits && !m.mayChange {
		m.milp, err = highs.NewMILP()
	}
	return m, err
}

func (m *master) close() {
	if m.milp != nil {
		m.milp.Close()
	}
}

// unions returns the cells of each term; if near is set, only those that touch its last cell.
func (m *master) unions(near bool) []bnb.Union {
	unions := make([]bnb.Union, len(m.terms))
	for i, t := range m.terms {
		u := &unions[i]
		u.Columns = t.restricted()
		for _, cell := range t.Cells {
			if !near || touch(cell[:t.Inputs()], t.last) {
				u.Boxes = append(u.Boxes, cell)
			}
		}
	}
	return unions
}

func touch(a, b Box) bool {
	for l := range a {
		if a[l].Meet(b[l]).IsEmpty() {
			return false
		}
	}
	return true
}

// solve returns an optimum within the gap, given a bound from earlier master problems and a point to try.
//
// Each master problem is a restriction of the one before, so a point that attains the old bound is optimal. There often
// is one among the neighbours of the last cells, where it is found far faster; otherwise their best point is a start.
func (m *master) solve(ctx context.Context, bound float64, start []float64) (answer, error) {
	all := m.unions(false)
	if len(m.terms) > 0 && m.terms[0].last != nil {
		if near := m.unions(true); size(near) < size(all) {
			a, err := m.solveWith(ctx, near, bound, nil)
			if a.bound = bound; err != nil || (a.point != nil && closed(a.value, bound, m.options)) {
				return a, err
			}
			if a.point != nil {
				start = a.point
			}
		}
	}
	return m.solveWith(ctx, all, bound, start)
}

func size(unions []bnb.Union) (cells int) {
	for _, u := range unions {
		cells += len(u.Boxes)
	}
	return cells
}

func closed(value, bound float64, options model.Options) bool {
	return value <= math.MaxFloat64 && value-bound <= max(options.AbsGap, options.Gap*math.Abs(value))
}

func (m *master) solveWith(ctx context.Context, unions []bnb.Union, bound float64, start []float64) (answer, error) {
	if slices.ContainsFunc(slices.Concat(unions, m.linear.Unions), func(u bnb.Union) bool { return len(u.Boxes) == 0 }) {
		return answer{value: math.Inf(1), bound: math.Inf(1)}, nil
	}
	if m.milp != nil && !slices.ContainsFunc(unions, minute) {
		if a, ok := m.solveByHiGHS(ctx, slices.Concat(unions, m.linear.Unions), start); ok {
			return a, nil
		}
	}
	return m.solveByBranching(ctx, unions, bound, start)
}

// problem returns the known part with the unions as disjunctions.
func (m *master) problem(unions []bnb.Union) *model.Problem {
	p := *m.known
	p.Disjunctions = slices.Clone(p.Disjunctions)
	for _, u := range unions {
		p.Disjunctions = append(p.Disjunctions, disjunction(u))
	}
	return &p
}

func (m *master) solveByBranching(ctx context.Context, unions []bnb.Union, bound float64, start []float64) (answer, error) {
	sign := m.known.Sense.Sign()
	config := bnb.Config{Options: m.options, Enough: func(best, _ float64) bool { return closed(sign*best, bound, m.options) }}
	if m.mayChange {
		config.NodeLimit = nodesBeforeHiGHS
	}
	if start != nil {
		config.Starts = [][]float64{start}
	}
	outcome, err := bnb.Solve(ctx, m.problem(unions), nil, config)
	if err != nil {
		return answer{}, err
	}
	if outcome.Status == model.Unbounded {
		return answer{}, errUnbounded
	}
	m.nodes += outcome.Nodes
	a := answer{point: outcome.Point, value: sign * outcome.Objective, bound: math.Inf(-1)}
	if outcome.Certified {
		a.bound = sign * outcome.Bound
	}
	if outcome.Status != model.Optimal && outcome.Status != model.Infeasible && !closed(a.value, bound, m.options) {
		if a.trouble = outcome.Message; m.mayChange && ctx.Err() == nil {
			m.mayChange = false
			m.milp, _ = highs.NewMILP() // without it, the own branching goes on with no limit
			return m.solveWith(ctx, unions, bound, start)
		}
	}
	return a, nil
}

func disjunction(u bnb.Union) model.Disjunction {
	d := model.Disjunction{Name: "the cells of an oracle"}
	variables := make([]*expr.Expr, len(u.Columns))
	for l, j := range u.Columns {
		variables[l] = expr.Var(int(j))
	}
	for _, box := range u.Boxes {
		alternative := make([]model.Constraint, len(variables))
		for l, x := range variables {
			alternative[l] = model.Constraint{Name: d.Name, Body: x, Lower: box[l].Lo, Upper: box[l].Hi}
		}
		d.Alternatives = append(d.Alternatives, alternative)
	}
	return d
}

// Outside reports whether it is proved that no point of the cell meets the linear constraints.
func (r *Run) Outside(t *Term, cell Box) bool {
	if slices.ContainsFunc(cell, interval.Interval.IsEmpty) {
		return true
	}
	solver, p := r.master.filter, r.master.linear
	for l, j := range t.columns {
		solver.SetBounds(int(j), max(cell[l].Lo, p.Lower[j]), min(cell[l].Hi, p.Upper[j]))
		defer solver.SetBounds(int(j), p.Lower[j], p.Upper[j])
	}
	return solver.Solve(r.ctx, math.Inf(1)) == lp.Infeasible && math.IsInf(solver.Prove().Bound, 1)
}
