package bnb

import (
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/model"
)

// descent is sequential linear programming with a trust region for each nonlinear column, which halves when the
// column turns back and grows while it keeps going. Each term and call is replaced by its tangent, which may be
// missed at a price. Nothing here is part of a proof: its points are only offered.
type descent struct {
	s   *search
	box []iv.Interval
	x   []float64
	// moving lists the nonlinear columns that are not fixed; radius and last are their trust regions and last steps.
	moving       []int32
	radius, last []float64
	// tangents hold, for each nonlinear output, z - Σ slope·argument = value - Σ slope·x.
	tangents []lp.Row
	// miss is the largest distance of an output from its function at x.
	miss float64
	// price is the cost of missing a tangent by one, and weight that of the objective.
	price, weight float64
	columns, rows []lp.Place
}

const (
	descentSteps    = 40
	projectionSteps = 10
)

func newDescent(s *search, box []iv.Interval, start []float64) *descent {
	d := &descent{s: s, box: box, x: slices.Clone(start[:len(box)]), price: 1e3, weight: 1}
	for j, r := range box {
		d.x[j] = r.Clamp(d.x[j])
		if s.cur.prog.nonlinear[j] && r.Width() > 0 {
			d.moving = append(d.moving, int32(j))
			d.radius = append(d.radius, min(r.Width()/4, 1+math.Abs(d.x[j])))
		}
	}
	d.last = make([]float64, len(d.moving))
	for _, e := range s.cur.prog.cost.entries {
		d.weight = min(d.weight, 1/math.Abs(e.coef))
	}
	return d
}

// run descends until the steps stop paying, then projects onto the constraints, and offers the result.
func (d *descent) run() {
	s := d.s
	if !d.linearize() {
		return
	}
	stuck := 0
	for range descentSteps {
		before := d.objective()
		slack, ok := d.step()
		if !ok {
			return
		}
		change := math.Abs(d.objective() - before)
		if slack > s.tol/10 {
			if d.price < 1e7 {
				d.price *= 10
			} else if stuck++; stuck > 5 {
				return
			}
			continue
		}
		if change <= s.gap(before+s.base.offset)/50 && (d.miss < s.tol || d.price > 0) {
			break
		}
		if d.miss < s.tol/10 && len(d.moving) == 0 {
			break
		}
	}
	d.project()
}

// project takes Newton steps of least length until the point is feasible.
func (d *descent) project() {
	d.weight = 0
	for k, j := range d.moving {
		d.radius[k] = max(d.radius[k], min(d.box[j].Width(), 1+math.Abs(d.x[j]))/4)
	}
	for range projectionSteps {
		before := d.miss
		if d.miss < d.s.tol/10 && d.s.offer(d.x) != unfit {
			return
		}
		if _, ok := d.step(); !ok || (d.miss > 0.9*before && d.miss > d.s.tol) {
			break
		}
	}
	d.s.offer(d.x)
}

func (d *descent) objective() float64 { return d.x[d.s.cur.prog.objective] }

// step solves the LP of the tangents, and moves to its point. It returns by how much the LP missed the tangents.
func (d *descent) step() (slack float64, ok bool) {
	s, solver := d.s, d.s.local.solver
	d.build()
	s.local.solves++
	status := solver.Solve(s.ctx, math.Inf(1))
	if status == lp.Infeasible { // the linear rows lie beyond the trust region
		for _, j := range d.moving {
			solver.SetBounds(int(j), d.box[j].Lo, d.box[j].Hi)
		}
		status = solver.Solve(s.ctx, math.Inf(1))
	}
	if status != lp.Optimal {
		return 0, false
	}
	columns, rows := solver.Basis()
	d.columns, d.rows = append(d.columns[:0], columns...), append(d.rows[:0], rows...)
	primal := solver.Primal()
	for _, missed := range primal[len(d.x):][:2*len(d.tangents)] {
		slack = max(slack, missed)
	}
	previous := slices.Clone(d.x)
	for j, r := range d.box {
		d.x[j] = r.Clamp(primal[j])
	}
	for k, j := range d.moving {
		d.adapt(k, d.x[j]-previous[j])
	}
	for range 4 { // back off from where a function has no value
		if d.linearize() {
			return slack, true
		}
		for j := range d.x {
			d.x[j] = (d.x[j] + previous[j]) / 2
		}
	}
	return 0, false
}

