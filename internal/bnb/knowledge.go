package bnb

import (
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/internal/partition"
	"github.com/lipsolve/lipsolve/model"
)

// knowledge is what a boxed oracle said of one box, with the planes that follow. It is never changed.
type knowledge struct {
	box     []iv.Interval
	outputs []model.Knowledge
	planes  []lp.Row
	// looseness is the widest distance between the planes at the centre of the box.
	looseness float64
}

// narrowCall propagates through a call.
func (s *search) narrowCall(index int) bool {
	c := s.prop.prog.calls[index]
	if !c.boxed() {
		return s.narrowSampled(c)
	}
	known := s.cur.known[index]
	if known == nil {
		return true
	}
	for output, j := range c.out {
		if !s.prop.narrow(j, known.outputs[output].Range) {
			return false
		}
	}
	for k := range known.planes {
		if plane := &known.planes[k]; !s.prop.narrowSide(plane, -1, -plane.Lower) {
			return false
		}
	}
	return true
}

// stale reports whether a call's box has shrunk below a share of the one that its knowledge is for, and that
// knowledge is loose enough to matter.
func (s *search) stale(c *call, known *knowledge, share float64) bool {
	if !c.boxed() || !bounded(s.cur.box, c.in) {
		return false
	}
	if known == nil {
		return true
	}
	if known.looseness < s.cutThreshold() {
		return false
	}
	for k, j := range c.in {
		if s.cur.box[j].Width() < share*known.box[k].Width() {
			return true
		}
	}
	return false
}

// refreshKnowledge asks again about the calls whose boxes have shrunk. It reports whether it did, and whether each
// is still defined somewhere.
func (s *search) refreshKnowledge(turn int) (asked, defined bool) {
	calls := s.cur.prog.calls
	// A round trip needs one box that is much smaller; then others ride along.
	worth := false
	for i, c := range calls {
		worth = worth || s.stale(c, s.cur.known[i], []float64{0.95, 0.7}[min(turn, 1)])
	}
	if !worth {
		return false, true
	}
	var indexes []int
	var boxes []model.Box
	for i, c := range calls {
		if s.stale(c, s.cur.known[i], 0.95) {
			indexes, boxes = append(indexes, i), append(boxes, model.Box{Instance: c.instance, X: s.ranges(c.in)})
		}
	}
	answers, err := s.oracles.Bound(s.ctx, boxes)
	if s.fail(err) {
		return false, true
	}
	var corners []probePoint
	for k, i := range indexes {
		if answers[k].Undefined {
			return true, false
		}
		if s.cur.known[i] = newKnowledge(calls[i], boxes[k].X, answers[k].Outputs); s.cur.known[i].wantsSamples() {
			corners = s.appendCorners(corners, i, boxes[k].X)
		}
		s.prop.wake(watch(kindCall, i))
	}
	s.sample(corners)
	return true, true
}

func newKnowledge(c *call, box []iv.Interval, outputs []model.Knowledge) *knowledge {
	count := 0
	for _, k := range outputs {
		count += len(k.Below) + len(k.Above)
	}
	known := &knowledge{box: box, outputs: outputs, planes: make([]lp.Row, 0, count)}
	store := make([]float64, 0, count*(1+len(box)))
	for output, k := range outputs {
		for _, a := range k.Below {
			known.planes = append(known.planes, affinePlane(c.columns[output], 1, a, &store))
		}
		for _, a := range k.Above {
			known.planes = append(known.planes, affinePlane(c.columns[output], -1, a, &store))
		}
	}
	known.measure(c)
	return known
}

func (k *knowledge) measure(c *call) {
	k.looseness = 0
	for output, j := range c.out {
		r := k.outputs[output].Range
		for _, plane := range k.planes {
			if plane.Columns[0] != j {
				continue
			}
			level := plane.Lower
			for i, x := range k.box {
				level -= plane.Coefs[1+i] * x.Mid()
			}
			if plane.Coefs[0] > 0 {
				r.Lo = max(r.Lo, level)
			} else {
				r.Hi = min(r.Hi, -level)
			}
		}
		k.looseness = max(k.looseness, r.Width())
	}
}

// wantsSamples reports whether an output lacks estimators of the oracle's own, but has slopes to make some from.
func (k *knowledge) wantsSamples() bool {
	return slices.ContainsFunc(k.outputs, func(o model.Knowledge) bool {
		sloped := !slices.ContainsFunc(o.Slopes, func(r iv.Interval) bool { return math.IsInf(r.Lo, 0) && math.IsInf(r.Hi, 0) })
		return sloped && (len(o.Below) == 0 || len(o.Above) == 0)
	})
}

// withSample returns the knowledge with the planes from one more sample in its box.
func (k *knowledge) withSample(c *call, box, domain []iv.Interval, at []float64, value model.Value) *knowledge {
	const mostPlanes = 32
	more := *k
	more.planes = slices.Clip(k.planes[max(0, len(k.planes)-mostPlanes*len(c.out)):])
	for output, columns := range c.columns {
		y := partition.TrueValue(value.Y[output], value.Error[output], at, k.outputs[output].Slopes, domain)
		for _, side := range [2]float64{1, -1} {
			if plane, ok := samplePlane(columns, side, k.outputs[output].Slopes, box, at, y); ok {
				more.planes = append(more.planes, plane)
			}
		}
	}
	more.measure(c)
	return &more
}
