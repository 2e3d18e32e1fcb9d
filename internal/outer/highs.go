package outer

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/highs"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/model"
)

// opinionNodes limits the check of the last bound from HiGHS.
const opinionNodes = 2000

// solveByHiGHS reports false if HiGHS gave up, or cannot tell an unbounded problem from an infeasible one.
func (m *master) solveByHiGHS(ctx context.Context, unions []bnb.Union, start []float64) (answer, bool) {
	p := m.linear
	m.milp.Reset()
	for j, cost := range p.Cost {
		m.milp.AddColumn(cost, p.Lower[j], p.Upper[j], p.Integer[j])
	}
	m.milp.AddColumn(p.Offset, 1, 1, false) // the relative gap must count the constant
	// A start costs HiGHS its presolve, which is worth more unless the model has integers of its own.
	if start != nil && slices.ContainsFunc(m.known.Variables, func(v model.Variable) bool { return v.Integer }) {
		start = append(p.Extend(start), 1)
	} else {
		start = nil
	}
	for _, row := range p.Rows {
		m.milp.AddRow(row)
	}
	for _, u := range unions {
		binaries := make([]int32, len(u.Boxes))
		for k := range binaries {
			binaries[k] = m.milp.AddColumn(0, 0, 1, true)
		}
		if start != nil {
			start = append(start, make([]float64, len(binaries))...)
			cell, _ := nearest(u.Boxes, gather(start, u.Columns))
			start[binaries[cell]] = 1
		}
		for _, row := range hull(u, binaries) {
			m.milp.AddRow(row)
		}
	}
	found := m.milp.Solve(ctx, highs.Limits{Gap: m.options.Gap, AbsGap: m.options.AbsGap, Tolerance: m.options.Tol, Start: start})
	m.nodes += found.Nodes
	a := answer{value: math.Inf(1), bound: found.Bound}
	switch {
	case found.Status == lp.Optimal:
		a.point, a.value = found.Point[:len(m.known.Variables)], p.Offset
		for j, cost := range p.Cost {
			a.value += cost * found.Point[j]
		}
	case found.Status != lp.Infeasible && ctx.Err() == nil:
		return a, false
	}
	m.usedHiGHS = true
	return a, true
}

// hull returns the rows that keep the union's columns in the box whose binary is one.
func hull(u bnb.Union, binaries []int32) []lp.Row {
	rows := []lp.Row{{Columns: binaries, Coefs: slices.Repeat([]float64{1}, len(binaries)), Lower: 1, Upper: 1}}
	for l, j := range u.Columns {
		all := interval.Empty()
		for _, box := range u.Boxes {
			all = all.Hull(box[l])
		}
		// Measured from the ends of the whole range, the coefficients are small and many are zero.
		above := lp.Row{Columns: []int32{j}, Coefs: []float64{1}, Lower: all.Lo, Upper: math.Inf(1)}
		below := lp.Row{Columns: []int32{j}, Coefs: []float64{1}, Lower: math.Inf(-1), Upper: all.Hi}
		for k, box := range u.Boxes {
			if box[l].Lo > all.Lo {
				above.Columns, above.Coefs = append(above.Columns, binaries[k]), append(above.Coefs, interval.AddUp(all.Lo, -box[l].Lo))
			}
			if box[l].Hi < all.Hi {
				below.Columns, below.Coefs = append(below.Columns, binaries[k]), append(below.Coefs, interval.AddDown(all.Hi, -box[l].Hi))
			}
		}
		rows = append(rows, above, below)
	}
	return rows
}

// secondOpinion searches briefly, with the own branching, for a point of the master problem below a value.
func (m *master) secondOpinion(ctx context.Context, value float64) (found bool) {
	config := bnb.Config{Options: m.options, NodeLimit: opinionNodes}
	if config.Options.LP = "embedded"; value <= math.MaxFloat64 {
		config.Cutoff = new(m.known.Sense.Sign() * value)
	}
	outcome, err := bnb.Solve(ctx, m.problem(m.unions(false)), nil, config)
	return err == nil && outcome.Point != nil
}

// refuteHiGHS checks a bound from HiGHS that ends the run. If it is wrong, the run goes on without it, and without HiGHS.
func (r *Run) refuteHiGHS() bool {
	if r.master == nil || !r.master.usedHiGHS || !r.finished() {
		return false
	}
	claimed := min(r.bound, r.value)
	if claimed <= math.MaxFloat64 {
		claimed -= max(r.options.AbsGap, r.options.Gap*math.Abs(claimed), 10*r.masterTolerance())
	}
	if !r.master.secondOpinion(r.ctx, claimed) {
		return false
	}
	r.master.close()
	r.master.milp, r.master.usedHiGHS, r.bound = nil, false, math.Inf(-1)
	r.warnings = append(r.warnings, "HiGHS gave a wrong bound for a master problem, so the own branching took over")
	return true
}
