package bilevel_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/lipsolve/lipsolve/model"
)

// game is a random problem over x0, x1 of the leader and y0, y1 of the follower, all in [0, top].
type game struct {
	wholeX, wholeY bool
	top            float64
	leader         [4]float64
	coupling       row
	// The follower minimises y·Q·y/2 + (linear + cross·x)·y subject to rows.
	q, cross [2][2]float64
	linear   [2]float64
	rows     []row
}

// row is a·(x0, x1, y0, y1) <= b.
type row struct {
	a [4]float64
	b float64
}

func (r row) excess(z [4]float64) float64 {
	return r.a[0]*z[0] + r.a[1]*z[1] + r.a[2]*z[2] + r.a[3]*z[3] - r.b
}

func dot(a [4]float64) string {
	return fmt.Sprintf("%g*x0 + %g*x1 + %g*y0 + %g*y1", a[0], a[1], a[2], a[3])
}

// newGame makes a game whose follower is "linear", "convex" or "indefinite". A continuous follower gets generic
// costs, so that its optimum is unique; an integer one gets ties, and decimal fractions.
func newGame(seed uint64, kind string, wholeX, wholeY bool) game {
	rng := rand.New(rand.NewPCG(seed, 6))
	small := func() float64 { return float64(rng.IntN(9) - 4) }
	cost := func() float64 {
		if wholeY {
			return small()
		}
		return math.Round(8000*rng.Float64()-4000) / 1000
	}
	newRow := func() row {
		r, divisor := row{[4]float64{small(), small(), small(), small()}, float64(rng.IntN(9))}, []float64{1, 1, 10}[rng.IntN(3)]
		return row{[4]float64{r.a[0] / divisor, r.a[1] / divisor, r.a[2] / divisor, r.a[3] / divisor}, r.b / divisor}
	}
	g := game{wholeX: wholeX, wholeY: wholeY, top: 3, leader: [4]float64{small(), small(), small(), small()}}
	g.coupling, g.rows, g.linear = newRow(), []row{newRow(), newRow()}, [2]float64{cost(), cost()}
	if kind != "linear" {
		mixed := cost() / 4
		g.q = [2][2]float64{{cost(), mixed}, {mixed, cost()}}
	}
	if kind == "convex" {
		g.q[0][0], g.q[1][1] = 1.5+math.Abs(g.q[0][0]), 1.5+math.Abs(g.q[1][1])
	}
	if seed%2 == 1 {
		g.cross = [2][2]float64{{cost(), 0}, {0, cost()}}
	}
	return g
}

func (g game) String() string {
	var s strings.Builder
	variables := func(prefix string, whole bool) {
		for k := range 2 {
			fmt.Fprintf(&s, "%s%d = { lower = 0, upper = %g, integer = %v }\n", prefix, k, g.top, whole)
		}
	}
	fmt.Fprintf(&s, "minimize = %q\n[variables]\n", dot(g.leader))
	variables("x", g.wholeX)
	fmt.Fprintf(&s, "[constraints]\ncoupling = \"%s <= %g\"\n[follower]\n", dot(g.coupling.a), g.coupling.b)
	fmt.Fprintf(&s, "minimize = \"%g*y0 + %g*y1", g.linear[0], g.linear[1])
	for k, c := range []float64{g.q[0][0] / 2, g.q[0][1], g.q[1][1] / 2, g.cross[0][0], g.cross[1][1]} {
		if c != 0 {
			fmt.Fprintf(&s, " + %g*%s", c, []string{"y0^2", "y0*y1", "y1^2", "x0*y0", "x1*y1"}[k])
		}
	}
	s.WriteString("\"\n[follower.variables]\n")
	variables("y", g.wholeY)
	s.WriteString("[follower.constraints]\n")
	for i, r := range g.rows {
		fmt.Fprintf(&s, "r%d = \"%s <= %g\"\n", i, dot(r.a), r.b)
	}
	return s.String()
}

func (g game) cost(z [4]float64) (total float64) {
	for i := range 2 {
		total += z[2+i] * (g.linear[i] + g.cross[i][i]*z[i] + (g.q[i][0]*z[2]+g.q[i][1]*z[3])/2)
	}
	return total
}

