package outer

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/highs"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/model"
)

// opinionNodes limits the check of the last bound from HiGHS.
const opinionNodes = 2000

// The tolerances of HiGHS are absolute, and mean little beyond these sizes.
const (
	largestCoef  = 1e4
	largestBound = 1e5
	// leastSize holds for each coordinate of a term's cells, unless it is zero but for rounding.
	leastSize = 1e-3
	// leastEntry holds for costs, relative to the largest, and for the coefficients of unbounded columns.
	leastEntry = 1e-6
)

// suitsHiGHS reports whether HiGHS can take a master problem, and can be trusted with it.
func suitsHiGHS(p *bnb.LinearPart) bool {
	if !p.Complete || slices.ContainsFunc(p.Unions, unbounded) {
		return false
	}
	large := func(bound float64) bool { return math.Abs(bound) > largestBound && !math.IsInf(bound, 0) }
	scale := costScale(p.Cost)
	faint := func(cost float64) bool { return cost != 0 && math.Abs(scale*cost) < leastEntry }
	if slices.ContainsFunc(p.Lower, large) || slices.ContainsFunc(p.Upper, large) || slices.ContainsFunc(p.Cost, faint) ||
		math.Abs(scale*p.Offset) > largestCoef*largestBound {
		return false
	}
	for _, row := range p.Rows {
		for k, j := range row.Columns {
			if a := math.Abs(row.Coefs[k]); a > largestCoef || a < leastEntry && math.IsInf(p.Upper[j]-p.Lower[j], 1) {
				return false
			}
		}
	}
	return true
}

func unbounded(u bnb.Union) bool {
	return slices.ContainsFunc(slices.Concat(u.Boxes...), func(r interval.Interval) bool { return !r.Bounded() })
}

func minute(u bnb.Union) bool {
	for l := range u.Columns {
		size := 0.0
		for _, box := range u.Boxes {
			size = max(size, box[l].Mag())
		}
		if size < leastSize && size > 1e-10 {
			return true
		}
	}
	return false
}

// costScale returns the power of two that brings the largest cost to [1, 2).
func costScale(costs []float64) float64 {
	_, exponent := math.Frexp(floats.Norm(costs, math.Inf(1)))
	return math.Ldexp(1, 1-exponent)
}

// solveByHiGHS reports false if HiGHS gave up, or cannot tell an unbounded problem from an infeasible one.
func (m *master) solveByHiGHS(ctx context.Context, unions []bnb.Union, start []float64) (answer, bool) {
	p, scale := m.linear, costScale(m.linear.Cost)
	m.milp.Reset()
	for j, cost := range p.Cost {
		m.milp.AddColumn(scale*cost, p.Lower[j], p.Upper[j], p.Integer[j])
	}
	m.milp.AddColumn(scale*p.Offset, 1, 1, false) // the relative gap must count the constant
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
	found := m.milp.Solve(ctx, highs.Limits{Gap: m.options.Gap, AbsGap: scale * m.options.AbsGap, Tolerance: m.options.Tol, Start: start})
	m.nodes += found.Nodes
	a := answer{value: math.Inf(1), bound: found.Bound / scale}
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

// secondOpinion searches briefly, with the own branching, for a point of the master problem clearly below a bound. It
// returns the bound that it has proved, and whether it found one.
func (m *master) secondOpinion(ctx context.Context, claimed float64) (proved float64, refuted bool) {
	const closer = 256 // than the gaps of the master problem
	sign, config := m.known.Sense.Sign(), bnb.Config{Options: m.options, NodeLimit: opinionNodes}
	o := &config.Options
	if o.LP, o.Gap, o.AbsGap = "embedded", o.Gap/closer, o.AbsGap/closer; claimed <= math.MaxFloat64 {
		config.Cutoff = new(sign * (claimed - max(o.AbsGap, o.Gap*math.Abs(claimed), 10*o.Tol)))
	}
	outcome, err := bnb.Solve(ctx, m.problem(m.unions(false)), nil, config)
	if err != nil || outcome.Point == nil {
		return math.Inf(-1), false
	}
	return sign * outcome.Bound, true
}

// refuteHiGHS checks the bound from HiGHS with which a run would end. If it is wrong, the run goes on without it, and
// without HiGHS.
func (r *Run) refuteHiGHS() bool {
	if r.master == nil || !r.master.usedHiGHS || math.IsInf(r.bound, -1) {
		return false
	}
	proved, refuted := r.master.secondOpinion(r.ctx, min(r.bound, r.value))
	if !refuted {
		return false
	}
	r.master.close()
	r.master.milp, r.master.usedHiGHS, r.bound = nil, false, proved
	r.warnings = append(r.warnings, "HiGHS gave a wrong bound for a master problem, so the own branching took over")
	return true
}
