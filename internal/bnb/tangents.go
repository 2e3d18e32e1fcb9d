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

// callTangent holds a call's values at one point, and its slopes, by output, from a point nearby.
type callTangent struct {
	at, slopesAt []float64
	values       []float64
	slopes       [][]float64
}

// linearizeCalls takes forward differences of all calls in one batch. A call without a value retreats, and keeps its
// old tangent if that does not help.
func (d *descent) linearizeCalls() bool {
	const retreats = 4
	s, calls := d.s, d.s.cur.prog.calls
	if d.calls == nil {
		d.calls = make([]callTangent, len(calls))
	}
	pending := make([]probePoint, len(calls))
	for i, c := range calls {
		if pending[i] = (probePoint{i, s.argumentsAt(c, d.x)}); pending[i].x == nil {
			return false
		}
	}
	for round := 0; len(pending) > 0 && round <= retreats; round++ {
		if pending = d.difference(pending); s.err != nil {
			return false
		}
		for _, p := range pending {
			if d.miss++; !calls[p.call].free {
				return false
			}
			d.retreat(p)
		}
	}
	for i, c := range calls {
		for output, j := range c.out {
			t := d.calls[i]
			if t.values == nil && !d.addTangent(j, d.x[j], nil, nil, nil) {
				return false
			}
			if t.values != nil && !d.addTangent(j, t.values[output], c.in, t.at, t.slopes[output]) {
				return false
			}
		}
	}
	return true
}

// difference renews the tangents at some points, and returns those without a value. Where the calls are many, one
// that has hardly moved keeps its slopes.
func (d *descent) difference(points []probePoint) (undefined []probePoint) {
	var batch []probePoint
	ends := make([]int, len(points))
	for m, p := range points {
		if from := d.calls[p.call].slopesAt; len(d.calls) > 8 && slices.EqualFunc(from, p.x, func(a, b float64) bool { return math.Abs(a-b) <= 1e-3*math.Abs(a) }) {
			batch = append(batch, p)
		} else {
			batch, d.calls[p.call].slopesAt = d.appendStencil(batch, p), nil
		}
		ends[m] = len(batch)
	}
	answers, first := d.s.evaluate(batch), 0
	for m := 0; m < len(points) && answers != nil; first, m = ends[m], m+1 {
		p, values := points[m], answers[first:ends[m]]
		if slices.ContainsFunc(values, func(v model.Value) bool { return v.Outcome != model.Defined }) {
			undefined = append(undefined, p)
			continue
		}
		t := &d.calls[p.call]
		if t.at, t.values = p.x, values[0].Y; t.slopesAt == nil {
			t.slopesAt, t.slopes = p.x, t.slopes[:0]
			for output := range t.values {
				t.slopes = append(t.slopes, differences(batch[first:ends[m]], values, output))
			}
		}
	}
	return undefined
}

// retreat moves a call's inputs towards where it last had a value, or else towards zero or the centre of their ranges.
func (d *descent) retreat(p probePoint) {
	c := d.s.cur.prog.calls[p.call]
	for k, j := range c.in {
		safe := d.box[j].Mid()
		if last := d.calls[p.call].at; last != nil {
			safe = last[k]
		} else if d.box[j].Has(0) && d.box[j].Lo < 0 {
			safe = 0
		}
		if p.x[k] += (safe - p.x[k]) / 2; c.info.WholeNumbers && d.s.cur.prog.integer[j] {
			p.x[k] = math.Round(p.x[k])
		}
		d.x[j] = p.x[k]
	}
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
