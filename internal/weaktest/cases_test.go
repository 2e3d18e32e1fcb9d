package weaktest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/highs"
	"github.com/lipsolve/lipsolve/internal/tomlmodel"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/plugins/formula"
	"github.com/lipsolve/lipsolve/sdk"
)

// parse reads a model from its parts; "; " starts a line. Each oracle is "name = formula" in u, or in u and v, and then
// the keys of its table.
func parse(t *testing.T, objective, variables, constraint string, oracles ...string) *model.Problem {
	t.Helper()
	sense, body, _ := strings.Cut(objective, " ")
	text := fmt.Sprintf("%simize = '%s'; [variables]; %s", sense, body, variables)
	if constraint != "" {
		text += fmt.Sprintf("; [constraints]; row = '%s'", constraint)
	}
	for _, oracle := range oracles {
		head, keys, _ := strings.Cut(oracle, "; ")
		name, value, _ := strings.Cut(head, " = ")
		inputs := "['u']"
		if strings.Contains(value, "v") {
			inputs = "['u', 'v']"
		}
		text += fmt.Sprintf("; [oracles.%s]; plugin = 'formula'; params = {inputs = %s, value = '%s'}; %s", name, inputs, value, keys)
	}
	p, err := tomlmodel.Parse(strings.ReplaceAll(text, "; ", "\n"))
	if err != nil {
		t.Fatal(err)
	}
	p.Options.Workers, p.Options.LP = 1, "embedded"
	return p
}

// program serves formulas as a wrapped program would: values only, and no word of their rounding.
func program(in sdk.Instance) (*sdk.Oracle, error) {
	exact, err := formula.New(in)
	if err != nil {
		return nil, err
	}
	return &sdk.Oracle{WholeNumbers: true, Evaluate: func(ctx context.Context, x []float64, out []sdk.Value) error {
		err := exact.Evaluate(ctx, x, out)
		out[0].Error = 0
		return err
	}}, nil
}

// watched makes a factory's oracles show each point to a function first, whose error they return.
func watched(factory sdk.Factory, see func(x []float64) error) sdk.Factory {
	return func(in sdk.Instance) (*sdk.Oracle, error) {
		o, err := factory(in)
		if err != nil {
			return nil, err
		}
		evaluate := o.Evaluate
		o.Evaluate = func(ctx context.Context, x []float64, out []sdk.Value) error {
			if err := see(x); err != nil {
				return err
			}
			return evaluate(ctx, x, out)
		}
		return o, nil
	}
}

// mustFind demands a proof of an optimum.
func (m method) mustFind(t *testing.T, p *model.Problem, factory sdk.Factory, optimum float64) {
	t.Helper()
	r, err := m.run(t, p, p.Options, factory, 5000, 500)
	if err != nil {
		t.Fatalf("%s: %v", m.name, err)
	}
	if r.Status != model.Optimal || p.Sense.Sign()*(*r.Bound-optimum) > 1e-9 || math.Abs(*r.Objective-optimum) > 10*max(p.Options.AbsGap, 1e-4) {
		t.Errorf("%s, as published %v: %s at %v; the optimum is %v", m.name, p.Options.AsPublished, r.Message, r.Point, optimum)
	}
}

func TestRoundedValuesDoNotBreakExactConstants(t *testing.T) {
	const whole = "n = {lower = 0, upper = 7, integer = true}"
	for name, c := range map[string]struct {
		objective, variables, constraint, oracle string
		optimum                                  float64
	}{
		"a line at whole numbers":  {"max f(n)", whole, "", "f = 0.7*u + 0.1; lipschitz = 0.7", 5},
		"a line with cancellation": {"min n", whole, "f(n) >= 0.7", "f = 0.1*sqrt((u + 1000)^2) - 100; lipschitz = 0.1", 7},
		"one exact slope":          {"min f(x) - x", "x = [0, 3]", "", "f = 0.3*u + 0.1; slopes = [[0.3, 0.3]]", -2},
		"the apex of a cone":       {"min x", "x = [0, 1]", "f(x) <= 0.2", "f = 0.2 + 0.7*abs(u - 0.3); lipschitz = 0.7", 0.3},
		"a constant":               {"min x + f(x)", "x = [0, 1]", "f(x) == 0.3", "f = 0.1*(u + 3) - 0.1*u; lipschitz = 0", 0.3},
	} {
		t.Run(name, func(t *testing.T) {
			for _, m := range methods {
				for _, published := range []bool{false, true} {
					p := parse(t, c.objective, c.variables, c.constraint, c.oracle)
					p.Options.AsPublished, p.Options.Tol, p.Options.AbsGap = published, 1e-5, 1e-3
					m.mustFind(t, p, program, c.optimum)
				}
			}
		})
	}
}

