package interval

import "math"

// libraryError bounds the relative error of package math's exp, log, sin, cos and tan, with a wide margin over
// the one or two units in the last place that they reach.
const libraryError = 1e-15

// around encloses the true value of a library result y, whose relative error is at most rel.
func around(y, rel float64) Interval {
	switch {
	case math.IsInf(y, 1):
		return Interval{math.MaxFloat64 / 4, y}
	case math.IsInf(y, -1):
		return Interval{y, -math.MaxFloat64 / 4}
	}
	r := math.Abs(y)*rel + 1e-305
	return Interval{Prev(y - r), Next(y + r)}
}

// Sqr returns the range of x².
func (a Interval) Sqr() Interval {
	if a = a.Abs(); a.IsEmpty() {
		return Empty()
	}
	return Interval{MulDown(a.Lo, a.Lo), MulUp(a.Hi, a.Hi)}
}

// Sqrt returns the range of the square root over a's points >= 0.
func (a Interval) Sqrt() Interval {
	if a = a.Meet(NonNegative()); a.IsEmpty() {
		return Empty()
	}
	lo, hi := math.Sqrt(a.Lo), math.Sqrt(a.Hi)
	if MulUp(lo, lo) > a.Lo {
		lo = Prev(lo)
	}
	if MulDown(hi, hi) < a.Hi {
		hi = Next(hi)
	}
	return Interval{lo, hi}
}

// Exp returns the range of the exponential.
func (a Interval) Exp() Interval {
	if a.IsEmpty() {
		return Empty()
	}
	at := func(x float64) Interval {
		if x == 0 {
			return Point(1)
		}
		return around(math.Exp(x), libraryError)
	}
	return Interval{max(0, at(a.Lo).Lo), at(a.Hi).Hi}
}

// Log returns the range of the natural logarithm over a's points > 0.
func (a Interval) Log() Interval {
	if a.IsEmpty() || a.Hi <= 0 {
		return Empty()
	}
	at := func(x float64) Interval {
		switch {
		case x == 1:
			return Point(0)
		case x < 1e-300: // some platforms' log misreads subnormal numbers
			return Interval{math.Inf(-1), -690}
		}
		return around(math.Log(x), libraryError)
	}
	return Interval{at(a.Lo).Lo, at(a.Hi).Hi}
}

// Pow returns the range of x^p. Unless p is whole, only x >= 0 counts; for p < 0, x = 0 does not. x^0 is 1.
func (a Interval) Pow(p float64) Interval {
	switch {
	case a.IsEmpty():
		return Empty()
	case p == 0:
		return Point(1)
	case p == 1:
		return a
	case p == 2:
		return a.Sqr()
	case p == 0.5:
		return a.Sqrt()
	case p < 0:
		return Point(1).Div(a.Pow(-p))
	case p != math.Trunc(p):
		if a = a.Meet(NonNegative()); a.IsEmpty() {
			return Empty()
		}
	case math.Mod(p, 2) == 0:
		a = a.Abs()
	}
	return Interval{oddPower(a.Lo, p).Lo, oddPower(a.Hi, p).Hi}
}

// oddPower encloses sign(x) * |x|^p for p > 0.
func oddPower(x, p float64) Interval {
	switch {
	case x < 0:
		return oddPower(-x, p).Neg()
	case x == 0 || x == 1 || math.IsInf(x, 1):
		return Point(x)
	case p != math.Trunc(p) || p > 1024:
		return Point(x).Log().Scale(p).Exp()
	}
	power, square := Point(1), Point(x)
	for n := int(p); n > 0; n >>= 1 {
		if n&1 == 1 {
			power = power.Mul(square)
		}
		square = square.Sqr()
	}
	return power
}

// Root returns the x >= 0 with x^p in a, for p != 0.
func (a Interval) Root(p float64) Interval {
	a = a.Meet(NonNegative())
	switch {
	case a.IsEmpty():
		return Empty()
	case p == 2:
		return a.Sqrt()
	case p == 0.5:
		return a.Sqr()
	case p == 1:
		return a
	case p < 0:
		return Point(1).Div(a).Root(-p)
	case a.Hi == 0:
		return a
	}
	return a.Log().Div(Point(p)).Exp()
}

// PowInterval returns the range of x^y for x > 0, as exp(y log x).
func (a Interval) PowInterval(b Interval) Interval { return a.Log().Mul(b).Exp() }

// MayHold reports whether a may hold phase + k*period for a whole k. It errs towards true.
func (a Interval) MayHold(phase, period float64) bool {
	if !(a.Mag() < 1e12) {
		return true
	}
	margin := 1e-14 * (1 + a.Mag())
	return math.Ceil((a.Lo-phase)/period-margin) <= (a.Hi-phase)/period+margin
}

// wave returns the range of a sine wave f whose peaks lie at peak + 2kπ.
func (a Interval) wave(f func(float64) float64, peak float64) Interval {
	unit := Interval{-1, 1}
	if a.IsEmpty() {
		return Empty()
	}
	if !(a.Mag() < 1e12) {
		return unit
	}
	at := func(x float64) Interval {
		if x == 0 {
			return Point(f(0))
		}
		return around(f(x), libraryError).Widen(libraryError * min(1, math.Abs(x)))
	}
	r := at(a.Lo).Hull(at(a.Hi))
	if a.Lo == a.Hi {
		return r.Meet(unit)
	}
	if a.MayHold(peak, 2*math.Pi) {
		r.Hi = 1
	}
	if a.MayHold(peak+math.Pi, 2*math.Pi) {
		r.Lo = -1
	}
	return r.Meet(unit)
}

// Sin returns the range of the sine.
func (a Interval) Sin() Interval { return a.wave(math.Sin, math.Pi/2) }

// Cos returns the range of the cosine.
func (a Interval) Cos() Interval { return a.wave(math.Cos, 0) }

// Tan returns the range of the tangent: the whole line if a may hold a pole.
func (a Interval) Tan() Interval {
	if a.IsEmpty() {
		return Empty()
	}
	if a.MayHold(math.Pi/2, math.Pi) {
		return All()
	}
	at := func(x float64) Interval { return Point(x).Sin().Div(Point(x).Cos()) }
	return Interval{at(a.Lo).Lo, at(a.Hi).Hi}
}
