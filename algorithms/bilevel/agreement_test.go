package bilevel_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/algorithms/bilevel"
	"github.com/lipsolve/lipsolve/model"
)

// expectation is what is known of a problem, in terms of a leader who minimises.
type expectation struct {
	// best is the objective of a feasible point: +Inf if none is known, and -Inf if there is no end to them.
	best float64
	// scale turns it into the stated objective, and slack is how far it may be off.
	scale, slack float64
	// complete says that best is the optimum, and that the tolerances do not lead far from it.
	complete bool
}

// nearly is what the leader can gain from a quadratic follower that misses its optimum by 1e-6.
const nearly = 0.05

// contradiction returns what is false in a result.
func (e expectation) contradiction(r *model.Result) error {
	switch {
	case r.Status == model.Error, r.Status == model.Converged:
		return fmt.Errorf("FAILED: %s", r.Message)
	case r.Status == model.Infeasible && !math.IsInf(e.best, 1), r.Status == model.Unbounded && e.complete && !math.IsInf(e.best, -1):
		return fmt.Errorf("FALSE: %s, but enumeration gives %g", r.Status, e.best*e.scale)
	case r.Bound != nil && *r.Bound/e.scale > e.best+e.slack:
		return fmt.Errorf("FALSE: the bound is %.12g, but enumeration gives %.12g", *r.Bound, e.best*e.scale)
	case r.Objective != nil && e.complete && *r.Objective/e.scale < e.best-nearly && len(r.Warnings) == 0:
		return fmt.Errorf("SILENT: the objective is %g at %v, but enumeration gives %g", *r.Objective, r.Solution, e.best*e.scale)
	case r.Status == model.Limit:
		return fmt.Errorf("OPEN: %s after %d nodes; enumeration gives %g", r.Message, r.Nodes, e.best*e.scale)
	}
	return nil
}

// play solves a game in disguise by each method that takes it.
func play(t *testing.T, seed uint64, f family, wild bool, methods string) {
	t.Helper()
	g := newGame(seed, f)
	d := newDisguise(g, seed, wild)
	if highs {
		d.lp = "highs"
	}
	source := d.write(g)
	want := expectation{g.enumerate(), d.leader, 1e-7, !wild && (f.x == "whole" || f.y == "real" && f.cost != "indefinite")}
	for method := range strings.FieldsSeq(methods) {
		r, err := lipsolve.Solve(t.Context(), parse(t, source, method))
		if err != nil && method != "auto" && f.open { // they need bounds
			continue
		}
		if err == nil {
			err = want.contradiction(r)
		}
		if err == nil && r.Solution != nil {
			z := d.reveal(r)
			if loss := (g.cost(z) - g.optimum(z) - rounding(z)) * math.Abs(d.cost); loss > 1.01*r.Settings.FollowerTol && meets(g.rows, z) {
				err = fmt.Errorf("REPLY: the follower can gain %g at %v", loss, r.Solution)
			}
		}
		if err != nil {
			t.Errorf("seed %d, %s: %v\n%s", seed, method, err, source)
		}
	}
}

func TestGames(t *testing.T) {
	const all = "auto oa-multi oa-single sandwich value-function"
	for _, c := range []struct {
		family
		methods string
	}{
		{family{"linear", "whole", "whole", false}, "auto sandwich"},
		{family{"indefinite", "whole", "whole", false}, "auto sandwich"},
		{family{"linear", "whole", "mixed", false}, "auto sandwich"},
		{family{"convex", "whole", "mixed", false}, "auto sandwich"},
		{family{"linear", "whole", "real", false}, all + " value-cuts"},
		{family{"convex", "whole", "real", false}, all + " value-cuts"},
		{family{"indefinite", "whole", "real", false}, "auto sandwich value-function"},
		{family{"linear", "real", "real", false}, "kkt value-cuts sandwich value-function"},
		{family{"convex", "mixed", "real", false}, "kkt value-cuts sandwich"},
		{family{"indefinite", "real", "real", false}, "auto"},
		{family{"linear", "real", "whole", false}, "auto"},
		{family{"convex", "mixed", "whole", false}, "auto"},
		{family{"linear", "mixed", "mixed", false}, "auto"},
		{family{"linear", "whole", "real", true}, all + " value-cuts"},
		{family{"convex", "whole", "real", true}, all + " value-cuts"},
		{family{"linear", "whole", "mixed", true}, "auto"},
		{family{"linear", "real", "real", true}, "auto value-cuts"},
		{family{"convex", "real", "real", true}, "auto"},
	} {
		for _, wild := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s,x=%s,y=%s,open=%v,wild=%v", c.cost, c.x, c.y, c.open, wild), func(t *testing.T) {
				for seed := range 6 * many {
					play(t, first+seed, c.family, wild, cmp.Or(only, c.methods))
				}
			})
		}
	}
}