func TestAProgramIsAskedOnlyWhatItsArgumentsCanBe(t *testing.T) {
	const variables = "x = [0, 1]; y = [0, 10]; n = {lower = 0.5, upper = 3.5, integer = true}"
	for _, c := range []struct {
		call string
		// The first argument is a multiple of step from least to most, and the second lies from low to high.
		step, least, most, low, high float64
		exactRange                   bool
	}{
		{"f(n, x)", 1, 1, 3, 0, 1, true},
		{"f(n, 0.1*y)", 1, 1, 3, 0, 1, true},
		{"f(n, y - 0.9*y)", 1, 1, 3, 0, 1, false},
		{"f(n, exp(x))", 1, 1, 3, 1, math.Exp(1), true},
		{"f(n, n)", 1, 1, 3, 1, 3, true},
		{"f(n, x*x - x)", 1, 1, 3, -0.25, 0, false},
		{"f(n, n*x - x)", 1, 1, 3, 0, 2, false},
		{"f(2*n, x)", 2, 2, 6, 0, 1, false},
		{"f(n/2, x*x - x)", 0.5, 0.5, 1.5, -0.25, 0, false},
	} {
		for _, known := range []string{"lipschitz = [1, 4]", "lipschitz = [1, 4]; curvature = [1, 16]", "lipschitz = 'estimate'"} {
			for _, m := range methods {
				p := parse(t, "min "+c.call+" + n/7 + x/9", variables, "", "f = sin(u + 4*v); "+known)
				p.Options.Tol, p.Options.AbsGap, p.Options.Workers, p.Options.Presamples = 0.1, 0.1, 3, 3
				r, err := m.run(t, p, p.Options, watched(program, func(x []float64) error {
					if math.Mod(x[0], c.step) != 0 || x[0] < c.least || x[0] > c.most || x[1] < c.low || x[1] > c.high {
						return sdk.Fatal(fmt.Errorf("asked at %v", x))
					}
					return nil
				}), 300, 15)
				refused := m.name != "tree" && (!c.exactRange || strings.Contains(known, "estimate"))
				if (err != nil) != refused || err == nil && (r.Status == model.Error || r.Point == nil) {
					t.Errorf("%s on %s with %s: %+v, %v", m.name, c.call, known, r, err)
				}
			}
		}
	}
}

func TestTheErrorOfAnInnerCallWidensTheBound(t *testing.T) {
	// The true g is n, and so the true optimum is 0.
	p := parse(t, "min f(g(n))", "n = {lower = 0, upper = 1, integer = true}", "", "f = 100*u; lipschitz = 100", "g = u + 0.01; lipschitz = 1; error = 0.01")
	r, err := methods[0].run(t, p, p.Options, program, 5000, 0)
	if err != nil || r.Status != model.Limit || !r.Certified || *r.Bound > 0 || *r.Bound < -0.1 {
		t.Errorf("got %+v, %v", r, err)
	}
}

// The rounding granted to these values exceeds tol, and their size is beyond the first guess at an unbounded range.
func TestLargeValues(t *testing.T) {
	for _, m := range methods {
		p := parse(t, "min y/1e9 + n", "n = {lower = 0, upper = 7, integer = true}; y = [0, 1e11]", "y == f(n)", "f = 1e9*(7.1 - 1.3*u); lipschitz = 1.3e9")
		p.Options.Tol = 1e-5
		m.mustFind(t, p, program, 5.6)
	}
	for _, objective := range []string{"min f(x)", "min f(x) + f(1 - x) + 5e6 - x"} {
		p := parse(t, objective, "x = [0, 1]", "", "f = abs(u - 1) - 5e6; lipschitz = 1")
		p.Options.Gap, p.Options.AbsGap = 0, 1e-3
		methods[0].mustFind(t, p, program, -5e6)
	}
}

func TestArgumentsThatCannotBePlaced(t *testing.T) {
	const variables = "x = [0, 1]; n = {lower = 0, upper = 3, integer = true}"
	perBox := func(in sdk.Instance) (*sdk.Oracle, error) { // slope ranges, but no range of values
		o, err := formula.New(in)
		bound := o.Bound
		o.Reports, o.WholeNumbers = sdk.KindSlopes, true
		o.Bound = func(ctx context.Context, box []sdk.Interval, out []sdk.Knowledge) error {
			defer func() { out[0].Range = nil }()
			return bound(ctx, box, out)
		}
		return o, err
	}
	t.Run("fixed by presolve", func(t *testing.T) {
		p := parse(t, "min f(n/2 - 1.2) + n", variables, "g(n) == 0", "f = sin(u)", "g = 0.8*u")
		methods[0].mustFind(t, p, perBox, math.Sin(-1.2))
	})
	t.Run("nested in a narrow range", func(t *testing.T) {
		p := parse(t, "min f(sin(g(x)))", variables, "g(x) <= 0", "f = cos(u); lipschitz = 1", "g = abs(u - 0.3); lipschitz = 1.5")
		p.Options.AbsGap = 0.01
		methods[0].mustFind(t, p, program, 1)
	})
	t.Run("estimated", func(t *testing.T) {
		p := parse(t, "min f(n/2, x)", variables, "", "f = (u - 0.9)^2 + (v - 0.4)^2; lipschitz = 'estimate'")
		p.Options.AbsGap = 0.05
		if r, err := methods[0].run(t, p, p.Options, program, 5000, 0); err != nil || r.Status != model.Converged || *r.Objective > 0.011 {
			t.Errorf("got %+v, %v", r, err)
		}
	})
}

