package bnb

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/model"
)

// linearize sets the tangents at x, and reports whether every function has one there.
func (d *descent) linearize() bool {
	d.tangents, d.miss = d.tangents[:0], 0
	for _, t := range d.s.cur.prog.terms {
		a, b := d.x[t.a], d.x[t.b]
		if t.Singular() && b == 0 {
			b = math.Copysign(1e-10, d.box[t.b].Lo+d.box[t.b].Hi)
		}
		if !t.Binary() {
			da, _ := t.Gradient(b, b)
			if !d.addTangent(t.out, t.At(b, b), []int32{t.a}, []float64{b}, []float64{da}) {
				return false
			}
			continue
		}
		da, db := t.Gradient(a, b)
		if !d.addTangent(t.out, t.At(a, b), []int32{t.a, t.b}, []float64{a, b}, []float64{da, db}) {
			return false
		}
	}
	return d.linearizeCalls()
}

func (d *descent) addTangent(out int32, value float64, in []int32, at, slopes []float64) bool {
	row := lp.Row{Columns: append(make([]int32, 0, len(in)+3), out), Coefs: append(make([]float64, 0, len(in)+3), 1), Lower: value}
	for k, j := range in {
		if slope := slopes[k]; math.Abs(slope) > 1e-12 || !finite(slope) {
			slope = max(-1e9, min(slope, 1e9))
			row.Columns, row.Coefs = append(row.Columns, j), append(row.Coefs, -slope)
			row.Lower -= slope * at[k]
		}
	}
	row.Upper = row.Lower
	d.tangents, d.miss = append(d.tangents, row), d.miss+math.Abs(d.x[out]-value)
	return math.Abs(row.Lower) < huge
}

// linearizeCalls takes forward differences of all calls in one batch. A call without a value retreats towards the
// centre of its box, and gets its tangent there.
func (d *descent) linearizeCalls() bool {
	s, calls := d.s, d.s.cur.prog.calls
	pending := make([]probePoint, len(calls))
	for i, c := range calls {
		if pending[i] = (probePoint{i, s.argumentsAt(c, d.x)}); pending[i].x == nil {
			return false
		}
	}
	points, values := make([][]probePoint, len(calls)), make([][]model.Value, len(calls))
	for retreats := 0; len(pending) > 0; retreats++ {
		var batch []probePoint
		for _, p := range pending {
			first := len(batch)
			batch = d.appendStencil(batch, p)
			points[p.call] = batch[first:]
		}
		answers := s.evaluate(batch)
		if answers == nil || retreats > 5 {
			return false
		}
		pending = slices.DeleteFunc(pending, func(p probePoint) bool {
			values[p.call], answers = answers[:len(points[p.call])], answers[len(points[p.call]):]
			return !slices.ContainsFunc(values[p.call], func(v model.Value) bool { return v.Outcome != model.Defined })
		})
		for _, p := range pending {
			if d.miss++; !calls[p.call].free {
				return false
			}
			for k, j := range calls[p.call].in {
				p.x[k] += 0.4 * (d.box[j].Mid() - p.x[k])
				if calls[p.call].info.WholeNumbers && s.cur.prog.integer[j] {
					p.x[k] = math.Round(p.x[k])
				}
				d.x[j] = p.x[k]
			}
		}
	}
	for i, c := range calls {
		for output, j := range c.out {
			if !d.addTangent(j, values[i][0].Y[output], c.in, points[i][0].x, differences(points[i], values[i], output)) {
				return false
			}
		}
	}
	return true
}

// appendStencil adds a point, and its neighbours along the inputs that can move.
func (d *descent) appendStencil(batch []probePoint, p probePoint) []probePoint {
	batch = append(batch, p)
	c := d.s.cur.prog.calls[p.call]
	for k, j := range c.in {
		r := d.box[j]
		h := min(r.Width()/2, 1e-7*(1+math.Abs(p.x[k])))
		if !c.free {
			r = c.reached[k]
			h = min(h, r.Width()/2)
		}
		if c.info.WholeNumbers && d.s.cur.prog.integer[j] {
			h = 1
		}
		if r.Width() > 1e-9*(1+r.Mag()) && (c.free || !c.info.WholeNumbers) {
			moved := slices.Clone(p.x)
			moved[k] += math.Copysign(h, r.Mid()-p.x[k])
			batch = append(batch, probePoint{p.call, moved})
		}
	}
	return batch
}

// differences returns the slopes between the first point and the others, each of which moves one input.
func differences(points []probePoint, values []model.Value, output int) []float64 {
	slopes := make([]float64, len(points[0].x))
	for m, p := range points {
		for k, x := range p.x {
			if h := x - points[0].x[k]; h != 0 {
				slopes[k] = (values[m].Y[output] - values[0].Y[output]) / h
			}
		}
	}
	return slopes
}
