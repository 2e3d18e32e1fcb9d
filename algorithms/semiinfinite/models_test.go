package semiinfinite_test

import (
	"context"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/discretize"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/existence"
	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/tomlmodel"
	"github.com/lipsolve/lipsolve/model"
)

type method func(context.Context, *model.Problem, model.Oracles, model.Options) (*model.Result, error)

func load(t *testing.T, name string) *model.Problem {
	t.Helper()
	p, err := lipsolve.Load(filepath.Join("testdata", name+".toml"))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func parse(t *testing.T, source string) *model.Problem {
	t.Helper()
	p, err := tomlmodel.Parse(source)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func oraclesOf(t *testing.T, p *model.Problem) model.Oracles {
	t.Helper()
	oracles, err := host.InProcess(t.Context(), p, p.Options, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(oracles.Close)
	return oracles
}

func solve(t *testing.T, m method, p *model.Problem) *model.Result {
	t.Helper()
	r, err := m(t.Context(), p, oraclesOf(t, p), p.Options)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// expect checks a finished run against the optimum, and the worst cases that it reports.
func expect(t *testing.T, p *model.Problem, r *model.Result, status model.Status, optimum float64) {
	t.Helper()
	if r.Status != status || r.Certified != (status == model.Optimal) || r.Objective == nil {
		t.Fatalf("%s, certified %t: %s %v", r.Status, r.Certified, r.Message, r.Warnings)
	}
	if slack := max(p.Options.AbsGap, p.Options.Gap*math.Abs(optimum)) + 10*p.Options.Tol; math.Abs(*r.Objective-optimum) > slack {
		t.Errorf("objective %v, want %v", *r.Objective, optimum)
	}
	if r.Certified && p.Sense.Sign()*(*r.Bound-optimum) > 1e-12 {
		t.Errorf("the bound %v is past the optimum %v", *r.Bound, optimum)
	}
	for _, block := range p.ForAll {
		worst, ok := r.WorstCases[block.Name]
		if !ok || (worst.Bound != nil && *worst.Bound > p.Options.Tol) || (worst.Violation != nil && *worst.Violation > *worst.Bound) {
			t.Errorf("the worst case of %s is missing or out of order: %+v", block.Name, worst)
		}
	}
}

func TestSharedCases(t *testing.T) { casetest.Table{Name: "semi-infinite"}.Run(t) }

func TestSharedPlainCasesByDiscretisation(t *testing.T) {
	for _, only := range []string{"watson", "tfi", "oet", "black-box"} {
		casetest.Table{Name: "semi-infinite", Only: only, With: "--method discretize"}.Run(t)
	}
}

func TestModelsWithKnownOptima(t *testing.T) {
	type at = map[string]float64
	for _, c := range []struct {
		name       string
		optimum    float64
		solution   at // nil if the infimum is not attained
		discretize bool
	}{
		{"two-blocks", 11, at{"n": 3, "t": 1}, true},
		{"disc", 5, at{"a": 0.6, "b": 0.8}, true},
		{"circle-free", 5, at{"a": 0.6, "b": 0.8}, true},
		{"chebyshev-free", 0.125, at{"t": 0.125, "a": -0.125, "b": 1}, true},
		{"incircle", 1, at{"a": 1, "b": 1, "r": 1}, false},
		{"reach", 1, at{"x": 1}, true},
		{"empty-beyond", 0.5, nil, true},
		{"on-a-curve", (math.Sqrt(5) - 1) / 2, nil, false},
		{"whole", 5, at{"n": 5}, true},
		{"mixed", 14, at{"x": 8, "n": 2}, true},
		{"undefined-requirement", 2, at{"x": 2}, true},
		{"undefined-condition", 1, nil, false},
		{"guarded-requirement", 4, at{"x": 4}, true},
		{"curved", math.Sqrt(6), at{"a": math.Sqrt(6) / 3, "b": math.Sqrt(6) / 3, "c": math.Sqrt(6) / 3}, false},
		{"fold", 0.25, nil, false},
		{"double-root", 1, at{"x": 1}, true},
		{"dependent", 1.5, at{"x": 1.5}, true},
		{"feasibility", 0, nil, true},
		{"oracle-state", 1 + math.Sin(1)/2, at{"x": 1 + math.Sin(1)/2}, false},
		{"oracle-system", 1.5, at{"x": 1.5}, false},
		{"oracle-design", 2.25, at{"x": 0.5, "t": 2.25}, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := load(t, c.name)
			p.Options.DebugSolution = c.solution
			expect(t, p, solve(t, existence.Solve, p), model.Optimal, c.optimum)
			if c.discretize {
				expect(t, p, solve(t, discretize.Solve, p), model.Optimal, c.optimum)
			}
		})
	}
}

func TestOraclesKnownByLess(t *testing.T) {
	for _, c := range []struct {
		name         string
		optimum, gap float64
		knowledge    model.Level
		status       model.Status
	}{
		{"oracle-state", 1 + math.Sin(1)/2, 1e-2, model.LevelLipschitz, model.Optimal},
		{"oracle-state", 1 + math.Sin(1)/2, 1e-2, model.LevelValues, model.Converged},
		{"oracle-design", 2.25, 1e-2, model.LevelLocal, model.Optimal},
		{"oracle-system", 1.5, 0.1, model.LevelLipschitz, model.Optimal},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := load(t, c.name)
			p.Options.Knowledge, p.Options.Tol, p.Options.Gap = c.knowledge, 1e-3, c.gap
			r := solve(t, existence.Solve, p)
			expect(t, p, r, c.status, c.optimum)
			if !slices.ContainsFunc(r.Assumptions, func(s string) bool { return strings.Contains(s, "have a value throughout") }) {
				t.Errorf("assumptions %v", r.Assumptions)
			}
		})
	}
}

func TestRobustDesignExample(t *testing.T) {
	casetest.Tool(t, "python3")
	p, err := lipsolve.Load(filepath.Join(casetest.Root(), "examples", "robust-design", "model.toml"))
	if err != nil {
		t.Fatal(err)
	}
	r, err := lipsolve.Solve(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	// The peak T of the transmitted force has a closed form, by which damping² = ratio·stiffness at the limit.
	root := math.Sqrt(1 - 1/(1.4*1.4))
	ratio := 2 * (1 - root) / (root * root)
	damping := 2 / (1.2 * ratio)
	expect(t, p, r, model.Optimal, damping*damping/ratio-0.4*damping*damping*damping)
}

func TestAnUnboundedProblemGetsNoBound(t *testing.T) {
	for _, m := range bothMethods {
		if r := solve(t, m, load(t, "unbounded")); r.Status != model.Limit || r.Bound != nil || r.Certified {
			t.Errorf("%s: %s with bound %v", r.Method, r.Status, r.Bound)
		}
	}
}

// The equality has no solution, but misses one by less than any tolerance, so nothing may be cut off.
func TestANearSolutionProvesNothing(t *testing.T) {
	p := small{highest, "x = [0, 1]", "y <= -1", "y = [0, 1]", `state = "cos(y - x) == 1 + 1e-13"`, ""}.problem(t)
	for _, m := range bothMethods {
		if r := solve(t, m, p); r.Status == model.Infeasible || (r.Bound != nil && *r.Bound < 1) {
			t.Errorf("%s: %s with bound %v, but x = 1 is feasible", r.Method, r.Status, r.Bound)
		}
	}
}

func TestATouchingRootEndsAsAStall(t *testing.T) {
	p := small{highest, "x = [0, 2]", "y <= 1", "y = [0, 3]", `state = "cos(y - x) == 1"`, ""}.problem(t)
	if r := solve(t, existence.Solve, p); r.Status != model.Limit || !r.Certified || *r.Bound < 1 {
		t.Errorf("%s with bound %v: %s", r.Status, r.Bound, r.Message)
	}
	p.ForAll[0].Lipschitz, p.Options.Gap = 1, 1e-2
	r := solve(t, semiinfinite.Solve, p)
	if expect(t, p, r, model.Converged, 1); r.Method != "discretize" {
		t.Errorf("with a stated constant, auto took %s", r.Method)
	}
}

func TestARequirementFailsWhereItsOracleIsUndefined(t *testing.T) {
	p := small{lowest, "x = [0, 3]", "f(y) <= x", "y = [0, 2]", "", oracleOfY("sqrt(1 - y)")}.problem(t)
	for _, m := range bothMethods {
		if r := solve(t, m, p); r.Point != nil {
			t.Errorf("%s: %s with the point %v", r.Method, r.Status, r.Point)
		}
	}
}

// Each condition is met at some u < 0.2, where the requirement fails, so no x is feasible.
func TestAnOracleWithoutAValueBesideTheConditionsIsNotCertified(t *testing.T) {
	for _, condition := range []string{"u^2 + v^2 == 0.7", "(u - 0.3)^2 + (v - 0.8)^2 <= 0.02"} {
		p := parse(t, `
			minimize = "x"
			variables = { x = [0, 3] }
			[forall.all]
			require = "f(u, v) <= x"
			variables = { u = [0, 1], v = [0, 1] }
			where = { state = "`+condition+`" }
			[oracles.f]
			plugin = "formula"
			params = { inputs = ["a", "b"], value = "sqrt(a - 0.2) + b" }`)
		for _, m := range bothMethods {
			if r := solve(t, m, p); r.Point != nil && (r.Certified || len(r.Warnings) == 0) {
				t.Errorf("%s where %s: %s, certified %t, with the point %v", r.Method, condition, r.Status, r.Certified, r.Point)
			}
		}
	}
}

func TestAGapInAnOraclesDomainWithdrawsTheCertificate(t *testing.T) {
	p := small{highest, "x = [-1, 1]", "y >= 5", "y = [-2, 2]", `state = "f(y) == x"`, oracleOfY("y + 0*sqrt(abs(y - 0.2) - 0.1)")}.problem(t)
	if r := solve(t, existence.Solve, p); r.Certified && (r.Bound == nil || *r.Bound < 0.3) {
		t.Errorf("%s with bound %v, but 0.1 < x < 0.3 is feasible", r.Status, r.Bound)
	}
}

func TestLimitsKeepAValidBound(t *testing.T) {
	for _, m := range bothMethods {
		for budget := 1; budget < 30; budget += 4 {
			p := load(t, "oracle-design")
			p.Options.MaxEvals = budget
			r := solve(t, m, p)
			if (r.Status != model.Limit && r.Status != model.Optimal) || (r.Bound != nil && *r.Bound > 2.25) || (r.Objective != nil && *r.Objective < 2.25-1e-5) {
				t.Errorf("%s with %d evaluations: %s, %v, %v", r.Method, budget, r.Status, r.Objective, r.Bound)
			}
		}
		p := load(t, "disc")
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if r, err := m(ctx, p, nil, p.Options); err != nil || r.Status != model.Interrupted {
			t.Errorf("a cancelled run gave %+v, %v", r, err)
		}
	}
}

func TestVerifyNamesTheViolation(t *testing.T) {
	p := load(t, "reach")
	for x, want := range map[float64]string{0.5: "holds; its violation is at most -0.7", 3: "is violated by 0.25 at y = 1."} {
		holds, finding, err := semiinfinite.Verify(t.Context(), p, nil, p.Options, []float64{x, 0})
		if err != nil || holds != (x < 1) || !strings.Contains(finding, want) {
			t.Errorf("at %v: %t, %q, %v", x, holds, finding, err)
		}
	}
}
