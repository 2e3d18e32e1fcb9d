package semiinfinite_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/discretize"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/existence"
	"github.com/lipsolve/lipsolve/model"
)

var seeds = flag.Uint64("seeds", 12, "random models of each kind")

// wave is a smooth function of the leader's a and n and the block's y.
type wave [7]float64

func newWave(random *rand.Rand) (w wave) {
	for k := range w {
		w[k] = math.Round(200*random.Float64()-100) / 100
	}
	return w
}

func (w wave) at(a, n, y float64) float64 {
	return w[0] + w[1]*a + w[2]*y + w[3]*a*y + w[4]*y*y*y + w[5]*math.Sin(3*y+a) + w[6]*n/4
}

func (w wave) in(y string) string {
	return fmt.Sprintf("%v + %v*a + %v*y + %v*a*%[8]s + %[5]v*%[8]s^3 + %[6]v*sin(3*y + a) + %[7]v*n/4", w[0], w[1], w[2], w[3], w[4], w[5], w[6], y)
}

// randomModel demands require <= 0 wherever where has the relation to zero. A system ties a second variable to y.
type randomModel struct {
	kind           string
	require, where wave
	target         float64
}

func (m randomModel) objective(a, n float64) float64 { return (a-m.target)*(a-m.target) + n/10 }

func (m randomModel) source() string {
	where := map[string]string{
		"inequality": fmt.Sprintf(`h = "%s <= 0"`, m.where.in("y")),
		"equality":   fmt.Sprintf(`h = "%s == 0"`, m.where.in("y")),
		"system":     fmt.Sprintf(`h = "%s == 0", tie = "exp(z) == exp(y)"`, m.where.in("z")),
	}[m.kind]
	return fmt.Sprintf(`
		minimize = "(a - %v)^2 + n/10"
		variables = { a = [-2, 2], n = { lower = 0, upper = 2, integer = true } }
		[forall.all]
		require = "%s <= 0"
		variables = { y = [-1, 1], z = [-2, 2] }
		where = { %s }`, m.target, m.require.in("y"), where)
}

// worst scans for the greatest violation, and finds each change of sign in the condition by bisection.
func (m randomModel) worst(a, n float64, steps int) float64 {
	worst, before := math.Inf(-1), 0.0
	for i := range steps + 1 {
		y := 2*float64(i)/float64(steps) - 1
		h := m.where.at(a, n, y)
		if m.kind == "plain" || (m.kind == "inequality" && h <= 0) {
			worst = max(worst, m.require.at(a, n, y))
		}
		if m.kind != "plain" && h*before < 0 {
			for width := 1 / float64(steps); width > 1e-13; width /= 2 {
				if m.where.at(a, n, y-width)*h > 0 {
					y -= width
				}
			}
			worst = max(worst, m.require.at(a, n, y))
		}
		before = h
	}
	return worst
}

// bruteForce returns the best objective of the grid points that are feasible with room, as are their neighbours.
func (m randomModel) bruteForce() float64 {
	best := math.Inf(1)
	for n := range 3 {
		run := 0
		for a := -2.0; a <= 2; a += 0.02 {
			if run++; m.worst(a, float64(n), 200) > -1e-3 {
				run = 0
			}
			if run >= 3 {
				best = min(best, m.objective(a-0.02, float64(n)))
			}
		}
	}
	return best
}

func (m randomModel) check(t *testing.T, r *model.Result, best float64) {
	t.Helper()
	switch {
	case r.Status == model.Infeasible && !math.IsInf(best, 1), r.Bound != nil && *r.Bound > best:
		t.Errorf("%s: %s with bound %v, but %v is feasible\n%s", r.Method, r.Status, r.Bound, best, m.source())
	case r.Status != model.Infeasible && r.Status != model.Optimal:
		t.Errorf("%s: %s: %s\n%s", r.Method, r.Status, r.Message, m.source())
	case r.Point != nil && m.worst(r.Point[0], r.Point[1], 20_000) > 1e-6+1e-10:
		t.Errorf("%s: %v is infeasible\n%s", r.Method, r.Point[:2], m.source())
	}
}

func TestRandomModelsAgainstBruteForce(t *testing.T) {
	for k, kind := range []string{"plain", "inequality", "equality", "system"} {
		for seed := range *seeds {
			t.Run(fmt.Sprint(kind, seed), func(t *testing.T) {
				random := rand.New(rand.NewPCG(seed, uint64(k)))
				m := randomModel{kind, newWave(random), newWave(random), 0}
				for range 20 { // aim at an infeasible point, so that the block matters
					if m.target = math.Round(400*random.Float64()-200) / 100; m.worst(m.target, 0, 200) > 0 {
						break
					}
				}
				p, best := parse(t, m.source()), m.bruteForce()
				if m.check(t, solve(t, existence.Solve, p), best); k < 2 {
					m.check(t, solve(t, discretize.Solve, p), best)
				}
			})
		}
	}
}
