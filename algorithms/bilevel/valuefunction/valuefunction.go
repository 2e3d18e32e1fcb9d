// Package valuefunction solves a bilevel problem as a single-level one with the constraint f(x, y) <= φ(x), where the
// follower's optimal value φ is a Lipschitz black box (Grübel, Krug, Schmidt and Wollner, "A successive linear
// relaxation method for MINLPs with multivariate Lipschitz continuous nonlinearities", section 4).
package valuefunction

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/bilevel/internal/master"
	"github.com/lipsolve/lipsolve/algorithms/slr"
	"github.com/lipsolve/lipsolve/algorithms/tree"
	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

// name is that of the plugin, and of the oracle in the result.
const name = "value-function"

// extensible is a host that can start more oracles.
type extensible interface {
	Extend(ctx context.Context, p *model.Problem) error
}

// Solve runs the method, with the tree or with slr as opt.Master says. The oracles must be a host with the
// value-function plugin bundled. It refuses a follower for which that plugin has no Lipschitz constant.
func Solve(ctx context.Context, p *model.Problem, oracles model.Oracles, opt model.Options) (*model.Result, error) {
	l, err := follower.New(p, oracles)
	if err != nil {
		return nil, err
	}
	if err := l.CheckSensitivity(); err != nil {
		return nil, fmt.Errorf("the method value-function does not apply, as %w; value-cuts does", err)
	}
	host, ok := oracles.(extensible)
	if !ok {
		return nil, errors.New("the method value-function needs a host that can start its plugin")
	}
	single := singleLevel(l, opt)
	if err := host.Extend(ctx, single); err != nil {
		return nil, err
	}
	search := tree.Solve
	if opt.Master == "slr" {
		search, opt.Lambda = slr.Solve, 0.5 // φ can only be evaluated, so boxes are split at their centres
	}
	found, err := search(ctx, single, oracles, opt)
	if err != nil {
		return nil, err
	}
	result := master.NewReferee(l, opt).Finish(ctx, outcomeOf(found, p.Sense.Sign()))
	result.Iterations, result.IterationBound = found.Iterations, found.IterationBound
	return result, nil
}

func outcomeOf(r *model.Result, sign float64) *bnb.Outcome {
	out := &bnb.Outcome{
		Status: r.Status, Message: r.Message, Certified: r.Certified, Point: r.Point, Nodes: r.Nodes,
		Objective: sign * math.Inf(1), Bound: sign * math.Inf(-1), Assumptions: r.Assumptions, Warnings: r.Warnings,
	}
	if r.Objective != nil {
		out.Objective = *r.Objective
	}
	if r.Bound != nil {
		out.Bound = *r.Bound
	}
	return out
}

// singleLevel returns the problem with the oracle for φ. The follower's tolerance is shared out: 0.6 of it to the
// constraint, 0.125 to the oracle's error, and 0.25 to the gap of the solve that checks the answer.
func singleLevel(l *follower.Level, opt model.Options) *model.Problem {
	p := l.HighPoint()
	oracle := model.Oracle{Name: name, Plugin: name, Params: params(l, opt), Workers: 1}
	instance := model.Instance{Name: name, Oracle: len(p.Oracles), Inputs: max(len(l.Linking), 1)}
	arguments := []*expr.Expr{expr.Const(0)}
	if len(l.Linking) > 0 {
		arguments = nil
	}
	for _, j := range l.Linking {
		arguments = append(arguments, expr.Var(j))
	}
	excess := expr.Sub(l.Cost, expr.Call(len(p.Instances), 0, arguments...))
	p.Oracles, p.Instances = append(slices.Clip(p.Oracles), oracle), append(slices.Clip(p.Instances), instance)
	p.Constraints = append(p.Constraints, model.Constraint{
		Name: "the follower's optimality", Body: expr.Scale(opt.Tol/(0.6*opt.FollowerTol), excess), Lower: math.Inf(-1),
	})
	return p
}

// params spells the follower out for the plugin. An oracle needs an input, so a follower that ignores the leader
// gets one that is always zero.
func params(l *follower.Level, opt model.Options) map[string]any {
	names := expr.Names{Variable: func(j int) string { return fmt.Sprintf("v%d", j+1) }}
	inputs, domain := []any{}, []any{}
	for _, j := range l.Linking {
		inputs, domain = append(inputs, names.Variable(j)), append(domain, []any{l.Box[j].Lo, l.Box[j].Hi})
	}
	if len(inputs) == 0 {
		inputs, domain = []any{"unused"}, []any{[]any{0, 0}}
	}
	variables, constraints := map[string]any{}, map[string]any{}
	for _, j := range l.Y {
		variable := map[string]any{"integer": l.Problem.Variables[j].Integer}
		for key, bound := range map[string]float64{"lower": l.Box[j].Lo, "upper": l.Box[j].Hi} {
			if !math.IsInf(bound, 0) {
				variable[key] = bound
			}
		}
		variables[names.Variable(j)] = variable
	}
	for i, r := range l.Rows {
		relation := " <= 0"
		if r.Equal {
			relation = " == 0"
		}
		constraints[fmt.Sprintf("%s (%d)", r.Name, i+1)] = expr.Format(r.Body, names) + relation
	}
	return map[string]any{
		"inputs": inputs, "domain": domain, "minimize": expr.Format(l.Cost, names), "variables": variables,
		"constraints": constraints, "error": opt.FollowerTol / 8, "constants": cmp.Or(opt.Constants, "fast"),
	}
}
