// Package waves makes random functions whose constants are known, for tests.
package waves

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// Function is Level + Tilt·x + Σ Bend[i]·x[i]² + Σ amplitude·sin(frequency·x + phase), plus its Cone and its Step.
// The constants of any one part but the waves are exact.
type Function struct {
	Level      float64
	Tilt, Bend []float64
	Cone       *Cone
	Step       *Step
	waves      []wave
}

// Cone has the value Height at Apex, and falls from there to zero at a constant Slope in the p-norm. A negative
// height makes a pit.
type Cone struct {
	Apex             []float64
	Height, Slope, P float64
}

func (c *Cone) at(x []float64) float64 {
	return math.Copysign(max(0, math.Abs(c.Height)-c.Slope*floats.Distance(x, c.Apex, c.P)), c.Height)
}

// Step is Height where the first input is above Edge, and zero elsewhere.
type Step struct{ Edge, Height float64 }

func (s *Step) at(x float64) float64 {
	if x > s.Edge {
		return s.Height
	}
	return 0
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
	sum := f.Level + floats.Dot(f.Tilt, x)
	for i, bend := range f.Bend {
		sum += bend * x[i] * x[i]
	}
	if f.Cone != nil {
		sum += f.Cone.at(x)
	}
	if f.Step != nil {
		sum += f.Step.at(x[0])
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
	b := Bounds{Slopes: make([]interval.Interval, len(box)), Curvature: make([]float64, len(box))}
	add := func(gradient []float64, factor interval.Interval) {
		squares, sum := 0.0, 0.0
		for i, g := range gradient {
			b.Slopes[i] = b.Slopes[i].Add(factor.Scale(g))
			squares, sum = squares+g*g, sum+math.Abs(g)
		}
		b.L2, b.LInf = b.L2+factor.Mag()*math.Sqrt(squares), b.LInf+factor.Mag()*sum
	}
	linear := func(coefs []float64, offset float64) interval.Interval {
		sum := interval.Point(offset)
		for i, r := range box {
			sum = sum.Add(r.Scale(coefs[i]))
		}
		return sum
	}
	add(f.Tilt, interval.Point(1))
	b.Range = linear(f.Tilt, f.Level)
	for i, bend := range f.Bend {
		along := make([]float64, len(box))
		along[i] = 2 * bend
		add(along, box[i])
		b.Range, b.Curvature[i] = b.Range.Add(box[i].Sqr().Scale(bend)), math.Abs(2*bend)
	}
	for _, w := range f.waves {
		angle := linear(w.frequency, w.phase)
		add(w.frequency, angle.Cos().Scale(w.amplitude))
		height := angle.Sin().Scale(w.amplitude)
		b.Range = b.Range.Add(height).Widen(1e-12)
		for i, g := range w.frequency {
			b.Curvature[i] += height.Mag() * g * g
		}
	}
	if f.Cone != nil {
		b.addCone(f.Cone, box)
	}
	if s := f.Step; s != nil {
		heights := interval.Point(s.at(box[0].Lo)).Hull(interval.Point(s.at(box[0].Hi)))
		if b.Range = b.Range.Add(heights); heights.Width() > 0 {
			b.Slopes[0] = b.Slopes[0].Add(interval.NonNegative().Scale(s.Height))
			b.L2, b.LInf, b.Curvature[0] = math.Inf(1), math.Inf(1), math.Inf(1)
		}
	}
	return b
}

func (b *Bounds) addCone(c *Cone, box []interval.Interval) {
	nearest := make([]float64, len(box))
	for i, r := range box {
		nearest[i] = r.Clamp(c.Apex[i])
	}
	height := c.at(nearest)
	if height == 0 {
		return
	}
	b.Range = b.Range.Add(interval.Point(0).Hull(interval.Point(height)))
	for i, r := range box {
		towards := interval.New(-1, 1)
		if r.Hi <= c.Apex[i] {
			towards.Lo = 0
		} else if r.Lo >= c.Apex[i] {
			towards.Hi = 0
		}
		b.Slopes[i], b.Curvature[i] = b.Slopes[i].Add(towards.Scale(math.Copysign(c.Slope, c.Height))), math.Inf(1)
	}
	n := float64(len(box))
	b.L2, b.LInf = b.L2+c.Slope*math.Pow(n, max(0, 1/c.P-0.5)), b.LInf+c.Slope*math.Pow(n, 1/c.P)
}
