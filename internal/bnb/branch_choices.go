package bnb

import (
	"cmp"
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// missOf returns by how much x misses an alternative.
func missOf(alternative []limit, x []float64) float64 {
	miss := 0.0
	for _, l := range alternative {
		miss = max(miss, l.Distance(x[l.column]))
	}
	return miss
}

// decided reports whether the whole box meets one alternative.
func (s *search) decided(c choice) bool {
	return slices.ContainsFunc(c, func(alternative []limit) bool {
		return !slices.ContainsFunc(alternative, func(l limit) bool {
			return !s.cur.box[l.column].Within(l.Widen(s.prop.hair))
		})
	})
}

// violatedChoice returns the choice that the relaxation's point misses most, or nil if it meets all within margin.
func (s *search) violatedChoice(margin float64) choice {
	var best choice
	most := 0.0
	for _, c := range s.cur.prog.choices {
		least, second := math.Inf(1), math.Inf(1)
		for _, alternative := range c {
			if miss := missOf(alternative, s.cur.point); s.prop.possible(alternative) {
				least, second = min(least, miss), min(second, max(least, miss))
			}
		}
		if score := least * min(second, huge); least > margin && score > most && !s.decided(c) {
			best, most = c, score
		}
	}
	return best
}

// nearestFirst returns the alternatives that the box allows, by their distance from x.
func (p *propagator) nearestFirst(c choice, x []float64) choice {
	open := slices.DeleteFunc(slices.Clone(c), func(alternative []limit) bool { return !p.possible(alternative) })
	slices.SortStableFunc(open, func(a, b []limit) int { return cmp.Compare(missOf(a, x), missOf(b, x)) })
	return open
}

// splitChoice makes a child for each alternative. Where one is a single inequality, later children take its reverse.
func (s *search) splitChoice(c choice) []child {
	var children []child
	var reversed []limit
	for _, alternative := range s.prop.nearestFirst(c, s.cur.point) {
		children = append(children, newChild(slices.Concat(alternative, reversed)...))
		if len(alternative) == 1 {
			reversed = append(reversed, s.outside(alternative[0])...)
		}
	}
	if children == nil { // no alternative is possible, as propagation will show
		return []child{newChild(limit{0, iv.Empty()})}
	}
	return children
}

// outside returns a limit that holds wherever l does not, if the box makes that one range.
func (s *search) outside(l limit) []limit {
	r, step := s.cur.box[l.column], 0.0
	if s.cur.prog.integer[l.column] {
		l.Interval, step = wholePart(l.Interval), 1
	}
	switch {
	case l.Lo <= r.Lo && l.Hi < r.Hi:
		return []limit{{l.column, iv.New(iv.AddDown(l.Hi, step), math.Inf(1))}}
	case l.Hi >= r.Hi && l.Lo > r.Lo:
		return []limit{{l.column, iv.New(math.Inf(-1), iv.AddUp(l.Lo, -step))}}
	}
	return nil
}
