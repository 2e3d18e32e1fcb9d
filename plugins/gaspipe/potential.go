package gaspipe

import (
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/sdk"
)

// scaled is a law whose potentials are multiplied by scale.
type scaled struct {
	law
	scale float64
}

// pressures is the domain of the potential, and potentials that of its inverse.
func (s scaled) pressures() span  { return interval.New(0, s.ceiling()) }
func (s scaled) potentials() span { return interval.New(0, s.scale*s.potential(s.ceiling())) }

func (s scaled) potentialAt(p float64) span { return around(s.scale*s.potential(p), noise) }
func (s scaled) pressureAt(psi float64) span {
	return around(s.pressure(psi/s.scale), noise).Meet(s.pressures())
}

// potentialSlope encloses ψ' on a narrow range of pressures.
func (s scaled) potentialSlope(p span) span { return p.Scale(2 * s.scale).Div(s.compressibility(p)) }

// curve is an increasing function of one input that is convex (side 1) or concave (side -1).
type curve struct {
	domain span
	side   float64
	// enclose returns the value and the derivative at a point of the domain.
	enclose func(x float64) (value, slope span)
}

func (s scaled) potentialCurve() curve {
	return curve{s.pressures(), 1, func(p float64) (value, slope span) {
		return s.potentialAt(p), s.potentialSlope(interval.Point(p))
	}}
}

func (s scaled) pressureCurve() curve {
	return curve{s.potentials(), -1, func(psi float64) (value, slope span) {
		p := s.pressureAt(psi)
		return p, interval.Point(1).Div(s.potentialSlope(p))
	}}
}

func (c curve) at(x []float64) (sdk.Value, bool) {
	if !c.domain.Has(x[0]) {
		return sdk.Value{}, false
	}
	value, _ := c.enclose(x[0])
	return centre(value), true
}

func (c curve) over(box []sdk.Interval) (sdk.Knowledge, bool) {
	x := span(box[0]).Meet(c.domain)
	if x.IsEmpty() {
		return sdk.Knowledge{}, false
	}
	first, firstSlope := c.enclose(x.Lo)
	last, lastSlope := c.enclose(x.Hi)
	k := sdk.Knowledge{
		Range: &sdk.Interval{Lo: first.Lo, Hi: last.Hi}, Slopes: []sdk.Interval{sdk.Interval(firstSlope.Hull(lastSlope))},
	}
	if x.Width() <= noise*x.Hi {
		return k, true
	}
	// add enters a line that lies on the given side of the curve (1 is below) if its offset lies so of offsets.
	add := func(side, slope float64, offsets span) {
		switch {
		case !offsets.Bounded():
		case side > 0:
			k.Below = append(k.Below, line(1, slope, offsets.Lo))
		default:
			k.Above = append(k.Above, line(1, slope, offsets.Hi))
		}
	}
	offset := func(value span, slope, at float64) span { return value.Sub(interval.Point(at).Scale(slope)) }
	secant := (last.Mid() - first.Mid()) / x.Width()
	add(-c.side, secant, offset(first, secant, x.Lo).Hull(offset(last, secant, x.Hi)))
	for i := range tangents {
		at := spread(x, i)
		value, slope := c.enclose(at)
		// The true slope may differ from the line's by rounding.
		doubt := slope.Sub(interval.Point(slope.Mid())).Mul(x.Sub(interval.Point(at)))
		add(c.side, slope.Mid(), offset(value, slope.Mid(), at).Add(doubt))
	}
	return k, true
}

// tangents is the number of lines that trace the curved side of a hull.
const tangents = 5

// spread returns the place of tangent i.
func spread(x span, i int) float64 { return x.Clamp(x.Lo + x.Width()*float64(i)/(tangents-1)) }

// line returns an affine function of the first of some inputs.
func line(inputs int, slope, offset float64) sdk.Affine {
	affine := sdk.Affine{Slope: make([]float64, inputs), Offset: offset}
	affine.Slope[0] = slope
	return affine
}

// centre returns the value that an enclosure stands for.
func centre(value span) sdk.Value {
	y := value.Mid()
	return sdk.Value{Y: y, Error: value.Sub(interval.Point(y)).Mag()}
}
