package partition

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// Batch collects what to ask the oracle next. Its points keep clear of each other, as they are evaluated at once.
type Batch struct {
	Points  [][]float64
	Queries []Query

	p *Partition
	// reach holds, by point, the distance within which it is expected to make another needless.
	reach []float64
	taken map[string]bool
}

// NewBatch returns an empty batch.
func (p *Partition) NewBatch() *Batch { return &Batch{p: p, taken: map[string]bool{}} }

// Take adds a point, with its integer inputs rounded, unless it is known or taken. It reports whether it did.
func (b *Batch) Take(x []float64) bool { return b.take(b.p.rounded(x), 0) }

func (p *Partition) rounded(x []float64) []float64 {
	x = slices.Clone(x)
	for i, whole := range p.config.Integer {
		if whole {
			x[i] = math.Round(x[i])
		}
	}
	return x
}

func (b *Batch) take(x []float64, reach float64) bool {
	k := key(x)
	if b.taken[k] || b.p.seen[k] != nil {
		return false
	}
	b.taken[k] = true
	b.Points, b.reach = append(b.Points, slices.Clone(x)), append(b.reach, reach)
	return true
}

func (b *Batch) crowded(x []float64) bool {
	for k, other := range b.Points {
		if b.p.separation(x, other) < b.reach[k] {
			return true
		}
	}
	return false
}

// separation is the weighted 1-norm of a step between inputs.
func (p *Partition) separation(a, b []float64) float64 {
	sum := 0.0
	for i, w := range p.root.known.weight {
		sum += w * math.Abs(a[i]-b[i])
	}
	return sum
}

// Refine adds what sharpens the enclosure at a vertex of a region. It reports false if nothing can: the vertex lies
// in a hole.
func (b *Batch) Refine(region []span, v *Vertex) bool {
	p := b.p
	for {
		v.descend(region)
		c := v.cell
		switch {
		case c.holeOver() != nil:
			return false
		case p.slice(c, region):
			continue
		case b.query(c):
			return true
		}
		x := p.centre(c, region)
		if c.failed > 0 && p.giveUp(c) {
			return p.config.DropHoles
		}
		if c.failed == 0 && (b.takeCorners(c, region) || b.takeAimed(region, v)) {
			return true
		}
		if b.taken[key(x)] || (!c.known.gridded && !c.known.open || c.failed > 0) && b.take(x, 0) {
			return true
		}
		if !p.bisect(c) {
			c.hole = !b.take(x, 0)
			return !c.hole
		}
	}
}

// slice splits off the part of a leaf in a region that all but fixes an input, so that only the other inputs are left
// to refine. It reports whether it did.
func (p *Partition) slice(c *cell, region []span) bool {
	for i, r := range c.box {
		part := r.Meet(region[i])
		if part.IsEmpty() || part.Width() >= 1e-9*r.Width() {
			continue
		}
		if p.config.Integer[i] {
			p.split(c, i, min(part.Lo+0.5, r.Hi-0.5))
			if left := c.kids[0]; part.Lo == left.box[i].Hi && left.box[i].Width() > 0 {
				p.split(left, i, part.Lo-0.5)
			}
		} else {
			p.divide(c, i, part, r)
		}
		return true
	}
	return false
}

// Query asks about the cell at a vertex of a region, halved until it is no wider than the region, and reports
// whether that is new.
func (b *Batch) Query(region []span, v *Vertex) bool {
	size := b.p.relativeSize(region[:b.p.inputs])
	for v.descend(region); b.p.config.PerBox && b.p.relativeSize(v.cell.box) > size && b.p.bisect(v.cell); {
		v.descend(region)
	}
	return b.query(v.cell)
}

// query asks about a leaf and the cells above it, unless that was done, and reports whether it was not.
func (b *Batch) query(c *cell) bool {
	if !b.p.config.PerBox {
		return false
	}
	waiting := slices.ContainsFunc(b.Queries, func(q Query) bool { return q.cell == c }) || !c.asked
	first := len(b.Queries)
	for ; !c.asked; c = c.parent {
		c.asked = true
		b.Queries = append(b.Queries, Query{c.box, c})
	}
	slices.Reverse(b.Queries[first:])
	return waiting
}

// centre returns the middle of a leaf's part of a region.
func (p *Partition) centre(c *cell, region []span) []float64 {
	x := make([]float64, p.inputs)
	for i, r := range c.box {
		if part := r.Meet(region[i]); !part.IsEmpty() {
			r = part
		}
		if x[i] = r.Mid(); p.config.Integer[i] {
			x[i] = math.Floor(x[i])
		}
	}
	return x
}

