package bnb

import (
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/partition"
)

// fill adds the points that would be next in line: the lowest at the LP's prices, as far as they lie within the gap.
func (r *round) fill(k int, region []iv.Interval, size int, leastDoubt float64, insist bool) {
	s, f := r.s, r.s.weak.faults[k]
	goal := partition.Goal{Direction: f.price, Limit: math.Inf(1), Size: size, Insist: insist}
	goal.Worth = func(v *partition.Vertex) bool {
		doubt := s.doubtAt(f, v)
		return doubt > 0 && doubt >= leastDoubt && s.viable(f, v)
	}
	if gap := s.best.cutoff - s.node.bound; finite(gap) {
		if !insist && !slices.ContainsFunc(f.price, func(p float64) bool { return p != 0 }) {
			return
		}
		lowest := f.Lowest(region, f.price)
		if lowest == nil {
			return
		}
		if finite(lowest.Bound) {
			goal.Limit = lowest.Bound + gap
		}
	}
	r.batches[k].Fill(region, goal)
}

// fillWorkers tops up each batch to a multiple of its oracle's workers, from this node and then from the best open ones.
func (r *round) fillWorkers() {
	s := r.s
	for k, f := range s.weak.faults {
		workers, b := f.call.info.Workers, r.batches[k]
		if workers <= 1 || !f.call.info.Costly || !f.call.free || f.possible == 0 {
			continue
		}
		count := r.pointsFor(f.call)
		if count%workers == 0 {
			continue
		}
		size := len(b.Points) + workers - count%workers
		r.fill(k, f.region, size, 0, true)
		for _, n := range s.open.heap[:min(len(s.open.heap), workers)] {
			if len(b.Points) < size && n.bound < s.best.cutoff && n.state.prog == s.cur.prog {
				r.fill(k, regionOf(n, columnsOf(f.call)), size, 0, true)
			}
		}
	}
}

// pointsFor counts the round's points that go to a call's oracle.
func (r *round) pointsFor(c *call) (count int) {
	for k, f := range r.s.weak.faults {
		if r.s.sameOracle(f.call, c) {
			count += len(r.batches[k].Points)
		}
	}
	for _, p := range r.points {
		if r.s.sameOracle(r.s.cur.prog.calls[p.call], c) {
			count++
		}
	}
	return count
}

func (s *search) sameOracle(a, b *call) bool {
	return a.instance == b.instance || max(a.instance, b.instance) < len(s.problem.Instances) &&
		s.problem.Instances[a.instance].Oracle == s.problem.Instances[b.instance].Oracle
}

// regionOf returns the ranges of some columns in an open node.
func regionOf(n *node, columns []int32) []iv.Interval {
	region := gather(n.state.box, columns)
	for _, l := range n.limits {
		if k := slices.Index(columns, l.column); k >= 0 {
			region[k] = region[k].Meet(l.Interval)
		}
	}
	return region
}
