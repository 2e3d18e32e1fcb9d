package partition

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// Where nothing is promised, a cell assumes a multiple of the steepest slope seen in and around it, but no less than
// the steepest seen anywhere, scaled by its own size (Sergeyev's local tuning). Slopes are measured with the domain
// scaled to the unit cube.

const (
	// safety is the factor between a slope seen and the slope assumed, and margin the factor below which an estimate
	// counts as overtaken.
	safety = 2.5
	margin = 1.25
	// globalShare scales the part that comes from the steepest slope anywhere.
	globalShare = 3
)

func (p *Partition) estimated(output int) bool {
	return p.config.Estimate != nil && p.config.Estimate[output]
}

// Estimates reports whether the constants of any output are estimated.
func (p *Partition) Estimates() bool { return slices.Contains(p.config.Estimate, true) }

// Grown reports whether a sample has overtaken an estimate that the enclosure rests on.
func (p *Partition) Grown() bool { return p.grown }

// Reopen forgets the cells, and so every estimate, and keeps the samples.
func (p *Partition) Reopen() {
	fresh := New(p.config)
	for _, s := range p.samples {
		fresh.Add(s.X, s.Value)
	}
	fresh.version += p.version
	*p = *fresh
}

// unitWeights scales the domain to the unit cube.
func (p *Partition) unitWeights() []float64 {
	weight := make([]float64, p.inputs)
	for i, r := range p.config.Domain {
		weight[i] = 1 / extent(r)
	}
	return weight
}

// measureSlopes compares a new sample with its neighbours.
func (p *Partition) measureSlopes(s *Sample) {
	if !p.Estimates() {
		return
	}
	s.slope = make([]float64, p.outputs)
	weight := p.unitWeights()
	for _, n := range p.Nearest(s.X, weight, 2*p.inputs+1) {
		for k := range s.slope {
			rise := max(s.floor[2*k]+n.floor[2*k+1], n.floor[2*k]+s.floor[2*k+1])
			s.slope[k] = max(s.slope[k], rise/Distance(s.X, n.X, weight))
			p.steepest[k] = max(p.steepest[k], s.slope[k])
		}
	}
}

func (p *Partition) checkEstimate(c *cell, s *Sample) {
	if s.slope == nil {
		return
	}
	for k, assumed := range c.estimate {
		p.grown = p.grown || p.estimated(k) && margin*s.slope[k] > assumed
	}
}

// estimateAround gives a leaf, and the cells above it, the estimates that the samples around them support.
func (p *Partition) estimateAround(c *cell) {
	if c == nil || c.estimate != nil || !p.Estimates() || int(p.root.defined) < 8+4*p.inputs || p.stopped() {
		return
	}
	p.estimateAround(c.parent)
	around, size := p.surroundings(c.box), p.relativeSize(c.box)
	local, witnesses := make([]float64, p.outputs), 0
	p.eachSample(around, func(s *Sample) {
		if s.slope != nil {
			witnesses++
			for k := range local {
				local[k] = max(local[k], s.slope[k])
			}
		}
	})
	if witnesses < p.inputs+2 {
		return
	}
	outputs := slices.Clone(c.known.outputs)
	c.estimate = local
	for k := range local {
		local[k] = safety * max(local[k], p.steepest[k]*min(1, globalShare*size))
		if p.estimated(k) {
			outputs[k] = p.assume(local[k])
		}
	}
	p.teach(c, outputs)
}

// assume turns a slope on the unit cube into a promise.
func (p *Partition) assume(slope float64) model.Knowledge {
	known := model.Knowledge{Slopes: make([]span, p.inputs), L2: math.Inf(1), LInf: math.Inf(1)}
	for i, r := range p.config.Domain {
		known.Slopes[i] = interval.Point(0).Widen(slope / extent(r))
	}
	return known
}

// relativeSize is the greatest share that a box has of the domain's widths.
func (p *Partition) relativeSize(box []span) (size float64) {
	for i, r := range box {
		size = max(size, r.Width()/extent(p.config.Domain[i]))
	}
	return size
}

// surroundings returns a box widened to all sides by its own relative size.
func (p *Partition) surroundings(box []span) []span {
	around, size := make([]span, len(box)), p.relativeSize(box)
	for i, r := range box {
		around[i] = r.Widen(size * extent(p.config.Domain[i]))
	}
	return around
}

// eachSample visits the samples in a box, once each.
func (p *Partition) eachSample(box []span, visit func(*Sample)) {
	seen := map[*Sample]bool{}
	p.root.walk(func(c *cell) bool {
		for i, r := range c.box {
			if r.Meet(box[i]).IsEmpty() {
				return false
			}
		}
		for _, s := range c.samples {
			if holds(box, s.X) && !seen[s] {
				seen[s] = true
				visit(s)
			}
		}
		return !c.sparse()
	})
}
