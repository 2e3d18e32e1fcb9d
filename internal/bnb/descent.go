package bnb

import (
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
)

// descent is sequential linear programming with a trust region for each nonlinear column, which halves when the
// column swings and doubles while it keeps going. Each term and call is replaced by its tangent, which may be missed
// at a price. Nothing here is part of a proof: its points are only offered.
type descent struct {
	s   *search
	box []iv.Interval
	x   []float64
	// moving lists the nonlinear columns that are not fixed; radius and last are their trust regions and last steps.
	moving       []int32
	radius, last []float64
	// tangents hold, for each nonlinear output, z - Σ slope·argument = value - Σ slope·x.
	tangents []lp.Row
	calls    []callTangent
	// miss sums the distances of the outputs from their functions at x, and slack those from the last LP's tangents.
	miss, firstMiss, slack float64
	// price is the cost of missing a tangent by one, and weight that of the objective.
	price, weight float64
	// stuck counts the decisions since the LP last met all tangents.
	stuck int
	// lp is the solution that led to x.
	lp *tangentPoint
}

// tangentPoint is a solution of the LP of the tangents.
type tangentPoint struct {
	x             []float64
	value, slack  float64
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
		}
	}
	d.radius, d.last = make([]float64, len(d.moving)), make([]float64, len(d.moving))
	d.widen()
	for _, e := range s.cur.prog.cost.entries {
		d.weight = min(d.weight, 1/math.Abs(e.coef))
	}
	return d
}

// widen gives every trust region at least its first size.
func (d *descent) widen() {
	for k, j := range d.moving {
		size := d.box[j].Width() / 4
		if !(size < 100*(1+math.Abs(d.x[j]))) {
			size = 10 * (1 + math.Abs(d.x[j]))
		}
		d.radius[k], d.last[k] = max(d.radius[k], size), 0
	}
}

func (d *descent) run() {
	if !d.linearize() {
		return
	}
	d.firstMiss = d.miss
	if d.dive() && d.optimize() {
		d.project()
	}
}

// optimize descends until the steps stop paying, and reports whether it came near to a feasible point.
func (d *descent) optimize() bool {
	s, stuck := d.s, 0
	for range descentSteps {
		objective, slack := d.objective(), d.slack
		if !d.step() {
			return false
		}
		switch {
		case d.slack <= s.tol/10:
			change := math.Abs(d.objective() - objective)
			if change <= s.gap(objective+s.base.offset)/50 || len(d.moving) == 0 {
				return d.objective()+s.base.offset < s.best.value
			}
			if d.objective()-10*change > s.best.cutoff {
				return false
			}
		case d.slack > 0.8*slack:
			if d.price = min(10*d.price, 1e7); stuck > 4 {
				return false
			}
			stuck++
		}
	}
	return true
}

// project takes Newton steps of least length until the point is feasible, and offers it.
func (d *descent) project() {
	d.weight = 0
	d.widen()
	for range projectionSteps {
		before := d.miss
		if d.miss < d.s.tol/10 && d.s.offer(d.x) != unfit {
			return
		}
		if !d.step() || d.miss > 0.9*before {
			break
		}
	}
	d.s.offer(d.x)
}

func (d *descent) objective() float64 { return d.x[d.s.cur.prog.objective] }

// step solves the LP of the tangents, and moves to its point.
func (d *descent) step() bool {
	d.build()
	p := d.solve()
	return p != nil && d.move(p)
}

// solve returns the solution of the LP within the box and the trust regions, or nil.
func (d *descent) solve() *tangentPoint {
	s, solver := d.s, d.s.local.solver
	if s.stopped() { // an LP that needs no pivot would not notice
		return nil
	}
	for j, r := range d.box {
		solver.SetBounds(j, r.Lo, r.Hi)
	}
	for k, j := range d.moving {
		r := d.box[j].Meet(iv.Point(d.box[j].Clamp(d.x[j])).Widen(d.radius[k]))
		solver.SetBounds(int(j), r.Lo, r.Hi)
	}
	s.local.solves++
	s.tick()
	status := solver.Solve(s.ctx, math.Inf(1))
	if status == lp.Infeasible { // the linear rows may lie beyond the trust regions
		for _, j := range d.moving {
			solver.SetBounds(int(j), d.box[j].Lo, d.box[j].Hi)
		}
		status = solver.Solve(s.ctx, math.Inf(1))
	}
	if status != lp.Optimal {
		return nil
	}
	primal := solver.Primal()
	p := &tangentPoint{x: slices.Clone(primal[:len(d.x)])}
	for _, missed := range primal[len(d.x):][:2*len(d.tangents)] {
		p.slack += max(missed, 0)
	}
	p.value = d.weight*p.x[s.cur.prog.objective] + d.price*p.slack
	columns, rows := solver.Basis()
	p.columns, p.rows = slices.Clone(columns), slices.Clone(rows)
	return p
}

// move goes to a solution, or towards it where a function has no value there, and takes the tangents.
func (d *descent) move(p *tangentPoint) bool {
	previous, moved := slices.Clone(d.x), false
	for j, r := range d.box {
		d.x[j] = r.Clamp(p.x[j])
	}
	for k, j := range d.moving {
		moved = moved || math.Abs(d.x[j]-previous[j]) > 1e-13*math.Abs(d.x[j])
		d.adapt(k, d.x[j]-previous[j])
	}
	if d.lp, d.slack = p, p.slack; !moved {
		d.miss = p.slack
		return true
	}
	for range 4 {
		if d.linearize() {
			return true
		}
		for j := range d.x {
			d.x[j] = d.box[j].Clamp((d.x[j] + previous[j]) / 2)
		}
	}
	return false
}

// adapt resizes a trust region after a step. A swing that dies down by itself is Newton's method at work.
func (d *descent) adapt(k int, step float64) {
	if math.Abs(step) < 1e-6*d.radius[k] {
		return
	}
	switch {
	case step*d.last[k] < 0 && math.Abs(step) > 0.3*math.Abs(d.last[k]):
		d.radius[k] = max(min(d.radius[k]/2, max(math.Abs(step)/2, d.radius[k]/8)), 1e-10)
	case step*d.last[k] > 0 && math.Abs(step) > 0.99*d.radius[k] && math.Abs(step) > 0.9*math.Abs(d.last[k]):
		d.radius[k] *= 1.7
	}
	d.last[k] = step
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
	price := 1e-6
	if d.weight == 0 {
		price = 1e-2
	}
	for _, j := range d.moving {
		elastic(lp.Row{Columns: []int32{j}, Coefs: []float64{1}, Lower: d.x[j], Upper: d.x[j]}, price)
	}
	if d.lp != nil {
		solver.SetBasis(d.lp.columns, d.lp.rows)
	}
}
