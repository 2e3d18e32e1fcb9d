package partition

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// A patch is a cell with known curvature M and a value at every corner. On it a face is at least the multilinear
// interpolant of the corners, less the sag Σ M_i/2·(x_i - a_i)(b_i - x_i). Corner number n lies at the upper end of
// the j-th free input if bit j of n is set.

// corner writes corner number n of a box to x.
func corner(box []span, n int, x []float64) {
	for i, r := range box {
		x[i] = r.Lo
		if r.Lo < r.Hi {
			if n&1 == 1 {
				x[i] = r.Hi
			}
			n >>= 1
		}
	}
}

// missingCorners lists the corners that a gridded cell lacks to become a patch; none if it cannot become one. If it
// has them all, it is made a patch.
func (p *Partition) missingCorners(c *cell) (missing [][]float64) {
	if c.corners != nil {
		return nil
	}
	corners := make([]*Sample, c.known.cornerCount(c.box))
	x := make([]float64, p.inputs)
	for n := range corners {
		corner(c.box, n, x)
		if corners[n] = p.Sampled(x); corners[n] == nil {
			missing, x = append(missing, x), make([]float64, p.inputs)
		} else if corners[n].floor == nil {
			return nil
		}
	}
	if missing == nil && len(corners) > 0 {
		c.corners = corners
	}
	return missing
}

// patchOver returns the smallest patch that holds a leaf, or nil.
func (p *Partition) patchOver(c *cell) *cell {
	for ; c != nil && c.known.gridded; c = c.parent {
		if c.corners == nil && int(c.defined) >= c.known.cornerCount(c.box) {
			p.missingCorners(c)
		}
		if c.corners != nil {
			return c
		}
	}
	return nil
}

// cornerFloors returns a face's floors at the corners of a patch.
func (c *cell) cornerFloors(face int) []float64 {
	values := make([]float64, len(c.corners))
	for n, s := range c.corners {
		values[n] = s.floor[face]
	}
	return values
}

// patchAt returns a patch's bound on a face at x, rounded to nearest.
func (c *cell) patchAt(face int, x []float64) float64 {
	values, sag := c.cornerFloors(face), 0.0
	for i, r := range c.box {
		if r.Lo == r.Hi {
			continue
		}
		t := (x[i] - r.Lo) / r.Width()
		for n := range len(values) / 2 {
			values[n] = values[2*n] + t*(values[2*n+1]-values[2*n])
		}
		values = values[:len(values)/2]
		sag += c.known.outputs[face/2].Curvature[i] / 2 * (x[i] - r.Lo) * (r.Hi - x[i])
	}
	return values[0] - sag
}

// restrict returns lower bounds on the interpolant of a patch at the corners of a box inside it, numbered as the
// patch's own.
func (c *cell) restrict(face int, box []span) []float64 {
	values := c.cornerFloors(face)
	bit := 1
	for i, r := range c.box {
		if r.Lo == r.Hi {
			continue
		}
		if box[i] != r {
			width := interval.Point(r.Hi).Sub(interval.Point(r.Lo))
			low := interval.Point(box[i].Lo).Sub(interval.Point(r.Lo)).Div(width)
			high := interval.Point(box[i].Hi).Sub(interval.Point(r.Lo)).Div(width)
			for n, a := range values {
				if n&bit == 0 {
					rise := interval.Point(values[n|bit]).Sub(interval.Point(a))
					values[n], values[n|bit] = interval.AddDown(a, low.Mul(rise).Lo), interval.AddDown(a, high.Mul(rise).Lo)
				}
			}
		}
		bit <<= 1
	}
	return values
}

// patchPlane returns a plane under a patch's bound on a box inside it, as high at x as the convex envelope there.
func (p *Partition) patchPlane(c *cell, face int, box []span, x []float64) *plane {
	var free []int
	for i, r := range c.box {
		if r.Lo < r.Hi {
			free = append(free, i)
		}
	}
	values := c.restrict(face, box)
	pl := &plane{face: face, slope: make([]float64, p.inputs), offset: math.Inf(1)}
	p.fitFacet(values, free, box, x, pl.slope)
	// A multilinear function minus a linear one is least at a corner.
	for n, v := range values {
		for j, i := range free {
			end := box[i].Lo
			if n>>j&1 == 1 {
				end = box[i].Hi
			}
			v = interval.AddDown(v, interval.MulDown(-pl.slope[i], end))
		}
		pl.offset = min(pl.offset, v)
	}
	for _, i := range free {
		addSagTangent(pl, i, c.known.outputs[face/2].Curvature[i]/2, c.box[i], x[i])
	}
	return pl
}

// addSagTangent adds the tangent at t of h·(x - a)(x - b), which is convex, along input i.
func addSagTangent(pl *plane, i int, h float64, r span, t float64) {
	at := interval.Point(t)
	toLo, toHi := at.Sub(interval.Point(r.Lo)), at.Sub(interval.Point(r.Hi))
	tangent := toLo.Add(toHi).Scale(h)
	slope := tangent.Add(interval.Point(pl.slope[i]))
	pl.slope[i] = slope.Mid()
	rest := toLo.Mul(toHi).Scale(h).Sub(tangent.Mul(at)).Add(slope.Sub(interval.Point(pl.slope[i])).Mul(r))
	pl.offset = interval.AddDown(pl.offset, rest.Lo)
}

// fitFacet finds the slope of the plane under the corner values that is highest at x. Any slope would be valid.
func (p *Partition) fitFacet(values []float64, free []int, box []span, x, slope []float64) {
	const inward = 1e-3 // keeps the plane from tilting freely about a corner
	n := len(free)
	lp := &p.lp
	lp.reset(n + 1)
	cost, ranges := make([]float64, n+1), make([]span, n+1)
	heights := interval.Empty()
	for j, i := range free {
		rises := interval.Empty()
		for m, v := range values {
			heights = heights.Hull(interval.Point(v - values[0]))
			if m>>j&1 == 0 {
				rises = rises.Hull(interval.Point(values[m|1<<j] - v))
			}
		}
		ranges[j] = rises
		if w := box[i].Width(); w > 0 {
			cost[j] = -(inward/2 + (1-inward)*(x[i]-box[i].Lo)/w)
		}
	}
	if n == 0 {
		return
	}
	cost[n], ranges[n] = -1, interval.New(-float64(n+1)*heights.Width(), 0)
	for m, v := range values {
		row := lp.addRow(values[0] - v)
		for j := range free {
			row[j] = -float64(m >> j & 1)
		}
		row[n] = -1
	}
	lp.solve(cost, ranges)
	for j, i := range free {
		if w := box[i].Width(); w > 0 {
			slope[i] = lp.point[j] / w
		}
	}
}
