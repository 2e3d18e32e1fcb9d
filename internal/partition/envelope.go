package partition

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// support is the envelope of a face at one point, rounded to nearest, with what it rests on: a sample's cone under
// some knowledge, a patch, or neither if nothing beats the leaf's own floor.
type support struct {
	value  float64
	sample *Sample
	known  *knowledge
	patch  *cell
}

// floorAt returns the envelope of a face at a point x of a leaf; the cones are read at beside, which is x or next to it.
// Each sample counts with the promises on the smallest cell that holds both it and the leaf.
func (p *Partition) floorAt(leaf *cell, x, beside []float64, face int) support {
	best := support{value: leaf.floor[face]}
	if finite(best.value) { // what gave the leaf its floor should be found, as it tells the error
		best.value -= 1e-12 * (1 + math.Abs(best.value))
	}
	if patch := p.patchOver(leaf); patch != nil && patch.known.curved[face/2] {
		if v := patch.patchAt(face, x); v > best.value {
			best = support{value: v, patch: patch}
		}
	}
	c := leaf
	for c.parent != nil && c.parent.sparse() && c.parent.known == leaf.known {
		c = c.parent
	}
	best.climb(c, leaf.known, face, beside)
	for ; c.parent != nil; c = c.parent {
		sibling := c.parent.kids[0]
		if sibling == c {
			sibling = c.parent.kids[1]
		}
		best.climb(sibling, c.parent.known, face, beside)
	}
	best.value = max(best.value, leaf.floor[face])
	return best
}

// inward moves x one float towards the middle of a box. With an infinite slope, a sample on the boundary bounds the
// boundary alone, which no plane can express.
func inward(box []span, x []float64) []float64 {
	x = slices.Clone(x)
	for i, r := range box {
		if x[i] < r.Mid() {
			x[i] = interval.Next(x[i])
		} else if x[i] > r.Lo {
			x[i] = interval.Prev(x[i])
		}
	}
	return x
}

// climb raises best to the highest cone at x among the samples in a cell.
func (best *support) climb(c *cell, known *knowledge, face int, x []float64) {
	if c.defined == 0 || c.peak[face]-known.leastDrop(face, c.box, x) <= best.value {
		return
	}
	if !c.leaf() && !c.sparse() {
		near := 0
		if c.kids[1].box[c.axis].Distance(x[c.axis]) < c.kids[0].box[c.axis].Distance(x[c.axis]) {
			near = 1
		}
		best.climb(c.kids[near], known, face, x)
		best.climb(c.kids[1-near], known, face, x)
		return
	}
	for _, s := range c.samples {
		if s.floor != nil {
			if v := s.floor[face] - min(known.drops(face, s.X, x)); v > best.value {
				*best = support{value: v, sample: s, known: known}
			}
		}
	}
}

// noise is the part of the distance from the envelope to the function that comes from the error of the values.
func (s support) noise(face int) float64 {
	from := s.sample
	if s.patch != nil {
		from = s.patch.corners[0]
	}
	if from == nil {
		return 0
	}
	return -(from.floor[face] + from.floor[face^1]) / 2
}

// tighten moves a leaf towards the envelope at a point that lies miss below it, and reports whether it could.
func (p *Partition) tighten(c *cell, face int, s support, x []float64, miss float64) bool {
	var pl *plane
	switch {
	case s.patch != nil:
		pl = p.patchPlane(s.patch, face, c.box, x)
	case s.sample != nil:
		pl = s.known.conePlane(face, s.sample, c.box, x)
	}
	reaches := pl != nil && finite(pl.offset) && pl.at(x) >= s.value-miss/2
	if reaches && c.planeCount(face) < p.maxPlanes() {
		for _, other := range c.planes {
			if other.covers(pl, c.box) {
				return false
			}
		}
		p.version++
		p.addPlane(c, pl)
		p.refloor(c, face)
		return true
	}
	if s.sample != nil && !reaches && !c.known.gridded {
		bySlopes, byNorms := s.known.drops(face, s.sample.X, x)
		if axis := s.known.kink(face, s.sample, c.box, x); axis >= 0 && (bySlopes <= byNorms*(1+1e-9) || byNorms == 0) {
			return p.splitNear(c, axis, s.sample.X[axis])
		}
	}
	return p.bisect(c)
}

// refloor raises a leaf's floor to the least value that the planes of a face allow together.
func (p *Partition) refloor(c *cell, face int) {
	if c.planeCount(face) < 2 {
		return
	}
	box, cost := append(slices.Clip(c.box), interval.New(c.floor[face], c.floor[face])), make([]float64, p.inputs+1)
	cost[p.inputs] = 1
	p.lp.reset(p.inputs + 1)
	for _, pl := range c.planes {
		if pl.face != face {
			continue
		}
		row, top := p.lp.addRow(pl.offset), pl.offset
		for i, g := range pl.slope {
			row[i] = -g
			top += max(fall(interval.Point(-g), c.box[i].Lo), fall(interval.Point(-g), c.box[i].Hi))
		}
		row[p.inputs] = 1
		box[p.inputs].Hi = max(box[p.inputs].Hi, top)
	}
	// The upper end only guides the search: a bound that stays below it holds without it.
	c.raiseFace(face, min(p.lp.solve(cost, box), box[p.inputs].Hi))
}

// Nearest returns up to k samples with values, nearest to x first, in the Euclidean norm with these weights.
func (p *Partition) Nearest(x, weight []float64, k int) []*Sample {
	type neighbour struct {
		*Sample
		distance float64
	}
	found := make([]neighbour, 0, k+1)
	var visit func(c *cell)
	visit = func(c *cell) {
		reach := 0.0
		for i, r := range c.box {
			d := r.Distance(x[i]) * weight[i]
			reach += d * d
		}
		if c.defined == 0 || len(found) == k && math.Sqrt(reach) >= found[k-1].distance {
			return
		}
		if !c.leaf() && !c.sparse() {
			near := 0
			if !c.kids[0].box[c.axis].Has(x[c.axis]) && x[c.axis] >= c.kids[1].box[c.axis].Lo {
				near = 1
			}
			visit(c.kids[near])
			visit(c.kids[1-near])
		}
		for _, s := range c.samples {
			if s.floor == nil || slices.ContainsFunc(found, func(n neighbour) bool { return n.Sample == s }) {
				continue
			}
			n, at := neighbour{s, Distance(x, s.X, weight)}, len(found)
			for at > 0 && found[at-1].distance > n.distance {
				at--
			}
			found = slices.Insert(found, at, n)[:min(k, len(found)+1)]
		}
	}
	visit(p.root)
	samples := make([]*Sample, len(found))
	for i, n := range found {
		samples[i] = n.Sample
	}
	return samples
}

// Distance is the Euclidean norm of the weighted differences of the first len(weight) entries.
func Distance(a, b, weight []float64) float64 {
	sum := 0.0
	for i, w := range weight {
		d := (a[i] - b[i]) * w
		sum += d * d
	}
	return math.Sqrt(sum)
}