// takeCorners adds the corners that the next bound over a leaf needs, and reports whether there are any.
func (b *Batch) takeCorners(c *cell, region []span) bool {
	var wanted [][]float64
	if c.known.gridded {
		// The largest cell that is no patch yet: the samples of a smaller one would be too dense.
		for d := c; d != nil && d.known.gridded; d = d.parent {
			missing := b.p.missingCorners(d)
			if d.corners != nil {
				break
			}
			if len(missing) > 0 && (wanted == nil || !b.p.needless(d, region)) {
				wanted = missing
			}
		}
		if len(wanted) > 0 && b.p.root.corners == nil {
			// The middle is a corner sooner or later, and without it no value could contradict the curvature.
			wanted = append([][]float64{b.p.centre(b.p.root, b.p.root.box)}, wanted...)
		}
	} else if c.known.open {
		wanted = b.p.boundingCorners(c, region)
	}
	for _, x := range wanted {
		b.take(x, 0)
	}
	return len(wanted) > 0
}

// needless reports whether a cell's corners can be skipped, as one of its kids covers all that the region needs.
func (p *Partition) needless(c *cell, region []span) bool {
	return !c.leaf() && len(c.covering(region)) == 1
}

// boundingCorners returns the points, not yet evaluated, from which each face has finite slopes over a leaf.
func (p *Partition) boundingCorners(c *cell, region []span) (corners [][]float64) {
	for _, slopes := range c.known.slopes {
		x := p.centre(c, region)
		for i, s := range slopes {
			if finite(s.Lo) && !finite(s.Hi) {
				x[i] = c.box[i].Lo
			} else if finite(s.Hi) && !finite(s.Lo) {
				x[i] = c.box[i].Hi
			}
		}
		if p.Sampled(x) == nil {
			corners = append(corners, x)
		}
	}
	return corners
}

// takeAimed adds a point at or near a vertex, where cones bound the function. It reports whether the vertex is served.
func (b *Batch) takeAimed(region []span, v *Vertex) bool {
	p, x := b.p, v.Point[:b.p.inputs]
	if v.cell.known.gridded || v.cell.known.open || v.stale {
		return false
	}
	if b.crowded(x) {
		return true
	}
	var nearest *Sample
	for _, s := range v.supports {
		if s.sample != nil && (nearest == nil || p.separation(x, s.sample.X) < p.separation(x, nearest.X)) {
			nearest = s.sample
		}
	}
	if nearest == nil {
		if near := p.Nearest(x, p.root.known.weight, 1); len(near) > 0 {
			nearest = near[0]
		} else {
			return false
		}
	}
	for _, aim := range [2][]float64{p.aim(region, x, nearest.X), x} {
		aim = p.rounded(aim)
		if b.take(aim, 0.9*p.separation(aim, nearest.X)) {
			return true
		}
	}
	return false
}

// aim moves a point off the boundary of the domain, where a sample would exclude only half as much.
func (p *Partition) aim(region []span, x, nearest []float64) []float64 {
	aim, box := slices.Clone(x), slices.Clone(region)
	for i, r := range p.config.Domain {
		if x[i] == r.Lo || x[i] == r.Hi {
			aim[i] = region[i].Clamp(x[i] + (nearest[i]-x[i])/3)
		}
		box[i] = interval.Point(aim[i])
	}
	if !p.rowsAllow(box) {
		return x
	}
	return aim
}

// Goal says how to fill a batch.
type Goal struct {
	// Direction orders the vertices, of which only those up to Limit count.
	Direction []float64
	Limit     float64
	// Worth reports whether a vertex is worth an evaluation.
	Worth func(*Vertex) bool
	// Size is the number of points wanted. With Insist, cells are split to reach it.
	Size   int
	Insist bool
}

// Fill refines the lowest vertices in a region, best first.
func (b *Batch) Fill(region []span, goal Goal) {
	b.p.spend(region, goal.Direction, func(s *search) {
		s.broad = true
		var served []*cell
		for tries := 16 + (2+20/b.p.inputs)*(goal.Size-len(b.Points)); tries > 0 && len(b.Points)+len(b.Queries)/2 < goal.Size; tries-- {
			v := s.next(goal.Limit)
			if v == nil {
				break
			}
			if c := v.cell; goal.Worth(v) && b.Refine(region, v) {
				served = append(served, c)
			}
		}
		if goal.Insist {
			b.spread(s, served, goal)
		}
	})
}

// spread adds points from ever smaller parts of some cells, as far as they are in the search.
func (b *Batch) spread(s *search, cells []*cell, goal Goal) {
	for next := 0; next < len(cells) && next < 8*goal.Size && len(b.Points) < goal.Size; next++ {
		c := cells[next]
		if c.leaf() && !b.p.bisect(c) {
			continue
		}
		for _, kid := range c.covering(s.region) {
			if bound := s.solve(kid); bound > goal.Limit || math.IsInf(bound, 1) || kid.holeOver() != nil {
				continue
			}
			cells = append(cells, kid)
			wanted := [][]float64{b.p.centre(kid, s.region)}
			if kid.known.gridded {
				wanted = b.p.missingCorners(kid)
			}
			for _, x := range wanted {
				if len(b.Points) < goal.Size {
					b.take(x, 0)
				}
			}
		}
	}
}
