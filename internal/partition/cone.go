package partition

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// A sample s bounds a face from below by a cone: face(x) >= floor(s) - drop(x - s), where drop is the least of what
// the slope ranges and the two norms allow. Each of the three is convex, so on a box a secant lies below the cone.

// fall is the most that a slope in the range loses over a step.
func fall(slope span, step float64) float64 {
	switch {
	case step > 0:
		return -slope.Lo * step
	case step < 0:
		return -slope.Hi * step
	}
	return 0
}

// drops returns how far a face can fall from s to x, by its slope ranges and by its norms.
func (k *knowledge) drops(face int, s, x []float64) (bySlopes, byNorms float64) {
	squares, longest := 0.0, 0.0
	for i, slope := range k.slopes[face] {
		step := x[i] - s[i]
		bySlopes += fall(slope, step)
		if squares += step * step; math.Abs(step) > longest {
			longest = math.Abs(step)
		}
	}
	return bySlopes, k.byNorms(face, squares, longest)
}

func (k *knowledge) byNorms(face int, squares, longest float64) float64 {
	if longest == 0 {
		return 0
	}
	drop := k.square[face/2] * longest
	if round := k.round[face/2]; round <= math.MaxFloat64 {
		drop = min(drop, round*math.Sqrt(squares))
	}
	return drop
}

// leastDrop is at most the drop to x from any point of a box; it may be NaN.
func (k *knowledge) leastDrop(face int, box []span, x []float64) float64 {
	sum, squares, longest := 0.0, 0.0, 0.0
	for i, slope := range k.slopes[face] {
		step := x[i] - box[i].Clamp(x[i])
		switch {
		case slope.Lo > 0:
			sum += fall(slope, x[i]-box[i].Lo)
		case slope.Hi < 0:
			sum += fall(slope, x[i]-box[i].Hi)
		default:
			sum += fall(slope, step)
		}
		if squares += step * step; math.Abs(step) > longest {
			longest = math.Abs(step)
		}
	}
	return min(sum, k.byNorms(face, squares, longest))
}

// conePlane returns the plane under a sample's cone on a box that is highest at x, or nil if there is none.
func (k *knowledge) conePlane(face int, s *Sample, box []span, x []float64) *plane {
	steps := make([]span, len(box))
	for i, r := range box {
		steps[i] = r.Sub(interval.Point(s.X[i]))
	}
	var best *plane
	offer := func(slope []float64, residual float64) {
		// The face is at least floor + residual + slope·(x - s).
		pl := &plane{face: face, slope: slope, offset: interval.AddDown(s.floor[face], residual)}
		for i, g := range slope {
			pl.offset = interval.AddDown(pl.offset, interval.MulDown(-g, s.X[i]))
		}
		if v := pl.at(x); finite(v) && (best == nil || v > best.at(x)) {
			best = pl
		}
	}
	offer(slopeSecant(k.slopes[face], steps))
	if round := k.round[face/2]; finite(round) {
		offer(roundSecant(round, steps, s.X, x))
	}
	if square := k.square[face/2]; finite(square) {
		offer(squareSecant(square, steps, s.X, x))
	}
	return best
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// secant is the slope of the line under δ ↦ -fall(slope, δ) that meets it at both ends of steps.
func secant(slope, steps span) float64 {
	switch {
	case steps.Lo == 0 && steps.Hi == 0:
		return 0
	case steps.Lo >= 0:
		return slope.Lo
	case steps.Hi <= 0:
		return slope.Hi
	}
	return (slope.Lo*steps.Hi - slope.Hi*steps.Lo) / steps.Width()
}

func slopeSecant(slopes, steps []span) (g []float64, residual float64) {
	g = make([]float64, len(steps))
	for i, d := range steps {
		if g[i] = secant(slopes[i], d); !finite(g[i]) {
			return g, math.Inf(-1)
		}
		residual = interval.AddDown(residual, slopes[i].Sub(interval.Point(g[i])).Mul(d).Lo)
	}
	return g, residual
}

// roundSecant uses ‖δ‖ <= (‖δ‖²/ρ + ρ)/2 for any ρ > 0, and the secant of each δ².
func roundSecant(constant float64, steps []span, s, x []float64) (g []float64, residual float64) {
	g = make([]float64, len(steps))
	squares := 0.0
	for i, d := range steps {
		squares += (d.Lo+d.Hi)*(x[i]-s[i]) - d.Lo*d.Hi
	}
	rho := math.Sqrt(squares)
	if !(rho > 0) {
		return g, math.Inf(-1)
	}
	factor := interval.DivUp(constant, 2*rho)
	residual = interval.MulDown(-constant/2, rho)
	for i, d := range steps {
		g[i] = -factor * (d.Lo + d.Hi)
		atEnd := func(e float64) float64 {
			return interval.AddDown(interval.MulDown(-factor, interval.MulUp(e, e)), interval.MulDown(-g[i], e))
		}
		residual = interval.AddDown(residual, min(atEnd(d.Lo), atEnd(d.Hi)))
	}
	return g, residual
}

// squareSecant follows the input along which x is farthest from s, and pays for the others where they overtake it.
func squareSecant(constant float64, steps []span, s, x []float64) (g []float64, residual float64) {
	g = make([]float64, len(steps))
	lead := 0
	for i := range steps {
		if math.Abs(x[i]-s[i]) > math.Abs(x[lead]-s[lead]) {
			lead = i
		}
	}
	others := 0.0
	for i, d := range steps {
		if i != lead {
			others = max(others, d.Mag())
		}
	}
	d := steps[lead]
	cone := func(e float64) float64 { return interval.MulDown(-constant, max(math.Abs(e), others)) }
	if d.Lo < d.Hi {
		g[lead] = (cone(d.Hi) - cone(d.Lo)) / d.Width()
	}
	atEnd := func(e float64) float64 { return interval.AddDown(cone(e), interval.MulDown(-g[lead], e)) }
	return g, min(atEnd(d.Lo), atEnd(d.Hi))
}

// kink returns the input along which the secant of a sample's slope cone loses most at x, or -1 if it loses nothing.
// Splitting there at the sample makes the cone linear along that input.
func (k *knowledge) kink(face int, s *Sample, box []span, x []float64) int {
	axis, most := -1, 0.0
	for i, r := range box {
		if !(r.Lo < s.X[i] && s.X[i] < r.Hi) {
			continue
		}
		slope, steps, step := k.slopes[face][i], interval.New(r.Lo-s.X[i], r.Hi-s.X[i]), x[i]-s.X[i]
		g := secant(slope, steps)
		loss := -fall(slope, step) - g*step - min(-fall(slope, steps.Lo)-g*steps.Lo, -fall(slope, steps.Hi)-g*steps.Hi)
		if math.IsNaN(loss) {
			return i
		}
		if loss > most {
			axis, most = i, loss
		}
	}
	return axis
}
