package bilevel_test

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lipsolve/lipsolve/model"
)

// point holds x0 and x1 of the leader, then y0 and y1 of the follower.
type point = [4]float64

// form is a·z + b.
type form struct {
	a point
	b float64
}

func (f form) at(z point) float64 {
	return f.a[0]*z[0] + f.a[1]*z[1] + f.a[2]*z[2] + f.a[3]*z[3] + f.b
}

func (f form) plus(scale float64, g form) form {
	for j := range f.a {
		f.a[j] += scale * g.a[j]
	}
	f.b += scale * g.b
	return f
}

// offset returns z[j] - value.
func offset(j int, value float64) form {
	f := form{b: -value}
	f.a[j] = 1
	return f
}

// row is form <= 0, or form == 0.
type row struct {
	form
	equal bool
}

func meets(rows []row, z point) bool {
	return !slices.ContainsFunc(rows, func(r row) bool { return r.at(z) > rounding(z) || r.equal && r.at(z) < -rounding(z) })
}

// rounding is so fine because an answer may lie just beyond the edge where a better reply stops being feasible.
func rounding(z point) float64 { return 1e-12 * (1 + floats.Norm(z[:], 1)) }

// exactly tells rounding from a real difference, as a game has small whole numbers.
const exactly = 1e-8

// product is weight·left·right.
type product struct {
	weight      float64
	left, right form
}

// game is a problem with linear constraints, a linear leader and a quadratic follower, who both minimise.
type game struct {
	box            [4]model.Interval
	whole          [4]bool
	leader         form
	coupling, rows []row
	linear         form
	products       []product
}

// family is a kind of game. The follower's cost is "linear", "convex" or "indefinite", and its variables and the
// leader's are "whole", "real" or "mixed". With open, some have no upper bound.
type family struct {
	cost, x, y string
	open       bool
}

// newGame makes a game in which ties, fixed variables, equalities and empty functions are all common.
func newGame(seed uint64, f family) game {
	rng := rand.New(rand.NewPCG(seed, 6))
	oneIn := func(n int) bool { return rng.IntN(n) == 0 }
	within := func(size int) float64 { return float64(rng.IntN(2*size+1) - size) }
	newForm := func(size int) (f form) {
		for j := range f.a {
			if !oneIn(5) {
				f.a[j] = within(size)
			}
		}
		return f
	}
	var g game
	var inside point
	for j := range g.box {
		kind, lower := []string{f.x, f.y}[j/2], min(within(2), 0)
		g.whole[j], g.box[j] = kind == "whole" || kind == "mixed" && j%2 == 0, model.Interval{Lo: lower, Hi: lower + 3}
		switch inside[j] = lower + float64(rng.IntN(4)); {
		case oneIn(8):
			g.box[j] = model.Interval{Lo: inside[j], Hi: inside[j]}
		case f.open && !g.whole[j] && oneIn(2):
			g.box[j].Hi = math.Inf(1)
		}
	}
	newRows := func(count int) (rows []row) {
		for range count {
			r := row{newForm(4), oneIn(7)}
			if r.b = -r.at(inside); !r.equal {
				r.b -= float64(rng.IntN(5))
			}
			rows = append(rows, r)
		}
		return rows
	}
	g.leader, g.linear, g.coupling, g.rows = newForm(4), newForm(4), newRows(rng.IntN(2)), newRows(rng.IntN(4))
	if len(g.rows) > 0 && oneIn(4) { // a whole edge is optimal
		g.linear = form{}.plus(-1, g.rows[0].form)
	}
	for k := range 2 {
		if oneIn(3) {
			g.products = append(g.products, product{within(2), offset(k, inside[k]), offset(2+k, 0)})
		}
		if base := newForm(2); f.cost != "linear" && (k == 0 || oneIn(2)) {
			base.b = within(3)
			g.products = append(g.products, product{1, base, base})
			if f.cost == "indefinite" && k == 0 {
				g.products[len(g.products)-1].weight = -1
			}
		}
	}
	return g
}

func (g game) cost(z point) float64 {
	total := g.linear.at(z)
	for _, p := range g.products {
		total += p.weight * p.left.at(z) * p.right.at(z)
	}
	return total
}

