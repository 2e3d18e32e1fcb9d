package bnb

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/model"
)

// branching holds what has been learned about splits.
type branching struct {
	// gains is indexed by the kind of split, the column of the base program, and the side; overall by the kind.
	gains   [2][][2]average
	overall [2]average
	// measured holds the boxed calls' values at the relaxation's point, once they have been asked for.
	measured []model.Value
	scores   []float64
}

type average struct{ sum, count float64 }

func (a *average) add(x float64) { a.sum, a.count = a.sum+x, a.count+1 }

// or returns the mean, with a prior that weighs as much as one observation.
func (a average) or(prior float64) float64 { return (a.sum + prior) / (a.count + 1) }

// The kinds of split.
const (
	fractionSplit = iota
	rangeSplit
)

// split records a branching, so that its effect on the bound can be learned: a pseudo-cost.
type split struct {
	kind   int
	column int32
	side   int
	// size is the fraction or violation that the split removes, and bound the parent's.
	size, bound float64
}

func (s *search) startBranching() {
	for kind := range s.branching.gains {
		s.branching.gains[kind] = make([][2]average, len(s.base.domain))
	}
}

// recordSplit learns from the first bound of the current node.
func (s *search) recordSplit() {
	if origin := s.node.origin; origin != nil {
		s.learnGain(*origin, s.node.bound)
		s.node.origin = nil
	}
}

func (s *search) learnGain(origin split, bound float64) {
	b := &s.branching
	if int(origin.column) >= len(s.base.domain) || !finite(origin.bound) {
		return
	}
	gain := (min(bound, s.best.cutoff) - origin.bound) / origin.size
	if overall := &b.overall[origin.kind]; finite(gain) {
		overall.add(max(gain, 0))
	} else {
		gain = 4*overall.or(0) + 1e-6*(1+math.Abs(origin.bound))/origin.size
	}
	if origin.kind == rangeSplit { // its size is a gain already, which only a lucky split outdoes
		gain = min(gain, 4)
	}
	b.gains[origin.kind][origin.column][origin.side].add(max(gain, 0))
}

// expectedGain returns the rise of the bound that a unit split of a column has given on one side.
func (s *search) expectedGain(kind int, column int32, side int) float64 {
	prior := max(s.branching.overall[kind].or(0), 1e-9)
	if kind == rangeSplit {
		prior = 0.5
	}
	if int(column) >= len(s.base.domain) {
		return prior
	}
	return s.branching.gains[kind][column][side].or(prior)
}

func (b *branching) clone() branching {
	return branching{gains: [2][][2]average{slices.Clone(b.gains[0]), slices.Clone(b.gains[1])}, overall: b.overall}
}

// learnFrom adds what other has observed since it was a clone of known.
func (b *branching) learnFrom(other, known branching) {
	add := func(to *average, now, before average) {
		to.sum, to.count = to.sum+max(0, now.sum-before.sum), to.count+now.count-before.count
	}
	for kind := range b.gains {
		add(&b.overall[kind], other.overall[kind], known.overall[kind])
		for j := range b.gains[kind] {
			for side := range 2 {
				add(&b.gains[kind][j][side], other.gains[kind][j][side], known.gains[kind][j][side])
			}
		}
	}
}
