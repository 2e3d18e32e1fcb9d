// Package waves makes random smooth functions whose constants are known, for tests.
package waves

import (
	"math"
	"math/rand/v2"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// Function is Tilt·x + Σ amplitude·sin(frequency·x + phase).
type Function struct {
	Tilt  []float64
	waves []wave
}

type wave struct {
	amplitude, phase float64
	frequency        []float64
}

// Random returns a function of n inputs that bends a few times on a range of a few units.
func Random(r *rand.Rand, n int) *Function {
	vector := func(size float64) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = size * r.NormFloat64()
		}
		return v
	}
	f := &Function{Tilt: vector(0.5)}
	for range 1 + r.IntN(3) {
		f.waves = append(f.waves, wave{0.2 + r.Float64(), 2 * math.Pi * r.Float64(), vector(1.2)})
	}
	return f
}

// MakeMonotone tilts the function until it rises or falls along every input.
func (f *Function) MakeMonotone() {
	for i, tilt := range f.Tilt {
		for _, w := range f.waves {
			f.Tilt[i] += math.Copysign(w.amplitude*w.frequency[i]*1.01, tilt)
		}
	}
}

// At returns the value at x.
func (f *Function) At(x []float64) float64 {
	sum := 0.0
	for i, v := range x {
		sum += f.Tilt[i] * v
	}
	for _, w := range f.waves {
		angle := w.phase
		for i, v := range x {
			angle += w.frequency[i] * v
		}
		sum += w.amplitude * math.Sin(angle)
	}
	return sum
}

// Bounds holds what interval arithmetic knows of a function on a box.
type Bounds struct {
	Range     interval.Interval
	Slopes    []interval.Interval
	Curvature []float64
	// L2 and LInf are Lipschitz constants in these norms.
	L2, LInf float64
}

// On returns the bounds on a box.
func (f *Function) On(box []interval.Interval) Bounds {
	const margin = 1 + 1e-12
	b := Bounds{Slopes: make([]interval.Interval, len(box)), Curvature: make([]float64, len(box))}
	add := func(gradient []float64, factor interval.Interval) {
		squares, sum := 0.0, 0.0
		for i, g := range gradient {
			b.Slopes[i] = b.Slopes[i].Add(factor.Scale(g))
			squares, sum = squares+g*g, sum+math.Abs(g)
		}
		b.L2, b.LInf = b.L2+margin*factor.Mag()*math.Sqrt(squares), b.LInf+margin*factor.Mag()*sum
	}
	linear := func(coefs []float64, offset float64) interval.Interval {
		sum := interval.Point(offset)
		for i, r := range box {
			sum = sum.Add(r.Scale(coefs[i]))
		}
		return sum
	}
	add(f.Tilt, interval.Point(1))
	b.Range = linear(f.Tilt, 0)
	for _, w := range f.waves {
		angle := linear(w.frequency, w.phase)
		add(w.frequency, angle.Cos().Scale(w.amplitude))
		height := angle.Sin().Scale(w.amplitude)
		b.Range = b.Range.Add(height).Widen(1e-12)
		for i, g := range w.frequency {
			b.Curvature[i] += margin * height.Mag() * g * g
		}
	}
	return b
}
