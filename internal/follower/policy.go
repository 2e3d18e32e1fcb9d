package follower

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// policy answers each x with the reply y(x) = ŷ + K·(x - x̂) + u, in the free variables of the reduction. The
// correction u is unknown but small; it exists by a proof, and makes the pinned rows hold with equality.
type policy struct {
	*Level
	at []float64 // x̂ and ŷ
	// k holds the rows of K by variable, with a column for each linking variable; a nil row is zero.
	k [][]float64
	// drift bounds the size of u, by variable.
	drift  []float64
	pinned map[*function]bool
	// pointwise says that the pinned rows hold with equality at x̂ alone, and that u does not depend on x.
	pointwise bool
	// estimates holds difference quotients of the rows that call oracles. They only steer.
	estimates map[*function]expr.Enclosure
}

func (l *Level) constantPolicy(at []float64) *policy {
	return &policy{Level: l, at: at, k: make([][]float64, len(at)), drift: make([]float64, len(at))}
}

func pointBox(point []float64) []model.Interval {
	box := make([]model.Interval, len(point))
	for j, v := range point {
		box[j] = interval.Point(v)
	}
	return box
}

// tube is a box of x with the ranges of the replies to it.
type tube struct {
	*policy
	ranges, centre []model.Interval
}

func (p *policy) over(box []model.Interval) tube {
	t := tube{p, pointBox(p.at), pointBox(p.at)}
	for _, j := range p.Linking {
		t.ranges[j] = box[j].Hull(t.centre[j])
	}
	for _, j := range p.Y {
		for c, slope := range p.k[j] {
			t.ranges[j] = t.ranges[j].Add(t.step(c).Scale(slope))
		}
		t.ranges[j] = t.ranges[j].Widen(p.drift[j])
	}
	return t
}

// step is the range of x - x̂ in one linking variable.
func (t tube) step(column int) model.Interval {
	j := t.Linking[column]
	return t.ranges[j].Sub(t.centre[j])
}

// course describes a function along a tube.
type course struct {
	expr.Enclosure
	// start encloses it at x̂, and undrifted over the tube, both for u = 0.
	start, undrifted model.Interval
	// drift is the most that u changes it.
	drift float64
}

func (t tube) follow(f *function) course {
	c := course{Enclosure: f.over(t.ranges), start: f.over(t.centre).Value}
	if !c.Continuous {
		c.undrifted = c.Value
		if slices.ContainsFunc(f.variables, func(j int) bool { return t.drift[j] > 0 }) {
			c.drift = math.Inf(1)
		}
		return c
	}
	c.undrifted = c.start
	for column, j := range t.Linking {
		slope := c.Slopes[j]
		for _, i := range f.variables {
			if t.k[i] != nil {
				slope = slope.Add(c.Slopes[i].Scale(t.k[i][column]))
			}
		}
		c.undrifted = c.undrifted.Add(slope.Mul(t.step(column)))
	}
	for _, i := range f.variables {
		if t.drift[i] > 0 {
			c.drift = interval.AddUp(c.drift, interval.MulUp(c.Slopes[i].Mag(), t.drift[i]))
		}
	}
	c.Value = c.Value.Meet(c.undrifted.Widen(c.drift))
	return c
}

// rounding covers the error of folding the policy's numbers into f in double precision: a few units in the last
// place of every intermediate result. An unbounded range counts by the size of its value at x̂.
func (t tube) rounding(f *function, c course) float64 {
	size := func(r model.Interval) float64 {
		if r.Bounded() {
			return r.Mag()
		}
		return 0
	}
	total := size(c.Value)
	for _, r := range stepRanges(f.tape, t.centre) {
		total += size(r)
	}
	for _, j := range f.variables {
		reach := max(size(t.ranges[j]), math.Abs(t.at[j]))
		for column, slope := range t.k[j] {
			reach += math.Abs(slope * t.at[t.Linking[column]])
		}
		total += reach * size(c.Slopes[j])
	}
	if c.start.Bounded() {
		return 0x1p-50*total + c.start.Width()
	}
	return 0x1p-50 * total
}

// substitute returns f at the replies with u = 0, as a function of x.
func (p *policy) substitute(f *function) *expr.Expr {
	return f.tape.Substitute(func(j int) *expr.Expr {
		if !p.IsY[j] {
			return nil
		}
		line := Terms{Constant: p.at[j]}
		for column, slope := range p.k[j] {
			if x := p.Linking[column]; slope != 0 {
				line.Constant -= float64(slope * p.at[x])
				line.Coefs, line.Parts = append(line.Coefs, slope), append(line.Parts, expr.Var(x))
			}
		}
		if len(line.Parts) > 0 && f.tape.HasCalls() { // an oracle is never asked outside its range
			return clamp(line.Expr(), p.Box[j])
		}
		return line.Expr()
	})[0]
}
