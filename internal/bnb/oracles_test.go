package bnb

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/plugins/formula"
	"github.com/lipsolve/lipsolve/sdk"
)

func solveWith(t *testing.T, p *model.Problem, factory sdk.Factory, config Config) (*Outcome, error) {
	t.Helper()
	oracles, err := host.InProcess(context.Background(), p, config.Options, factory)
	if err != nil {
		t.Fatal(err)
	}
	defer oracles.Close()
	return Solve(context.Background(), p, oracles, config)
}

// hide returns e with some of its subexpressions behind the formula plugin, which it adds to p.
func hide(r *rand.Rand, p *model.Problem, e *expr.Expr) *expr.Expr {
	args := make([]*expr.Expr, len(e.Args))
	for k, arg := range e.Args {
		args[k] = hide(r, p, arg)
	}
	if len(args) == 0 || r.IntN(3) > 0 {
		return e.With(args)
	}
	var inputs []any
	var formal []*expr.Expr
	if variables := expr.NewTape(e).Variables(); r.IntN(2) == 0 { // the whole subexpression, or its top operation
		args = nil
		for _, j := range variables {
			inputs, args = append(inputs, fmt.Sprint("x", j)), append(args, expr.Var(j))
		}
	} else {
		for k := range args {
			inputs, formal = append(inputs, fmt.Sprint("x", k)), append(formal, expr.Var(k))
		}
		e = e.With(formal)
	}
	p.Instances = append(p.Instances, model.Instance{
		Name: "f", Inputs: len(args), Params: map[string]any{"inputs": inputs, "value": expr.Format(e, expr.Names{})},
	})
	return expr.Call(len(p.Instances)-1, 0, args...)
}

func TestRandomModelsBehindOracles(t *testing.T) {
	finished := 0
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		r := rand.New(rand.NewPCG(uint64(seed), 8))
		p, last := randomProblem(r)
		point, value := bestSample(r, p, last)
		plain := describe(p)
		p.Oracles = []model.Oracle{{Name: "f", Plugin: "formula"}}
		p.Objective = hide(r, p, p.Objective)
		for k := range p.Constraints {
			p.Constraints[k].Body = hide(r, p, p.Constraints[k].Body)
		}
		config := Config{Options: guarded(p, point), NodeLimit: 500}
		config.Options.Knowledge = []model.Level{model.LevelAll, model.LevelSlopes}[r.IntN(2)]
		o, err := solveWith(t, p, formula.New, config)
		switch {
		case err != nil:
			t.Errorf("seed %d: %v\n%s", seed, err, plain)
		case o.Status == model.Error || (o.Certified && p.Sense.Sign()*o.Bound > value+1e-9*(1+math.Abs(value))):
			t.Errorf("seed %d: %v reaches %g, but got %+v\n%s", seed, point, value, o, plain)
		case o.Status != model.Limit:
			finished++
		default:
			t.Logf("seed %d, %d: %g, %g: %s\n%s", seed, config.Options.Knowledge, o.Objective, o.Bound, o.Message, describe(p))
		}
	}
	t.Log(finished, "of", *seeds, "finished")
	if finished < *seeds*75/100 {
		t.Errorf("only %d of %d models were finished", finished, *seeds)
	}
}

// withOracle adds the oracle f to a short model.
func withOracle(t *testing.T, short, value string) *model.Problem {
	t.Helper()
	return parse(t, short, "[oracles.f]\nplugin = 'formula'\nparams = {inputs = ['a'], value = '"+value+"'}")
}

func TestDebugSolutionExposesAFalsePromise(t *testing.T) {
	p := withOracle(t, "min f(x); x = [0, 1]", "a")
	flat := func(sdk.Instance) (*sdk.Oracle, error) {
		return &sdk.Oracle{
			Inputs: []string{"a"}, Cheap: true, Reports: sdk.KindSlopes,
			Evaluate: func(_ context.Context, x []float64, out []sdk.Value) error {
				out[0].Y = x[0] - 5*math.Exp(-1e8*(x[0]-0.637)*(x[0]-0.637))
				return nil
			},
			Bound: func(_ context.Context, _ []sdk.Interval, out []sdk.Knowledge) error {
				out[0].Slopes = []sdk.Interval{{Lo: -100, Hi: 100}}
				return nil
			},
		}, nil
	}
	o, err := solveWith(t, p, flat, Config{Options: guarded(p, []float64{0.637})})
	if err != nil || o.Status != model.Error || o.Certified {
		t.Errorf("got %+v, %v", o, err)
	}
}

func TestUnboundedArgumentsAreBoundedOrRefused(t *testing.T) {
	config := Config{Options: model.DefaultOptions()}
	_, err := solveWith(t, withOracle(t, "min f(2*speed); speed = {lower = 0}", "sin(a)"), formula.New, config)
	if err == nil || !strings.Contains(err.Error(), "give speed a lower and an upper bound") {
		t.Errorf("got %v", err)
	}
	diamond := "min f(x); x = free | y = free; x + y <= 1 | x - y <= 1 | -x + y <= 1 | -x - y <= 1"
	o, err := solveWith(t, withOracle(t, diamond, "a^3"), formula.New, config)
	if err != nil || o.Status != model.Optimal || math.Abs(o.Objective+1) > 1e-4 {
		t.Errorf("got %+v, %v", o, err)
	}
}

func TestArgumentsStayInTheirTrueRange(t *testing.T) {
	// x - x² lies in [0, 1/4], though interval arithmetic gives [-1, 1].
	watchful := func(in sdk.Instance) (*sdk.Oracle, error) {
		oracle, err := formula.New(in)
		evaluate := oracle.Evaluate
		oracle.Evaluate = func(ctx context.Context, x []float64, out []sdk.Value) error {
			if x[0] < 0 || x[0] > 0.25 {
				t.Errorf("asked at %g", x[0])
			}
			return evaluate(ctx, x, out)
		}
		return oracle, err
	}
	p := withOracle(t, "min f(x - x^2) + x/10; x = [0, 1]", "cos(20*a)")
	o, err := solveWith(t, p, watchful, Config{Options: model.DefaultOptions()})
	if err != nil || o.Status != model.Optimal || math.Abs(o.Objective+0.9805) > 1e-3 {
		t.Errorf("got %+v, %v", o, err)
	}
}
