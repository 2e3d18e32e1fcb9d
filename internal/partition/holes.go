package partition

import (
	"math"

	"github.com/lipsolve/lipsolve/model"
)

// A failed evaluation proves nothing, so a zone of failures can never be excluded. Its cells become holes: coarse
// ones inside it, and fine ones along its edge, where a good point may lie.

// holeOver returns the largest hole that holds the cell, or nil.
func (c *cell) holeOver() (hole *cell) {
	for ; c != nil; c = c.parent {
		if c.hole {
			hole = c
		}
	}
	return hole
}

// Failing reports whether an evaluation has failed in the leaf at a vertex of a region.
func (p *Partition) Failing(region []span, v *Vertex) bool {
	v.descend(region)
	return v.cell.failed > 0
}

// holeSizes returns the shares of the domain's widths below which a cell inside a zone of failures, and one on its
// edge, are given up. They grow with the number of failures, so that every run ends.
func (p *Partition) holeSizes() (inside, edge float64) {
	free := float64(max(1, freeInputs(p.config.Domain)))
	cells, patience := 16*free*free, 200*free*free
	if p.config.DropHoles {
		// What is dropped is gone from the answer, so it deserves a closer look.
		cells, patience = 1024*free, 4000*free
	}
	growth := math.Exp2(math.Floor(float64(p.failures) / patience))
	return growth * math.Pow(cells, -1/free), growth * p.config.Resolution
}

// giveUp makes a hole of a leaf with a failure in it, if enough was tried. It reports whether it did.
func (p *Partition) giveUp(c *cell) bool {
	inside, edge := p.holeSizes()
	if c.defined > 0 {
		inside, edge = 0, edge/16
	}
	size := p.relativeSize(c.box)
	if size > max(inside, edge) {
		return false
	}
	defined, failed := 0, 0
	p.eachSample(p.surroundings(c.box), func(s *Sample) {
		if s.floor == nil {
			failed++
		} else {
			defined++
		}
	})
	if !isPoint(c.box) && (failed < 3 || 2*failed < defined || defined > 0 && size > edge) {
		return false
	}
	p.version++
	if c.hole = true; p.config.DropHoles {
		p.dropped = true
		c.kill()
	}
	return true
}

// Hole is a cell that evaluations cannot refine.
type Hole struct {
	Box []span
	// Failure is an evaluation in it that gave no value; nil if the cell is just too small to split.
	Failure *Sample
	// Axis is an input along which the region reaches beyond the hole, or -1. The parts up to Below and from Above
	// along it cover the region, and one of them is nearer to holding the hole alone.
	Axis         int
	Below, Above float64
}

// HoleAt describes the hole in which a vertex of a region lies.
func (p *Partition) HoleAt(region []span, v *Vertex) Hole {
	c := v.cell.holeOver()
	hole := Hole{Box: c.box, Axis: -1}
	p.eachSample(c.box, func(s *Sample) {
		if s.floor == nil && (hole.Failure == nil || s.Value.Outcome == model.Failed) {
			hole.Failure = s
		}
	})
	for d := c.parent; d != nil; d = d.parent {
		if len(d.covering(region)) == 2 {
			hole.Axis, hole.Below, hole.Above = int(d.axis), d.kids[0].box[d.axis].Hi, d.kids[1].box[d.axis].Lo
		}
	}
	return hole
}
