package slr

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/outer"
)

const (
	gaussNewtonSteps = 4
	differenceShare  = 1e-3 // of the box's width, for a difference quotient
	settledShare     = 1e-2 // of the box's width: a shorter step ends the search
)

// subproblem is (8) for one term: the point of the graph, over the box shrunk by lambda, that is nearest to the master
// problem's point. Any point of that box keeps the method correct, so a few Gauss-Newton steps do.
type subproblem struct {
	term   *outer.Term
	target []float64
	box    outer.Box
	free   []int // the inputs that can move

	x, trial        []float64
	value, distance float64 // f(x), and the distance from the target
}

// splitPoints solves the subproblems, with their evaluations in common batches.
func splitPoints(run *outer.Run, misses []outer.Miss, lambda float64) [][]float64 {
	all := make([]*subproblem, len(misses))
	for k, m := range misses {
		all[k] = newSubproblem(m, lambda)
	}
	open := slices.DeleteFunc(slices.Clone(all), func(s *subproblem) bool { return len(s.free) == 0 })
	for step := 0; step < gaussNewtonSteps && len(open) > 0; step++ {
		var samples []outer.Sample
		for _, s := range open {
			samples = s.appendSamples(samples)
		}
		values := run.Evaluate(samples)
		open = slices.DeleteFunc(open, func(s *subproblem) bool {
			n := 1 + len(s.free)
			moved := s.advance(samples[:n], values[:n])
			samples, values = samples[n:], values[n:]
			if s.term.Info.Costly { // its one step goes unchecked
				s.x = s.trial
			}
			return !moved || s.term.Info.Costly
		})
	}
	points := make([][]float64, len(all))
	for k, s := range all {
		points[k] = s.x
	}
	return points
}

func newSubproblem(m outer.Miss, lambda float64) *subproblem {
	t := m.Term
	cell := t.Cells[m.Cell]
	s := &subproblem{term: t, target: m.X, x: t.Centre(cell), distance: math.Inf(1)}
	for l := range s.x {
		margin := lambda * cell[l].Width()
		s.box = append(s.box, interval.New(cell[l].Lo+margin, cell[l].Hi-margin))
		if lambda < 0.5 && varies(t, cell, l) && !t.Integer[l] {
			s.free, s.x[l] = append(s.free, l), s.box[l].Clamp(m.X[l])
		} else if t.Integer[l] {
			s.x[l] = math.Floor(cell[l].Mid())
		}
	}
	s.trial = s.x
	return s
}

// appendSamples asks for the trial point, and for a neighbour along each free input.
func (s *subproblem) appendSamples(samples []outer.Sample) []outer.Sample {
	samples = append(samples, outer.Sample{Term: s.term, X: s.trial})
	for _, l := range s.free {
		moved := slices.Clone(s.trial)
		moved[l] += math.Copysign(differenceShare*s.box[l].Width(), s.box[l].Mid()-moved[l])
		samples = append(samples, outer.Sample{Term: s.term, X: moved})
	}
	return samples
}

// advance takes the trial point if it is nearer, and reports whether another is worth trying.
func (s *subproblem) advance(samples []outer.Sample, values []interval.Interval) bool {
	distance := math.Inf(1)
	if !slices.ContainsFunc(values, interval.Interval.IsEmpty) {
		distance = math.Abs(values[0].Mid() - s.target[len(s.x)])
		for _, l := range s.free {
			distance = math.Hypot(distance, s.trial[l]-s.target[l])
		}
	}
	next := slices.Clone(s.trial)
	if distance < s.distance {
		s.x, s.value, s.distance = s.trial, values[0].Mid(), distance
		gradient := make([]float64, len(s.x))
		for k, l := range s.free {
			if h := samples[1+k].X[l] - s.x[l]; h != 0 {
				gradient[l] = (values[1+k].Mid() - s.value) / h
			}
		}
		s.project(gradient, next)
	} else {
		for _, l := range s.free {
			next[l] = (next[l] + s.x[l]) / 2
		}
	}
	s.trial = next
	return slices.ContainsFunc(s.free, func(l int) bool { return math.Abs(next[l]-s.x[l]) > settledShare*s.box[l].Width() })
}

// project sets out to the optimum for the tangent plane at x. There, out = clamp(target - r·gradient), where r is the
// plane's height above the target; that height falls as r rises, so bisection finds r.
func (s *subproblem) project(gradient, out []float64) {
	height := func(r float64) float64 {
		h := s.value - s.target[len(s.x)]
		for _, l := range s.free {
			out[l] = s.box[l].Clamp(s.target[l] - r*gradient[l])
			h += gradient[l] * (out[l] - s.x[l])
		}
		return h
	}
	bracket := interval.Point(0).Hull(interval.Point(height(0)))
	for range 60 {
		if r := bracket.Mid(); height(r) > r {
			bracket.Lo = r
		} else {
			bracket.Hi = r
		}
	}
	if slices.ContainsFunc(out, math.IsNaN) {
		copy(out, s.x)
	}
}
