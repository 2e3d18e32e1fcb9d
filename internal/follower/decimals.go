package follower

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/decimal"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// A model means its decimal numbers, not their binary neighbours. In binary 1.1·3 - 3.3 is positive, but a follower
// with that price is indifferent, and one with that row may meet it. A whole reply can hang on the difference.

// plus returns a + b, or zero if they cancel but for their rounding, as 0.1 + 0.2 and -0.3 do.
func plus(a, b float64) float64 {
	if sum := a + b; !(math.Abs(sum) <= max(decimal.Rounding(a), decimal.Rounding(b))) {
		return sum
	}
	return 0
}

// written is a tape in which each rounded number has become a variable, with the range of its rounding.
type written struct {
	*expr.Tape
	numbers []model.Interval
}

func asWritten(tape *expr.Tape, variables int) (w written) {
	number := func(v float64) *expr.Expr {
		if decimal.Rounding(v) == 0 {
			return expr.Const(v)
		}
		w.numbers = append(w.numbers, interval.Point(v).Widen(decimal.Rounding(v)))
		return expr.Var(variables + len(w.numbers) - 1)
	}
	w.Tape = expr.NewTape(rewrite(tape, func(s expr.Step, args []*expr.Expr) *expr.Expr {
		if s.Op != expr.OpSum && s.Op != expr.OpConst {
			return s.With(args)
		}
		for k := range args {
			args[k] = expr.Mul(number(s.Coefs[k]), args[k])
		}
		return expr.Add(append(args, number(s.Value))...)
	})...)
	return w
}

// extend adds the numbers to a box, whose ends are rounded too.
func (w written) extend(box []model.Interval) []model.Interval {
	ranges := make([]model.Interval, len(box), len(box)+len(w.numbers))
	for j, r := range box {
		ranges[j] = interval.New(r.Lo-decimal.Rounding(r.Lo), r.Hi+decimal.Rounding(r.Hi))
	}
	return append(ranges, w.numbers...)
}

// costSlopes encloses the slopes of the cost as written.
func (l *Level) costSlopes(box []model.Interval) []model.Interval {
	return l.writtenCost.Enclose(l.writtenCost.extend(box), nil)[0].Slopes[:len(box)]
}

// roundings returns how far the cost, and then each row, may be off through a point's x. Each is judged at the y of
// least rounding among the point's own, the middle, and the one nearest to zero, as a row may be huge where it is
// far from binding.
func (l *Level) roundings(point []float64) []float64 {
	errors := slices.Repeat([]float64{math.Inf(1)}, len(l.written.Roots))
	for _, y := range []func(j int) float64{
		func(j int) float64 { return point[j] }, func(j int) float64 { return l.Box[j].Mid() }, func(int) float64 { return 0 },
	} {
		box := pointBox(point[:len(l.Box)])
		for _, j := range l.Y {
			box[j] = interval.Point(l.Box[j].Clamp(y(j)))
		}
		ranges := stepRanges(l.written.Tape, l.written.extend(box))
		for i, root := range l.written.Roots {
			if r := ranges[root]; r.Bounded() && !r.IsEmpty() {
				errors[i] = min(errors[i], radius(r))
			}
		}
	}
	for i, e := range errors {
		if math.IsInf(e, 1) {
			errors[i] = 0
		}
	}
	return errors
}

// SlopeRoundings returns how far each slope of the cost may be off, judged where the box is nearest to zero. Once a
// derivative's numbers are multiplied out, a search cannot tell how much has cancelled in them.
func (l *Level) SlopeRoundings(box []model.Interval) []float64 {
	errors := make([]float64, len(box))
	for j, r := range box {
		errors[j] = r.Clamp(0)
	}
	for j, slope := range l.costSlopes(pointBox(errors)) {
		errors[j] = radius(slope)
	}
	return errors
}

// radius is zero where nothing is known.
func radius(r model.Interval) float64 {
	if !r.Bounded() || r.IsEmpty() {
		return 0
	}
	return r.Width() / 2
}

// CostAt returns the cost at the leader's part of a point, without the prices that are zero but for rounding.
func (l *Level) CostAt(point []float64) *expr.Expr {
	t := Flatten(expr.NewTape(l.Cost).Substitute(func(j int) *expr.Expr {
		if l.IsY[j] {
			return nil
		}
		return expr.Const(point[j])
	})[0])
	slopes, nonlinear := l.costSlopes(pointBox(point[:len(l.Box)])), t.nonlinear()
	return t.keep(func(k int) bool {
		j := t.Parts[k].Index
		return t.Parts[k].Op != expr.OpVar || slices.Contains(nonlinear, j) || !slopes[j].Bounded() || !slopes[j].Has(0)
	}).Expr()
}

// clearDecimals scales an affine row by the power of ten that makes its numbers whole, if a small one does. The row
// then says exactly what its author wrote, which 0.1·x + 0.2·y <= 0.3 in binary does not.
func clearDecimals(t Terms) Terms {
	if !t.Affine() {
		return t
	}
	for scale := 1.0; scale <= 1e9; scale *= 10 {
		numbers, exact := append(slices.Clone(t.Coefs), t.Constant), true
		for k, v := range numbers {
			numbers[k] = math.Round(v * scale)
			exact = exact && math.Abs(numbers[k]) < 1e12 && numbers[k]/scale == v
		}
		if exact {
			return Terms{numbers[len(t.Coefs)], numbers[:len(t.Coefs)], t.Parts}
		}
	}
	return t
}

// Exact returns a multiple of the row, of about its size, whose numbers are exact in binary; or else the row. Rows
// that are parallel on paper then stay so, where in binary huge multipliers could combine them into any direction.
func (r Row) Exact() Row {
	t := Flatten(r.Body)
	if len(t.Parts) < 2 || !t.Affine() || !slices.ContainsFunc(t.Coefs, func(a float64) bool { return decimal.Rounding(a) > 0 }) {
		return r
	}
	cleared := clearDecimals(t)
	scale := math.Exp2(math.Round(math.Log2(t.Coefs[0] / cleared.Coefs[0])))
	r.Body = Flatten(expr.Scale(scale, cleared.Expr())).Expr()
	return r
}