func TestVerifyAgreesWithEnumeration(t *testing.T) {
	for seed := first; seed < first+24*many; seed++ {
		g := newGame(seed, family{[]string{"linear", "convex"}[seed%2], "real", []string{"whole", "mixed", "real"}[seed%3], false})
		d := newDisguise(g, seed, seed%4 > 1)
		source := d.write(g)
		p := parse(t, source, "auto")
		var corners []point
		g.corners(nil, g.planes(0), func(z point) { corners = append(corners, z) })
		for range 4 {
			z, stated := corners[d.rng.IntN(len(corners))], make([]float64, 4)
			for k, v := range p.Variables {
				j := slices.Index(d.names[:], v.Name)
				if stated[k] = d.shift[j] + d.unit[j]*z[j]; v.Integer {
					stated[k] = math.Round(stated[k])
				}
			}
			loss := g.cost(z) - g.optimum(z)
			ctx, cancel := p.Options.WithTimeLimit(t.Context())
			holds, finding, err := bilevel.Verify(ctx, p, nil, p.Options, stated)
			cancel()
			switch {
			case err != nil, !holds && loss < exactly:
				t.Errorf("seed %d, verify: OPEN: %v at %v: %s\n%s", seed, err, stated, finding, source)
			case holds && loss > exactly && loss*math.Abs(d.cost) > 2*p.Options.FollowerTol:
				t.Errorf("seed %d, verify: FALSE: the follower can gain %g at %v\n%s", seed, loss*math.Abs(d.cost), stated, source)
			}
		}
	}
}

func TestInterdictionAgreesWithEnumeration(t *testing.T) {
	const items = 7
	for seed := range uint64(15) {
		rng := rand.New(rand.NewPCG(seed, 7))
		var gain, weight, price [items]int
		var gains, weights, prices, xs, ys, gates string
		for j := range items {
			gain[j], weight[j], price[j] = 1+rng.IntN(40), rng.IntN(20)-int(seed%3), 1+rng.IntN(9) // a negative weight breaks monotonicity
			gains, weights = gains+fmt.Sprintf(" + %d*y%d", gain[j], j), weights+fmt.Sprintf(" + %d*y%d", weight[j], j)
			prices, gates = prices+fmt.Sprintf(" + %d*x%d", price[j], j), gates+fmt.Sprintf("g%d = 'x%[1]d + y%[1]d <= 1'\n", j)
			binary := fmt.Sprintf("%d = { lower = 0, upper = 1, integer = true }\n", j)
			xs, ys = xs+"x"+binary, ys+"y"+binary
		}
		total := func(values [items]int, set int) (sum int) {
			for j, v := range values {
				sum += v * (set >> j & 1)
			}
			return sum
		}
		want := math.MaxInt
		for x := range 1 << items {
			best := 0
			for y := range 1 << items {
				if x&y == 0 && total(weight, y) <= 25 {
					best = max(best, total(gain, y))
				}
			}
			if total(price, x) <= 12 {
				want = min(want, best)
			}
		}
		expectOptimum(t, solve(t, fmt.Sprintf("minimize = '0%s'\n[variables]\n%s[constraints]\nbudget = '0%s <= 12'\n[follower]\nmaximize = '0%[1]s'\n"+
			"[follower.variables]\n%[4]s[follower.constraints]\nroom = '0%s <= 25'\n%s", gains, xs, prices, ys, weights, gates), "auto"), float64(want), 1e-6)
	}
}
