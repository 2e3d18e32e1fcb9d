package outer_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/algorithms/exclusion"
	"github.com/lipsolve/lipsolve/algorithms/slr"
	"github.com/lipsolve/lipsolve/algorithms/tree"
	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/highs"
	"github.com/lipsolve/lipsolve/internal/tomlmodel"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/plugins/formula"
	"github.com/lipsolve/lipsolve/sdk"
)

type method struct {
	name  string
	solve func(context.Context, *model.Problem, model.Oracles, model.Options) (*model.Result, error)
}

var methods = []method{{"slr", slr.Solve}, {"exclusion", exclusion.Solve}}

// source writes a model whose oracle f is a formula in u and v, or in u alone. Parts are separated by "; ".
func source(objective, variables, constraints, f string) string {
	text := objective + "\n[variables]\n" + strings.ReplaceAll(variables, "; ", "\n") + "\n[constraints]\n"
	for k, c := range strings.FieldsFunc(constraints, func(r rune) bool { return r == ';' }) {
		text += fmt.Sprintf("c%d = '%s'\n", k, c)
	}
	inputs := "['u']"
	if strings.Contains(f, "v") {
		inputs = "['u', 'v']"
	}
	return text + fmt.Sprintf("[oracles.f]\nplugin = 'formula'\nparams = {inputs = %s, value = '%s'}\n", inputs, f)
}

func parse(t *testing.T, text string) *model.Problem {
	t.Helper()
	p, err := tomlmodel.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	p.Options.Tol, p.Options.AbsGap, p.Options.LP = 0.02, 0.02, "embedded"
	return p
}

// run solves, and checks the point and the iteration bound.
func (m method) run(ctx context.Context, t *testing.T, p *model.Problem, options model.Options, factory sdk.Factory) (*model.Result, error) {
	t.Helper()
	oracles, err := host.InProcess(t.Context(), p, options, factory)
	if err != nil {
		t.Fatal(err)
	}
	defer oracles.Close()
	r, err := m.solve(ctx, p, oracles, options)
	if err != nil {
		return nil, err
	}
	if r.Point != nil {
		if v, err := check.New(p, oracles).Point(t.Context(), r.Point); err != nil || v.Violation > options.Tol || v.Objective != *r.Objective {
			t.Errorf("%s: the point %v has %+v, %v", m.name, r.Point, v, err)
		}
	}
	if r.IterationBound != nil && float64(r.Iterations) > *r.IterationBound {
		t.Errorf("%s: %d iterations, and the bound is %g", m.name, r.Iterations, *r.IterationBound)
	}
	return r, nil
}

