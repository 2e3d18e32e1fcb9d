package partition

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// cell is a closed box of inputs. Its two kids, if it has any, cover its points.
type cell struct {
	box    []span
	parent *cell
	kids   [2]*cell
	known  *knowledge
	// floor is a lower bound on each face over the cell, +Inf if it holds no point of the graph; peak is the
	// greatest floor of a sample in it.
	floor, peak []float64
	// Planes are kept in leaves only, and samples also in sparse cells.
	planes  []*plane
	samples []*Sample
	// corners holds the samples at the corners once all are there.
	corners []*Sample
	// estimate holds the slopes assumed here, by output.
	estimate []float64
	// defined and failed count the samples in the box with a value and without.
	defined, failed int32
	depth           int32
	// axis is the input along which the kids differ.
	axis int32
	// skew counts the lopsided splits in a row that left this cell as the larger part.
	skew uint8
	// asked says that the promises on this very box were asked for, and hole that evaluating here was given up.
	asked, hole bool
}

// plane says that a face is at least offset + slope·x.
type plane struct {
	face   int
	slope  []float64
	offset float64
}

func (pl *plane) at(x []float64) float64 {
	sum := pl.offset
	for i, g := range pl.slope {
		sum += g * x[i]
	}
	return sum
}

// least is a rigorous lower bound on the plane over a box.
func (pl *plane) least(box []span) float64 {
	return interval.AddDown(pl.offset, leastProduct(pl.slope, box))
}

// leastProduct is a rigorous lower bound on w·x over the first len(w) ranges of box.
func leastProduct(w []float64, box []span) float64 {
	sum := 0.0
	for i, g := range w {
		if g > 0 {
			sum = interval.AddDown(sum, interval.MulDown(g, box[i].Lo))
		} else if g < 0 {
			sum = interval.AddDown(sum, interval.MulDown(g, box[i].Hi))
		}
	}
	return sum
}

// covers reports whether pl lies above other throughout a box. Dropping a plane is always safe, so this need not be
// rigorous.
func (pl *plane) covers(other *plane, box []span) bool {
	gap := pl.offset - other.offset
	for i, r := range box {
		if d := pl.slope[i] - other.slope[i]; d != 0 {
			gap += min(d*r.Lo, d*r.Hi)
		}
	}
	return pl.face == other.face && gap >= 0
}

func (p *Partition) newCell(box []span) *cell {
	p.cells++
	faces := 2 * p.outputs
	bounds := make([]float64, 2*faces)
	for f := range bounds {
		bounds[f] = math.Inf(-1)
	}
	return &cell{box: box, floor: bounds[:faces], peak: bounds[faces:]}
}

func (c *cell) leaf() bool { return c.kids[0] == nil }

// sparse reports whether a cell has so few samples that reading them all is quicker than a descent.
func (c *cell) sparse() bool { return c.defined+c.failed <= crowd }

// walk visits c and, wherever visit returns true, the cells below.
func (c *cell) walk(visit func(*cell) bool) {
	if visit(c) && !c.leaf() {
		c.kids[0].walk(visit)
		c.kids[1].walk(visit)
	}
}

// leafAt returns a leaf under c that holds x, or lies beside it if x falls between two whole numbers.
func (c *cell) leafAt(x []float64) *cell {
	for !c.leaf() {
		if c.kids[0].box[c.axis].Has(x[c.axis]) {
			c = c.kids[0]
		} else {
			c = c.kids[1]
		}
	}
	return c
}

// covering returns the kids that are needed to cover c's part of a region.
func (c *cell) covering(region []span) []*cell {
	part := region[c.axis].Meet(c.box[c.axis])
	for k, kid := range c.kids {
		if part.Within(kid.box[c.axis]) {
			return c.kids[k : k+1]
		}
	}
	return c.kids[:]
}

// within writes the cell's ranges of inputs and outputs, met with a region, to box. It reports whether any point is
// left.
func (c *cell) within(region, box []span) bool {
	for j, r := range region {
		if k := j - len(c.box); k < 0 {
			box[j] = r.Meet(c.box[j])
		} else {
			box[j] = r.Meet(interval.New(c.floor[2*k], -c.floor[2*k+1]))
		}
		if box[j].IsEmpty() {
			return false
		}
	}
	return true
}

func (c *cell) count(s *Sample) {
	if s.Value.Outcome != model.Defined {
		c.failed++
		return
	}
	c.defined++
	for f, v := range s.floor {
		c.peak[f] = max(c.peak[f], v)
	}
}

// raise lifts the floors of a cell, and of those above it as far as their other kids allow.
func (c *cell) raise(floor []float64) {
	for f, v := range floor {
		c.raiseFace(f, v)
	}
}

