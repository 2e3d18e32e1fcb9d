package lp

import "math"

// fewCandidates is the number up to which pricing just looks at all of them.
const fewCandidates = 64

// pricing finds the variable with the greatest squared infeasibility over its weight: a basic one by dual steepest
// edge, or a nonbasic one by devex. In a large LP a pivot changes few scores, so it looks only at those that reach a
// threshold, and lowers that when none is left.
type pricing struct {
	dual      bool
	all       []int32 // holds every infeasible variable
	leaders   []int32 // holds every one whose score reaches the threshold
	threshold float64
}

func (s *simplex) startPricing(dual bool) {
	p := &s.pricing
	for _, k := range p.all {
		s.variables[k].listed, s.variables[k].leading = false, false
	}
	*p = pricing{dual: dual, all: p.all[:0], leaders: p.leaders[:0], threshold: math.Inf(1)}
}

// score is zero for a variable that is no candidate.
func (s *simplex) score(v *variable) float64 {
	size := v.reduced * s.improvement(v)
	if s.pricing.dual {
		size = s.infeasibility(v)
	}
	if size == 0 {
		return 0
	}
	return greater(placeholder, size*size/v.weight)
}

// list must be called for a variable that is infeasible after any change to it.
func (s *simplex) list(k int32, v *variable) {
	p := &s.pricing
	if !v.listed {
		v.listed, p.all = true, append(p.all, k)
	}
	if !v.leading && p.threshold <= math.MaxFloat64 && s.score(v) >= p.threshold {
		v.leading, p.leaders = true, append(p.leaders, k)
	}
}

func (s *simplex) chooseCandidate() int32 {
	p := &s.pricing
	best, bestScore := int32(none), 0.0
	kept := p.leaders[:0]
	for _, k := range p.leaders {
		v := &s.variables[k]
		if score := s.score(v); score < p.threshold {
			v.leading = false
		} else if kept = append(kept, k); score > bestScore {
			best, bestScore = k, score
		}
	}
	if p.leaders = kept; best != none {
		return best
	}

	s.lowerThreshold()
	kept = p.all[:0]
	for _, k := range p.all {
		v := &s.variables[k]
		score := s.score(v)
		if v.listed = score > 0; v.listed {
			kept = append(kept, k)
		}
		if score >= p.threshold {
			v.leading, p.leaders = true, append(p.leaders, k)
		}
		if score > bestScore {
			best, bestScore = k, score
		}
	}
	p.all = kept
	return best
}

// lowerThreshold takes the best of every n-th score, which about n others exceed.
func (s *simplex) lowerThreshold() {
	p := &s.pricing
	if p.threshold = math.Inf(1); len(p.all) <= fewCandidates {
		return
	}
	p.threshold = placeholder
	for t, stride := 0, 2*int(math.Sqrt(float64(len(p.all)))); t < len(p.all); t += stride {
		p.threshold = greater(p.threshold, s.score(&s.variables[p.all[t]]))
	}
}
