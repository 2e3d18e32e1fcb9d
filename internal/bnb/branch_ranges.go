package bnb

import (
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

const (
	// thinnest is the relative width below which a range is not split.
	thinnest = 1e-11
	// farthest is the size beyond which an unbounded range is not followed.
	farthest = 1e13
	// undefinedError stands for the error of a term that has no value at the point.
	undefinedError = 1e3
)

func (s *search) splittable(j int32) bool {
	r := s.cur.box[j]
	if !r.Bounded() {
		return math.Abs(r.Mid()) < farthest
	}
	return r.Width() > thinnest*max(r.Mag(), 1e-4) && (!s.cur.prog.integer[j] || r.Mag() < 1e15)
}

// share returns the part of its whole range that a column still has.
func (s *search) share(j int32) float64 {
	width, whole := s.cur.box[j].Width(), s.whole(j).Width()
	switch {
	case math.IsInf(width, 1):
		return 10
	case math.IsInf(whole, 1):
		return width / (1 + s.cur.box[j].Mag())
	}
	return width / max(whole, 1e-300)
}

// widestOf returns the splittable column with the greatest share, or -1.
func (s *search) widestOf(columns []int) int32 {
	best, most := int32(-1), 0.0
	for _, column := range columns {
		if j := int32(column); s.splittable(j) && s.share(j) > most {
			best, most = j, s.share(j)
		}
	}
	return best
}

// errorOf returns how far z is from a value, if that kind of error matters.
func errorOf(z, value float64, needs sides) float64 {
	switch {
	case !finite(value):
		return undefinedError
	case z < value && needs&tooLow != 0, z > value && needs&tooHigh != 0:
		return min(math.Abs(z-value), 1e12)
	}
	return 0
}

func (s *search) termError(t *term) float64 {
	x := s.cur.point
	return errorOf(x[t.out], t.At(x[t.a], x[t.b]), s.cur.prog.needs[t.out])
}

// violatedColumn returns the argument of violated terms and calls whose split promises most, with the violation that
// is blamed on it, or -1.
func (s *search) violatedColumn(also sides) (int32, float64) {
	b, x := &s.branching, s.cur.point
	b.scores = append(b.scores[:0], make([]float64, len(x))...)
	for _, t := range s.cur.prog.terms {
		miss := errorOf(x[t.out], t.At(x[t.a], x[t.b]), s.cur.prog.needs[t.out]|also)
		if miss > s.cutThreshold()/10 {
			s.blameTerm(t, miss*s.urgency(t.out))
		}
	}
	s.blameCalls(also)
	best, most := int32(-1), 0.0
	for column, miss := range b.scores {
		j := int32(column)
		if score := miss * math.Sqrt(s.expectedGain(rangeSplit, j, 0)*s.expectedGain(rangeSplit, j, 1)); score > most {
			best, most = j, score
		}
	}
	if best < 0 {
		return -1, 0
	}
	return best, b.scores[best]
}

// urgency weighs the error of an output: by its price, and a little in any case, as every error must go in the end.
func (s *search) urgency(j int32) float64 { return s.price(j) + 1e-4 }

// blameTerm blames the arguments. Near a pole they can be thin while the result is wide, or be kept at the pole by
// the variables behind them; then these and the result share the blame.
func (s *search) blameTerm(t term, miss float64) {
	columns := []int32{t.a, t.b}
	if t.Singular() && s.share(t.b) < 1e-4*min(1, s.share(t.out)) {
		columns = append(s.cur.prog.sources(t.a, t.b), t.out, t.b)
	}
	s.blameByShare(miss, columns)
}

func (s *search) blameByShare(miss float64, columns []int32) {
	weights := make([]float64, len(columns))
	for k, j := range columns {
		weights[k] = s.share(j)
	}
	s.blame(miss, columns, weights)
}

// blame spreads a violation over the splittable ones of some columns, in proportion to their weights.
func (s *search) blame(miss float64, columns []int32, weights []float64) {
	total := 0.0
	for k, j := range columns {
		if s.splittable(j) {
			total += weights[k]
		}
	}
	for k, j := range columns {
		if s.splittable(j) && total > 0 {
			s.branching.scores[j] += miss * weights[k] / total
		}
	}
}

func (s *search) blameCalls(also sides) {
	if s.branching.measured == nil {
		s.branching.measured = s.measureCalls()
	}
	for i, v := range s.branching.measured {
		c := s.cur.prog.calls[i]
		if !c.boxed() {
			s.blameSampled(c)
			continue
		}
		for output, j := range c.out {
			miss := s.errorWithoutValue(c)
			if v.Outcome == model.Defined {
				miss = errorOf(s.cur.point[j], v.Y[output], s.cur.prog.needs[j]|also) - v.Error[output]
			}
			switch {
			case miss <= s.cutThreshold()/10 || (v.Outcome == model.Failed && s.isCell(c)):
			case v.Outcome == model.Skipped || !bounded(s.cur.box, c.in):
				s.blameByShare(miss*s.urgency(j), s.cur.prog.sources(c.in...))
			case v.Outcome != model.Defined:
				s.blameByShare(miss*s.urgency(j), c.in)
			default:
				s.blame(miss*s.urgency(j), c.in, s.inputWeights(c, s.cur.known[i], output))
			}
		}
	}
}

// errorWithoutValue stands for the error of a call that has no value at the point. It shrinks with the box, or the
// edge of a domain would draw every split.
func (s *search) errorWithoutValue(c *call) float64 {
	widest := 0.0
	for _, j := range c.in {
		widest = max(widest, s.share(j))
	}
	return max(s.tol, widest*widest)
}

// isCell reports whether a call's box is so small that a failure in it is taken to cover it.
func (s *search) isCell(c *call) bool {
	return !slices.ContainsFunc(c.in, func(j int32) bool { return s.splittable(j) && s.share(j) > 1e-4 })
}

// inputWeights says how much each input adds to the looseness of an output: the spread of its slopes times its width.
func (s *search) inputWeights(c *call, known *knowledge, output int) []float64 {
	weights, total := make([]float64, len(c.in)), 0.0
	for k, j := range c.in {
		if known != nil && s.splittable(j) {
			weights[k] = known.outputs[output].Slopes[k].Width() * s.cur.box[j].Width()
			total += weights[k]
		}
	}
	if !(total > 0 && finite(total)) {
		for k, j := range c.in {
			weights[k] = s.share(j)
		}
	}
	return weights
}

// splitRange splits a column near the relaxation's point; the child that holds the point comes first.
func (s *search) splitRange(j int32, size float64) []child {
	at, x := s.splitPoint(j), s.cur.point[j]
	below, above := at, at
	if s.cur.prog.integer[j] {
		below = min(math.Floor(at), s.cur.box[j].Hi-1)
		above = below + 1
	}
	children := s.halves(j, below, above, size, size)
	if x > below {
		slices.Reverse(children)
	}
	return children
}

func (s *search) splitPoint(j int32) float64 {
	r, x := s.cur.box[j], s.cur.point[j]
	if !r.Bounded() {
		if r.Lo < 0 && r.Hi > 0 {
			return 0
		}
		// Each step outwards multiplies the size, so that farthest is reached in few.
		size := min(max(1, 10*math.Abs(r.Mid()), 2*math.Abs(x)), max(1e4, 1e3*math.Abs(r.Mid())))
		return math.Copysign(size, r.Lo+r.Hi)
	}
	inner := func(margin float64) iv.Interval { return iv.New(r.Lo+margin*r.Width(), r.Hi-margin*r.Width()) }
	if inner(1e-3).Has(0) && s.bendsAtZero(j) {
		return 0
	}
	return inner(0.15).Clamp((x + r.Mid()) / 2)
}

// bendsAtZero reports whether a term or a boxed call may change its shape where the column changes sign.
func (s *search) bendsAtZero(j int32) bool {
	return slices.ContainsFunc(s.cur.prog.watchers[j], func(w watcher) bool {
		k, i := w.split()
		return (k == kindTerm && s.cur.prog.terms[i].b == j && s.cur.prog.terms[i].Bend()) ||
			(k == kindCall && s.cur.prog.calls[i].boxed() && s.share(j) > 0.3)
	})
}
