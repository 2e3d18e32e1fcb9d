package check

import (
	"context"
	"math"
	"testing"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

func TestVerdictNamesTheWorstMiss(t *testing.T) {
	x, n, inf := expr.Var(0), expr.Var(1), math.Inf(1)
	p := &model.Problem{
		Variables:   []model.Variable{{Name: "x", Lower: -5, Upper: 5}, {Name: "n", Upper: 3, Integer: true}},
		Objective:   expr.Div(n, x),
		Constraints: []model.Constraint{{Name: "sum", Body: expr.Add(x, n), Lower: -inf, Upper: 6}},
		Disjunctions: []model.Disjunction{{Name: "apart", Alternatives: [][]model.Constraint{
			{{Body: x, Lower: -inf, Upper: 1}},
			{{Body: expr.Apply(expr.OpSqrt, expr.Add(x, expr.Const(1))), Lower: 2, Upper: inf}},
		}}},
	}
	for _, c := range []struct {
		x, n, violation float64
		worst           string
	}{
		{1, 2, 0, ""},
		{5.5, 0, 0.5, "x"},
		{1, 1.25, 0.25, "n"},
		{5, 3, 2, "sum"},
		{1.25, 0, 0.25, "apart"},
		{0, 1, inf, "the objective"},
		{-2, 1, inf, "apart"},
		{math.NaN(), 1, inf, "x"},
	} {
		v, err := New(p, nil).Point(context.Background(), []float64{c.x, c.n})
		if err != nil || v.Violation != c.violation || v.Worst != c.worst {
			t.Errorf("%+v: got %+v, %v", c, v, err)
		}
	}
}
