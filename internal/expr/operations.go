package expr

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// At returns the operation's value at the arguments a and b, or NaN where it is undefined. p is OpPower's exponent.
// Constants, variables, sums and calls are not operations in this sense.
func (op Op) At(a, b, p float64) float64 {
	if math.IsNaN(a) || math.IsNaN(b) {
		return math.NaN()
	}
	switch op {
	case OpMul:
		return a * b
	case OpDiv:
		if b != 0 {
			return a / b
		}
	case OpPower:
		if p == 2 {
			return a * a
		}
		if a != 0 || p >= 0 {
			return math.Pow(a, p)
		}
	case OpPow:
		if a > 0 {
			return math.Pow(a, b)
		}
	case OpAbs:
		return math.Abs(a)
	case OpMin:
		return min(a, b)
	case OpMax:
		return max(a, b)
	case OpSqrt:
		return math.Sqrt(a)
	case OpExp:
		return math.Exp(a)
	case OpLog:
		if a > 0 {
			return math.Log(a)
		}
	case OpSin:
		return math.Sin(a)
	case OpCos:
		return math.Cos(a)
	case OpTan:
		return math.Tan(a)
	}
	return math.NaN()
}

// Over is At for intervals: it encloses the values at all defined points.
func (op Op) Over(a, b interval.Interval, p float64) interval.Interval {
	switch op {
	case OpMul:
		return a.Mul(b)
	case OpDiv:
		return a.Div(b)
	case OpPower:
		return a.Pow(p)
	case OpPow:
		return a.PowInterval(b)
	case OpAbs:
		return a.Abs()
	case OpMin:
		return a.Min(b)
	case OpMax:
		return a.Max(b)
	case OpSqrt:
		return a.Sqrt()
	case OpExp:
		return a.Exp()
	case OpLog:
		return a.Log()
	case OpSin:
		return a.Sin()
	case OpCos:
		return a.Cos()
	case OpTan:
		return a.Tan()
	}
	return interval.All()
}