func (m method) mustRun(t *testing.T, p *model.Problem, options model.Options) *model.Result {
	t.Helper()
	r, err := m.run(t.Context(), t, p, options, formula.New)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// bruteForce returns the least objective on a grid, over the points that miss the constraint by at most slack.
func bruteForce(objective, miss func(x, n float64) float64, slack float64) float64 {
	best := math.Inf(1)
	for n := range 4 {
		for k := range 20001 {
			if x := 3 * float64(k) / 20000; miss(x, float64(n)) <= slack {
				best = min(best, objective(x, float64(n)))
			}
		}
	}
	return best
}

func TestAgreeWithTreeAndBruteForce(t *testing.T) {
	for _, lp := range []string{"embedded", "highs"} {
		t.Run(lp, func(t *testing.T) {
			seeds := uint64(36)
			if lp == "highs" {
				if _, err := highs.Version(); err != nil {
					casetest.Missing(t, "%v", err)
				}
				seeds = 12
			}
			for seed := range seeds {
				agreeOnRandomModel(t, seed, lp)
			}
		})
	}
}

func agreeOnRandomModel(t *testing.T, seed uint64, lp string) {
	random := rand.New(rand.NewPCG(seed, 1))
	a, b, c, level := 1+2*random.Float64(), 2*random.Float64()-1, 2*random.Float64()-1, 3.5*random.Float64()-1.5
	f := func(x, n float64) float64 { return math.Sin(a*x+n) + 0.3*b*x*n }
	objective, miss := func(x, n float64) float64 { return b*x + c*n }, func(x, n float64) float64 { return f(x, n) - level }
	goal, constraint := fmt.Sprintf("minimize = '%v*x + %v*n'", b, c), fmt.Sprintf("f(x, n) <= %v", level)
	switch seed % 3 {
	case 1:
		constraint, miss = fmt.Sprintf("f(x, n) == %v", level), func(x, n float64) float64 { return math.Abs(f(x, n) - level) }
	case 2:
		goal, objective = fmt.Sprintf("minimize = 'f(x, n) + %v*n'", c), func(x, n float64) float64 { return f(x, n) + c*n }
		constraint, miss = "x + n <= 4", func(x, n float64) float64 { return x + n - 4 }
	}
	p := parse(t, source(goal, "x = [0, 3]; n = {lower = 0, upper = 3, integer = true}", constraint, fmt.Sprintf("sin(%v*u + v) + 0.3*%v*u*v", a, b)))
	exactly := model.DefaultOptions()
	exactly.Tol = 1e-8
	reference := method{"tree", tree.Solve}.mustRun(t, p, exactly)

	options := p.Options
	options.LP, options.AsPublished = lp, random.IntN(2) == 0
	options.Knowledge = []model.Level{model.LevelLipschitz, model.LevelLocal, model.LevelAll}[random.IntN(3)]
	options.Lambda, options.Presamples = []float64{0.125, 0.25, 0.5}[random.IntN(3)], 4*random.IntN(2)
	if reference.Point != nil {
		options.DebugSolution = map[string]float64{"x": reference.Point[0], "n": reference.Point[1]}
	}
	least := bruteForce(objective, miss, options.Tol+1e-3) - 1e-3
	for _, m := range methods {
		switch r := m.mustRun(t, p, options); {
		case !r.Certified || r.IterationBound == nil || (r.Status != model.Optimal && (r.Status != model.Infeasible || reference.Point != nil)):
			t.Errorf("%s, seed %d: %s: %s", m.name, seed, r.Status, r.Message)
		case r.Point != nil && (*r.Objective < least || *r.Objective-*r.Bound > options.AbsGap):
			t.Errorf("%s, seed %d: objective %v, bound %v; brute force reaches only %v", m.name, seed, *r.Objective, *r.Bound, least)
		case reference.Point != nil && *r.Bound > min(*reference.Objective, bruteForce(objective, miss, 0))+1e-6:
			t.Errorf("%s, seed %d: bound %v, and the tree found %v", m.name, seed, *r.Bound, *reference.Objective)
		}
	}
}

func TestFormsOfModels(t *testing.T) {
	const square = "x = [-2, 2]; y = [-2, 2]"
	for name, c := range map[string]struct {
		text    string
		optimum float64
	}{
		"implicit":           {source("minimize = 'x + 2*y'", square, "f(x, y) == 0", "sqrt(u^2 + v^2 + 1) - sqrt(2)"), -math.Sqrt(5)},
		"explicit":           {source("maximize = 'y - x/2 + 7'", square, "y == f(x)", "sin(u)"), math.Sqrt(3)/2 - math.Pi/6 + 7},
		"weighed":            {source("minimize = 'y'", square, "10*f(x) <= 10*y", "cos(2*u) - 0.5"), -1.5},
		"two calls":          {source("minimize = 'f(x) - f(y)'", square, "", "sin(u)"), -2},
		"formula argument":   {source("minimize = 'f(x + y/2, 3) + y^2'", square, "", "abs(u - v)"), 0.9375},
		"nonlinear around":   {source("minimize = '(f(x) - 2)^2 + x^2/100'", square, "", "cos(u)"), 1},
		"fixed input":        {source("minimize = 'f(x, y)'", square, "y == 1", "(u - v)^2 + v"), 1},
		"undefined in parts": {source("minimize = 'x + y'", square, "y >= f(x)", "sqrt(u - 1)"), 1},
		"no call":            {source("minimize = 'x*y'", square, "x + y >= 1", "u"), -2},
	} {
		for _, m := range methods {
			for _, published := range []bool{false, true} {
				p := parse(t, c.text)
				p.Options.AsPublished = published
				r, sign := m.mustRun(t, p, p.Options), p.Sense.Sign()
				if r.Status != model.Optimal || sign*(*r.Bound-c.optimum) > 1e-9 || math.Abs(*r.Objective-c.optimum) > 0.08 {
					t.Errorf("%s, %s, as published %v: %s, at %v after %d iterations", name, m.name, published, r.Message, r.Point, r.Iterations)
				}
			}
		}
	}
}

func TestRefusalsSayWhy(t *testing.T) {
	for want, text := range map[string]string{
		"give x a lower and an upper bound": source("minimize = 'f(x)'", "x = [0, inf]", "", "sin(u)"),
		"make that argument a variable":     source("minimize = 'f(f(x))'", "x = [0, 1]", "", "sin(u)"),
		"master problem is unbounded":       source("minimize = 'f(x) + y'", "x = [0, 1]; y = [-inf, 0]", "", "sin(u)"),
		"no finite Lipschitz constant":      source("minimize = 'f(x)'", "x = [-1, 2]", "", "1/u"),
	} {
		for _, m := range methods {
			p := parse(t, text)
			if _, err := m.run(t.Context(), t, p, p.Options, formula.New); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", m.name, err, want)
			}
		}
	}
}