// candidates lists the feasible integer replies, or the stationary points of every face of the follower's polygon.
func (g game) candidates(x0, x1 float64) [][4]float64 {
	sides := append([]row{{a: [4]float64{2: -1}}, {a: [4]float64{3: -1}}, {[4]float64{2: 1}, g.top}, {[4]float64{3: 1}, g.top}}, g.rows...)
	var points, feasible [][4]float64
	face := func(active ...row) {
		n := 2 + len(active)
		system, right := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
		for i, x := range []float64{x0, x1} {
			system.Set(i, 0, g.q[i][0])
			system.Set(i, 1, g.q[i][1])
			right.SetVec(i, -g.linear[i]-g.cross[i][i]*x)
			for k, r := range active {
				system.Set(i, 2+k, r.a[2+i])
				system.Set(2+k, i, r.a[2+i])
				right.SetVec(2+k, -r.excess([4]float64{x0, x1}))
			}
		}
		if right.SolveVec(system, right) == nil {
			points = append(points, [4]float64{x0, x1, right.AtVec(0), right.AtVec(1)})
		}
	}
	if side := int(g.top) + 1; g.wholeY {
		for k := range side * side {
			points = append(points, [4]float64{x0, x1, float64(k / side), float64(k % side)})
		}
	} else {
		face()
		for i, first := range sides {
			face(first)
			for _, second := range sides[:i] {
				face(first, second)
			}
		}
	}
	for _, z := range points {
		worst := 0.0
		for _, r := range sides {
			worst = max(worst, r.excess(z))
		}
		if worst < 1e-12 {
			feasible = append(feasible, z)
		}
	}
	return feasible
}

func (g game) optimum(x0, x1 float64) float64 {
	least := math.Inf(1)
	for _, z := range g.candidates(x0, x1) {
		least = min(least, g.cost(z))
	}
	return least
}

// enumerate returns the leader's optimum over a grid of x.
func (g game) enumerate(step float64) float64 {
	best := math.Inf(1)
	for x0 := 0.0; x0 <= g.top; x0 += step {
		for x1 := 0.0; x1 <= g.top; x1 += step {
			optimum := g.optimum(x0, x1)
			for _, z := range g.candidates(x0, x1) {
				if g.cost(z) < optimum+1e-11 && g.coupling.excess(z) < 1e-12 {
					best = min(best, row{a: g.leader}.excess(z))
				}
			}
		}
	}
	return best
}

// check holds a result against enumeration. With continuous x the grid gives only an upper bound.
func (g game) check(r *model.Result, enumerated float64) error {
	switch {
	case r.Status == model.Infeasible && math.IsInf(enumerated, 1):
		return nil
	case r.Status != model.Optimal || !r.Certified:
		return fmt.Errorf("%s: %s; enumeration gives %g", r.Status, r.Message, enumerated)
	case *r.Bound > enumerated+1e-9 || g.wholeX && *r.Objective < enumerated-nearly:
		return fmt.Errorf("objective %g with bound %g, but enumeration gives %g", *r.Objective, *r.Bound, enumerated)
	}
	z := [4]float64(r.Point)
	if loss := g.cost(z) - g.optimum(z[0], z[1]); loss > 1.001*r.Settings.FollowerTol {
		return fmt.Errorf("the follower can gain %g at %v", loss, z)
	}
	return nil
}

// nearly is what the leader can gain from a quadratic follower that misses its optimum by 1e-6.
const nearly = 0.02

func TestMethodsAgreeWithEnumeration(t *testing.T) {
	for _, family := range []struct {
		kind           string
		wholeX, wholeY bool
		seeds          uint64
		methods        string
	}{
		{"linear", true, true, 60, "auto sandwich"},
		{"indefinite", true, true, 30, "auto sandwich"},
		{"linear", true, false, 30, "kkt value-cuts oa-multi oa-single sandwich value-function"},
		{"convex", true, false, 20, "kkt value-cuts oa-multi oa-single sandwich value-function"},
		{"indefinite", true, false, 20, "auto sandwich value-function"},
		{"linear", false, false, 20, "kkt value-cuts"},
		{"convex", false, false, 20, "kkt value-cuts sandwich"},
		{"indefinite", false, false, 20, "auto"},
		{"linear", false, true, 30, "auto"},
	} {
		t.Run(fmt.Sprintf("%s,wholeX=%v,wholeY=%v", family.kind, family.wholeX, family.wholeY), func(t *testing.T) {
			for seed := range family.seeds * many {
				g := newGame(seed, family.kind, family.wholeX, family.wholeY)
				enumerated, first := g.enumerate(map[bool]float64{true: 1, false: 0.25}[g.wholeX]), math.NaN()
				for method := range strings.FieldsSeq(family.methods) {
					r := solve(t, g.String(), method)
					if err := g.check(r, enumerated); err != nil {
						t.Errorf("seed %d, %s: %v\n%s", seed, method, err, g)
					} else if r.Objective != nil && math.IsNaN(first) {
						first = *r.Objective
					} else if r.Objective != nil && math.Abs(*r.Objective-first) > nearly {
						t.Errorf("seed %d: %s gives %g, and the first method %g\n%s", seed, method, *r.Objective, first, g)
					}
				}
			}
		})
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
