package partition

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// Vertex is a point of the enclosure.
type Vertex struct {
	Point []float64
	// Bound is a rigorous lower bound on the direction that was minimised.
	Bound float64
	// Envelope holds the values that the samples allow at the point's inputs, by output. Doubt is the part of its
	// width that more samples can remove; the rest is their error.
	Envelope []span
	Doubt    []float64

	cell *cell
	// supports holds what the envelope rests on, by face.
	supports []support
	// stale says that the envelope excludes the point, though the cell's polytope does not yet.
	stale bool
}

// entry is a cell with a lower bound on the direction over it.
type entry struct {
	bound float64
	cell  *cell
	// point is where the bound is reached in a leaf, if that is known.
	point []float64
}

// search lists the leaves in a region by the least value of a direction over them.
type search struct {
	p         *Partition
	region    []span
	direction []float64
	queue     []entry
	// broad breaks ties in favour of large cells, which spreads samples; otherwise small ones end a query sooner.
	broad bool
	// steps is the number of free steps left.
	steps int
	box   []span
}

func (p *Partition) newSearch(region []span, direction []float64, steps int) *search {
	s := &search{p: p, region: region, direction: direction, steps: steps, box: make([]span, len(region))}
	s.offer(p.root, math.Inf(-1))
	return s
}

func (s *search) before(a, b entry) bool {
	if a.bound != b.bound {
		return a.bound < b.bound
	}
	return a.cell.depth != b.cell.depth && (a.cell.depth < b.cell.depth) == s.broad
}

// offer queues a cell, unless it misses the region.
func (s *search) offer(c *cell, bound float64) {
	if c.within(s.region, s.box) && s.p.rowsAllow(s.box) {
		s.push(entry{max(bound, leastProduct(s.direction, s.box)), c, nil})
	}
}

// rowsAllow reports whether each row holds somewhere in a box.
func (p *Partition) rowsAllow(box []span) bool {
	for _, row := range p.config.Rows {
		most := 0.0
		for j, a := range row.Coefs {
			most = interval.AddUp(most, box[j].Scale(a).Hi)
		}
		if most < row.Lower {
			return false
		}
	}
	return true
}

func (s *search) push(e entry) {
	i := len(s.queue)
	s.queue = append(s.queue, e)
	for ; i > 0 && s.before(e, s.queue[(i-1)/2]); i = (i - 1) / 2 {
		s.queue[i] = s.queue[(i-1)/2]
	}
	s.queue[i] = e
}

func (s *search) pop() entry {
	top, last := s.queue[0], s.queue[len(s.queue)-1]
	s.queue = s.queue[:len(s.queue)-1]
	for i := 0; len(s.queue) > 0; {
		k := 2*i + 1
		if k+1 < len(s.queue) && s.before(s.queue[k+1], s.queue[k]) {
			k++
		}
		if k >= len(s.queue) || !s.before(s.queue[k], last) {
			s.queue[i] = last
			break
		}
		s.queue[i], i = s.queue[k], k
	}
	return top
}

// next returns the lowest point of the leaves not yet listed, or nil if none lies below limit.
func (s *search) next(limit float64) *Vertex {
	for len(s.queue) > 0 && s.queue[0].bound <= limit {
		e := s.pop()
		s.p.work++
		c := e.cell
		if !c.leaf() {
			for _, kid := range c.covering(s.region) {
				s.offer(kid, e.bound)
			}
			continue
		}
		s.p.estimateAround(c)
		if e.point == nil {
			if e.bound = max(e.bound, s.solve(c)); math.IsInf(e.bound, 1) {
				continue
			}
			e.point = slices.Clone(s.p.lp.point)
		}
		if e.bound > limit || len(s.queue) > 0 && e.bound > s.queue[0].bound {
			s.push(e)
			continue
		}
		if s.p.stopped() {
			s.steps = 0
		}
		v := &Vertex{Point: e.point, Bound: e.bound, cell: c}
		if s.improve(v, limit) {
			s.steps--
			s.push(entry{e.bound, c, nil})
			continue
		}
		return v
	}
	return nil
}

