package block

import (
	"errors"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
)

// logEdge is the least argument of a logarithm in the conditions that a witness may have.
const logEdge = 0x1p-40

var errBase = errors.New("a power with a variable exponent needs a positive base; bound the base, or write exp(b*log(a)) for a^b")

// withoutDoubtfulPowers writes a^b, with a variable exponent and a base that may not be positive, as exp(b·log(a)).
// That loses the values at a <= 0, whatever a witness fixes. It refuses where the loss could decide the block: if the
// base holds a variable of the block, or if whole numbers are involved.
func (b *Block) withoutDoubtfulPowers(bodies []*expr.Expr) (_ []*expr.Expr, err error) {
	bodies = rewrite(bodies, func(e *expr.Expr) *expr.Expr {
		if e.Op != expr.OpPow || b.least(e.Args[0]) > 0 {
			return e
		}
		base, exponent := e.Args[0], e.Args[1]
		if slices.ContainsFunc(expr.NewTape(base).Variables(), func(j int) bool { return j >= b.NX }) || b.discrete(base) || b.discrete(exponent) {
			err = errBase
		}
		b.positiveBases = true
		return expr.Apply(expr.OpExp, expr.Mul(exponent, expr.Apply(expr.OpLog, base)))
	})
	return bodies, err
}

// guarded adds the condition a >= edge for each root or logarithm of an a that may leave its domain, and returns the
// body with max(a, edge) in its place. That has a value wherever a cut may take it. A logarithm's edge lies just inside
// its domain, so a point that meets the new rows meets the condition.
func (b *Block) guarded(body *expr.Expr) *expr.Expr {
	return rewrite([]*expr.Expr{body}, func(e *expr.Expr) *expr.Expr {
		root := e.Op == expr.OpSqrt || (e.Op == expr.OpPower && e.Value > 0 && e.Value != math.Trunc(e.Value))
		if !root && e.Op != expr.OpLog {
			return e
		}
		if least := b.least(e.Args[0]); least > 0 || (root && least == 0) {
			return e
		}
		unit, edge := b.unit(e.Args[0]), 0.0
		if !root {
			edge = logEdge / unit
		}
		b.addLimits(Condition, e.Args[0], edge, math.Inf(1), unit)
		return e.With([]*expr.Expr{expr.Apply(expr.OpMax, e.Args[0], expr.Const(edge))})
	})[0]
}

// addDomainSides adds a side for each way in which the requirement can be undefined. A search for the worst case
// passes over such points, although the requirement fails there.
func (b *Block) addDomainSides() {
	for _, s := range expr.NewTape(b.require).Steps {
		var inside *expr.Expr // positive inside the domain
		open := true
		switch {
		case s.Op == expr.OpSqrt, s.Op == expr.OpLog, s.Op == expr.OpPower && s.Value != math.Trunc(s.Value):
			inside, open = s.Args[0], s.Op == expr.OpLog || s.Value < 0
		case s.Op == expr.OpDiv, s.Op == expr.OpPower && s.Value < 0:
			inside = expr.Apply(expr.OpAbs, s.Args[len(s.Args)-1])
		case s.Op == expr.OpTan:
			inside = expr.Apply(expr.OpAbs, expr.Apply(expr.OpCos, s.Args[0]))
		default:
			continue
		}
		if least := b.least(inside); least < 0 || (open && least == 0) {
			row := b.row(Side, expr.Neg(inside))
			row.Domain, row.Open = true, open
			b.Rows = append(b.Rows, row)
		}
	}
}

// least bounds an expression from below.
func (b *Block) least(e *expr.Expr) float64 { return expr.NewTape(e).Enclose(b.Box(), nil)[0].Value.Lo }

// rewrite replaces each operation of the bodies, arguments first.
func rewrite(bodies []*expr.Expr, replace func(*expr.Expr) *expr.Expr) []*expr.Expr {
	tape := expr.NewTape(bodies...)
	made := map[*expr.Expr]*expr.Expr{}
	each := func(old []*expr.Expr) (replaced []*expr.Expr) {
		for _, e := range old {
			replaced = append(replaced, made[e])
		}
		return replaced
	}
	for _, s := range tape.Steps {
		e := s.Expr
		if args := each(s.Args); !slices.Equal(args, s.Args) {
			e = s.With(args)
		}
		made[s.Expr] = replace(e)
	}
	return each(bodies)
}

// discrete reports whether an expression holds only whole and fixed variables.
func (b *Block) discrete(e *expr.Expr) bool {
	return !slices.ContainsFunc(expr.NewTape(e).Variables(), func(j int) bool {
		v := b.Variables[j]
		return !v.Integer && v.Lower < v.Upper
	})
}
