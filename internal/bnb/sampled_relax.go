package bnb

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/partition"
)

// wakeSampled runs when a node is loaded, as samples may have arrived since it was stored.
func (s *search) wakeSampled() {
	for i, c := range s.cur.prog.calls {
		if !c.boxed() {
			s.prop.wake(watch(kindCall, i))
		}
	}
	for _, w := range s.weak.calls {
		w.cuts, w.work = 0, w.Work()
	}
}

// narrowSampled propagates through a call with s.prop.narrow, and reports whether any point is left.
func (s *search) narrowSampled(c *call) bool {
	w := s.weakCallOf(c)
	if w == nil {
		return true
	}
	columns := columnsOf(c)
	region := s.ranges(columns)
	if w.contractedAt == w.Version() && slices.Equal(region, w.contracted) {
		return true
	}
	// The data of a model are rounded, so values that miss a range by a hair still count.
	for k := len(c.in); k < len(region); k++ {
		region[k] = region[k].Widen(s.prop.hair)
	}
	contract := w.Contract
	if s.standsAlone(c, w) { // no other part would gain from more
		contract = w.Confine
	}
	if !contract(region) {
		return false
	}
	for k, j := range columns {
		if !s.prop.narrow(j, region[k]) {
			return false
		}
	}
	w.contracted, w.contractedAt = s.ranges(columns), w.Version()
	return true
}

// In a large partition, separation stops early: the next samples move the hull anyway.
const (
	sureCuts       = 3
	separationWork = 2000
)

// separateSampled adds a cut on a call that x violates, and returns how many. One cut serves all outputs.
func (s *search) separateSampled(c *call, output int, x []float64) int {
	w := s.weakCallOf(c)
	if w == nil || output > 0 {
		return 0
	}
	columns := columnsOf(c)
	var direction []float64
	var bound float64
	if s.standsAlone(c, w) {
		direction = s.costOf(columns)
		v := w.Lowest(s.ranges(columns), direction)
		if v == nil {
			return 0
		}
		bound = v.Bound
	} else if w.cuts++; w.cuts <= sureCuts || w.Work()-w.work < separationWork {
		found := s.separation(c, w, gather(x, columns))
		direction, bound = found.Direction, found.Bound
	}
	if direction == nil || !finite(bound) {
		return 0
	}
	// A power of two scales the cut exactly, to the units in which its violation is judged.
	_, exponent := math.Frexp(max(slices.Max(direction), -slices.Min(direction)))
	coefs := make([]float64, len(direction))
	for k, a := range direction {
		coefs[k] = math.Ldexp(a, 1-exponent)
	}
	if s.addCut(columns, coefs, math.Ldexp(bound, 1-exponent), x) {
		return 1
	}
	return 0
}

// separation says how a point lies to the hull of a call's enclosure in the current box.
func (s *search) separation(c *call, w *weakCall, point []float64) partition.Separation {
	region := s.ranges(columnsOf(c))
	if w.separatedAt != len(w.Samples()) || !slices.Equal(point, w.separated) || !slices.Equal(region, w.separatedIn) {
		w.separation = w.Separate(region, point)
		w.separated, w.separatedIn, w.separatedAt = point, region, len(w.Samples())
	}
	return w.separation
}

// standsAlone reports whether only the objective and the partition's own rows involve a call's columns. Its part of
// the problem is then to minimise the cost over its enclosure, which the partition does without the LP.
func (s *search) standsAlone(c *call, w *weakCall) bool {
	prog := s.cur.prog
	for _, j := range columnsOf(c) {
		for _, watcher := range prog.watchers[j] {
			switch k, i := watcher.split(); {
			case k == kindCall && prog.calls[i] == c:
			case k == kindRow && (w.rows[i] || s.definesObjective(i)):
			default:
				return false
			}
		}
	}
	return true
}

func (s *search) definesObjective(row int) bool {
	return s.cur.prog.definitions[s.cur.prog.objective] == definition{kindRow, int32(row)}
}

func (s *search) costOf(columns []int32) []float64 {
	cost := make([]float64, len(columns))
	for _, e := range s.cur.prog.cost.entries {
		if k := slices.Index(columns, e.column); k >= 0 {
			cost[k] = e.coef
		}
	}
	return cost
}
