package follower

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

// A better reply stops counting only where it is strictly infeasible, but an escape must include its boundary. With
// continuous x and integer y, a search can so be left with points on a boundary that has nothing behind it. For linear
// rows with whole numbers that can be decided: the greatest margin t by which all better replies fail is a vertex of a
// polyhedron, so by Cramer's rule it is either at most 0, or at least 1 over Hadamard's bound on a determinant.

// Clearance is what is known of the x at which a fixed reply is feasible and no better one is.
type Clearance struct {
	// Empty says that the box holds no such x.
	Empty bool
	// Point is one, though perhaps outside the box, where the better replies fail by Margin; it may be nil.
	Point  []float64
	Margin float64
}

// clearing is the problem of the greatest margin.
type clearing struct {
	*Level
	problem *model.Problem
	box     []model.Interval
	margin  *expr.Expr
	norms   []float64 // of its rows
}

// Clear examines a box in which the follower's variables are fixed, given replies with whole numbers.
func (l *Level) Clear(ctx context.Context, box []model.Interval, replies [][]float64, opt model.Options) (Clearance, error) {
	const nodes, leastMargin = 200, 1e-8
	c := &clearing{Level: l, problem: &model.Problem{Sense: model.Maximize}, box: box, margin: expr.Var(len(box))}
	fixed := c.addRows()
	for _, reply := range replies {
		c.addReply(fixed, reply)
	}
	c.problem.Variables = append(c.problem.Variables, model.Variable{Name: "margin", Upper: 1})
	c.problem.Objective = c.margin

	moving := len(box) - len(l.Y) + 1
	slices.Sort(c.norms)
	least := 0.5 / floats.Prod(c.norms[max(0, len(c.norms)-moving):])
	options := l.precise(opt)
	options.Gap, options.AbsGap = 0.5, leastMargin/10
	out, err := bnb.Solve(ctx, c.problem, nil, bnb.Config{Options: options, NodeLimit: nodes, Cutoff: new(max(least/2, leastMargin))})
	if err != nil {
		return Clearance{}, err
	}
	if out.Point != nil {
		return Clearance{Point: out.Point[:len(box)], Margin: out.Objective}, out.Err
	}
	return Clearance{Empty: out.Bound < least}, out.Err
}

// addRows states the bounds and the linear rows of both levels that have whole numbers, with the integers that the
// box fixes. It returns a point with the follower's values.
func (c *clearing) addRows() (fixed []float64) {
	var rows []Row
	for j, v := range c.Problem.Variables {
		free := model.Variable{Name: v.Name, Lower: math.Inf(-1), Upper: math.Inf(1)}
		bounds := c.Box[j]
		if v.Integer {
			bounds = c.box[j]
		}
		c.problem.Variables, fixed = append(c.problem.Variables, free), append(fixed, c.box[j].Lo)
		rows = append(rows, BoundRows(v.Name, expr.Var(j), bounds)...)
	}
	for _, con := range c.Problem.Constraints {
		rows = append(rows, rowsOf(con)...)
	}
	for _, r := range append(rows, c.Rows...) {
		if r.Body = c.whole(r.Body, fixed); r.Body != nil {
			c.problem.Constraints = append(c.problem.Constraints, r.Constraint(0))
		}
	}
	for _, j := range c.Y {
		c.problem.Variables[j].Lower, c.problem.Variables[j].Upper = fixed[j], fixed[j]
	}
	return fixed
}

// whole returns a positive multiple of an affine function, at a reply, that has whole numbers; or nil.
func (c *clearing) whole(body *expr.Expr, reply []float64) *expr.Expr {
	t := clearDecimals(Flatten(body))
	if !t.wholeNumbers() {
		return nil
	}
	t = lowestTerms(Flatten(c.constantPolicy(reply).substitute(newFunction(t.Expr()))))
	c.norms = append(c.norms, math.Hypot(floats.Norm(t.Coefs, 2), 1))
	return t.Expr()
}

// lowestTerms divides whole numbers by their greatest common divisor.
func lowestTerms(t Terms) Terms {
	divisor := math.Abs(t.Constant)
	for _, a := range t.Coefs {
		for a = math.Abs(a); a > 0; {
			divisor, a = a, math.Mod(divisor, a)
		}
	}
	if divisor > 1 {
		for k := range t.Coefs {
			t.Coefs[k] /= divisor
		}
		t.Constant /= divisor
	}
	return t
}

// addReply demands that a reply fails by the margin, if it is better than the fixed one throughout the box.
func (c *clearing) addReply(fixed, reply []float64) {
	cost := newFunction(c.Cost)
	ours, theirs := c.constantPolicy(fixed).substitute(cost), c.constantPolicy(reply).substitute(cost)
	gain := newFunction(Flatten(expr.Sub(ours, theirs)).Expr()).over(c.box)
	if size := newFunction(ours).over(c.box).Value.Mag(); !gain.Continuous || !(gain.Value.Lo > 1e-12*(1+size)) {
		return
	}
	var failures model.Disjunction
	for _, r := range c.Rows {
		body := c.whole(r.Body, reply)
		if body == nil {
			return
		}
		for _, sign := range r.signs() {
			if side := expr.Scale(sign, body); newFunction(side).over(c.box).Value.Hi > 0 {
				failure := model.Constraint{Name: r.Name, Body: expr.Sub(side, c.margin), Upper: math.Inf(1)}
				failures.Alternatives = append(failures.Alternatives, []model.Constraint{failure})
			}
		}
	}
	if failures.Alternatives == nil {
		failures.Alternatives = [][]model.Constraint{{Row{Body: c.margin}.Constraint(0)}}
	}
	c.problem.Disjunctions = append(c.problem.Disjunctions, failures)
}
