package relax

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// curve is g = sign·f for a term f of one argument. Its underestimators come in two steps: a slope is chosen in
// plain floating point, where a poor choice only weakens the cut, and support then proves an offset for it.
type curve struct {
	term Term
	sign float64
}

const (
	// steep is the slope beyond which a tangent is taken level with the point, not above or below it.
	steep = 1e5
	// stationaryPad is the relative width of the enclosure of a stationary point: far above the error of the
	// inverse functions, and harmless because it enters the offset squared.
	stationaryPad = 1e-7
	// far stands in for infinity when the sign of a slope's limit is wanted.
	far = 1e100
)

func (g curve) at(x float64) float64 { return g.sign * g.term.At(x, x) }

func (g curve) limitAt(x float64) float64 {
	if g.term.Entropy && x == 0 {
		return 0
	}
	return g.at(x)
}

func (g curve) slope(x float64) float64 {
	d, _ := g.term.Gradient(x, x)
	return g.sign * d
}

// cut returns the line of the convex envelope of g on x that touches it at p.A.
func (g curve) cut(x iv.Interval, p Point) Cut {
	t := g.term
	if t.Op == expr.OpPower && t.P == 2 {
		return g.squareCut(x, p.A)
	}
	if t.Op == expr.OpLog || (t.Op == expr.OpPower && t.P != math.Trunc(t.P)) {
		x = x.Meet(iv.NonNegative())
	}
	if x.IsEmpty() || !g.tame(x) {
		return noCut
	}
	x0 := g.touchPoint(x, p)
	slope := g.slope(x0)
	offset, _ := g.support(x, slope)
	if tangent := g.at(x0) - slope*x0; !(offset >= tangent-1e-11*(1+math.Abs(tangent))) {
		x0 = x.Clamp(p.A)
		if s, o := g.chord(x, x0); !(o+s*x0 <= offset+slope*x0) {
			slope, offset = s, o
		}
	}
	return Cut{Z: g.sign, A: -slope, Lower: offset}
}

// tame reports whether g has no pole inside x, and its stationary points can be located to within their pads.
func (g curve) tame(x iv.Interval) bool {
	switch t := g.term; t.Op {
	case expr.OpPower:
		return math.Abs(t.P-1) > 1e-6 && (t.P > 0 || x.Lo >= 0 || x.Hi <= 0)
	case expr.OpSin, expr.OpCos:
		return x.Mag() < 1e7
	case expr.OpTan:
		return x.Mag() < 1e7 && !x.MayHold(math.Pi/2, math.Pi)
	}
	return true
}

// touchPoint returns where to try a tangent.
func (g curve) touchPoint(x iv.Interval, p Point) float64 {
	x0 := x.Clamp(p.A)
	if g.term.Entropy && x0 == 0 {
		return x.Clamp(min(-p.Z/2, x.Hi/2, 0.1))
	}
	if math.Abs(g.slope(x0)) < steep {
		return x0
	}
	if level, _ := g.term.Preimage(Box{Z: iv.Point(p.Z), A: x, B: x}); !level.IsEmpty() {
		return level.Clamp(x0)
	}
	return x0
}

// chord finds the envelope's line over x0 by exchange: the chord between two points that straddle x0 is lowered
// until it touches g, and the touching point replaces the one on its side.
func (g curve) chord(x iv.Interval, x0 float64) (slope, offset float64) {
	slope, offset = 0, math.Inf(-1)
	left, right := x.Lo, x.Hi
	for range 8 {
		s := (g.at(right) - g.limitAt(left)) / (right - left)
		switch {
		case math.IsInf(right, 1):
			s = g.slope(far)
		case math.IsInf(left, -1):
			s = g.slope(-far)
		}
		o, touch := g.support(x, s)
		if o+s*x0 > offset+slope*x0 {
			slope, offset = s, o
		}
		if !(touch > left && touch < right) || !x.Bounded() {
			break
		}
		if touch < x0 {
			left = touch
		} else {
			right = touch
		}
	}
	return slope, offset
}

// squareCut is the tangent of x², the chord between the nearest whole numbers, or the secant from above.
func (g curve) squareCut(x iv.Interval, x0 float64) Cut {
	if g.sign < 0 {
		s := x.Lo + x.Hi
		end := func(e float64) float64 { return iv.AddDown(iv.MulDown(s, e), -iv.MulUp(e, e)) }
		return Cut{Z: -1, A: s, Lower: min(end(x.Lo), end(x.Hi))}
	}
	x0 = x.Clamp(x0)
	if k := math.Floor(x0); g.term.Whole && math.Abs(k) < 1e7 {
		return Cut{Z: 1, A: -(2*k + 1), Lower: -k * (k + 1)}
	}
	return Cut{Z: 1, A: -2 * x0, Lower: -iv.MulUp(x0, x0)}
}

