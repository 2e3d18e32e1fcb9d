// Package relax holds the exact relaxations of single operations z = f(a) and z = f(a, b): how they narrow ranges,
// and the linear cuts that hold on a box. Every result is rounded outwards.
package relax

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// Term is one of Mul, Div, Min, Max, Power, Abs, Exp, Log, Sin, Cos and Tan. With one argument, b repeats a.
type Term struct {
	Op expr.Op
	// P is Power's exponent.
	P float64
	// Whole says that a takes whole values only.
	Whole bool
	// Entropy turns Log into a·log(a), which stays bounded near zero, where its factors do not.
	Entropy bool
}

// Box holds the ranges of a term's result and arguments.
type Box struct{ Z, A, B iv.Interval }

// Point holds values of a term's result and arguments.
type Point struct{ Z, A, B float64 }

// Binary reports whether the term has two arguments.
func (t Term) Binary() bool {
	return t.Op == expr.OpMul || t.Op == expr.OpDiv || t.Op == expr.OpMin || t.Op == expr.OpMax
}

// At returns f(a, b), or NaN where it is undefined.
func (t Term) At(a, b float64) float64 {
	if t.Entropy {
		return a * t.Op.At(a, b, t.P)
	}
	return t.Op.At(a, b, t.P)
}

// Gradient returns the partial derivatives at a point, or a subgradient at a kink.
func (t Term) Gradient(a, b float64) (da, db float64) {
	switch t.Op {
	case expr.OpMul:
		return b, a
	case expr.OpDiv:
		return 1 / b, -a / (b * b)
	case expr.OpMin, expr.OpMax:
		if (a > b) == (t.Op == expr.OpMax) {
			return 1, 0
		}
		return 0, 1
	case expr.OpPower:
		if t.P == 2 {
			return 2 * a, 0
		}
		return t.P * math.Pow(a, t.P-1), 0
	case expr.OpAbs:
		return math.Copysign(1, a), 0
	case expr.OpExp:
		return math.Exp(a), 0
	case expr.OpLog:
		if t.Entropy {
			return math.Log(a) + 1, 0
		}
		return 1 / a, 0
	case expr.OpSin:
		return math.Cos(a), 0
	case expr.OpCos:
		return -math.Sin(a), 0
	default:
		c := math.Cos(a)
		return 1 / (c * c), 0
	}
}

// Singular reports whether the term is undefined or has an infinite slope where its last argument is zero.
func (t Term) Singular() bool {
	return t.Op == expr.OpDiv || t.Op == expr.OpLog || (t.Op == expr.OpPower && t.P < 1)
}

// Bend reports whether the term changes its shape where its last argument is zero, so that a range is best split there.
func (t Term) Bend() bool {
	return t.Op == expr.OpAbs || t.Singular() || (t.Op == expr.OpPower && math.Mod(t.P, 2) == 1)
}
