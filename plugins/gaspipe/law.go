package gaspipe

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/interval"
)

type span = interval.Interval

const (
	// noise bounds the relative rounding error of a potential, of its inverse, and of each term of a residual. They
	// reach about 30 units in the last place; this is 450.
	noise = 1e-13
	// leastCompressibility ends the domain short of the pole at 1 + a·p = 0, which lies near 400 bar.
	leastCompressibility = 1.0 / 64
	// largest ends the domain of pressures and flows before their powers overflow.
	largest = 1e12
	// negligible is a flow that is taken as none.
	negligible = 1e-100
)

// law is the isothermal, stationary Euler equation of a level pipe,
//
//	ψ(from) - ψ(to) = resistance·q|q| + 2·k·q²·(h(to) - h(from)),
//
// with the potential ψ(p) = ∫ 2p/(1 + a·p) and h(p) = ln((1 + a·p)/p), for subsonic pressures p >= √k·|q|.
// Weymouth's law is the case k = a = 0.
type law struct{ resistance, k, a float64 }

// ceiling returns the greatest pressure in the domain.
func (l law) ceiling() float64 {
	if l.a < 0 {
		return min(largest, (leastCompressibility-1)/l.a)
	}
	return largest
}

// sonic returns the pressure at which the flow q moves at the speed of sound.
func (l law) sonic(q float64) float64 { return math.Sqrt(l.k) * math.Abs(q) }

// subsonic narrows a box to the flows and pressures that can be subsonic, and reports whether any are left.
func (l law) subsonic(q *span, pressures ...*span) bool {
	most := largest
	for _, p := range pressures {
		if l.k > 0 {
			most = min(most, p.Hi/l.sonic(1)*(1+noise))
		}
	}
	if *q = q.Meet(interval.New(-most, most)); q.IsEmpty() {
		return false
	}
	for _, p := range pressures {
		p.Lo = min(p.Hi, max(p.Lo, l.sonic(q.Abs().Lo)*(1-noise)))
	}
	return true
}

// potential returns ψ(p) = p²·2(x - ln(1 + x))/x² at x = a·p, by the series where the closed form cancels.
func (l law) potential(p float64) float64 {
	x := l.a * p
	if math.Abs(x) >= 0.1 {
		return 2 * (x - math.Log1p(x)) / (l.a * l.a)
	}
	series := 0.0
	for n := 17.0; n >= 2; n-- {
		series = 2/n - x*series
	}
	return p * p * series
}

// pressure inverts potential, up to the ceiling.
func (l law) pressure(psi float64) float64 {
	p := math.Sqrt(psi)
	if l.a == 0 || psi == 0 {
		return p
	}
	return newton(0, l.ceiling(), p*(1+l.a*p/3), func(p float64) (value, slope float64) {
		return l.potential(p) - psi, 2 * p / (1 + l.a*p)
	})
}

// expansion returns h(to) - h(from), the logarithm of the ratio of the densities.
func (l law) expansion(from, to float64) float64 {
	if from < to {
		return -l.expansion(to, from)
	}
	if from == to {
		return 0
	}
	return math.Log1p((from - to) / (to * (1 + l.a*from)))
}

// compressibility encloses z = 1 + a·p.
func (l law) compressibility(p span) span { return p.Scale(l.a).Add(interval.Point(1)) }

// newton returns the root of an increasing function in [lo, hi], or the end nearest to one. It bisects whenever a
// step would leave the bracket.
func newton(lo, hi, x float64, f func(x float64) (value, slope float64)) float64 {
	for range 400 {
		if !(lo <= x && x <= hi) {
			x = (lo + hi) / 2
		}
		value, slope := f(x)
		if value > 0 {
			hi = x
		} else {
			lo = x
		}
		next := x - value/slope
		if value == 0 || math.Abs(next-x) <= noise/8*x || hi-lo <= noise/8*x {
			break
		}
		if x = next; x == lo || x == hi {
			x = (lo + hi) / 2
		}
	}
	return x
}

// around encloses a number that is known up to a relative error.
func around(x, relative float64) span {
	return interval.Point(x).Mul(interval.New(1-relative, 1+relative)).Widen(math.SmallestNonzeroFloat64 * 1e20)
}

// quotient is a / b, or the whole line where b holds nothing but zero.
func quotient(a, b span) span {
	if q := a.Div(b); !q.IsEmpty() {
		return q
	}
	return interval.All()
}

// signedSquare encloses q|q|.
func signedSquare(q span) span {
	return interval.New(interval.MulDown(q.Lo, math.Abs(q.Lo)), interval.MulUp(q.Hi, math.Abs(q.Hi)))
}
