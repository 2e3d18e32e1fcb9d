package relax

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// Image encloses the term's values on the ranges of its arguments.
func (t Term) Image(a, b iv.Interval) iv.Interval {
	if t.Entropy {
		return entropy(a)
	}
	return t.Op.Over(a, b, t.P)
}

// entropy encloses x·log(x), which tends to 0 at 0 and is least at 1/e.
func entropy(x iv.Interval) iv.Interval {
	if x.IsEmpty() || x.Hi <= 0 {
		return iv.Empty()
	}
	at := func(x float64) iv.Interval {
		if x < 1e-290 {
			return iv.New(-1e-286, 0)
		}
		return iv.Point(min(x, math.MaxFloat64)).Log().Scale(x)
	}
	r, least := at(x.Lo).Hull(at(x.Hi)), iv.Point(-1).Exp()
	if !x.Meet(least).IsEmpty() {
		r.Lo = -least.Hi
	}
	return r
}

// Preimage returns ranges that hold every a and b of the box with f(a, b) in box.Z. With one argument, b is box.B.
func (t Term) Preimage(box Box) (a, b iv.Interval) {
	z, a, b := box.Z, box.A, box.B
	switch t.Op {
	case expr.OpMul:
		a = factor(z, b, a)
		b = factor(z, a, b)
	case expr.OpDiv:
		a = a.Meet(z.Mul(b))
		b = factor(a, z, b)
	case expr.OpMax:
		a, b = underMax(z, a, b), underMax(z, b, a)
	case expr.OpMin:
		a, b = underMax(z.Neg(), a.Neg(), b.Neg()).Neg(), underMax(z.Neg(), b.Neg(), a.Neg()).Neg()
	case expr.OpAbs:
		z = z.Meet(iv.NonNegative())
		a = either(a, z, z.Neg())
	case expr.OpPower:
		a = t.base(z, a)
	case expr.OpExp:
		a = a.Meet(z.Log())
	case expr.OpLog:
		if t.Entropy {
			return t.shave(z, a.Meet(iv.NonNegative())), b
		}
		a = a.Meet(z.Exp())
	default:
		a = t.shave(z, a)
	}
	return a, b
}

// apart reports whether a lies below b by more than the rounding of a model's data explains. Only then may a case be
// ruled out, as the point lost with it can be far from all that remain.
func apart(a, b float64) bool { return b-a > 1e-10*min(1e3, max(1, math.Abs(a))) }

// either returns the hull of x's points in two ranges.
func either(x, first, second iv.Interval) iv.Interval {
	hull := iv.Empty()
	for _, r := range [2]iv.Interval{first, second} {
		if !x.IsEmpty() && !r.IsEmpty() && !apart(x.Hi, r.Lo) && !apart(r.Hi, x.Lo) {
			hull = hull.Hull(iv.New(x.Clamp(r.Lo), x.Clamp(r.Hi)))
		}
	}
	return hull
}

// factor narrows x by x·y = z.
func factor(z, y, x iv.Interval) iv.Interval {
	switch {
	case z.Has(0) && y.Has(0):
		return x
	case y.Lo < 0 && y.Hi > 0:
		return either(x, z.Div(iv.New(y.Lo, 0)), z.Div(iv.New(0, y.Hi)))
	}
	return x.Meet(z.Div(y))
}

// underMax narrows x by max(x, y) = z.
func underMax(z, x, y iv.Interval) iv.Interval {
	if apart(y.Hi, z.Lo) {
		return x.Meet(z)
	}
	return x.Meet(iv.New(math.Inf(-1), z.Hi))
}

// base narrows x by x^P = z.
func (t Term) base(z, x iv.Interval) iv.Interval {
	positive := z.Root(t.P)
	switch {
	case t.P != math.Trunc(t.P):
		return x.Meet(positive)
	case math.Mod(t.P, 2) == 0:
		return either(x, positive, positive.Neg())
	}
	return either(x, positive, z.Neg().Root(t.P).Neg())
}

// shave narrows x by f(x) = z for an f that is not monotone: it cuts slices off each end while their image misses z.
func (t Term) shave(z, x iv.Interval) iv.Interval {
	if !x.Bounded() || t.Image(x, x).Within(z) {
		return x
	}
	misses := func(slice iv.Interval) bool { return t.Image(slice, slice).Meet(z).IsEmpty() }
	step := min(x.Width()/2, math.Pi)
	for range 8 {
		if cut := x.Lo + step; cut < x.Hi && misses(iv.New(x.Lo, cut)) {
			x.Lo = cut
		}
		if cut := x.Hi - step; cut > x.Lo && misses(iv.New(cut, x.Hi)) {
			x.Hi = cut
		}
		step /= 2
	}
	return x
}
