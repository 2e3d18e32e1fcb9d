package main

import (
	"context"
	"math"

	"github.com/lipsolve/lipsolve/algorithms/tree"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

// robustness asks for the least mean square change of the loads, in MW², that leaves no safe state. Each load stays
// within the fraction spread of its nominal value. It also returns the loads as expressions.
func (g *grid) robustness(setPoints []complex128, spread float64) (*model.Problem, []power) {
	p := &model.Problem{Name: "robustness", Sense: model.Minimize}
	loads := make([]power, len(g.buses))
	var squares []*expr.Expr
	for n, b := range g.buses {
		for k, nominal := range parts(b.load) {
			loads[n][k] = expr.Const(nominal)
			if reach := spread * math.Abs(nominal) * g.base; reach > 0 {
				change := addVariable(p, -reach, reach, "%s[%d]", kinds[k], b.number)
				loads[n][k] = expr.Sum(nominal, []float64{1 / g.base}, []*expr.Expr{change})
				squares = append(squares, expr.Power(change, 2))
			}
		}
	}
	p.Objective = expr.Scale(1/float64(2*len(g.buses)), expr.Add(squares...))
	s := g.addState(p, constant(setPoints), loads, 0)
	never := model.Constraint{Name: "no safe state", Body: expr.Const(1), Lower: math.Inf(-1), Upper: 0}
	p.ForAll = []model.ForAll{{Name: "unsafe", Variables: s.variables, Require: never, Where: s.constraints}}
	return p, loads
}

// loadsAt returns the loads after the given fraction of a change.
func loadsAt(loads []power, change []float64, fraction float64) []complex128 {
	scaled := make([]float64, len(change))
	for j, value := range change {
		scaled[j] = fraction * value
	}
	values := make([]complex128, len(loads))
	for n, load := range loads {
		values[n] = complex(load[0].At(scaled), load[1].At(scaled))
	}
	return values
}

// findSafeState solves the grid at given loads as an ordinary problem, with nothing semi-infinite in it. The status
// is Optimal if a safe state exists, and Infeasible if none does.
func (g *grid) findSafeState(ctx context.Context, setPoints, loads []complex128) (*model.Result, error) {
	p := &model.Problem{Sense: model.Minimize}
	p.Constraints = g.addState(p, constant(setPoints), constant(loads), 0).constraints
	options := model.DefaultOptions()
	options.Tol = 1e-9
	return tree.Solve(ctx, p, nil, options)
}
