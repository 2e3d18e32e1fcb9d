package relax

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// Cut is the inequality Z·z + A·a + B·b >= Lower.
type Cut struct{ Z, A, B, Lower float64 }

// Violation returns by how much p misses the cut.
func (c Cut) Violation(p Point) float64 { return c.Lower - c.Z*p.Z - c.A*p.A - c.B*p.B }

// Side picks under- or overestimators.
type Side float64

// The sides.
const (
	Below Side = 1
	Above Side = -1
)

// Cut returns the cut on one side of the term's graph that is tightest at p, if the box allows one.
func (t Term) Cut(box Box, p Point, side Side) (Cut, bool) {
	var c Cut
	switch t.Op {
	case expr.OpMul:
		c = mcCormick(box.A, box.B, p.A, p.B, side)
	case expr.OpDiv:
		// a = z·b. For b > 0, a lower limit on z is an upper one on a.
		m := mcCormick(box.Z, box.B, p.Z, p.B, -side*Side(math.Copysign(1, p.B)))
		c = Cut{Z: m.A, A: m.Z, B: m.B, Lower: m.Lower}
	case expr.OpMax:
		c = maxCut(box.A, box.B, p.A, p.B, side)
	case expr.OpMin:
		m := maxCut(box.A.Neg(), box.B.Neg(), -p.A, -p.B, -side)
		c = Cut{Z: -m.Z, A: -m.A, B: -m.B, Lower: m.Lower}
	default:
		c = curve{t, float64(side)}.cut(box.A, p)
	}
	size := math.Abs(c.Z) + math.Abs(c.A) + math.Abs(c.B) + math.Abs(c.Lower)
	return c, size < math.MaxFloat64
}

var noCut = Cut{Lower: math.Inf(-1)}

// mcCormick expands side·(a - ca)(b - cb) >= 0 at the corner (ca, cb) that is best for the point.
func mcCormick(a, b iv.Interval, a0, b0 float64, side Side) Cut {
	s := float64(side)
	switch {
	case a.Lo == a.Hi:
		return Cut{Z: s, B: -s * a.Lo}
	case b.Lo == b.Hi:
		return Cut{Z: s, A: -s * b.Lo}
	}
	first, second := b.Lo, b.Hi
	if side == Above {
		first, second = second, first
	}
	gap := func(ca, cb float64) float64 {
		if math.IsInf(ca, 0) || math.IsInf(cb, 0) {
			return math.Inf(1)
		}
		return math.Abs((a0 - ca) * (b0 - cb))
	}
	ca, cb := a.Lo, first
	if gap(a.Hi, second) < gap(ca, cb) {
		ca, cb = a.Hi, second
	}
	return Cut{Z: s, A: -s * cb, B: -s * ca, Lower: iv.MulDown(-s*ca, cb)}
}

// maxCut bounds max(a, b) from below by an argument, and from above by a weighted mean plus its largest shortfall.
func maxCut(a, b iv.Interval, a0, b0 float64, side Side) Cut {
	if side == Below {
		if a0 >= b0 {
			return Cut{Z: 1, A: -1}
		}
		return Cut{Z: 1, B: -1}
	}
	d := a.Sub(b)
	var weight float64
	switch {
	case d.Lo >= 0 || (math.IsInf(d.Hi, 1) && !math.IsInf(d.Lo, -1)):
		weight = 1
	case d.Hi > 0 && d.Bounded():
		weight = (1 + d.Hi/d.Width()) - 1 // so that 1 - weight is exact
	}
	shortfall := max(iv.MulUp(1-weight, d.Hi), iv.MulUp(-weight, d.Lo), 0)
	return Cut{Z: -1, A: weight, B: 1 - weight, Lower: -shortfall}
}
