package block

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
)

// At returns the bodies over the problem's variables, with y(j) in the place of each variable j of the block's own.
//
// Nothing is computed from those values here. The engine encloses each operation on them, so a cut needs no margin for
// rounding, wherever the leader goes. Only a Free block has its constants multiplied out.
func (b *Block) At(y func(j int) *expr.Expr, bodies ...*expr.Expr) []*expr.Expr {
	b.rounded = b.rounded || b.Free
	return expr.NewTape(bodies...).Substitute(func(j int) *expr.Expr {
		if j < b.NX {
			return expr.Var(b.Global[j])
		}
		return b.Sealed(y(j))
	})
}

// Sealed returns e in a form whose numbers are not combined with those around it: max(e, e), which the engine makes
// a column that equals e.
func (b *Block) Sealed(e *expr.Expr) *expr.Expr {
	if b.Free || e.Op == expr.OpVar {
		return e
	}
	return &expr.Expr{Op: expr.OpMax, Args: []*expr.Expr{e, e}}
}

// free reports whether a variable of the leader lacks a bound, and enters a row other than by a constant coefficient.
// No linear cut holds for all its values then, unless the coefficients that a witness gives it are rounded.
func (b *Block) free() bool {
	box := b.Box()
	return slices.ContainsFunc(expr.NewTape(b.Bodies()...).Enclose(box, nil), func(e expr.Enclosure) bool {
		for j, side := range box[:b.NX] {
			if !side.Bounded() && e.Slopes[j].Width() > 0x1p-48*min(e.Slopes[j].Mag(), math.MaxFloat64) {
				return true
			}
		}
		return false
	})
}

// Blur estimates how far a row at z may lie from its value on paper, as decimal numbers are rounded when they are
// read. A side proves nothing until it exceeds that. The value of an oracle counts as one.
func (b *Block) Blur(row int, z []float64) float64 {
	tape := expr.NewTape(b.Rows[row].Body)
	ranges := make([]interval.Interval, len(tape.Steps))
	for i, s := range tape.Steps {
		switch s.Op {
		case expr.OpVar:
			v := b.Variables[s.Index]
			if ranges[i] = interval.Point(z[s.Index]); s.Index >= b.NX && (z[s.Index] == v.Lower || z[s.Index] == v.Upper) {
				ranges[i] = decimal(z[s.Index])
			}
		case expr.OpConst, expr.OpSum:
			ranges[i] = decimal(s.Value)
			for k, in := range s.In {
				ranges[i] = ranges[i].Add(ranges[in].Mul(decimal(s.Coefs[k])))
			}
		case expr.OpCall:
			ranges[i] = interval.Point(1)
		default:
			ranges[i] = s.Op.Over(ranges[s.In[0]], ranges[s.In[len(s.In)-1]], s.Value)
		}
	}
	if blurred := ranges[tape.Roots[0]]; !blurred.IsEmpty() && blurred.Bounded() {
		return blurred.Width()
	}
	return 0
}

// decimal encloses the number that was read as v. A short binary fraction is taken to be exact.
func decimal(v float64) interval.Interval {
	if math.Mod(v, 0x1p-10) == 0 {
		return interval.Point(v)
	}
	return interval.New(interval.Prev(v), interval.Next(v))
}