func (d *descent) adapt(k int, step float64) {
	switch {
	case step*d.last[k] < 0:
		d.radius[k] = max(min(d.radius[k], 2*math.Abs(step))*0.4, 1e-10)
	case step*d.last[k] > 0 && math.Abs(step) > 0.99*d.radius[k]:
		d.radius[k] *= 1.6
	}
	if step != 0 {
		d.last[k] = step
	}
}

// build states the LP. After the program's columns come two slacks for each tangent, then two for the length of each
// moving column's step, whose small price picks the shortest among equally good steps.
func (d *descent) build() {
	prog, solver, next := d.s.cur.prog, d.s.local.solver, int32(len(d.x))
	solver.Reset(len(d.x) + 2*len(d.tangents) + 2*len(d.moving))
	for j, r := range d.box {
		solver.SetBounds(j, r.Lo, r.Hi)
	}
	for _, e := range prog.cost.entries {
		solver.SetCost(int(e.column), d.weight*e.coef)
	}
	for _, row := range prog.rows {
		solver.AddRow(row)
	}
	elastic := func(row lp.Row, price float64) {
		for _, j := range [2]int32{next, next + 1} {
			solver.SetBounds(int(j), 0, math.Inf(1))
			solver.SetCost(int(j), price)
		}
		row.Columns, row.Coefs = append(row.Columns, next, next+1), append(row.Coefs, 1, -1)
		solver.AddRow(row)
		next += 2
	}
	for _, row := range d.tangents {
		elastic(row, d.price)
	}
	for k, j := range d.moving {
		r := d.box[j].Meet(iv.Point(d.x[j]).Widen(d.radius[k]))
		solver.SetBounds(int(j), r.Lo, r.Hi)
		price := 1e-6
		if d.weight == 0 {
			price = 1e-2
		}
		elastic(lp.Row{Columns: []int32{j}, Coefs: []float64{1}, Lower: d.x[j], Upper: d.x[j]}, price)
	}
	if d.columns != nil {
		solver.SetBasis(d.columns, d.rows)
	}
}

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
	d.tangents, d.miss = append(d.tangents, row), max(d.miss, math.Abs(d.x[out]-value))
	return math.Abs(row.Lower) < huge
}

// linearizeCalls takes forward differences of all calls in one batch.
func (d *descent) linearizeCalls() bool {
	s := d.s
	var points []probePoint
	for i, c := range s.cur.prog.calls {
		at := s.argumentsAt(c, d.x)
		if at == nil {
			return false
		}
		points = append(points, probePoint{i, at})
		for k, j := range c.in {
			if r := d.box[j]; r.Width() > 1e-9*(1+r.Mag()) {
				moved, h := slices.Clone(at), min(r.Width()/2, 1e-7*(1+math.Abs(at[k])))
				moved[k] += math.Copysign(h, r.Mid()-at[k])
				points = append(points, probePoint{i, moved})
			}
		}
	}
	values := s.evaluate(points)
	if s.err != nil || slices.ContainsFunc(values, func(v model.Value) bool { return v.Outcome != model.Defined }) {
		return false
	}
	for first := 0; first < len(points); {
		c, end := s.cur.prog.calls[points[first].call], first+1
		for end < len(points) && points[end].call == points[first].call {
			end++
		}
		for output, j := range c.out {
			slopes := differences(points[first:end], values[first:end], output)
			if !d.addTangent(j, values[first].Y[output], c.in, points[first].x, slopes) {
				return false
			}
		}
		first = end
	}
	return true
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