// support returns a proved lower bound on g(x) - slope·x, and a point near which it is reached. The minimum lies
// at an end or a stationary point, as g has no pole inside x.
func (g curve) support(x iv.Interval, slope float64) (offset, touch float64) {
	if !(math.Abs(slope) < far) {
		return math.Inf(-1), math.NaN()
	}
	offset = math.Inf(1)
	try := func(low, at float64) {
		if low < offset {
			offset, touch = low, at
		}
	}
	try(g.atEnd(x, x.Lo, slope), x.Lo)
	try(g.atEnd(x, x.Hi, slope), x.Hi)
	var buffer [4]float64
	for _, m := range g.stationary(buffer[:0], x, g.sign*slope) {
		if math.IsInf(m, 0) {
			if x.Has(m) {
				return math.Inf(-1), m
			}
			continue
		}
		if near := iv.Point(m).Widen(g.pad(m)).Meet(x); !near.IsEmpty() {
			try(g.lowestNear(near, slope), near.Mid())
		}
	}
	if math.IsInf(offset, 1) {
		offset = math.Inf(-1)
	}
	return offset, touch
}

func (g curve) pad(m float64) float64 {
	if g.term.Op == expr.OpPower || g.term.Op == expr.OpLog || g.term.Op == expr.OpAbs {
		return stationaryPad*math.Abs(m) + 1e-300
	}
	return stationaryPad + 1e-14*math.Abs(m)
}

// over encloses g(x) - slope·x.
func (g curve) over(x iv.Interval, slope float64) iv.Interval {
	return g.term.Image(x, x).Scale(g.sign).Sub(x.Scale(slope))
}

// atEnd bounds g(x) - slope·x from below at one end of x; +Inf says that the minimum is not there.
func (g curve) atEnd(x iv.Interval, end, slope float64) float64 {
	if math.IsInf(end, 0) {
		outwards := math.Copysign(1, end)
		tail := iv.New(far, math.Inf(1)).Scale(outwards)
		if g.slopes(tail).Sub(iv.Point(slope)).Scale(outwards).Lo >= 0 {
			return math.Inf(1)
		}
		return math.Inf(-1)
	}
	value := g.over(iv.Point(end), slope)
	if value.IsEmpty() { // a pole
		value = g.over(iv.New(iv.Prev(end), iv.Next(end)).Meet(x), slope)
	}
	return value.Lo
}

// lowestNear bounds g(x) - slope·x from below on a narrow range, by the better of the plain and mean-value forms.
func (g curve) lowestNear(x iv.Interval, slope float64) float64 {
	low, m := g.over(x, slope).Lo, iv.Point(x.Mid())
	if x.Has(0) && g.term.Singular() {
		return low
	}
	if mean := g.over(m, slope).Add(g.slopes(x).Sub(iv.Point(slope)).Mul(x.Sub(m))); !mean.IsEmpty() {
		low = max(low, mean.Lo)
	}
	return low
}

// slopes encloses g' on x.
func (g curve) slopes(x iv.Interval) iv.Interval {
	var d iv.Interval
	switch p := g.term.P; g.term.Op {
	case expr.OpPower:
		// p - 1 may be rounded, and x^q is monotone in q.
		d = x.Pow(iv.AddDown(p, -1)).Hull(x.Pow(iv.AddUp(p, -1))).Scale(p)
	case expr.OpAbs:
		d = iv.New(-1, 1)
		if x.Lo > 0 || x.Hi < 0 {
			d = iv.Point(math.Copysign(1, x.Lo))
		}
	case expr.OpExp:
		d = x.Exp()
	case expr.OpLog:
		if d = iv.Point(1).Div(x); g.term.Entropy {
			d = x.Log().Add(iv.Point(1))
		}
	case expr.OpSin:
		d = x.Cos()
	case expr.OpCos:
		d = x.Sin().Neg()
	default:
		d = x.Tan().Sqr().Add(iv.Point(1))
	}
	return d.Scale(g.sign)
}

// stationary appends approximations of the points where f' = s, or f has a kink. Of a periodic family it gives the
// members nearest to each end of x, as f(x) - s·x is monotone along it. An infinite entry stands for a point
// beyond the floats.
func (g curve) stationary(points []float64, x iv.Interval, s float64) []float64 {
	switch p := g.term.P; g.term.Op {
	case expr.OpAbs:
		return append(points, 0)
	case expr.OpExp:
		if s > 0 {
			points = append(points, math.Log(max(s, 1e-300)))
		}
	case expr.OpLog:
		if g.term.Entropy {
			points = append(points, math.Exp(s-1))
		} else if s > 0 {
			points = append(points, 1/s)
		}
	case expr.OpPower:
		// Both signs are tried: a point too many only repeats a value of g.
		root := math.Pow(math.Abs(s/p), 1/(p-1))
		points = append(points, root, -root)
	case expr.OpSin:
		points = periodic(points, x, 0, math.Acos(s), 2*math.Pi)
	case expr.OpCos:
		points = periodic(points, x, -math.Pi/2, math.Acos(s), 2*math.Pi)
	default:
		points = periodic(points, x, 0, math.Atan(math.Sqrt(s-1)), math.Pi)
	}
	return points
}

// periodic appends the first and last of centre ± spread + k·period that may lie in x.
func periodic(points []float64, x iv.Interval, centre, spread, period float64) []float64 {
	if math.IsNaN(spread) {
		return points
	}
	for _, phase := range [2]float64{centre - spread, centre + spread} {
		first := math.Ceil((x.Lo - stationaryPad/2 - phase) / period)
		last := math.Floor((x.Hi + stationaryPad/2 - phase) / period)
		if first <= last {
			points = append(points, phase+first*period, phase+last*period)
		}
	}
	return points
}