func (c *cell) raiseFace(face int, floor float64) {
	for floor > c.floor[face] {
		c.floor[face] = floor
		if c = c.parent; c == nil {
			return
		}
		floor = min(c.kids[0].floor[face], c.kids[1].floor[face])
	}
}

// kill records that the cell holds no point of the graph.
func (c *cell) kill() {
	for f := range c.floor {
		c.raiseFace(f, math.Inf(1))
	}
}

// addPlane adds a plane to a leaf, unless another covers it, and drops those that it covers.
func (p *Partition) addPlane(c *cell, pl *plane) {
	c.raiseFace(pl.face, pl.least(c.box))
	if slices.ContainsFunc(c.planes, func(other *plane) bool { return other.covers(pl, c.box) }) {
		return
	}
	c.planes = append(slices.DeleteFunc(c.planes, func(other *plane) bool { return pl.covers(other, c.box) }), pl)
}

// maxPlanes is the number of planes a face above which a leaf is split.
func (p *Partition) maxPlanes() int { return p.inputs + 3 }

func (c *cell) planeCount(face int) int {
	n := 0
	for _, pl := range c.planes {
		if pl.face == face {
			n++
		}
	}
	return n
}

// finest is the relative width below which a range is not split.
const finest = 1e-13

// middle returns where a range is halved.
func middle(r span, integer bool) float64 {
	if integer && r.Width() > 1 {
		return math.Floor(r.Mid())
	}
	return r.Mid()
}

// divisible reports whether at lies well inside the range of input i.
func (p *Partition) divisible(c *cell, i int, at float64) bool {
	margin := finest * max(math.Abs(at), min(extent(p.config.Domain[i]), 1)*1e-3)
	return c.box[i].Lo+margin < at && at < c.box[i].Hi-margin
}

// bisect halves a leaf along its widest input, and reports whether it could.
func (p *Partition) bisect(c *cell) bool {
	axis, widest := -1, 0.0
	for i, r := range c.box {
		// The factor breaks ties in the same way in every cell, whatever the rounding.
		if w := r.Width() * c.known.weight[i]; w > widest*(1+1e-6) && p.divisible(c, i, middle(r, p.config.Integer[i])) {
			axis, widest = i, w
		}
	}
	if axis >= 0 {
		p.split(c, axis, middle(c.box[axis], p.config.Integer[axis]))
	}
	return axis >= 0
}

// splitNear splits a leaf at a given place, or in the middle if lopsided splits are making the tree deep.
func (p *Partition) splitNear(c *cell, axis int, at float64) bool {
	const maxSkew = 3
	if c.skew >= maxSkew {
		at = middle(c.box[axis], p.config.Integer[axis])
	}
	if !p.divisible(c, axis, at) {
		return false
	}
	p.split(c, axis, at)
	return true
}

func (p *Partition) split(c *cell, axis int, at float64) {
	left, right := interval.New(c.box[axis].Lo, at), interval.New(at, c.box[axis].Hi)
	if p.config.Integer[axis] {
		left.Hi, right.Lo = math.Floor(at), math.Ceil(at)
	}
	p.divide(c, axis, left, right)
}

// divide gives a leaf two kids with these ranges along one axis.
func (p *Partition) divide(c *cell, axis int, first, second span) {
	p.version++
	planes, samples := c.planes, c.samples
	if c.axis, c.planes = int32(axis), nil; !c.sparse() {
		c.samples = nil
	}
	for k, r := range [2]span{first, second} {
		kid := p.newCell(slices.Clone(c.box))
		kid.box[axis], kid.parent, kid.known, kid.depth = r, c, c.known, c.depth+1
		if r.Width() > 0.8*c.box[axis].Width() {
			kid.skew = c.skew + 1
		}
		copy(kid.floor, c.floor)
		for _, s := range samples {
			if r.Has(s.X[axis]) {
				kid.count(s)
				kid.samples = append(kid.samples, s)
			}
		}
		c.kids[k] = kid
	}
	for _, kid := range c.kids {
		for _, pl := range slices.Backward(planes) {
			if kid.planeCount(pl.face) < p.maxPlanes()-1 {
				p.addPlane(kid, pl)
			}
		}
		slices.Reverse(kid.planes)
		if isPoint(kid.box) && len(kid.samples) > 0 {
			kid.settleOn(kid.samples[0])
		}
	}
}

// settleOn gives a cell that is a single point the value found there.
func (c *cell) settleOn(s *Sample) {
	if s.Value.Outcome == model.Undefined {
		c.kill()
	}
	c.raise(s.floor)
}
