package master

import (
	"context"
	"math"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

// Primal returns ∇cost·y. With rows D·y + r(x) <= 0, the follower's duality gap is that minus Σ λ·r(x).
func (d *Dual) Primal() *expr.Expr {
	t := follower.Flatten(d.level.Cost)
	for k, part := range t.Parts {
		if degree, ok := homogeneous(part, d.level); ok { // Euler's identity keeps the term, which the leader may share
			t.Parts[k] = expr.Scale(degree, part)
			continue
		}
		tape := expr.NewTape(part)
		var terms []*expr.Expr
		for _, j := range tape.Variables() {
			if d.level.IsY[j] {
				terms = append(terms, times(expr.Var(j), tape.Derivatives(j)[0]))
			}
		}
		t.Parts[k] = expr.Add(terms...)
	}
	return t.Expr()
}

// homogeneous returns the degree in y of an expression whose terms all have the same.
func homogeneous(e *expr.Expr, l *follower.Level) (degree float64, ok bool) {
	switch {
	case !l.HoldsY(e):
		return 0, true
	case e.Op == expr.OpVar:
		return 1, true
	case e.Op == expr.OpPower:
		degree, ok = homogeneous(e.Args[0], l)
		return degree * e.Value, ok
	case e.Op == expr.OpMul:
		a, okA := homogeneous(e.Args[0], l)
		b, okB := homogeneous(e.Args[1], l)
		return a + b, okA && okB
	case e.Op == expr.OpSum && len(e.Args) == 1 && e.Value == 0:
		return homogeneous(e.Args[0], l)
	}
	return 0, false
}

// AddRootInequality adds strong duality with each r(x) replaced by its greatest value over the constraints of both
// levels: ∇cost·y <= Σ λ·max r. It is linear in the multipliers, and ties them to y before any branching (Kleinert,
// Labbé, Plein and Schmidt, "Closing the gap in linear bilevel optimization"). It needs a continuous follower with
// linear rows and a cost that is at most quadratic, and is left out where some r has no bound.
func (d *Dual) AddRootInequality(ctx context.Context, opt model.Options) {
	l := d.level
	if len(d.scaled) > 0 || l.Integers(l.Y) > 0 || follower.Degree(l.Cost, nil) > 2 {
		return
	}
	const mostSolves = 500 // the other rows make do with the bounds of x
	terms, solves := []*expr.Expr{d.Primal()}, 0
	for i, r := range d.Rows {
		_, rest := l.Separate(r.Body)
		if r.Equal && rest.Op != expr.OpConst { // the multiplier has no sign
			return
		}
		most := follower.Range(rest, l.Box).Hi
		if rest.Op != expr.OpConst && solves < mostSolves && ctx.Err() == nil {
			most, solves = greatest(ctx, l, rest, opt), solves+1
		}
		if math.IsInf(most, 0) {
			return
		}
		terms = append(terms, expr.Scale(-most, d.Multipliers[i]))
	}
	d.require("strong duality", expr.Add(terms...), math.Inf(-1), 0)
}

// greatest bounds a function from above over the constraints of both levels, by their relaxation.
func greatest(ctx context.Context, l *follower.Level, e *expr.Expr, opt model.Options) float64 {
	if e.Op == expr.OpConst {
		return e.Value
	}
	p := l.HighPoint()
	p.Sense, p.Objective, p.Disjunctions = model.Maximize, e, nil
	p.Constraints = linearOnly(p.Constraints)
	for j := range p.Variables {
		p.Variables[j].Integer = false
	}
	if expr.NewTape(e).HasCalls() {
		return math.Inf(1)
	}
	out, err := bnb.Solve(ctx, p, nil, bnb.Config{Options: follower.Inner(opt), NodeLimit: 1})
	if err != nil {
		return math.Inf(1)
	}
	return out.Bound
}

func linearOnly(constraints []model.Constraint) []model.Constraint {
	var linear []model.Constraint
	for _, c := range constraints {
		if follower.Flatten(c.Body).Affine() {
			linear = append(linear, c)
		}
	}
	return linear
}

// Qualified reports whether it can prove that every optimal reply of a smooth follower has KKT multipliers: because
// the rows are polyhedral, or because no feasible point is stationary with no weight on the cost.
func Qualified(ctx context.Context, l *follower.Level, opt model.Options) bool {
	const nodes = 100
	if l.Polyhedral() {
		return true
	}
	p := l.HighPoint()
	d := NewDual(l, p, l.Box)
	d.AddComplementarity()
	d.require("no weight", d.weight, 0, 0)
	p.Objective = nil
	out, err := bnb.Solve(ctx, p, l.Oracles(), bnb.Config{Options: follower.Inner(opt), NodeLimit: nodes})
	return err == nil && out.Status == model.Infeasible
}
