package gaspipe

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/sdk"
)

const (
	// meanNoise bounds the relative error of mean, that of its arguments included.
	meanNoise = 100 * noise
	// maxExpansion is a density ratio of e^40, beyond double precision.
	maxExpansion = 40
)

// drop is the fall in potential, ψ(from) - ψ(to) = resistance·q|q|·ρ, as a function of the flow and, unless k is
// zero, of both potentials.
//
// Since 2(h(to) - h(from)) = m·(ψ(from) - ψ(to)), where m is the mean of 1/p² over the potentials between, the law
// has ρ = 1/(1 - kq²m). That is unbounded where both ends near the speed of sound, although no solution lies there: at
// a solution, ρ is also 1 + 2k·|h(to) - h(from)|/resistance. So ρ is capped at 1 + 2k(|h(to) - h(from)| + 1)/resistance.
// The cap is not reached near a solution, and makes no new one: a drop that met it would exceed the uncapped drop.
//
// The domain is convex, so ranges of the derivatives bound the slope between any two points.
type drop struct{ scaled }

// ends holds the ranges of the pressures at both ends of a pipe.
type ends struct{ from, to span }

func (d drop) inputs() []string {
	if d.k == 0 {
		return []string{"flow"}
	}
	return []string{"flow", "inlet_potential", "outlet_potential"}
}

func (d drop) at(x []float64) (sdk.Value, bool) {
	q, rho := interval.Point(x[0]), interval.Point(1)
	if !(math.Abs(x[0]) <= largest) {
		return sdk.Value{}, false
	}
	if d.k > 0 {
		if domain := d.potentials(); !domain.Has(x[1]) || !domain.Has(x[2]) {
			return sdk.Value{}, false
		}
		p := ends{d.pressureAt(x[1]), d.pressureAt(x[2])}
		if min(p.from.Hi, p.to.Hi) < d.sonic(x[0]) {
			return sdk.Value{}, false
		}
		rho, _ = d.ratio(q, p, d.means(p))
	}
	return centre(signedSquare(q).Mul(d.coefficient(rho))), true
}

func (d drop) coefficient(rho span) span { return rho.Scale(d.resistance).Scale(d.scale) }

func (d drop) over(box []sdk.Interval) (sdk.Knowledge, bool) {
	q := span(box[0])
	if d.k == 0 {
		if !d.subsonic(&q) {
			return sdk.Knowledge{}, false
		}
		c := d.coefficient(interval.Point(1))
		k := parabolas(1, q, c, c)
		k.Slopes = []sdk.Interval{sdk.Interval(q.Abs().Mul(c).Scale(2))}
		return k, true
	}
	domain := d.potentials()
	from, to := span(box[1]).Meet(domain), span(box[2]).Meet(domain)
	if from.IsEmpty() || to.IsEmpty() {
		return sdk.Knowledge{}, false
	}
	p := ends{d.pressureAt(from.Lo).Hull(d.pressureAt(from.Hi)), d.pressureAt(to.Lo).Hull(d.pressureAt(to.Hi))}
	if !d.subsonic(&q, &p.from, &p.to) {
		return sdk.Knowledge{}, false
	}
	m := d.means(p)
	rho, capped := d.ratio(q, p, m)
	backward, forward := rho, rho
	if q.Has(0) {
		backward, _ = d.ratio(interval.New(q.Lo, 0), p, m)
		forward, _ = d.ratio(interval.New(0, q.Hi), p, m)
	}
	k := parabolas(3, q, d.coefficient(backward), d.coefficient(forward))
	k.Slopes = d.slopes(q, p, rho, capped)
	return k, true
}

// ratio encloses ρ, and reports whether it may reach its cap.
func (d drop) ratio(q span, p ends, m span) (rho span, capped bool) {
	one := interval.Point(1)
	free := interval.New(1, math.Inf(1))
	if rest := one.Sub(q.Sqr().Scale(d.k).Mul(m)); rest.Hi > 0 {
		free = one.Div(rest.Meet(interval.NonNegative()))
	} else {
		free.Lo = math.MaxFloat64
	}
	limit := d.expansions(p.from, p.to).Min(interval.Point(maxExpansion)).Add(one)
	limit = one.Add(limit.Scale(2 * d.k).Div(interval.Point(d.resistance)))
	return free.Min(limit), free.Hi > limit.Lo
}

// means encloses m, which falls as either pressure rises.
func (d drop) means(p ends) span {
	least := min(d.mean(p.from.Hi, p.to.Hi), math.MaxFloat64)
	return interval.New(least*(1-meanNoise), d.mean(p.from.Lo, p.to.Lo)*(1+meanNoise))
}

// mean returns m.
func (d drop) mean(from, to float64) float64 {
	high, low := max(from, to), min(from, to)
	if high == low || high < negligible {
		return 1 / (low * low)
	}
	return 2 * d.expansion(high, low) / d.rise(low, high)
}

// rise returns ψ(high) - ψ(low) without cancellation.
func (d drop) rise(low, high float64) float64 {
	u := (high - low) / (1 + d.a*low)
	return 2*u*low + d.potential(u)
}

func (d drop) slopes(q span, p ends, rho span, capped bool) []sdk.Interval {
	kinetic, gain := q.Sqr().Scale(d.k), rho.Sqr()
	byMean := signedSquare(q).Scale(d.resistance).Mul(gain).Mul(kinetic)
	byPotential := func(own, other span) sdk.Interval {
		// 1/p² is convex in ψ, so the fall of m slows as either pressure rises.
		fall := interval.New(d.meanFall(own.Hi, other.Hi).Lo, d.meanFall(own.Lo, other.Lo).Hi)
		slope := byMean.Mul(fall).Neg()
		if capped {
			mach := min(1, quotient(kinetic, own.Sqr()).Hi)
			slope = slope.Hull(interval.New(-mach, mach))
		}
		return sdk.Interval(slope)
	}
	if capped {
		gain.Lo = rho.Lo
	}
	byFlow := q.Abs().Mul(d.coefficient(gain)).Scale(2)
	return []sdk.Interval{sdk.Interval(byFlow), byPotential(p.from, p.to), byPotential(p.to, p.from)}
}

// meanFall encloses -∂m/∂ψ(own): half a weighted mean of z/p⁴, and also (m - 1/own²)/(ψ(own) - ψ(other)).
func (d drop) meanFall(own, other float64) span {
	high, low := max(own, other), min(own, other)
	if low < math.Sqrt(negligible) {
		return interval.NonNegative()
	}
	const cancellation = 1e-3 // the least relative distance at which the difference is used
	if high-low > cancellation*high {
		return around(math.Abs(d.mean(own, other)-1/(own*own))/d.rise(low, high), 10*meanNoise/cancellation)
	}
	between := interval.New(low, high)
	return d.compressibility(between).Div(between.Sqr().Sqr()).Scale(0.5)
}