func TestFailuresOfAPluginWithSlopes(t *testing.T) {
	failing := watched(formula.New, func(x []float64) error {
		if 0.25 < x[0] && x[0] < 0.4 {
			return errors.New("diverged")
		}
		return nil
	})
	for policy, want := range map[string]model.Status{"unknown": model.Limit, "infeasible": model.Converged} {
		p := parse(t, "min f(x)", "x = [0, 1]", "", "f = (u - 0.3)^2; on_failure = '"+policy+"'")
		r, err := methods[0].run(t, p, p.Options, failing, 50000, 0)
		if err != nil || r.Status != want || r.Certified != (want == model.Limit) || r.Certified && *r.Bound > 0 || math.Abs(*r.Objective-0.0025) > 1e-4 {
			t.Errorf("%s: got %+v, %v", policy, r, err)
		}
	}
}

// HiGHS takes a cost below its tolerance for zero, however wide the variable's range.
func TestTinyCostsCountWithHiGHS(t *testing.T) {
	if _, err := highs.Version(); err != nil {
		casetest.Missing(t, "%v", err)
	}
	for _, c := range []struct {
		objective, variables string
		optimum              float64
	}{
		{"max 1e-10*(y + f(x))", "x = [0, 3]; y = [0, 2]", 3e-10},
		{"max 1e-10*y + f(x)", "x = [0, 3]; y = [0, 1e9]", 1.1},
	} {
		for _, m := range methods[1:] {
			p := parse(t, c.objective, c.variables, "y + x >= 1", "f = sin(u); lipschitz = 1")
			p.Options.LP, p.Options.Tol, p.Options.Gap, p.Options.AbsGap = "highs", 0.01, 0.01, 0
			// An interrupted run gets no second opinion.
			if r, err := m.run(t, p, p.Options, program, 0, 3); err != nil || !r.Certified || *r.Bound < c.optimum {
				t.Errorf("%s on %s: %+v, %v", m.name, c.objective, r, err)
			}
		}
	}
}

func TestOneOutputOfSeveralIsEstimated(t *testing.T) {
	twoOutputs := func(objective string) *model.Problem {
		p, err := tomlmodel.Parse("minimize = '" + objective + `'
			variables = {x = [0, 3], n = {lower = 0.5, upper = 2.5, integer = true}}
			solver = {abs_gap = 0.01, lp = 'embedded'}
			[oracles.f]
			plugin = 'formula'
			outputs = ['a', 'b']
			params = {inputs = ['u', 'v'], value = {a = 'sin(3*u) - v', b = 'cos(u)'}}
			lipschitz = {b = 'estimate'}`)
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	for _, m := range methods { // an estimate that is not used costs no proof
		p := twoOutputs("f.a(x, n)")
		p.Options.Knowledge = model.LevelLocal
		m.mustFind(t, p, formula.New, -3)
	}
	p := twoOutputs("f.a(x, n) + f.b(x, n)")
	if r, err := methods[0].run(t, p, p.Options, formula.New, 500, 0); err != nil || r.Status != model.Converged || *r.Objective > -3.04 {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestDecimalDataThatCrossByRounding(t *testing.T) {
	for _, constraint := range []string{"x - 0.1 >= 0.2", "x/0.1 >= 3", "0.7*x >= 0.21", "x + y >= 1.0000000000000002", "x >= 0.30000000000000004"} {
		for _, m := range methods {
			p := parse(t, "min f(x) + y", "x = [0, 0.3]; y = [0.7, 0.7]", constraint, "f = u; lipschitz = 2")
			m.mustFind(t, p, program, 1)
		}
	}
}

func TestAnArgumentKeepsTheEndThatItReachesOnPaper(t *testing.T) {
	for _, m := range methods {
		m.mustFind(t, parse(t, "min x", "x = [0, 4269]", "f(623*x - 2659586.1) >= 9", "f = 10*u; lipschitz = 10"), formula.New, 4269)
	}
	// At x = 3 the argument is zero on paper, but negative in double precision.
	p := parse(t, "max x", "x = {lower = 0, upper = 3, integer = true}", "f(0.7*x - 2.1) >= 0", "f = sqrt(u*(u + 1))")
	if r, err := methods[0].run(t, p, p.Options, formula.New, 5000, 500); err != nil || (r.Certified && (r.Bound == nil || *r.Bound < 3)) {
		t.Errorf("got %+v, %v", r, err)
	}
}
