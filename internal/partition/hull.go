package partition

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// Separation says how a point lies to the convex hull of the enclosure in a region.
type Separation struct {
	// Direction·x >= Bound holds on the enclosure, and not at the point. Direction is nil if no such cut was found.
	Direction []float64
	Bound     float64
	// Witnesses are points of the enclosure whose mean, with these Weights, is nearest to the point. Refining the
	// enclosure at them is what moves the hull there.
	Witnesses []*Vertex
	Weights   []float64
}

const (
	// touching is the distance from the hull, in units of the region's widths, at which a point counts as inside.
	touching = 1e-9
	// negligible is the share of the witnesses' doubt below which a cut is not worth a row: the next samples move
	// the hull by more.
	negligible = 0.05
)

// Separate looks for a cut that separates a point from the enclosure in a region. It generates columns: a small
// LP finds the direction that best separates the point from the vertices seen so far, and a search adds the lowest
// vertex in that direction.
func (p *Partition) Separate(region []span, point []float64) Separation {
	var found Separation
	var vertices []*Vertex
	scale := p.scales(region)
	direction, deepest := p.firstDirection(region, point, scale), 0.0
	for range 6 + 3*len(region) {
		v := p.Lowest(region, direction)
		if v == nil {
			return Separation{}
		}
		if math.IsInf(v.Bound, -1) {
			found.Witnesses, found.Weights = []*Vertex{v}, []float64{1}
			break
		}
		if depth := v.Bound - dot(direction, point); depth > deepest {
			found.Direction, found.Bound, deepest = direction, v.Bound, depth
		}
		vertices = append(vertices, v)
		var distance float64
		direction, distance = p.separateFrom(vertices, point, scale)
		found.Witnesses, found.Weights = nil, nil
		least := touching
		for k, weight := range p.lp.duals {
			if weight > 1e-9 {
				found.Witnesses, found.Weights = append(found.Witnesses, vertices[k]), append(found.Weights, weight)
				least += negligible * weight * p.relativeDoubt(vertices[k], scale)
			}
		}
		if distance <= least {
			found.Direction = nil
			break
		}
		if deepest >= 0.7*distance {
			break
		}
	}
	if deepest <= touching {
		found.Direction = nil
	}
	return found
}

// scales returns the reciprocal widths of a region; zero for a fixed or unbounded input, which no cut should use.
func (p *Partition) scales(region []span) []float64 {
	scale := make([]float64, len(region))
	for j, r := range region {
		if w := r.Width(); !finite(w) {
			scale[j] = 1 / (1 + math.Abs(r.Mid()))
		} else if w > 1e-12*r.Mag() {
			scale[j] = 1 / w
		}
	}
	return scale
}

// relativeDoubt is the least doubt about an output at a vertex, in units of the region's widths and at most 1.
func (p *Partition) relativeDoubt(v *Vertex, scale []float64) float64 {
	least := 1.0
	for k, doubt := range v.Doubt {
		if scale[p.inputs+k] > 0 {
			least = min(least, doubt*scale[p.inputs+k])
		}
	}
	return least
}

// firstDirection leads from a point to the middle of the envelope, along the outputs.
func (p *Partition) firstDirection(region []span, point, scale []float64) []float64 {
	direction := make([]float64, len(point))
	for k, e := range p.At(region, point).Envelope {
		j := p.inputs + k
		direction[j] = math.Copysign(scale[j], e.Mid()-point[j])
	}
	return direction
}

// separateFrom maximises t subject to w·(vertex - point) >= t for every vertex, with w in the scaled unit cube. The
// optimum is the distance to their hull in the scaled 1-norm, and the duals are the weights of the nearest point.
func (p *Partition) separateFrom(vertices []*Vertex, point, scale []float64) (direction []float64, distance float64) {
	n := len(point)
	cost, box := make([]float64, n+1), make([]span, n+1)
	reach := 1.0
	p.lp.reset(n + 1)
	for _, v := range vertices {
		row, norm := p.lp.addRow(0), 0.0
		for j := range point {
			row[j], box[j] = (v.Point[j]-point[j])*scale[j], interval.New(-1, 1)
			norm += math.Abs(row[j])
		}
		row[n], reach = -1, max(reach, norm)
	}
	cost[n], box[n] = -1, interval.New(-2*reach, 2*reach)
	p.lp.solve(cost, box)
	direction = make([]float64, n)
	for j, w := range p.lp.point[:n] {
		if math.Abs(w) > 1e-9 {
			direction[j] = w * scale[j]
		}
	}
	return direction, p.lp.point[n]
}

func dot(a, b []float64) float64 {
	sum := 0.0
	for j, v := range a {
		sum += v * b[j]
	}
	return sum
}
