package bnb

import (
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// sampled handles the calls that are not boxed: they are known through their samples and whole-domain slopes.
type sampled struct {
	started bool
	samples map[int][]sample // by instance
}

type sample struct {
	x     []float64
	value model.Value
}

// startSampled runs once presolve has fixed s.root. Before, the other hooks must not ask an oracle.
func (s *search) startSampled() { s.weak.started = true }

// restartSampled runs when no node is open, and may return a new root.
func (s *search) restartSampled() *node { return nil }

// observeSampled sees every evaluation, repeats included.
func (s *search) observeSampled(p model.Point, v model.Value) {
	if info := s.oracles.Info(p.Instance); (info.Bounds && info.Narrowing) || v.Outcome != model.Defined {
		return
	}
	if s.weak.samples == nil {
		s.weak.samples = map[int][]sample{}
	}
	if known := s.weak.samples[p.Instance]; !slices.ContainsFunc(known, func(a sample) bool { return slices.Equal(a.x, p.X) }) {
		s.weak.samples[p.Instance] = append(known, sample{slices.Clone(p.X), v})
	}
}

// wakeSampled runs when a node is loaded, as samples may have arrived since it was stored.
func (s *search) wakeSampled() {
	for i, c := range s.cur.prog.calls {
		if !c.boxed() {
			s.prop.wake(watch(kindCall, i))
		}
	}
}

// narrowSampled propagates through a call with s.prop.narrow, and reports whether any point is left.
func (s *search) narrowSampled(c *call) bool {
	box := s.ranges(c.in)
	for _, a := range s.weak.samples[c.instance] {
		for output, j := range c.out {
			y := iv.Point(a.value.Y[output]).Widen(a.value.Error[output])
			for k, r := range box {
				y = y.Add(c.info.Known[output].Slopes[k].Mul(r.Sub(iv.Point(a.x[k]))))
			}
			if !s.prop.narrow(j, y) {
				return false
			}
		}
	}
	return true
}

// separateSampled adds cuts on one output that x violates, with s.addCut, and returns how many.
func (s *search) separateSampled(c *call, output int, x []float64) int {
	box := s.ranges(c.in)
	var coefs []float64
	lower, most := 0.0, 0.0
	for _, a := range s.weak.samples[c.instance] {
		y := iv.Point(a.value.Y[output]).Widen(a.value.Error[output])
		for _, side := range [2]float64{1, -1} {
			plane, ok := samplePlane(c.columns[output], side, c.info.Known[output].Slopes, box, a.x, y)
			if ok && plane.Lower-activity(&plane, x) > most {
				coefs, lower, most = plane.Coefs, plane.Lower, plane.Lower-activity(&plane, x)
			}
		}
	}
	if coefs != nil && s.addCut(c.columns[output], coefs, lower, x) {
		return 1
	}
	return 0
}

// refineSampled runs after the node's LP, and before branching.
func (s *search) refineSampled() verdict {
	if !slices.ContainsFunc(s.cur.prog.calls, func(c *call) bool { return !c.boxed() }) {
		return undecided
	}
	if s.offer(s.cur.point); !s.alive() {
		return closed
	}
	return undecided
}

// blameSampled gives a call's inputs their part in the choice of a split, with s.blame.
func (s *search) blameSampled(c *call) {
	for output := range c.out {
		weights, total := make([]float64, len(c.in)), 0.0
		for k, j := range c.in {
			weights[k] = math.Min(c.info.Known[output].Slopes[k].Width(), 1e9) * s.cur.box[j].Width()
			total += weights[k]
		}
		s.blame(total, c.in, weights)
	}
}
