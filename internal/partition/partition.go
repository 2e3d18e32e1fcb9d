// Package partition encloses the graph of a function that is known by samples and weak promises: Lipschitz
// constants, slope ranges, curvature.
//
// The domain is a k-d tree. Each leaf holds a polytope in (inputs, outputs) that contains the graph over it. The
// samples imply a sharper, pointwise envelope; a query moves a leaf towards it only where the answer depends on it,
// by adding a plane or splitting the leaf, which costs no evaluation. Every polytope is valid at all times, so
// laziness weakens a bound but never falsifies it.
//
// A point lists the inputs and then the outputs, and so do regions and directions. An upper bound on f is kept as a
// lower bound on -f: face 2k is output k, and face 2k+1 its negative.
package partition

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

type span = interval.Interval

// Config describes a function.
type Config struct {
	// Domain is bounded.
	Domain []span
	// Rows hold at every point that matters.
	Rows []Row
	// Integer marks the inputs that matter at whole numbers only.
	Integer []bool
	// Known holds on the whole domain, by output.
	Known []model.Knowledge
	// Undefined says that the function has no value in the domain.
	Undefined bool
	// Estimate marks the outputs whose constants are estimated from the samples. It may be nil.
	Estimate []bool
	// PerBox says that more can be learned about single cells.
	PerBox bool
	// Tethered says that the caller cannot choose where to evaluate, so that corners are of no use.
	Tethered bool
	// Costly buys fewer evaluations with more cells.
	Costly bool
	// DropHoles treats the cells where evaluations keep failing as empty.
	DropHoles bool
	// Resolution is the share of an input's range that is too narrow to matter.
	Resolution float64
	// Done, once closed, ends the free steps, which can take seconds. Answers stay valid. It may be nil.
	Done <-chan struct{}
}

// Row is the constraint Coefs·point >= Lower.
type Row struct {
	Coefs []float64
	Lower float64
}

// Partition is the enclosure of one function.
type Partition struct {
	config          Config
	inputs, outputs int
	root            *cell
	samples         []*Sample
	seen            map[string]*Sample
	cells, failures int
	spread          []span
	// pressed marks the faces that some row wants low.
	pressed []bool
	// credit is the number of free steps that the evaluations so far have earned and no query has spent.
	credit  int
	version int
	work    int
	dropped bool
	// steepest is the greatest slope seen, by output; grown says that a slope has overtaken an estimate.
	steepest []float64
	grown    bool
	lp       simplex
	lowest   answer
}

// Sample is one evaluation.
type Sample struct {
	X     []float64
	Value model.Value
	// floor is a lower bound on each face; nil unless the value is defined.
	floor []float64
	// slope is the greatest slope to a neighbour, by output; nil unless an output is estimated.
	slope []float64
}

const (
	// disagreement is the relative distance from the envelope beyond which a value contradicts the promises.
	disagreement = 1e-7
	// crowd is the number of samples above which a leaf is split, to keep searches for samples short.
	crowd = 8
)

// New returns a partition with one cell and no sample.
func New(config Config) *Partition {
	p := &Partition{config: config, inputs: len(config.Domain), outputs: len(config.Known), seen: map[string]*Sample{}}
	p.config.Domain = slices.Clone(config.Domain)
	p.steepest = make([]float64, p.outputs)
	p.spread = slices.Repeat([]span{interval.Empty()}, p.inputs)
	p.pressed = make([]bool, 2*p.outputs)
	for _, row := range config.Rows {
		for face := range p.pressed {
			p.pressed[face] = p.pressed[face] || sign(face)*row.Coefs[p.inputs+face/2] < 0
		}
	}
	p.root = p.newCell(p.config.Domain)
	p.root.known = p.newKnowledge(config.Known, p.root.box)
	p.root.asked = true
	p.impose(p.root, config.Known)
	if config.Undefined {
		p.root.kill()
	}
	return p
}

func (p *Partition) stopped() bool {
	select {
	case <-p.config.Done:
		return true
	default:
		return false
	}
}

// Version changes whenever the enclosure or the samples do.
func (p *Partition) Version() int { return p.version }

// Work counts the cells that queries have visited.
func (p *Partition) Work() int { return p.work }

// Samples lists the evaluations in the order added.
func (p *Partition) Samples() []*Sample { return p.samples }

// Dropped reports whether a cell was dropped because its evaluations failed.
func (p *Partition) Dropped() bool { return p.dropped }

// Blind reports whether no number of samples would bound an output between them.
func (p *Partition) Blind(output int) bool {
	if p.config.PerBox && (!p.config.Tethered || finite(p.root.floor[2*output])) || p.estimated(output) || p.root.known.curved[output] {
		return false
	}
	for i, slope := range p.config.Known[output].Slopes {
		if slope == interval.All() && !p.config.Integer[i] && p.config.Domain[i].Width() > 0 {
			return true
		}
	}
	return false
}

// Spread returns the bounding box of the samples.
func (p *Partition) Spread() []span { return p.spread }

// Miss is the most by which a point misses a row.
func (p *Partition) Miss(point []float64) (miss float64) {
	for _, row := range p.config.Rows {
		miss = max(miss, row.Lower-dot(row.Coefs, point))
	}
	return miss
}

// Sampled returns the evaluation at x, or nil.
func (p *Partition) Sampled(x []float64) *Sample { return p.seen[key(x)] }

func key(x []float64) string {
	b := make([]byte, 0, 8*len(x))
	for _, v := range x {
		bits := math.Float64bits(v + 0) // -0 is 0
		for shift := 0; shift < 64; shift += 8 {
			b = append(b, byte(bits>>shift))
		}
	}
	return string(b)
}

