// Package expr holds algebraic expressions over numbered variables and oracle calls.
//
// Expressions are immutable and may share subexpressions, so a walk over one must remember what it has seen; Tape
// does. An expression is defined where every operation in it is: 0*log(x) is undefined for x <= 0.
package expr

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/decimal"
)

// Op is the operation at the top of an expression.
type Op uint8

// The operations.
const (
	OpConst Op = iota // Value
	OpVar             // variable number Index
	OpSum             // Value + Σ Coefs[i]·Args[i]
	OpMul             // Args[0]·Args[1]
	OpDiv             // Args[0]/Args[1], undefined where Args[1] is 0
	OpPower           // Args[0]^Value; a negative base needs a whole exponent, a zero base one >= 0
	OpPow             // Args[0]^Args[1] with a varying exponent, defined for a base > 0
	OpAbs
	OpMin // of two arguments
	OpMax // of two arguments
	OpSqrt
	OpExp
	OpLog
	OpSin
	OpCos
	OpTan
	OpCall // output number Output of oracle instance number Index, at Args
)

// Expr is one node of an expression.
type Expr struct {
	Op     Op
	Args   []*Expr
	Coefs  []float64
	Value  float64
	Index  int
	Output int
}

// Const returns the constant v.
func Const(v float64) *Expr { return &Expr{Op: OpConst, Value: v} }

// Var returns variable number i.
func Var(i int) *Expr { return &Expr{Op: OpVar, Index: i} }

// Call returns one output of an oracle instance.
func Call(instance, output int, args ...*Expr) *Expr {
	return &Expr{Op: OpCall, Index: instance, Output: output, Args: args}
}

// Sum returns constant + Σ coefs[i]·args[i]. Build a long sum with one call, not a chain of Adds.
func Sum(constant float64, coefs []float64, args []*Expr) *Expr {
	e := &Expr{Op: OpSum, Value: constant, Args: make([]*Expr, 0, len(args)), Coefs: make([]float64, 0, len(args))}
	for i, a := range args {
		if a.Op == OpConst {
			e.Value = decimal.Add(e.Value, decimal.Mul(coefs[i], a.Value))
		} else {
			e.Args, e.Coefs = append(e.Args, a), append(e.Coefs, coefs[i])
		}
	}
	switch {
	case len(e.Args) == 0:
		return Const(e.Value)
	case len(e.Args) == 1 && e.Coefs[0] == 1 && e.Value == 0:
		return e.Args[0]
	}
	return e
}

// Add returns the sum of its arguments.
func Add(args ...*Expr) *Expr {
	coefs := make([]float64, len(args))
	for i := range coefs {
		coefs[i] = 1
	}
	return Sum(0, coefs, args)
}

// Sub returns a - b.
func Sub(a, b *Expr) *Expr { return Sum(0, []float64{1, -1}, []*Expr{a, b}) }

// Scale returns c·a.
func Scale(c float64, a *Expr) *Expr { return Sum(0, []float64{c}, []*Expr{a}) }

// Neg returns -a.
func Neg(a *Expr) *Expr { return Scale(-1, a) }

// Mul returns a·b.
func Mul(a, b *Expr) *Expr {
	switch {
	case a.Op == OpConst:
		return Scale(a.Value, b)
	case b.Op == OpConst:
		return Scale(b.Value, a)
	}
	return Apply(OpMul, a, b)
}

// Div returns a/b.
func Div(a, b *Expr) *Expr { return Apply(OpDiv, a, b) }

// Pow returns a^b.
func Pow(a, b *Expr) *Expr {
	if b.Op != OpConst {
		return Apply(OpPow, a, b)
	}
	return Power(a, b.Value)
}

// Power returns a^p.
func Power(a *Expr, p float64) *Expr {
	if p == 1 {
		return a
	}
	return fold(&Expr{Op: OpPower, Args: []*Expr{a}, Value: p})
}

// Apply returns op(args) for an operation that has no data but its arguments.
func Apply(op Op, args ...*Expr) *Expr { return fold(&Expr{Op: op, Args: args}) }

// fold replaces an operation on constants by its value. An undefined one stays, so that it is undefined later too.
func fold(e *Expr) *Expr {
	var v [2]float64
	for i, a := range e.Args {
		if a.Op != OpConst {
			return e
		}
		v[i] = a.Value
	}
	switch value := e.Op.At(v[0], v[1], e.Value); {
	case math.IsNaN(value) || math.IsInf(value, 0):
		return e
	case e.Op == OpDiv:
		return Const(decimal.Div(v[0], v[1]))
	case e.Op == OpPower:
		return Const(decimal.Pow(v[0], e.Value))
	default:
		return Const(value)
	}
}

// With returns e's operation on other arguments, folded where they are constants.
func (e *Expr) With(args []*Expr) *Expr {
	switch e.Op {
	case OpConst, OpVar:
		return e
	case OpSum:
		return Sum(e.Value, e.Coefs, args)
	case OpMul:
		return Mul(args[0], args[1])
	case OpPower:
		return Power(args[0], e.Value)
	case OpPow:
		if args[1].Op == OpConst && args[0].Op != OpConst { // keeps the domain, base > 0
			return Apply(OpExp, Mul(args[1], Apply(OpLog, args[0])))
		}
	case OpCall:
		return Call(e.Index, e.Output, args...)
	}
	return Apply(e.Op, args...)
}
