package casetest

import (
	"math"
	"testing"

	"github.com/lipsolve/lipsolve/model"
)

func TestJudgeFindsEachKindOfWrongAnswer(t *testing.T) {
	c := Case{Statuses: []string{"optimal", "converged"}, Low: 0.9, High: 1.1, Optimum: 1}
	right := model.Result{
		Status: model.Optimal, Certified: true, Sense: model.Minimize, Objective: new(1.005), Bound: new(0.999),
		Settings: model.Settings{Gap: 0.01},
	}
	if err := c.Judge(&right, 0); err != nil {
		t.Error(err)
	}
	if c.Judge(&right, 3) == nil {
		t.Error("a wrong exit code passes")
	}
	for name, spoil := range map[string]func(*model.Result){
		"another status":           func(r *model.Result) { r.Status = model.Infeasible },
		"no certificate":           func(r *model.Result) { r.Certified = false },
		"a certified estimate":     func(r *model.Result) { r.Status = model.Converged },
		"no objective":             func(r *model.Result) { r.Objective = nil },
		"a wrong objective":        func(r *model.Result) { r.Objective, r.Bound = new(0.5), new(0.5) },
		"no bound":                 func(r *model.Result) { r.Bound = nil },
		"a bound past the optimum": func(r *model.Result) { r.Bound = new(1.001) },
		"an open gap":              func(r *model.Result) { r.Bound = new(-math.MaxFloat64) },
		"the other sense":          func(r *model.Result) { r.Sense = model.Maximize },
	} {
		wrong := right
		if spoil(&wrong); c.Judge(&wrong, 0) == nil {
			t.Errorf("%s passes", name)
		}
	}
}
