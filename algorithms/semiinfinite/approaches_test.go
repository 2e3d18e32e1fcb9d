package semiinfinite_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/discretize"
	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/model"
)

// optima are those of the examples of Zingler, Lipow and Mitsos, as the shared models read them. Those of 10 and 11
// lie at folds, where the equality and its derivative by y vanish.
var optima = map[int]float64{
	6: -1.1, 7: (1.0/9 - 0.01) * (1.0/9 - 0.01), 8: (math.Sqrt(5) - 1) / 2, 9: -0.81, 10: 0.13549246413623, 11: 0.00268310155549,
}

// example loads one with a gap like the paper's tolerance.
func example(t *testing.T, number int, approach string, constant float64) *model.Problem {
	t.Helper()
	p, err := lipsolve.Load(casetest.Shared(t, "cases", "semi-infinite", fmt.Sprintf("example-%d.toml", number)))
	if err != nil {
		t.Fatal(err)
	}
	p.Options.Approach, p.Options.AbsGap, p.ForAll[0].Lipschitz = approach, 1e-4, constant
	return p
}

func mentions(lines []string, part string) bool {
	return slices.ContainsFunc(lines, func(s string) bool { return strings.Contains(s, part) })
}

func TestApproachesSolveWhatTheySolveInThePaper(t *testing.T) {
	for _, c := range []struct {
		approach string
		filter   bool
		examples []int
	}{
		{"lipschitz", true, []int{6, 7, 8, 9}},
		{"lipschitz", false, []int{6, 9}},
		{"polyak-fixed", true, []int{6, 7}},
		{"polyak-fixed", false, []int{7}},
		{"polyak-variable", true, []int{6, 7, 9, 10}},
		{"polyak-variable", false, []int{9}},
		{"projection", true, []int{7}},
	} {
		for _, number := range c.examples {
			t.Run(fmt.Sprint(c.approach, " ", c.filter, " ", number), func(t *testing.T) {
				constant := 1.0
				if number == 6 {
					constant = 1.4
				}
				p := example(t, number, c.approach, constant)
				p.Options.Filter = c.filter
				r := solve(t, discretize.Solve, p)
				expect(t, p, r, model.Optimal, optima[number])
				if mentions(r.Assumptions, "Lipschitz constant") != (c.approach == "lipschitz") {
					t.Errorf("assumptions %v", r.Assumptions)
				}
			})
		}
	}
}

// The paper's constant for example 6 is too small beyond x = 1, and examples 10 and 11 have none.
func TestAFalseConstantIsNotCertified(t *testing.T) {
	for number, constant := range map[int]float64{6: 1, 10: 100, 11: 100} {
		for _, filter := range []bool{true, false} {
			p := example(t, number, "lipschitz", constant)
			p.Options.Filter = filter
			r := solve(t, discretize.Solve, p)
			if expect(t, p, r, model.Converged, optima[number]); !mentions(r.Warnings, "is too small") {
				t.Errorf("example %d: warnings %v", number, r.Warnings)
			}
		}
	}
}

func TestALossOfRankIsReported(t *testing.T) {
	for _, number := range []int{8, 10, 11} {
		r := solve(t, discretize.Solve, example(t, number, "polyak-fixed", 0))
		if r.Status != model.Limit || !strings.Contains(r.Message, "loses rank at x =") || *r.Bound > optima[number] {
			t.Errorf("example %d: %s with bound %v: %s", number, r.Status, *r.Bound, r.Message)
		}
	}
}

func TestAStallIsReported(t *testing.T) {
	r := solve(t, discretize.Solve, load(t, "on-a-curve"))
	if r.Status != model.Limit || !strings.Contains(r.Message, "stalled") {
		t.Errorf("%s: %s", r.Status, r.Message)
	}
}

func TestAnApproachThatDoesNotFitIsRefused(t *testing.T) {
	for _, c := range []struct{ name, approach, want string }{
		{"mixed", "blankenship-falk", "cannot follow equalities"},
		{"mixed", "lipschitz", "state lipschitz"},
		{"mixed", "projection", "linear in the block's variables"},
		{"oracle-state", "polyak-fixed", "second derivatives"},
		{"disc", "polyak-fixd", `did you mean "polyak-fixed"`},
	} {
		p := load(t, c.name)
		p.Options.Approach = c.approach
		if _, err := semiinfinite.Solve(t.Context(), p, oraclesOf(t, p), p.Options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s on %s: %v", c.approach, c.name, err)
		}
	}
}

func TestTheLipschitzApproachFollowsAnOracle(t *testing.T) {
	p := load(t, "oracle-state")
	p.ForAll[0].Lipschitz = 2
	expect(t, p, solve(t, discretize.Solve, p), model.Optimal, 1+math.Sin(1)/2)
}

func TestALargeNonlinearSystemIsRefusedBeforeItsHessiansAreFormed(t *testing.T) {
	const size = 300
	var variables, rows []string
	for i := range size {
		variables = append(variables, fmt.Sprintf("y%d = [-5, 5]", i))
		rows = append(rows, fmt.Sprintf(`c%d = "y%[1]d^3 - y%d == x"`, i, (i+1)%size))
	}
	p := small{highest, "x = [0, 3]", "y0 <= 1", strings.Join(variables, ", "), strings.Join(rows, ", "), ""}.problem(t)
	if _, err := discretize.Solve(t.Context(), p, nil, p.Options); err == nil || !strings.Contains(err.Error(), "at most 50 rows") {
		t.Error(err)
	}
}
