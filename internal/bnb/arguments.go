package bnb

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/decimal"
	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// ComputedRange returns the part of an argument's enclosure that it reaches on a box of the variables, in double
// precision or on paper, and the most by which the enclosure exceeds that. Outward rounding gives 0.1*x on [0, 10] an
// end above 1, where a program may have no value.
func ComputedRange(argument *expr.Expr, box []iv.Interval, enclosure iv.Interval) (r iv.Interval, excess float64) {
	tape := expr.NewTape(argument)
	onPaper := inDecimals.reach(tape, box, enclosure)
	computed := inFloats.reach(tape, box, enclosure).Hull(onPaper)
	if !enclosure.IsEmpty() && onPaper.Within(enclosure.Widen(1e-7*(1+enclosure.Mag()))) && enclosure.Bounded() {
		enclosure = enclosure.Hull(onPaper) // it encloses the binary numbers, and may miss a decimal end
	}
	if computed.IsEmpty() || enclosure.IsEmpty() {
		return enclosure, 0
	}
	r = iv.New(computed.Clamp(enclosure.Lo), computed.Clamp(enclosure.Hi))
	for _, end := range [2]float64{enclosure.Lo, enclosure.Hi} {
		if !computed.Has(end) {
			excess = max(excess, iv.Next(computed.Distance(end)))
		}
	}
	if !finite(excess) {
		return enclosure, 0
	}
	return r, excess
}

// arithmetic is a way to round to nearest, which is monotone.
type arithmetic struct {
	add, mul func(a, b float64) float64
	// operation is the value of a node at its arguments, and whole that of an expression at the variables.
	operation func(e *expr.Expr, a, b float64) float64
	whole     func(e *expr.Expr, x []float64) float64
}

var (
	inFloats = arithmetic{
		add:       func(a, b float64) float64 { return a + b },
		mul:       func(a, b float64) float64 { return float64(a * b) },
		operation: func(e *expr.Expr, a, b float64) float64 { return e.Op.At(a, b, e.Value) },
		whole:     (*expr.Expr).At,
	}
	inDecimals = arithmetic{
		add: decimal.Add, mul: decimal.Mul,
		operation: func(e *expr.Expr, a, b float64) float64 {
			return e.With([]*expr.Expr{expr.Const(a), expr.Const(b)}[:len(e.Args)]).At(nil)
		},
		whole: func(e *expr.Expr, x []float64) float64 {
			return expr.NewTape(e).Substitute(func(j int) *expr.Expr { return expr.Const(x[j]) })[0].At(nil)
		},
	}
)

// reach returns the range that the tape's expression takes on a box in this arithmetic.
func (m arithmetic) reach(tape *expr.Tape, box []iv.Interval, enclosure iv.Interval) iv.Interval {
	ranges := make([]iv.Interval, len(tape.Steps))
	for i, s := range tape.Steps {
		switch s.Op {
		case expr.OpVar:
			ranges[i] = box[s.Index]
		case expr.OpCall:
			ranges[i] = iv.All()
		case expr.OpConst, expr.OpSum:
			ranges[i] = iv.Point(s.Value)
			for k, in := range s.In {
				a, b := m.mul(s.Coefs[k], ranges[in].Lo), m.mul(s.Coefs[k], ranges[in].Hi)
				ranges[i] = iv.New(m.add(ranges[i].Lo, min(a, b)), m.add(ranges[i].Hi, max(a, b)))
			}
		default:
			ranges[i] = m.image(s.Expr, ranges[s.In[0]], ranges[s.In[len(s.In)-1]])
		}
	}
	r := ranges[tape.Roots[0]]
	if r.Width() > (1+1e-9)*enclosure.Width() { // the enclosure has merged the uses of a variable, as in x - 0.9*x
		return r.Meet(m.monotoneRange(tape, box))
	}
	return r
}

// monotoneRange spans the values at the corners between which an expression rises, or is the whole line.
func (m arithmetic) monotoneRange(tape *expr.Tape, box []iv.Interval) iv.Interval {
	slopes := tape.Enclose(box, nil)[0].Slopes
	low, high := make([]float64, len(box)), make([]float64, len(box))
	for _, j := range tape.Variables() {
		switch low[j], high[j] = box[j].Lo, box[j].Hi; {
		case slopes[j].Hi <= 0:
			low[j], high[j] = high[j], low[j]
		case slopes[j].Lo < 0:
			return iv.All()
		}
	}
	e := tape.Steps[tape.Roots[0]].Expr
	return iv.New(m.whole(e, low), m.whole(e, high))
}

// image encloses an operation, and rounds to nearest at each end that it takes at a corner.
func (m arithmetic) image(e *expr.Expr, a, b iv.Interval) iv.Interval {
	const near = 1e-14
	image, corners := e.Op.Over(a, b, e.Value), iv.Empty()
	for _, corner := range [4][2]float64{{a.Lo, b.Lo}, {a.Lo, b.Hi}, {a.Hi, b.Lo}, {a.Hi, b.Hi}} {
		corners = corners.Hull(iv.Point(m.operation(e, corner[0], corner[1])))
	}
	if corners.Bounded() && math.Abs(image.Lo-corners.Lo) <= near*math.Abs(corners.Lo) {
		image.Lo = corners.Lo
	}
	if corners.Bounded() && math.Abs(image.Hi-corners.Hi) <= near*math.Abs(corners.Hi) {
		image.Hi = corners.Hi
	}
	return image
}

// asComputed returns a column for an argument that stays within its computed range: the argument's own, or a copy
// that differs from it by rounding at most.
func (c *compiler) asComputed(argument *expr.Expr, column int32) int32 {
	r, excess := ComputedRange(argument, c.domain, c.domain[column])
	if excess == 0 {
		return column
	}
	copied := c.newSum(columnForm(column, 1))
	c.domain[copied], c.rows[len(c.rows)-1].Error = r, excess
	return copied
}
