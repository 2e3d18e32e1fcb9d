package lipsolve

import (
	"context"
	"encoding/json"
	"math"
	"testing"
	"time"

	"github.com/lipsolve/lipsolve/internal/tomlmodel"
	"github.com/lipsolve/lipsolve/model"
)

func parse(t *testing.T, source string) *model.Problem {
	t.Helper()
	p, err := tomlmodel.Parse(source)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// claiming makes a problem's method one that reports some progress, and then the given result.
func claiming(t *testing.T, p *model.Problem, claim model.Result) {
	before := methods
	t.Cleanup(func() { methods = before })
	p.Options.Method = "claim"
	registerMethod(method{name: "claim", class: singleLevel,
		solve: func(_ context.Context, _ *model.Problem, _ model.Oracles, options model.Options) (*model.Result, error) {
			for i := range 10 * maxMilestones {
				options.Progress(model.Progress{Best: math.Inf(1), Bound: float64(-i), Violation: math.NaN(), Notable: true})
			}
			return &claim, nil
		}})
}

func TestSolveReportsNoMoreThanItCanCheck(t *testing.T) {
	proof := func(status model.Status, bound float64, point ...float64) model.Result {
		return model.Result{Status: status, Certified: true, Objective: &bound, Bound: &bound, Point: point}
	}
	for name, c := range map[string]struct {
		claim model.Result
		want  string // status, certified, objective, bound
	}{
		"a true claim":            {proof(model.Optimal, 1, 1), `["optimal",true,1,1]`},
		"a point within tol":      {proof(model.Optimal, 1, 0.9999995), `["optimal",true,0.9999995,0.9999995]`},
		"an infeasible point":     {proof(model.Optimal, 0.5, 0.5), `["limit",true,null,0.5]`},
		"a false objective":       {proof(model.Optimal, 1, 2), `["limit",true,2,1]`},
		"no point":                {proof(model.Optimal, 1), `["limit",true,null,1]`},
		"a point that is NaN":     {proof(model.Optimal, 1, math.NaN()), `["limit",true,null,1]`},
		"a point too long":        {proof(model.Optimal, 1, 1, 1), `["limit",true,null,1]`},
		"no bound":                {proof(model.Limit, math.Inf(-1), 2), `["limit",false,2,null]`},
		"infeasible with a point": {proof(model.Infeasible, 1, 1), `["limit",false,1,null]`},
		"an error":                {proof(model.Error, 1, 2), `["error",false,2,null]`},
		"an estimate":             {model.Result{Status: model.Optimal, Bound: new(1.0), Point: []float64{1}}, `["converged",false,1,1]`},
	} {
		t.Run(name, func(t *testing.T) {
			p := parse(t, "minimize = 'x'\nvariables.x = [0, 3]\nconstraints.floor = 'x >= 1'")
			claiming(t, p, c.claim)
			r, err := Solve(t.Context(), p)
			if err != nil {
				t.Fatal(err)
			}
			if got, _ := json.Marshal([]any{r.Status, r.Certified, r.Objective, r.Bound}); string(got) != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
			if _, err := json.Marshal(r); err != nil || len(r.History) > maxMilestones || len(r.History) < maxMilestones/2 {
				t.Errorf("%v; %d milestones", err, len(r.History))
			}
		})
	}
}

func TestAContradictionThatTheMethodIgnoresIsAnError(t *testing.T) {
	p := parse(t, `minimize = "f(x)"
variables.x = [0, 1]
solver = { method = "careless", knowledge = "lipschitz" }
oracles.f = { plugin = "formula", params = { inputs = ["x"], value = "x" }, lipschitz = 0.5 }`)
	before := methods
	defer func() { methods = before }()
	registerMethod(method{name: "careless", class: singleLevel,
		solve: func(ctx context.Context, _ *model.Problem, oracles model.Oracles, _ model.Options) (*model.Result, error) {
			_, _ = oracles.Evaluate(ctx, []model.Point{{X: []float64{0}}, {X: []float64{1}}})
			return &model.Result{Status: model.Optimal, Certified: true, Bound: new(0.0), Point: []float64{0}}, nil
		}})
	if r, err := Solve(t.Context(), p); err != nil || r.Status != model.Error || r.Certified || r.Bound != nil {
		t.Errorf("%+v, %v", r, err)
	}
}

// With only a constant, this gap takes far more evaluations than any test waits for.
const slow = `minimize = "f(x, y, z)"
variables = { x = [0, 9], y = [0, 9], z = [0, 9] }
solver = { knowledge = "lipschitz", gap = 0, abs_gap = 1e-9, time_limit = 60 }
oracles.f = { plugin = "formula", params = { inputs = ["x", "y", "z"], value = "sin(x)*sin(y)*sin(z)" } }`

func TestACancelledRunKeepsItsPointAndBound(t *testing.T) {
	p := parse(t, slow)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p.Options.Progress = func(state model.Progress) {
		if !math.IsInf(state.Best, 0) && !math.IsInf(state.Bound, 0) {
			cancel()
		}
	}
	r, err := Solve(ctx, p)
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != model.Interrupted || !r.Certified || r.Objective == nil || *r.Bound > -1 || len(r.Solution) != 3 {
		t.Errorf("%+v", r)
	}
}

func TestATimeLimitBeforeTheSearchIsAResult(t *testing.T) {
	p := parse(t, slow)
	p.Options.TimeLimit = time.Nanosecond
	if r, err := Solve(t.Context(), p); err != nil || r.Status != model.Limit || r.Certified {
		t.Errorf("%+v, %v", r, err)
	}
}

func TestModelsWithNothingToChoose(t *testing.T) {
	for source, want := range map[string]model.Status{
		"minimize = '3'": model.Optimal, "constraints.c = '1 <= 0'": model.Infeasible, "variables.x = [2, 2]": model.Optimal,
		"minimize = 'x'\nvariables.x = { lower = 0.2, upper = 0.8, integer = true }": model.Infeasible,
		"minimize = 'x'\nvariables.x = {}":                                           model.Unbounded,
	} {
		if r, err := Solve(t.Context(), parse(t, source)); err != nil || r.Status != want {
			t.Errorf("%s: %+v, %v", source, r, err)
		}
	}
}

func TestVerifyChecksTheLowerLevel(t *testing.T) {
	const leader = "minimize = 'x'\nvariables.x = [0, 2]\n"
	for source, solutions := range map[string][2]map[string]float64{
		leader + "follower = { minimize = '(y - x)^2', variables.y = [0, 2] }":       {{"x": 1, "y": 1}, {"x": 1, "y": 2}},
		leader + "forall.b = { require = 'y*(2 - y) <= x', variables.y = [0.5, 2] }": {{"x": 1.1}, {"x": 0.9}},
	} {
		for i, solution := range solutions {
			findings, err := Verify(t.Context(), parse(t, source), &model.Result{Solution: solution, Objective: new(solution["x"])})
			if err != nil || len(findings) != 3 || !findings[0].Holds || !findings[1].Holds || findings[2].Holds != (i == 0) {
				t.Errorf("%s\nat %v: %v, %v", source, solution, findings, err)
			}
		}
	}
}