const wave = "minimize = 'f(x)'\n[variables]\nx = [0, 6]\n[oracles.f]\nplugin = 'test'\n"

func TestInexactValuesWidenTheBound(t *testing.T) {
	noisy := func(sdk.Instance) (*sdk.Oracle, error) {
		o := sdk.Func(nil, 1)
		o.Evaluate = func(_ context.Context, x []float64, out []sdk.Value) error {
			out[0] = sdk.Value{Y: math.Sin(x[0]) + 0.05, Error: 0.05}
			return nil
		}
		return o, nil
	}
	for _, m := range methods {
		for gap, want := range map[float64]model.Status{0.2: model.Optimal, 0.01: model.Limit} {
			p := parse(t, wave)
			p.Options.AbsGap = gap
			if r, err := m.run(t.Context(), t, p, p.Options, noisy); err != nil || r.Status != want || *r.Bound > -1 || *r.Bound < -1.3 {
				t.Errorf("%s with gap %v: %+v, %v", m.name, gap, r, err)
			}
		}
	}
}

func TestAnInterruptedRunKeepsItsBound(t *testing.T) {
	for _, m := range methods {
		p := parse(t, wave)
		ctx, cancel := context.WithCancel(t.Context())
		events := 0
		p.Options.AbsGap, p.Options.Progress = 1e-6, func(progress model.Progress) {
			if events++; progress.Iterations == 5 {
				cancel()
			}
		}
		r, err := m.run(ctx, t, p, p.Options, func(sdk.Instance) (*sdk.Oracle, error) {
			return sdk.Func(func(x []float64) float64 { return math.Sin(x[0]) }, 1), nil
		})
		if cancel(); err != nil || r.Status != model.Interrupted || !r.Certified || *r.Bound > -1 || r.Point == nil || events != 5 {
			t.Errorf("%s after %d events: %+v, %v", m.name, events, r, err)
		}
	}
}

func TestRelativeStop(t *testing.T) {
	// One per cent of x changes f by far less than one per cent of f.
	p := parse(t, source("minimize = 'y - x/20'", "x = [50, 150]; y = [0, 200]", "y == f(x)", "100 + u^2/4000"))
	for _, level := range []model.Level{model.LevelLipschitz, model.LevelAll} {
		p.Options.AsPublished, p.Options.RelativeStop, p.Options.Tol, p.Options.Knowledge = true, 0.01, 5, level
		r := methods[1].mustRun(t, p, p.Options)
		if r.Status != model.Optimal || math.Abs(math.Sqrt(4000*(r.Point[1]-100))/r.Point[0]-1) > 0.0102 {
			t.Errorf("%+v", r)
		}
	}
	p.Options.Tol = 1e-6
	if r := methods[1].mustRun(t, p, p.Options); r.Status != model.Limit || r.Point != nil || !strings.Contains(r.Message, "stopping rule") {
		t.Errorf("with a fine tolerance: %+v", r)
	}
}

func TestGasTable(t *testing.T) {
	casetest.Table{Name: "gas-lipschitz", Only: "4-tree", With: "--lp embedded"}.Run(t)
	if _, err := highs.Version(); err != nil {
		casetest.Missing(t, "%v", err)
	}
	for _, m := range methods {
		casetest.Table{Name: "gas-lipschitz", Only: m.name, With: "--lp highs"}.Run(t)
	}
}