// solve minimises the direction over a leaf's polytope in the region.
func (s *search) solve(c *cell) float64 {
	if !c.within(s.region, s.box) {
		return math.Inf(1)
	}
	lp := &s.p.lp
	lp.reset(len(s.region))
	for _, pl := range c.planes {
		row := lp.addRow(pl.offset)
		for i, g := range pl.slope {
			row[i] = -g
		}
		row[s.p.inputs+pl.face/2] = sign(pl.face)
	}
	for _, row := range s.p.config.Rows {
		copy(lp.addRow(row.Lower), row.Coefs)
	}
	return lp.solve(s.direction, s.box)
}

// improve takes one free step if the vertex is not a point of the envelope, and reports whether it did. It is
// stricter where the step may lift the vertex past limit, as that saves an evaluation.
func (s *search) improve(v *Vertex, limit float64) bool {
	p, c := s.p, v.cell
	x := v.Point[:p.inputs]
	for i, whole := range p.config.Integer {
		if r := math.Round(x[i]); whole && math.Abs(x[i]-r) < 1e-9 {
			x[i] = r
		} else if whole && s.steps > 0 && p.divisible(c, i, x[i]) {
			p.split(c, i, x[i])
			return true
		}
	}
	p.survey(v)
	for face, support := range v.supports {
		k := face / 2
		// The highest value of the face that keeps the point in the region, and as low in the direction.
		ceiling := s.region[p.inputs+k].Hi
		if face&1 == 1 {
			ceiling = -s.region[p.inputs+k].Lo
		}
		if sign(face)*s.direction[p.inputs+k] > 0 || p.pressed[face] {
			ceiling = sign(face) * v.Point[p.inputs+k]
		}
		miss, slack := support.value-ceiling, p.Slack(v, k)
		switch price := sign(face) * s.direction[p.inputs+k]; {
		case price > 0 && math.IsInf(v.Bound, -1) && math.IsInf(c.floor[face], -1) && finite(support.value):
			miss = math.Inf(1) // the point stands for one that lies infinitely low
		case price > 0 && v.Bound+price*miss > limit:
			slack /= 50
		}
		if miss > slack {
			if s.steps > 0 && p.tighten(c, face, support, x, miss) {
				return true
			}
			v.stale = v.stale || s.steps <= 0
		}
	}
	for k, e := range v.Envelope {
		if j := p.inputs + k; s.direction[j] == 0 {
			v.Point[j] = s.region[j].Clamp(e.Clamp(v.Point[j]))
		}
	}
	return false
}

// survey fills in the envelope at a vertex.
func (p *Partition) survey(v *Vertex) {
	v.supports, v.Envelope, v.Doubt = make([]support, 2*p.outputs), make([]span, p.outputs), make([]float64, p.outputs)
	x := v.Point[:p.inputs]
	beside := x
	if v.cell.known.open {
		beside = inward(v.cell.box, x)
	}
	for face := range v.supports {
		v.supports[face] = p.floorAt(v.cell, x, beside, face)
	}
	for k := range v.Envelope {
		below, above := v.supports[2*k], v.supports[2*k+1]
		v.Envelope[k] = interval.New(min(below.value, -above.value), max(below.value, -above.value))
		v.Doubt[k] = max(0, -above.value-below.value-below.noise(2*k)-above.noise(2*k+1))
	}
}

// Slack is how far a polytope may reach beyond the envelope at a vertex before a free step is taken.
func (p *Partition) Slack(v *Vertex, output int) float64 {
	share := 0.1
	if p.inputs == 1 {
		share = 0.002
	}
	slack := 0.01*v.Noise(output) + roundoff*math.Abs(v.Point[p.inputs+output])
	if finite(v.Doubt[output]) {
		slack += share * v.Doubt[output]
	}
	return slack
}

// baseSteps is the number of free steps that any query may take.
const baseSteps = 24

