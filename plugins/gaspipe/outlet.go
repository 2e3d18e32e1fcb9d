package gaspipe

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/sdk"
)

// outlet is the outlet pressure as a function of the inlet pressure and the flow. It rises with the first and falls
// with the second, and its domain meets every line along an input in an interval; so ranges of the derivatives bound
// the slope between any two points.
type outlet struct{ law }

func (o outlet) at(x []float64) (sdk.Value, bool) {
	from, q := x[0], x[1]
	if !(o.sonic(q) <= from && from <= o.ceiling() && math.Abs(q) <= largest) {
		return sdk.Value{}, false
	}
	to := o.solve(from, q)
	return to, !math.IsInf(to.Y, 0)
}

// solve returns the outlet pressure: -Inf if the pipe chokes, and +Inf if it would lie above the ceiling.
func (o outlet) solve(from, q float64) sdk.Value {
	if math.Abs(q) < negligible {
		return sdk.Value{Y: from, Error: math.Sqrt(negligible)}
	}
	friction, kinetic := o.resistance*q*math.Abs(q), o.k*q*q
	psi := o.potential(from)
	// residual is convex and increasing in a subsonic p.
	residual := func(p float64) (value, doubt float64) {
		own, inertia := o.potential(p), 0.0
		if kinetic > 0 {
			inertia = 2 * kinetic * o.expansion(from, p)
		}
		return own - psi + inertia + friction, noise * (own + psi + math.Abs(inertia) + math.Abs(friction))
	}
	below := func(p float64) bool { value, doubt := residual(p); return value < -doubt }
	above := func(p float64) bool { value, doubt := residual(p); return value > doubt }
	lo, hi := o.sonic(q), from
	if q < 0 {
		lo, hi = from, o.ceiling()
	}
	switch {
	case q > 0 && (lo > hi || above(lo)):
		return sdk.Value{Y: math.Inf(-1)}
	case q < 0 && below(hi):
		return sdk.Value{Y: math.Inf(1)}
	}
	to := newton(lo, hi, math.Sqrt(max(0, from*from-friction*(1+o.a*from))), func(p float64) (value, slope float64) {
		value, _ = residual(p)
		return value, 2 * (p - kinetic/p) / (1 + o.a*p)
	})
	// The root is proved by a change of sign, since near choking the residual is flat.
	radius := 4*noise*max(from, to) + negligible
	for (to-radius > lo && !below(to-radius)) || (to+radius < hi && !above(to+radius)) {
		radius *= 4
	}
	return sdk.Value{Y: to, Error: 1.01 * radius}
}

func (o outlet) over(box []sdk.Interval) (sdk.Knowledge, bool) {
	from, q := span(box[0]).Meet(interval.New(0, o.ceiling())), span(box[1])
	if from.IsEmpty() || !o.subsonic(&q, &from) {
		return sdk.Knowledge{}, false
	}
	least, most := o.solve(from.Lo, q.Hi), o.solve(from.Hi, q.Lo)
	if math.IsInf(least.Y, 1) || math.IsInf(most.Y, -1) {
		return sdk.Knowledge{}, false
	}
	to := interval.New(interval.AddDown(least.Y, -least.Error), interval.AddUp(most.Y, most.Error))
	to = to.Meet(interval.New(o.sonic(q.Abs().Lo)*(1-noise), o.ceiling()))
	return sdk.Knowledge{Range: (*sdk.Interval)(&to), Slopes: o.slopes(from, to, q)}, true
}

// slopes differentiates G(to) = G(from) - resistance·q|q|, where G = ψ + 2kq²·h.
func (o outlet) slopes(from, to, q span) []sdk.Interval {
	one := interval.Point(1)
	kinetic, between := q.Sqr().Scale(o.k), from.Hull(to)
	atOutlet := o.steepness(to, kinetic)
	fall := quotient(signedSquare(q).Scale(o.resistance), o.steepness(between, kinetic))

	// G'(from)/G'(to) is also 1 + G''·fall/G'(to), which is far tighter on a wide box of a short pipe.
	z := o.compressibility(between)
	mach := quotient(kinetic, between.Sqr()).Meet(interval.New(0, 1))
	if mach.IsEmpty() {
		mach = one
	}
	bend := one.Add(mach.Mul(z.Scale(2).Sub(one))).Scale(2).Div(z.Sqr())
	byInlet := quotient(o.steepness(from, kinetic), atOutlet).Meet(one.Add(quotient(bend.Mul(fall), atOutlet)))

	expansion := quotient(fall, between.Mul(z)).Abs()
	expansion.Hi = min(expansion.Hi, o.expansions(from, to).Hi)
	byFlow := quotient(q.Abs().Mul(interval.Point(o.resistance).Add(expansion.Scale(2*o.k))).Scale(2), atOutlet)
	return []sdk.Interval{sdk.Interval(nonNegative(byInlet)), sdk.Interval(nonNegative(byFlow).Neg())}
}

// nonNegative tidies the enclosure of a quantity that cannot be negative. Rounding at the very edge of the domain can
// leave it empty.
func nonNegative(x span) span {
	if x = x.Meet(interval.NonNegative()); x.IsEmpty() {
		return interval.NonNegative()
	}
	return x
}

// steepness encloses G'(p) = 2(p - kq²/p)/(1 + a·p) at the subsonic points, where it rises with p.
func (o outlet) steepness(p, kinetic span) span {
	at := func(p, kinetic float64) span {
		point := interval.Point(p)
		if p == 0 {
			return point
		}
		return point.Sub(interval.Point(kinetic).Div(point)).Scale(2).Div(o.compressibility(point))
	}
	return interval.New(max(0, at(p.Lo, kinetic.Hi).Lo), max(0, at(p.Hi, kinetic.Lo).Hi))
}

// expansions encloses the size of the expansion.
func (l law) expansions(from, to span) span {
	return interval.New(l.expansion(from.Lo, to.Hi), l.expansion(from.Hi, to.Lo)).Mul(around(1, noise)).Abs()
}
