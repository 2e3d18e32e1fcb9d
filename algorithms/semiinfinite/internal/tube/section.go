package tube

import (
	"context"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/krawczyk"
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
	if ctx.Err() != nil || (p.Calls && !p.inside(hull)) {
		return nil, ctx.Err()
	}
	at, err := p.enclose(ctx, p.hull(points(p.Z[:p.NX]), centre))
	if err != nil {
		return nil, err
	}
	over, err := p.enclose(ctx, hull)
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

// krawczyk returns a box of u in which the zero rows vanish for each x of the box, and the rows over it; or nil.
func (p *Path) krawczyk(ctx context.Context, x []iv.Interval) (u []iv.Interval, forms []form, err error) {
	narrow, ok := krawczyk.Zero(len(p.zero), func(tried []iv.Interval) []krawczyk.Row {
		u = tried
		if forms, err = p.section(ctx, x, u); forms == nil {
			return nil
		}
		rows := make([]krawczyk.Row, len(u))
		for k, i := range p.zero {
			if !forms[i].continuous {
				return nil
			}
			rows[k] = krawczyk.Row{Start: forms[i].centre.Add(forms[i].along), Slopes: forms[i].across}
		}
		return rows
	})
	switch {
	case !ok:
		return nil, nil, err
	case len(u) == 0 || p.Calls: // the narrower box is not worth more evaluations
		return u, forms, nil
	}
	forms, err = p.section(ctx, x, narrow)
	return narrow, forms, err
}
