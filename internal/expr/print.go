package expr

import (
	"math"
	"strconv"
	"strings"
)

// Names spells variables and oracle calls for Format. A nil function gives x0, x1, ... or f0.0, f0.1, ...
type Names struct {
	Variable func(index int) string
	Call     func(instance, output int) string
}

// Format writes e as Parse reads it, with every digit of its numbers. A shared part is written each time.
func Format(e *Expr, names Names) string {
	if names.Variable == nil {
		names.Variable = func(index int) string { return "x" + strconv.Itoa(index) }
	}
	if names.Call == nil {
		names.Call = func(instance, output int) string { return "f" + strconv.Itoa(instance) + "." + strconv.Itoa(output) }
	}
	p := printer{names: names}
	p.write(e, sumRank)
	return p.String()
}

// The ranks say how tightly an operation binds.
const (
	sumRank = iota
	productRank
	powerRank
	operandRank
)

type printer struct {
	strings.Builder
	names Names
}

func rank(e *Expr) int {
	switch {
	case e.Op == OpSum, e.Op == OpConst && math.Signbit(e.Value):
		return sumRank
	case e.Op == OpMul, e.Op == OpDiv:
		return productRank
	case e.Op == OpPower, e.Op == OpPow:
		return powerRank
	}
	return operandRank
}

// write writes e, in brackets if its rank is below the given one.
func (p *printer) write(e *Expr, least int) {
	if rank(e) < least {
		p.WriteString("(")
		defer p.WriteString(")")
	}
	switch e.Op {
	case OpConst:
		p.WriteString(strconv.FormatFloat(e.Value, 'g', -1, 64))
	case OpVar:
		p.WriteString(p.names.Variable(e.Index))
	case OpSum:
		p.sum(e)
	case OpMul:
		p.infix(e.Args[0], productRank, "*", e.Args[1], powerRank)
	case OpDiv:
		p.infix(e.Args[0], productRank, "/", e.Args[1], powerRank)
	case OpPower:
		p.infix(e.Args[0], operandRank, "^", Const(e.Value), operandRank)
	case OpPow:
		p.infix(e.Args[0], operandRank, "^", e.Args[1], operandRank)
	case OpCall:
		p.call(p.names.Call(e.Index, e.Output), e.Args)
	default:
		for name, op := range builtins {
			if op == e.Op {
				p.call(name, e.Args)
			}
		}
	}
}

func (p *printer) infix(left *Expr, leftRank int, operator string, right *Expr, rightRank int) {
	p.write(left, leftRank)
	p.WriteString(operator)
	p.write(right, rightRank)
}

func (p *printer) sum(e *Expr) {
	for i, arg := range e.Args {
		p.sign(e.Coefs[i], i == 0)
		if size := math.Abs(e.Coefs[i]); size != 1 {
			p.infix(Const(size), productRank, "*", arg, powerRank)
		} else {
			p.write(arg, productRank)
		}
	}
	if e.Value != 0 {
		p.sign(e.Value, false)
		p.write(Const(math.Abs(e.Value)), productRank)
	}
}

func (p *printer) sign(of float64, first bool) {
	switch {
	case of < 0 && first:
		p.WriteString("-")
	case of < 0:
		p.WriteString(" - ")
	case !first:
		p.WriteString(" + ")
	}
}

func (p *printer) call(name string, args []*Expr) {
	p.WriteString(name + "(")
	for i, arg := range args {
		if i > 0 {
			p.WriteString(", ")
		}
		p.write(arg, sumRank)
	}
	p.WriteString(")")
}
