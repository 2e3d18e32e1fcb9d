package bnb

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lipsolve/lipsolve/internal/partition"
	"github.com/lipsolve/lipsolve/model"
)

// surrogate interpolates the samples of one call that lie nearest to a centre. Its kernel is the cubic one plus a
// heavy quadratic one, over a linear tail: with few samples it is the quadratic of least curvature, and the cubic
// part takes up what a quadratic cannot fit.
type surrogate struct {
	instance int
	centre   []float64
	// weight scales the inputs to the unit cube, and reach is the distance there to the farthest node.
	weight []float64
	reach  float64
	// nodes holds the scaled steps from the centre to the samples, nearest first.
	nodes [][]float64
	// base holds the nearest values; coefs has a column an output, with the kernel's weights and then the tail's.
	base  []float64
	coefs mat.Dense
}

const quadraticWeight = 100

func kernel(a, b []float64) float64 {
	r, product := floats.Distance(a, b, 2), floats.Dot(a, b)
	return r*r*r + quadraticWeight*product*product
}

// nearestSamples returns the positions of up to k defined samples, nearest first, leaving out near twins.
func (h *history) nearestSamples(centre, weight []float64, k int) []int {
	type candidate struct {
		index    int
		distance float64
	}
	var near []candidate
	for i, x := range h.points {
		if h.values[i].Outcome != model.Defined {
			continue
		}
		c := candidate{i, partition.Distance(x, centre, weight)}
		if len(near) < 3*k || c.distance < near[len(near)-1].distance {
			at, _ := slices.BinarySearchFunc(near, c, func(a, b candidate) int { return cmp.Compare(a.distance, b.distance) })
			near = slices.Insert(near, at, c)[:min(len(near)+1, 3*k)]
		}
	}
	var chosen []int
	for _, c := range near {
		twin := func(i int) bool { return partition.Distance(h.points[i], h.points[c.index], weight) <= 0.02*c.distance }
		if len(chosen) < k && !slices.ContainsFunc(chosen, twin) {
			chosen = append(chosen, c.index)
		}
	}
	return chosen
}

// fitSurrogate returns nil if there is no sample.
func fitSurrogate(instance int, h *history, centre, weight []float64) *surrogate {
	free := 0
	for _, w := range weight {
		if w > 0 {
			free++
		}
	}
	chosen := h.nearestSamples(centre, weight, min((free+1)*(free+2)/2+int(1*float64(free)), 80+free))
	if len(chosen) == 0 {
		return nil
	}
	m := &surrogate{instance: instance, centre: centre, weight: weight, base: h.values[chosen[0]].Y}
	m.reach = max(partition.Distance(h.points[chosen[len(chosen)-1]], centre, weight), 1e-12)
	for _, i := range chosen {
		m.nodes = append(m.nodes, m.step(h.points[i]))
	}
	n, size := len(chosen), len(chosen)+1+len(centre)
	system, values := mat.NewDense(size, size, nil), mat.NewDense(size, len(m.base), nil)
	for a, i := range chosen {
		for b, other := range m.nodes {
			system.Set(a, b, kernel(m.nodes[a], other))
		}
		for k, v := range append([]float64{1}, m.nodes[a]...) {
			system.Set(a, n+k, v)
			system.Set(n+k, a, v)
		}
		for k, y := range h.values[i].Y {
			values.Set(a, k, y-m.base[k])
		}
	}
	for k := n + 1; k < size; k++ { // a direction that no sample explores gets no slope
		system.Set(k, k, -1e-9)
	}
	var lu mat.LU
	lu.Factorize(system)
	if err := lu.SolveTo(&m.coefs, false, values); m.coefs.IsEmpty() || err != nil && !finite(mat.Sum(&m.coefs)) {
		return nil
	}
	return m
}

func (m *surrogate) step(x []float64) []float64 {
	step := make([]float64, len(x))
	for k, w := range m.weight {
		step[k] = (x[k] - m.centre[k]) * w / m.reach
	}
	return step
}

func (m *surrogate) at(x []float64) []float64 {
	step, y := m.step(x), slices.Clone(m.base)
	for a, node := range m.nodes {
		floats.AddScaled(y, kernel(step, node), m.coefs.RawRowView(a))
	}
	floats.Add(y, m.coefs.RawRowView(len(m.nodes)))
	for k, v := range step {
		floats.AddScaled(y, v, m.coefs.RawRowView(len(m.nodes)+1+k))
	}
	return y
}

// unexplored returns inputs along which to sample, so that the nodes within a few radii span every direction. The
// radii are on the unit cube, by input, and zero where it is fixed.
func (m *surrogate) unexplored(radii []float64) (inputs []int) {
	const farthest, leastNovelty = 3, 0.1
	var basis [][]float64
	adds := func(v []float64, least float64) bool {
		for _, b := range basis {
			floats.AddScaled(v, -floats.Dot(v, b), b)
		}
		length := floats.Norm(v, 2)
		if length >= least {
			floats.Scale(1/length, v)
			basis = append(basis, v)
		}
		return length >= least
	}
	for _, node := range m.nodes {
		v := make([]float64, len(node))
		for k, r := range radii {
			if r > 0 {
				v[k] = node[k] * m.reach / r
			}
		}
		if floats.Norm(v, math.Inf(1)) <= farthest {
			adds(v, leastNovelty)
		}
	}
	for k, r := range radii {
		v := make([]float64, len(radii))
		if v[k] = 1; r > 0 && adds(v, 0.7/math.Sqrt(float64(len(radii)))) {
			inputs = append(inputs, k)
		}
	}
	return inputs
}

// surrogates answers for the oracles that have a surrogate, and passes the others on.
type surrogates struct {
	model.Oracles
	models []*surrogate
}

func (o *surrogates) Evaluate(ctx context.Context, points []model.Point) ([]model.Value, error) {
	values := make([]model.Value, len(points))
	var rest []model.Point
	var places []int
	for k, p := range points {
		if m := o.nearest(p); m != nil {
			values[k] = model.Value{Outcome: model.Defined, Y: m.at(p.X), Error: make([]float64, len(m.base))}
		} else {
			rest, places = append(rest, p), append(places, k)
		}
	}
	if len(rest) == 0 {
		return values, nil
	}
	answers, err := o.Oracles.Evaluate(ctx, rest)
	for k, v := range answers {
		values[places[k]] = v
	}
	return values, err
}

func (o *surrogates) nearest(p model.Point) (best *surrogate) {
	for _, m := range o.models {
		if m.instance == p.Instance && (best == nil || partition.Distance(p.X, m.centre, m.weight) < partition.Distance(p.X, best.centre, best.weight)) {
			best = m
		}
	}
	return best
}