// slope returns the derivative of the cost along a direction of y.
func (g game) slope(d0, d1 float64) form {
	along := func(f form) float64 { return f.a[2]*d0 + f.a[3]*d1 }
	slope := form{b: along(g.linear)}
	for _, p := range g.products {
		slope = slope.plus(p.weight*along(p.left), p.right).plus(p.weight*along(p.right), p.left)
	}
	return slope
}

// closed returns the game with far bounds in place of none.
func (g game) closed(x, y float64) game {
	for j := range g.box {
		g.box[j].Hi = min(g.box[j].Hi, []float64{x, y}[j/2])
	}
	return g
}

// planes returns the planes on which the follower's situation changes: bounds, whole numbers, rows, and where the
// cost is level along an axis or a row.
func (g game) planes(first int) []form {
	planes := []form{g.slope(1, 0), g.slope(0, 1)}
	for j := first; j < 4; j++ {
		for v := g.box[j].Lo; v < g.box[j].Hi && (g.whole[j] || v == g.box[j].Lo); v++ {
			planes = append(planes, offset(j, v))
		}
		planes = append(planes, offset(j, g.box[j].Hi))
	}
	for _, r := range g.rows {
		planes = append(planes, r.form, g.slope(-r.a[3], r.a[2]))
	}
	return planes
}

// corners visits the points that meet the follower's constraints, and lie on all given planes and enough others.
func (g game) corners(given, others []form, visit func(point)) {
	if len(given) < 4 {
		for k, plane := range others {
			g.corners(append(given, plane), others[k+1:], visit)
		}
		return
	}
	z, ok := intersect([4]form(given))
	for j, v := range z {
		ok = ok && g.box[j].Distance(v) < rounding(z) && (!g.whole[j] || math.Abs(v-math.Round(v)) < rounding(z))
	}
	if ok && meets(g.rows, z) {
		visit(z)
	}
}

// intersect is Gauss-Jordan elimination.
func intersect(planes [4]form) (z point, ok bool) {
	for j := range planes {
		for i := j + 1; i < 4; i++ {
			if math.Abs(planes[i].a[j]) > math.Abs(planes[j].a[j]) {
				planes[i], planes[j] = planes[j], planes[i]
			}
		}
		if math.Abs(planes[j].a[j]) < exactly {
			return z, false
		}
		for i := range planes {
			if i != j {
				planes[i] = planes[i].plus(-planes[i].a[j]/planes[j].a[j], planes[j])
			}
		}
	}
	for j, p := range planes {
		z[j] = -p.b / p.a[j]
	}
	return z, true
}

// optimum returns the follower's least cost at the x of a point: +Inf if it has no reply, and -Inf if no best one.
func (g game) optimum(at point) float64 {
	least := [2]float64{math.Inf(1), math.Inf(1)}
	for k := range least {
		h := g.closed(math.Inf(1), float64(k+1)*(1e3+100*max(at[0], at[1])))
		h.corners([]form{offset(0, at[0]), offset(1, at[1])}, h.planes(2), func(z point) { least[k] = min(least[k], g.cost(z)) })
	}
	if least[1] < least[0]-1e-3 {
		return math.Inf(-1)
	}
	return least[0]
}

// enumerate returns the leader's best objective at a corner: +Inf if there is none, and -Inf if it has no end. That
// is the optimum if x is whole or the follower is convex, and else an upper bound.
func (g game) enumerate() float64 {
	best, optima := [2]float64{math.Inf(1), math.Inf(1)}, map[[2]float64]float64{}
	for k := range best {
		h := g.closed(float64(k+1)*2e3, float64(k+1)*2e3)
		planes := h.planes(0)
		for _, r := range g.coupling {
			planes = append(planes, r.form)
		}
		h.corners(nil, planes, func(z point) {
			if g.leader.at(z) >= best[k] || !meets(g.coupling, z) {
				return
			}
			x := [2]float64(z[:2])
			if _, known := optima[x]; !known {
				optima[x] = g.optimum(z)
			}
			if g.cost(z) < optima[x]+exactly*(1+math.Abs(z[2])+math.Abs(z[3])) {
				best[k] = g.leader.at(z)
			}
		})
		if h.box == g.box {
			return best[0]
		}
	}
	if best[1] < best[0]-1e-3 {
		return math.Inf(-1)
	}
	return best[0]
}
