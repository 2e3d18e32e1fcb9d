package tube

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// form encloses a row over a part of a tube, by the mean value theorem: it lies in offset + slope·(x - c).
type form struct {
	slope  []float64
	offset iv.Interval
	// centre holds the value in the middle of the part, and values all values.
	centre, values iv.Interval
	// along is the part of the offset that is due to x, and across holds the derivatives by u.
	along      iv.Interval
	across     []iv.Interval
	continuous bool
}

// hull returns a box around the tube over the box x, for u in the given box.
func (p *Path) hull(x, u []iv.Interval) []iv.Interval {
	hull := slices.Clone(x)
	for j := p.NX; j < len(p.Z); j++ {
		step := dot(p.b[j], u)
		for l, side := range x {
			step = step.Add(side.Sub(iv.Point(p.Z[l])).Scale(p.k[j][l]))
		}
		hull = append(hull, step.Add(iv.Point(p.Z[j])))
	}
	return hull
}

func dot(coefs []float64, box []iv.Interval) iv.Interval {
	var sum iv.Interval
	for k, c := range coefs {
		if c != 0 {
			sum = sum.Add(box[k].Scale(c))
		}
	}
	return sum
}

func points(x []float64) []iv.Interval {
	box := make([]iv.Interval, len(x))
	for j, value := range x {
		box[j] = iv.Point(value)
	}
	return box
}

func middle(box []iv.Interval) []float64 {
	x := make([]float64, len(box))
	for j, side := range box {
		x[j] = side.Mid()
	}
	return x
}

// section encloses every row over the tube above the box x, which holds c, for u in the given box. It returns nil
// if that would ask an oracle outside the variables' ranges.
func (p *Path) section(ctx context.Context, x, u []iv.Interval) ([]form, error) {
	hull, centre := p.hull(x, u), points(middle(u))
	if p.Calls && !p.inside(hull) {
		return nil, nil
	}
	at, err := p.Enclose(ctx, p.hull(points(p.Z[:p.NX]), centre))
	if err != nil {
		return nil, err
	}
	over, err := p.Enclose(ctx, hull)
	if err != nil {
		return nil, err
	}
	forms := make([]form, len(over))
	for i, e := range over {
		f := form{across: make([]iv.Interval, len(u)), centre: at[i].Value, values: e.Value, continuous: e.Continuous}
		byX := slices.Clone(e.Slopes[:p.NX])
		for _, j := range p.Rows[i].Movable {
			addScaled(byX, e.Slopes[j], p.k[j])
			addScaled(f.across, e.Slopes[j], p.b[j])
		}
		var spread iv.Interval
		for k, slope := range f.across {
			spread = spread.Add(slope.Mul(u[k].Sub(centre[k])))
		}
		f.complete(byX, x, p.Z, spread)
		forms[i] = f
	}
	return forms, nil
}

// complete sets slope, offset and along from the row's slopes by x and its spread across the tube, and narrows values.
func (f *form) complete(slopes, x []iv.Interval, c []float64, spread iv.Interval) {
	var linear, rest iv.Interval
	f.slope = make([]float64, len(x))
	for l, side := range x {
		if slopes[l].Bounded() {
			f.slope[l] = slopes[l].Mid()
		}
		step := side.Sub(iv.Point(c[l]))
		linear, rest = linear.Add(step.Scale(f.slope[l])), rest.Add(slopes[l].Sub(iv.Point(f.slope[l])).Mul(step))
	}
	if f.offset = f.centre.Add(rest).Add(spread); !f.continuous || f.offset.IsEmpty() {
		f.offset, f.continuous = iv.All(), false
	}
	f.along, f.values = rest.Add(linear), f.offset.Add(linear).Meet(f.values)
}

func addScaled(sums []iv.Interval, slope iv.Interval, coefs []float64) {
	for k, c := range coefs {
		if c != 0 {
			sums[k] = sums[k].Add(slope.Scale(c))
		}
	}
}

func (p *Path) inside(hull []iv.Interval) bool {
	for j, limits := range p.Box() {
		if !hull[j].Within(limits) {
			return false
		}
	}
	return true
}

// holds reports whether a row is as a violating point needs it, throughout the part of the tube.
func (f *form) holds(kind block.Kind) bool {
	switch kind {
	case block.Side: // where it is undefined, so is the requirement
		return f.values.Lo > 0 && !f.values.IsEmpty()
	case block.Equality:
		return f.continuous && f.values == iv.Point(0)
	default:
		return f.continuous && f.values.Lo >= 0
	}
}

// affine reports whether the form is as good as the row itself, up to an oracle's error.
func (f *form) affine() bool { return f.offset.Width() <= tight+f.centre.Width() }

func (f form) negated() form {
	f.slope = slices.Clone(f.slope)
	for l := range f.slope {
		f.slope[l] = -f.slope[l]
	}
	f.offset, f.centre, f.values = f.offset.Neg(), f.centre.Neg(), f.values.Neg()
	return f
}

const krawczykSteps = 8

// krawczyk returns a box of u in which the zero rows φ vanish for each x of the box, and the rows over it; or nil.
// If u - φ(x, u) maps a box into itself, it has a fixed point there, by Brouwer's theorem.
func (p *Path) krawczyk(ctx context.Context, x []iv.Interval) ([]iv.Interval, []form, error) {
	u := make([]iv.Interval, len(p.zero))
	for range krawczykSteps {
		forms, err := p.section(ctx, x, u)
		if forms == nil {
			return nil, nil, err
		}
		next, fixed, contracts := make([]iv.Interval, len(u)), make([]iv.Interval, len(u)), true
		for k, i := range p.zero {
			f := forms[i]
			image := f.centre.Add(f.along)
			for l, slope := range f.across {
				if l == k {
					slope = slope.Sub(iv.Point(1))
				}
				if image = image.Add(slope.Mul(u[l])); l == k && slope.Mag() >= 1 && u[k].Width() > 0 {
					return nil, nil, nil // no wider box can contract
				}
			}
			if !f.continuous || image.IsEmpty() || math.IsInf(image.Mag(), 0) {
				return nil, nil, nil
			}
			fixed[k] = image.Neg()
			radius := 1.5 * image.Mag()
			next[k], contracts = iv.New(-radius, radius), contracts && image.Within(u[k])
		}
		if contracts && len(u) > 0 && !p.Calls { // the fixed point lies in the image, too
			forms, err = p.section(ctx, x, fixed)
			return fixed, forms, err
		}
		if contracts {
			return u, forms, nil
		}
		u = next
	}
	return nil, nil, nil
}