// spend runs a query that may also use the steps that evaluations have earned.
func (p *Partition) spend(region []span, direction []float64, query func(*search)) {
	s := p.newSearch(region, direction, baseSteps+p.credit)
	query(s)
	p.credit = max(0, min(p.credit, s.steps))
}

// answer is the last result of Lowest.
type answer struct {
	version   int
	region    []span
	direction []float64
	vertex    *Vertex
}

// Lowest returns the point of the enclosure in a region that minimises direction·point, or nil if there is none.
func (p *Partition) Lowest(region []span, direction []float64) *Vertex {
	last := &p.lowest
	if last.version != p.version || !slices.Equal(last.region, region) || !slices.Equal(last.direction, direction) {
		p.spend(region, direction, func(s *search) { last.vertex = s.next(math.Inf(1)) })
		last.version, last.region, last.direction = p.version, slices.Clone(region), slices.Clone(direction)
	}
	return last.vertex
}

// At returns the envelope at the inputs of a point of a region.
func (p *Partition) At(region []span, point []float64) *Vertex {
	v := &Vertex{Point: slices.Clone(point), Bound: math.Inf(-1), cell: p.root}
	for i := range p.inputs {
		if v.Point[i] = region[i].Meet(p.root.box[i]).Clamp(point[i]); p.config.Integer[i] {
			v.Point[i] = math.Round(v.Point[i])
		}
	}
	v.descend(region)
	p.survey(v)
	return v
}

// descend moves a vertex from its cell to the leaf that serves a region there.
func (v *Vertex) descend(region []span) {
	for !v.cell.leaf() {
		kids, x := v.cell.covering(region), v.Point[v.cell.axis]
		first, last := kids[0], kids[len(kids)-1]
		if first.box[v.cell.axis].Distance(x) <= last.box[v.cell.axis].Distance(x) {
			v.cell = first
		} else {
			v.cell = last
		}
	}
}

// Open reports whether slopes are unbounded at the vertex. The envelope may then jump, so the vertex says little
// about its cell.
func (v *Vertex) Open() bool { return v.cell.known.open && !v.cell.known.gridded }

// Noise is the error of the values that the envelope of an output rests on.
func (v *Vertex) Noise(output int) float64 {
	return max(v.supports[2*output].noise(2*output), v.supports[2*output+1].noise(2*output+1))
}

// Confine shrinks a region to the range of each output over the whole domain, and reports whether anything is left.
func (p *Partition) Confine(region []span) bool { return p.root.within(region, region) }

// Contract shrinks a region to the bounding box of the enclosure in it, and reports whether anything is left.
func (p *Partition) Contract(region []span) bool {
	direction := make([]float64, len(region))
	steps := 8 * baseSteps / (p.inputs * p.inputs * p.inputs) // with many inputs, a few steps gain nothing
	for j := len(region) - 1; j >= 0; j-- {
		if j < p.inputs && region[j].Lo == region[j].Hi {
			continue
		}
		for _, side := range [2]float64{1, -1} {
			direction[j] = side
			v := p.newSearch(region, direction, steps).next(math.Inf(1))
			if v == nil {
				return false
			}
			if j < p.inputs && p.config.Integer[j] {
				v.Bound = math.Ceil(v.Bound)
			}
			if region[j] = region[j].Meet(interval.New(v.Bound, math.Inf(1)).Scale(side)); region[j].IsEmpty() {
				return false
			}
		}
		direction[j] = 0
	}
	return p.contractToSample(region)
}

// contractToSample uses the value itself where the inputs are fixed at a sample.
func (p *Partition) contractToSample(region []span) bool {
	if !isPoint(region[:p.inputs]) {
		return true
	}
	x := make([]float64, p.inputs)
	corner(region[:p.inputs], 0, x)
	s := p.Sampled(x)
	if s == nil {
		return true
	}
	point := p.newCell(region[:p.inputs])
	point.settleOn(s)
	return point.within(region, region)
}
