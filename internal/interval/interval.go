// Package interval is interval arithmetic with outward rounding.
//
// An operation returns an interval that holds its value at every point of its operands where it is defined; if it
// is defined nowhere, the result is empty. Infinite ends mean "unbounded", never a value.
package interval

import "math"

// Interval is the closed set of reals from Lo to Hi. It is empty unless Lo <= Hi.
type Interval struct{ Lo, Hi float64 }

// New returns [lo, hi].
func New(lo, hi float64) Interval { return Interval{lo, hi} }

// Point returns [x, x].
func Point(x float64) Interval { return Interval{x, x} }

// All returns the whole line.
func All() Interval { return Interval{math.Inf(-1), math.Inf(1)} }

// Empty returns the empty set.
func Empty() Interval { return Interval{math.Inf(1), math.Inf(-1)} }

// NonNegative returns [0, +Inf).
func NonNegative() Interval { return Interval{0, math.Inf(1)} }

// IsEmpty reports whether a holds no point.
func (a Interval) IsEmpty() bool { return !(a.Lo <= a.Hi) }

// Bounded reports whether both ends are finite.
func (a Interval) Bounded() bool { return a.Lo >= -math.MaxFloat64 && a.Hi <= math.MaxFloat64 }

// Has reports whether x lies in a.
func (a Interval) Has(x float64) bool { return a.Lo <= x && x <= a.Hi }

// Within reports whether a is a subset of b.
func (a Interval) Within(b Interval) bool { return b.Lo <= a.Lo && a.Hi <= b.Hi }

// Width returns Hi - Lo, rounded to nearest.
func (a Interval) Width() float64 { return a.Hi - a.Lo }

// Mag returns the greatest absolute value in a.
func (a Interval) Mag() float64 { return max(-a.Lo, a.Hi) }

// Clamp returns the point of a nearest to x.
func (a Interval) Clamp(x float64) float64 {
	if x < a.Lo {
		return a.Lo
	}
	if x > a.Hi {
		return a.Hi
	}
	return x
}

// Distance returns how far x lies outside a.
func (a Interval) Distance(x float64) float64 { return math.Abs(x - a.Clamp(x)) }

// Mid returns the centre of a, or its point nearest to zero if it is unbounded.
func (a Interval) Mid() float64 {
	if !a.Bounded() {
		return a.Clamp(0)
	}
	return a.Clamp(a.Lo/2 + a.Hi/2)
}

// Meet returns the intersection.
func (a Interval) Meet(b Interval) Interval {
	if b.Lo > a.Lo {
		a.Lo = b.Lo
	}
	if b.Hi < a.Hi {
		a.Hi = b.Hi
	}
	return a
}

// Hull returns the least interval that holds a and b.
func (a Interval) Hull(b Interval) Interval {
	switch {
	case a.IsEmpty():
		return b
	case b.IsEmpty():
		return a
	}
	return Interval{min(a.Lo, b.Lo), max(a.Hi, b.Hi)}
}

// Widen returns a + [-r, r].
func (a Interval) Widen(r float64) Interval { return a.Add(Interval{-r, r}) }

// Neg returns -a.
func (a Interval) Neg() Interval { return Interval{-a.Hi, -a.Lo} }

// Add returns a + b.
func (a Interval) Add(b Interval) Interval {
	if a.IsEmpty() || b.IsEmpty() {
		return Empty()
	}
	return Interval{AddDown(a.Lo, b.Lo), AddUp(a.Hi, b.Hi)}
}

// Sub returns a - b.
func (a Interval) Sub(b Interval) Interval { return a.Add(b.Neg()) }

// Scale returns c * a.
func (a Interval) Scale(c float64) Interval {
	switch {
	case a.IsEmpty():
		return Empty()
	case c < 0:
		return Interval{MulDown(c, a.Hi), MulUp(c, a.Lo)}
	}
	return Interval{MulDown(c, a.Lo), MulUp(c, a.Hi)}
}

// Mul returns a * b.
func (a Interval) Mul(b Interval) Interval {
	switch {
	case a.IsEmpty() || b.IsEmpty():
		return Empty()
	case a.Lo >= 0 && b.Lo >= 0:
		return Interval{MulDown(a.Lo, b.Lo), MulUp(a.Hi, b.Hi)}
	}
	return b.Scale(a.Lo).hullOfEnds(b.Scale(a.Hi))
}

func (a Interval) hullOfEnds(b Interval) Interval { return Interval{min(a.Lo, b.Lo), max(a.Hi, b.Hi)} }

// Div returns a / b over the points of b other than zero.
func (a Interval) Div(b Interval) Interval {
	switch {
	case a.IsEmpty() || b.IsEmpty() || (b.Lo == 0 && b.Hi == 0):
		return Empty()
	case a.Lo == 0 && a.Hi == 0:
		return a
	case b.Hi <= 0:
		return a.Neg().Div(b.Neg())
	case b.Lo < 0:
		return All()
	}
	r := All()
	if a.Lo >= 0 {
		r.Lo = DivDown(a.Lo, b.Hi)
	} else if b.Lo > 0 {
		r.Lo = DivDown(a.Lo, b.Lo)
	}
	if a.Hi <= 0 {
		r.Hi = DivUp(a.Hi, b.Hi)
	} else if b.Lo > 0 {
		r.Hi = DivUp(a.Hi, b.Lo)
	}
	return r
}

// Abs returns |a|.
func (a Interval) Abs() Interval {
	switch {
	case a.IsEmpty() || a.Lo >= 0:
		return a
	case a.Hi <= 0:
		return a.Neg()
	}
	return Interval{0, a.Mag()}
}

// Min returns the range of min(x, y).
func (a Interval) Min(b Interval) Interval {
	if a.IsEmpty() || b.IsEmpty() {
		return Empty()
	}
	return Interval{min(a.Lo, b.Lo), min(a.Hi, b.Hi)}
}

// Max returns the range of max(x, y).
func (a Interval) Max(b Interval) Interval { return a.Neg().Min(b.Neg()).Neg() }
