package bilevel_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/internal/expr"
)

// curves is a problem over x and y in [0, 3] with kinks, waves and edges of domains, and at most one row, row <= 0.
type curves struct {
	wholeX, wholeY    bool
	leader, cost, row string
}

// The domain of each shape is closed, or the cost rises without end at its edge, so a feasible follower has an optimum.
var (
	totalShapes = []string{"%g*(%s)", "%g*(%s)^2", "%g*(%s)^3/8", "%g*abs(%s)", "%g*sin(2*(%s))", "%g*exp((%s)/2)", "%g*x*(%s)",
		"%g*min(%s, 1)", "%g*max(%s, y/2)", "%g*(%s)/(1 + y)"}
	partialShapes = []string{"%g*sqrt(%s)", "%g*(%s)^1.5", "%g*sqrt(y)*(%s)", "-abs(%g)*log(%s)", "%g*sqrt(4 - (%s)^2)"}
)

func newCurves(seed uint64, wholeX, wholeY, total bool) curves {
	rng := rand.New(rand.NewPCG(seed, 9))
	pick := func(values ...float64) float64 { return values[rng.IntN(len(values))] }
	term := func() string {
		shapes := totalShapes
		if !total && rng.IntN(3) == 0 {
			shapes = partialShapes
		}
		line := fmt.Sprintf("%g*y + %g*x + %g", pick(1, 1, -1, 0.5), pick(0, 1, -1, -0.5), pick(0, 0, 1, -1, 2))
		return fmt.Sprintf(shapes[rng.IntN(len(shapes))], pick(1, -1, 2, -0.5, 1.1), strings.Replace(line, " + 0*x", "", 1))
	}
	c := curves{wholeX: wholeX, wholeY: wholeY, cost: term() + " + " + term(), row: "-1"}
	c.leader = fmt.Sprintf("%g*y + %g*x + %g*(x - y)^2", pick(1, -1, 2, -3), pick(0, 1, -1, 0.5), pick(0, 0, 1, -0.5))
	if rng.IntN(2) == 0 {
		c.row = fmt.Sprintf("%s + %g*y - %g", term(), pick(0, 1, -1), pick(0, 1, 2))
	}
	return c
}

// write states the problem, with the follower's cost or row behind an oracle if hidden names it.
func (c curves) write(hidden string) string {
	cost, row, rest := c.cost, c.row, ""
	if part := map[string]*string{"cost": &cost, "row": &row}[hidden]; part != nil {
		*part, rest = "f(x, y)", fmt.Sprintf("[oracles.f];plugin = 'formula';params = { inputs = ['x', 'y'], value = '%s' };"+
			"[solver];abs_gap = 1e-2;follower_tol = 1e-4;max_evals = 20000", *part)
	}
	if row = "r = '" + row + " <= 0'"; c.row == "-1" {
		row = ""
	}
	const variable = "%s = { lower = 0, upper = 3, integer = %v }"
	return problem("minimize = '"+c.leader+"'", fmt.Sprintf(variable, "x", c.wholeX), "minimize = '"+cost+"'", fmt.Sprintf(variable, "y", c.wholeY), row, rest)
}

func function(t *testing.T, source string) func(x, y float64) float64 {
	t.Helper()
	e, err := expr.Parse(source, expr.ScopeOf([]string{"x", "y"}))
	if err != nil {
		t.Fatal(err)
	}
	tape := expr.NewTape(e)
	values := make([]float64, len(tape.Steps))
	return func(x, y float64) float64 {
		tape.Eval([]float64{x, y}, values)
		return values[tape.Roots[0]]
	}
}

// valleys returns the whole numbers, or the local minima of a cost on a fine grid, each refined on ever finer ones.
func valleys(cost func(y float64) float64, whole bool) (found []float64, least float64) {
	const step = 1. / 256
	least = math.Inf(1)
	for start := 0.0; start <= 3; start += step {
		y := start
		if whole && y != math.Trunc(y) || math.IsInf(cost(y), 1) || !whole && min(cost(y-step), cost(y+step)) < cost(y) {
			continue
		}
		for fine := step / 2; fine > 1e-16 && !whole; {
			switch {
			case cost(y-fine) < cost(y):
				y -= fine
			case cost(y+fine) < cost(y):
				y += fine
			default:
				fine /= 2
			}
		}
		found, least = append(found, y), min(least, cost(y))
	}
	return found, least
}

func (c curves) play(t *testing.T, seed uint64, hidden, methods string) {
	t.Helper()
	leader, cost, row := function(t, c.leader), function(t, c.cost), function(t, c.row)
	costAt := func(x float64) func(float64) float64 {
		return func(y float64) float64 {
			if v := cost(x, y); y >= 0 && y <= 3 && row(x, y) <= 1e-15 && !math.IsNaN(v) {
				return v
			}
			return math.Inf(1)
		}
	}
	// Among whole replies a tie is exact, and the leader picks. Among real ones only the worst near-tie is certain.
	want := expectation{math.Inf(1), 1, 1e-3, c.wholeX && c.wholeY}
	for x := 0.0; x <= 3; x += map[bool]float64{true: 1, false: 0.125}[c.wholeX] {
		replies, least := valleys(costAt(x), c.wholeY)
		worst := math.Inf(-1)
		for _, y := range replies {
			if c.wholeY && cost(x, y) < least+1e-14 {
				want.best = min(want.best, leader(x, y))
			} else if cost(x, y) < least+1e-9 {
				worst = max(worst, leader(x, y))
			}
		}
		if !math.IsInf(worst, -1) {
			want.best = min(want.best, worst)
		}
	}
	for method := range strings.FieldsSeq(methods) {
		r, err := lipsolve.Solve(t.Context(), parse(t, c.write(hidden), method))
		if err != nil && strings.Contains(err.Error(), "does not apply") {
			continue
		}
		if err == nil {
			err = want.contradiction(r)
		}
		if err == nil && r.Solution != nil {
			x, y := r.Solution["x"], r.Solution["y"]
			if _, least := valleys(costAt(x), c.wholeY); cost(x, y) > least+1.01*r.Settings.FollowerTol {
				err = fmt.Errorf("REPLY: the follower can gain %g at %v", cost(x, y)-least, r.Solution)
			}
		}
		if err != nil {
			t.Errorf("seed %d, %s: %v\n%s", seed, method, err, c.write(hidden))
		}
	}
}

func TestCurves(t *testing.T) {
	for _, c := range []struct {
		wholeX, wholeY  bool
		hidden, methods string
	}{
		{true, true, "", "auto sandwich value-function"},
		{true, false, "", "auto sandwich value-function"},
		{false, true, "", "auto"},
		{false, false, "", "auto"},
		{true, true, "cost", "auto sandwich"},
		{true, true, "row", "auto"},
		{true, false, "cost", "auto"},
		{false, false, "cost", "auto"},
		{false, false, "row", "auto"},
	} {
		t.Run(fmt.Sprintf("wholeX=%v,wholeY=%v,hidden=%s", c.wholeX, c.wholeY, c.hidden), func(t *testing.T) {
			for seed := range 6 * many {
				newCurves(first+seed, c.wholeX, c.wholeY, c.hidden != "").play(t, first+seed, c.hidden, cmp.Or(only, c.methods))
			}
		})
	}
}