// Add records an evaluation, unless it is known or outside the domain. If the value contradicts the promises, Add
// returns the output and the range that they allow; otherwise the output is -1.
func (p *Partition) Add(x []float64, value model.Value) (output int, allowed span) {
	output = -1
	if value.Outcome == model.Skipped || !holds(p.root.box, x) || p.Sampled(x) != nil {
		return output, allowed
	}
	s := &Sample{X: slices.Clone(x), Value: value}
	if value.Outcome == model.Defined {
		output, allowed = p.enclose(s)
		p.measureSlopes(s)
	} else {
		p.failures++
	}
	for i, v := range x {
		p.spread[i] = p.spread[i].Hull(interval.Point(v))
	}
	p.seen[key(x)] = s
	p.samples = append(p.samples, s)
	p.insert(p.root, s)
	p.credit = min(p.credit+p.effort(), maxCredit)
	p.version++
	return output, allowed
}

// enclose sets the sample's floors. A value that misses the envelope by a hair is widened to meet it, since cones
// that cross would exclude every value.
func (p *Partition) enclose(s *Sample) (output int, allowed span) {
	output = -1
	leaf := p.root.leafAt(s.X)
	s.floor = make([]float64, 2*p.outputs)
	for k, y := range s.Value.Y {
		slopes := leaf.known.outputs[k].Slopes
		r := TrueValue(y, s.Value.Error[k], s.X, slopes, p.config.Domain)
		if !p.estimated(k) && holds(leaf.box, s.X) && !math.IsInf(leaf.floor[0], 1) {
			e := interval.New(p.floorAt(leaf, s.X, s.X, 2*k).value, -p.floorAt(leaf, s.X, s.X, 2*k+1).value)
			if miss := max(e.Lo-r.Hi, r.Lo-e.Hi); miss > disagreement*(1+sizeAt(y, s.X, slopes)) {
				output, allowed = k, e
			}
			r = interval.New(min(r.Lo, e.Hi), max(r.Hi, e.Lo))
		}
		s.floor[2*k], s.floor[2*k+1] = r.Lo, -r.Hi
	}
	return output, allowed
}

// insert files a sample in every leaf under c whose closed box holds it.
func (p *Partition) insert(c *cell, s *Sample) {
	if !holds(c.box, s.X) {
		return
	}
	p.checkEstimate(c, s)
	c.count(s)
	c.hole = c.hole && s.floor == nil
	if !c.leaf() {
		if c.samples = append(c.samples, s); !c.sparse() {
			c.samples = nil
		}
		p.insert(c.kids[0], s)
		p.insert(c.kids[1], s)
		return
	}
	c.samples = append(c.samples, s)
	switch {
	case isPoint(c.box):
		c.settleOn(s)
	case len(c.samples) > crowd+c.known.cornerCount(c.box):
		p.bisect(c)
	}
}

const (
	maxCredit = 1 << 16
	manyCells = 200_000
)

// effort is the number of free steps that one evaluation earns. It falls as the tree grows, which bounds memory.
func (p *Partition) effort() int {
	effort := 32
	if p.config.Costly {
		effort = 96
	}
	if p.inputs > 2 {
		effort = effort * 3 / (p.inputs * (p.inputs - 2)) // the envelope is out of reach anyway
	}
	return max(4, effort/(1+p.cells/manyCells*3))
}

// Query asks what is known on the box of one cell.
type Query struct {
	Box  []span
	cell *cell
}

// Learn records the answer to a query.
func (p *Partition) Learn(q Query, answer model.BoxKnowledge) {
	p.version++
	if answer.Undefined {
		q.cell.kill()
		return
	}
	p.teach(q.cell, answer.Outputs)
	p.impose(q.cell, answer.Outputs)
}

// teach adds promises to those of a cell and of the cells below it.
func (p *Partition) teach(c *cell, outputs []model.Knowledge) {
	old := c.known
	met := make([]model.Knowledge, p.outputs)
	for k := range met {
		met[k] = meet(old.outputs[k], outputs[k])
	}
	known := p.newKnowledge(met, c.box)
	c.walk(func(d *cell) bool {
		if d.known != old {
			return false
		}
		d.known = known
		return true
	})
}

// impose adds the ranges and affine bounds among the promises to a cell and those below it.
func (p *Partition) impose(c *cell, outputs []model.Knowledge) {
	floor := make([]float64, 0, 2*p.outputs)
	var planes []*plane
	for k, known := range outputs {
		floor = append(floor, known.Range.Lo, -known.Range.Hi)
		for _, a := range known.Below {
			planes = append(planes, &plane{face: 2 * k, slope: a.Slope, offset: a.Offset})
		}
		for _, a := range known.Above {
			planes = append(planes, &plane{face: 2*k + 1, slope: scaled(a.Slope, -1), offset: -a.Offset})
		}
	}
	c.walk(func(d *cell) bool {
		if d.leaf() {
			d.raise(floor)
			for _, pl := range planes {
				p.addPlane(d, pl)
			}
		}
		return true
	})
}

func scaled(v []float64, by float64) []float64 {
	out := make([]float64, len(v))
	for i := range v {
		out[i] = by * v[i]
	}
	return out
}

// holds reports whether x lies in the first len(x) ranges of box.
func holds(box []span, x []float64) bool {
	for i, v := range x {
		if !box[i].Has(v) {
			return false
		}
	}
	return true
}

func isPoint(box []span) bool {
	return !slices.ContainsFunc(box, func(r span) bool { return r.Lo != r.Hi })
}

// sign turns an output into a face's value, and back.
func sign(face int) float64 { return float64(1 - 2*(face&1)) }
