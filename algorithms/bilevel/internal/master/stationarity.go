package master

import (
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

// Dual is the follower's Lagrangian, with its multipliers added to a problem as variables.
//
// Rows that are linear in y with constant coefficients form a polyhedron, and need no constraint qualification. Their
// multipliers are unbounded. The others are scaled to sum to 1 with the cost's weight, which gives the Fritz John
// conditions over that polyhedron; where there are none, these are the KKT conditions.
type Dual struct {
	level   *follower.Level
	problem *model.Problem
	// Rows holds the follower's rows and bounds, and Multipliers the variable of each.
	Rows        []follower.Row
	Multipliers []*expr.Expr
	// stated holds the rows as the problem has them; those in Rows are exact multiples.
	stated []follower.Row
	// weight multiplies the cost, and scaled lists the multipliers that sum to 1 with it.
	weight *expr.Expr
	scaled []*expr.Expr
}

// NewDual adds multipliers and the stationarity of the Lagrangian in the continuous variables to p, for a smooth
// follower whose variables lie in the box.
func NewDual(l *follower.Level, p *model.Problem, box []model.Interval) *Dual {
	return newDual(l, p, box, func(j int) bool { return l.IsY[j] && !l.Problem.Variables[j].Integer })
}

// forbidRays demands that the LP relaxation of an integer linear follower has a feasible dual. Elsewhere it has a
// ray, a multiple of which is whole, and so no optimum. Where the rays are the same for all x, one solve tells as much.
func forbidRays(l *follower.Level, p *model.Problem) {
	if l.Open() && l.Integers(l.Y) > 0 && l.LinearRows() && follower.Degree(l.Cost, l.IsY) <= 1 && !l.SameRays() {
		newDual(l, p, l.Box, func(j int) bool { return l.IsY[j] })
	}
}

func newDual(l *follower.Level, p *model.Problem, box []model.Interval, moves func(j int) bool) *Dual {
	d := &Dual{level: l, problem: p, weight: expr.Const(1)}
	var moving []int
	rows := slices.Clone(l.Rows)
	for _, j := range l.Y {
		if moves(j) {
			moving, rows = append(moving, j), append(rows, follower.BoundRows(l.Problem.Variables[j].Name, expr.Var(j), box[j])...)
		}
	}
	gradients := make([][]*expr.Expr, len(l.IsY))
	addGradient := func(factor, e *expr.Expr) {
		t := follower.Flatten(e)
		for k, part := range t.Parts {
			tape := expr.NewTape(part)
			for _, j := range slices.DeleteFunc(tape.Variables(), func(j int) bool { return !moves(j) }) {
				gradients[j] = append(gradients[j], times(factor, expr.Scale(t.Coefs[k], tape.Derivatives(j)[0])))
			}
		}
	}
	for _, r := range rows {
		if slices.ContainsFunc(expr.NewTape(r.Body).Variables(), moves) {
			d.stated, r = append(d.stated, r), r.Exact()
			d.Rows, d.Multipliers = append(d.Rows, r), append(d.Multipliers, d.multiplier(r))
			addGradient(d.Multipliers[len(d.Rows)-1], r.Body)
		}
	}
	if len(d.scaled) > 0 {
		d.weight = d.variable("the weight of the follower's objective", 0, 1)
		d.require("the scale of the multipliers", expr.Add(append(d.scaled, d.weight)...), 1, 1)
	}
	addGradient(d.weight, l.Cost)
	roundings := l.SlopeRoundings(box)
	for _, j := range moving {
		d.require("stationarity in "+l.Problem.Variables[j].Name, expr.Add(gradients[j]...), -roundings[j], roundings[j])
	}
	return d
}

// times multiplies term by term, so that equal products share a column of the relaxation.
func times(factor, e *expr.Expr) *expr.Expr {
	t := follower.Flatten(e)
	parts := []*expr.Expr{factor}
	for _, part := range t.Parts {
		parts = append(parts, expr.Mul(factor, part))
	}
	return follower.Flatten(expr.Sum(0, append([]float64{t.Constant}, t.Coefs...), parts)).Expr()
}

func (d *Dual) variable(name string, lower, upper float64) *expr.Expr {
	d.problem.Variables = append(d.problem.Variables, model.Variable{Name: name, Lower: lower, Upper: upper})
	return expr.Var(len(d.problem.Variables) - 1)
}

func (d *Dual) require(name string, body *expr.Expr, lower, upper float64) {
	d.problem.Constraints = append(d.problem.Constraints, model.Constraint{Name: name, Body: body, Lower: lower, Upper: upper})
}

func (d *Dual) multiplier(r follower.Row) *expr.Expr {
	name, lower, upper := fmt.Sprintf("multiplier %d, of %s", len(d.Rows)+1, r.Name), 0.0, math.Inf(1)
	linear := d.level.LinearInY(r.Body)
	if !linear {
		upper = 1
	}
	if r.Equal {
		lower = -upper
	}
	m := d.variable(name, lower, upper)
	switch {
	case !linear && r.Equal:
		d.scaled = append(d.scaled, expr.Apply(expr.OpAbs, m))
	case !linear:
		d.scaled = append(d.scaled, m)
	}
	return m
}

// AddComplementarity demands that each inequality is active or has no multiplier.
func (d *Dual) AddComplementarity() {
	for i, r := range d.Rows {
		if !r.Equal {
			d.problem.Disjunctions = append(d.problem.Disjunctions, model.Disjunction{
				Name:         "complementarity of " + r.Name,
				Alternatives: [][]model.Constraint{{atMost(d.Multipliers[i], 0)}, {{Body: r.Body, Upper: math.Inf(1)}}},
			})
		}
	}
}

func atMost(body *expr.Expr, upper float64) model.Constraint {
	return model.Constraint{Body: body, Lower: math.Inf(-1), Upper: upper}
}
