package bnb

import (
	"cmp"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/internal/partition"
	"github.com/lipsolve/lipsolve/model"
)

// climbing decides when and where to climb.
type climbing struct {
	active *climb
	solver lp.Solver
	// spent counts the evaluations that climbs asked for, and runs the climbs.
	spent, runs int
	// harvested counts the samples that were looked at, by call.
	harvested map[*weakCall]int
	// starts are samples that were the best among their neighbours.
	starts []start
	// summit is the best value at the end of the last climb.
	summit float64
	// rescued is the last node that got a climb before it was given up.
	rescued *node
	// due is the number of evaluations at which the relaxation's point is next climbed from.
	due int
}

// start is a sample of a call, as a point of all columns.
type start struct {
	x      []float64
	sample *partition.Sample
	fault  *fault
	// rank orders starts: by how far the outputs miss their ranges, and then by their price.
	rank [2]float64
}

const (
	// climbShare is the share of all evaluations that climbs may take unless they start from a new best point.
	climbShare = 0.4
	mostStarts = 16
)

// harvest offers the new samples that may beat the best point, and notes those worth a climb.
func (s *search) harvest() {
	l := &s.weak.climbing
	if l.harvested == nil {
		l.harvested = map[*weakCall]int{}
	}
	for _, f := range s.weak.faults {
		var best *start
		for _, sample := range f.Samples()[l.harvested[f.weakCall]:] {
			if sample.Value.Outcome != model.Defined {
				continue
			}
			st := start{sample: sample, fault: f, rank: s.rank(f, sample)}
			if best == nil || compareStarts(st, *best) < 0 {
				best = &st
			}
			if l.active == nil && len(s.weak.faults) == 1 && s.isPit(st) {
				st.x = s.pointOf(st)
				l.starts = append(l.starts, st)
			}
		}
		l.harvested[f.weakCall] = len(f.Samples())
		if best != nil && best.rank[0] <= s.tol {
			if x := s.pointOf(*best); s.meetsRows(x) && len(s.missingAt(x)) == 0 {
				s.offer(x)
			}
		}
	}
	slices.SortStableFunc(l.starts, compareStarts)
	l.starts = l.starts[:min(len(l.starts), mostStarts)]
}

func compareStarts(a, b start) int {
	return cmp.Or(cmp.Compare(a.rank[0], b.rank[0]), cmp.Compare(a.rank[1], b.rank[1]))
}

func (s *search) rank(f *fault, sample *partition.Sample) (rank [2]float64) {
	point := slices.Concat(sample.X, sample.Value.Y)
	for k, j := range f.call.out {
		rank[0] = max(rank[0], s.whole(j).Distance(sample.Value.Y[k]))
	}
	if rank[0] = max(rank[0], f.Miss(point)); rank[0] <= s.tol {
		rank[0] = 0
	}
	for k, v := range point {
		rank[1] += f.price[k] * v
	}
	return rank
}

// isPit reports whether a sample ranks before its neighbours.
func (s *search) isPit(st start) bool {
	f := st.fault
	weight := unitWeights(gather(s.cur.prog.domain, f.call.in))
	return !slices.ContainsFunc(f.Nearest(st.sample.X, weight, 2*len(weight)+1), func(other *partition.Sample) bool {
		return compareStarts(start{rank: s.rank(f, other)}, st) < 0
	})
}

// pointOf puts a sample into the best point, or into the relaxation's if there is none.
func (s *search) pointOf(st start) []float64 {
	x := slices.Clone(s.cur.point)
	if s.best.point != nil {
		x = s.liftValues(s.best.point)
	}
	for k, v := range slices.Concat(st.sample.X, st.sample.Value.Y) {
		x[columnsOf(st.fault.call)[k]] = v
	}
	return x
}

// liftValues extends a point that was evaluated to all columns.
func (s *search) liftValues(point []float64) []float64 {
	x := s.lift(point)
	for _, c := range s.base.calls {
		if !modelled(c) {
			continue
		}
		if args := s.exactArguments(c, x); args != nil {
			for k, y := range s.valueAt(c.instance, args).Y {
				x[c.out[k]] = y
			}
			s.cur.prog.complete(x)
		}
	}
	return x
}

// meetsRows reports whether a point improves on the best and meets the rows, once its sums and terms are computed.
func (s *search) meetsRows(x []float64) bool {
	x = slices.Clone(x)
	s.base.complete(x)
	for i := range s.base.rows {
		if row := &s.base.rows[i]; activity(row, x) < row.Lower-s.tol || activity(row, x) > row.Upper+s.tol {
			return false
		}
	}
	return x[s.base.objective]+s.base.offset < s.best.value
}

// climb returns the points that the search for good points wants evaluated now.
func (s *search) climb() []probePoint {
	l := &s.weak.climbing
	if l.solver == nil {
		l.solver = lp.New()
	}
	if l.active == nil {
		if l.active = s.startClimb(); l.active == nil {
			return nil
		}
		l.runs++
	}
	points := l.active.next()
	if l.spent += len(points); len(points) == 0 {
		l.active, l.summit = nil, s.best.value
	}
	return points
}

// startClimb starts from a best point that no climb has polished. Within its share it also starts from the best pit
// among the samples, and at growing intervals from the relaxation's point.
func (s *search) startClimb() *climb {
	l, evaluations, inputs := &s.weak.climbing, s.weak.evaluations, 0
	for _, c := range s.base.calls {
		if modelled(c) {
			inputs += 2*len(c.in) + 1
		}
	}
	if evaluations < inputs && len(s.weak.faults) > 0 || inputs == 0 {
		return nil
	}
	if s.best.point != nil && (l.runs == 0 || s.best.value < l.summit-s.gap(s.best.value)) {
		return s.climbFrom(s.liftValues(s.best.point))
	}
	if float64(l.spent) > climbShare*float64(evaluations)/max(1, math.Log10(float64(evaluations))-1) {
		return nil
	}
	if evaluations >= l.due && (s.best.point == nil || len(l.starts) == 0) && !s.climbsOnlyFromSamples() {
		l.due = evaluations*5/4 + 1
		return s.climbFrom(s.cur.point)
	}
	for len(l.starts) > 0 {
		st := l.starts[0]
		if l.starts = l.starts[1:]; len(st.x) == len(s.cur.point) && s.isPit(st) {
			return s.climbFrom(st.x)
		}
	}
	return nil
}

// climbsOnlyFromSamples reports whether the relaxation's point is no more than the place of the next sample.
func (s *search) climbsOnlyFromSamples() bool {
	if len(s.weak.faults) != 1 || s.best.point == nil {
		return false
	}
	f := s.weak.faults[0]
	return f.alone && slices.ContainsFunc(f.price[len(f.call.in):], func(p float64) bool { return p != 0 })
}

// climbFrom trusts the surrogates about as far as the samples around the start lie apart.
func (s *search) climbFrom(x []float64) *climb {
	radius := 0.0
	for _, c := range s.base.calls {
		h := s.weak.history[c.instance]
		if h == nil || !modelled(c) {
			continue
		}
		centre, weight := gather(x, c.in), unitWeights(gather(s.root, c.in))
		if near := h.nearestSamples(centre, weight, len(c.in)+1); len(near) > 1 {
			radius = max(radius, partition.Distance(h.points[near[len(near)-1]], centre, weight)/2)
		} else {
			radius = 1
		}
	}
	return s.newClimb(x, min(max(radius, 1e-3), 0.2))
}
