package lp

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// A column is open if it lacks a bound. Its reduced cost must then be zero or have the right sign, not just nearly so.
// This file corrects the multipliers until that holds: it proves that a nearby y exists for which it does.

const (
	noise         = 1e-12 // a row that contributes less to Aᵀy, relative to the largest contribution, is left out
	nearZero      = 1e-7  // relative to its terms, a reduced cost this small might change sign in a correction
	hopeless      = 1e-5  // relative to the largest contribution, one this wrong is not due to rounding
	impliedPasses = 4
	impliedLimit  = 1e9 // a larger implied bound would magnify rounding errors too much
)

// system is the linear system Σ_i a_ij·δ_i = d_j for a correction δ of the multipliers.
type system struct {
	unknowns  []multiplier
	weight    []float64 // by unknown: how large a correction it can bear
	equations lists     // by column: its coefficients, indexed by unknown
	columns   []openColumn
	corrected []multiplier
	size      []float64 // by column: the sum of its terms' sizes
	largest   float64   // of all terms
}

type openColumn struct {
	index, urgency int32
	reduced        interval.Interval // after the correction
}

// proveOpen tries the ways to a finite bound in the order of their cost.
func (v *Prover) proveOpen() float64 {
	v.dropNoise()
	if math.IsInf(v.system.largest, 1) {
		return math.Inf(-1)
	}
	for attempt := range 4 {
		if attempt == 1 && !v.implyBounds() {
			continue
		}
		v.computeReduced(v.support)
		if bound, complete := v.evaluate(v.support); complete {
			return bound
		}
		if !v.buildSystem(attempt == 3) {
			continue
		}
		var solved bool
		if attempt < 2 {
			solved = v.enclosing.solve(&v.system, v.cost)
		} else {
			solved = new(eliminator[*big.Rat, rationals]).solve(&v.system, v.cost)
		}
		if bound := v.evaluateCorrected(solved); bound >= -math.MaxFloat64 {
			return bound
		}
	}
	return math.Inf(-1)
}

func (v *Prover) contribution(y multiplier) float64 {
	return y.value.Mag() * largestSize(v.problem.Rows[y.row].Coefs)
}

func largestSize(values []float64) (largest float64) {
	for _, a := range values {
		largest = greater(largest, math.Abs(a))
	}
	return largest
}

// dropNoise removes the multipliers that are rounding errors, which no correction could keep on their side of zero.
func (v *Prover) dropNoise() {
	largest := largestSize(v.cost)
	for _, y := range v.support {
		largest = greater(largest, v.contribution(y))
	}
	v.system.largest = largest
	v.support = slices.DeleteFunc(v.support, func(y multiplier) bool { return v.contribution(y) <= noise*largest })
}

// buildSystem lists the equations for the columns at risk, and reports whether a small correction may solve them.
// If wide, rows without a multiplier may get one.
func (v *Prover) buildSystem(wide bool) bool {
	z, p := &v.system, v.problem
	z.unknowns = append(z.unknowns[:0], v.support...)
	if wide {
		v.addIdleRows()
	}
	z.weight, z.size = z.weight[:0], zeroed(z.size, len(p.Cost))
	z.equations.reset(len(p.Cost))
	for u, y := range z.unknowns {
		row, weight := &p.Rows[y.row], y.value.Mag()
		for k, j := range row.Columns {
			if a := row.Coefs[k]; !(math.Abs(a)+weight <= math.MaxFloat64) {
				return false
			} else if a != 0 && v.open(int(j)) {
				z.size[j] += weight * math.Abs(a)
				z.equations.push(j, entry{int32(u), a})
			}
		}
		if row.sides().Bounded() {
			weight = greater(weight, 1e-6*z.largest/largestSize(row.Coefs))
		} else if weight == 0 {
			weight = 1e-9 * z.largest / largestSize(row.Coefs)
		}
		z.weight = append(z.weight, weight)
	}
	return v.listOpenColumns()
}

func (v *Prover) open(j int) bool { return !interval.New(v.lower[j], v.upper[j]).Bounded() }

// addIdleRows adds the rows without a multiplier that touch a column whose reduced cost escapes.
func (v *Prover) addIdleRows() {
	next := 0
	for i := range v.problem.Rows {
		if next < len(v.support) && int(v.support[next].row) == i {
			next++
			continue
		}
		if slices.ContainsFunc(v.problem.Rows[i].Columns, func(j int32) bool { return v.escapes(int(j), v.reduced[j].enclosure()) }) {
			v.system.unknowns = append(v.system.unknowns, multiplier{row: int32(i)})
		}
	}
}

// listOpenColumns puts free columns first, then those of the wrong sign, because later equations may be left unsolved.
func (v *Prover) listOpenColumns() bool {
	z := &v.system
	z.columns = z.columns[:0]
	for j, reduced := range v.reduced {
		if !v.open(j) {
			continue
		}
		column, size := openColumn{index: int32(j)}, math.Abs(reduced.value)
		switch escapes := v.escapes(j, reduced.enclosure()); {
		case escapes && !(size+reduced.radius <= hopeless*z.largest):
			return false
		case !escapes && (z.equations.length(column.index) == 0 || size > nearZero*z.size[j]+noise*z.largest):
			continue
		case v.escapes(j, interval.Point(1)) && v.escapes(j, interval.Point(-1)):
			column.urgency = 2
		case v.escapes(j, interval.Point(reduced.value)):
			column.urgency = 1
		}
		z.columns = append(z.columns, column)
	}
	slices.SortFunc(z.columns, func(a, b openColumn) int {
		return cmp.Or(int(b.urgency-a.urgency), int(z.equations.length(a.index)-z.equations.length(b.index)), int(a.index-b.index))
	})
	return true
}

// evaluateCorrected returns the bound that the system's solution proves. The columns that it lists count as zero.
func (v *Prover) evaluateCorrected(solved bool) float64 {
	if !solved {
		return math.Inf(-1)
	}
	z := &v.system
	v.computeReduced(z.corrected)
	var listed sum
	for _, column := range z.columns {
		j := column.index
		v.reduced[j] = sum{}
		listed.addLeast(column.reduced, interval.New(v.lower[j], v.upper[j]))
	}
	bound, complete := v.evaluate(z.corrected)
	if !complete {
		return math.Inf(-1)
	}
	return interval.AddDown(bound, listed.enclosure().Lo)
}

// implyBounds replaces infinite bounds by those that single rows imply, and reports whether it found any.
func (v *Prover) implyBounds() (found bool) {
	v.implied[0], v.implied[1] = append(v.implied[0][:0], v.lower...), append(v.implied[1][:0], v.upper...)
	v.lower, v.upper = v.implied[0], v.implied[1]
	for range impliedPasses {
		progress := false
		for i := range v.problem.Rows {
			row := &v.problem.Rows[i]
			sides := row.sides()
			progress = v.implyFrom(row, 1, sides.Hi) || progress
			progress = v.implyFrom(row, -1, -sides.Lo) || progress
		}
		if !progress {
			break
		}
		found = true
	}
	return found
}

// implyFrom uses sign·row <= limit.
func (v *Prover) implyFrom(row *Row, sign, limit float64) (found bool) {
	if !(limit <= math.MaxFloat64) || !slices.ContainsFunc(row.Columns, func(j int32) bool { return v.open(int(j)) }) {
		return false
	}
	// ends returns the bounds of an entry's column at which its term is least and greatest.
	ends := func(k int) (least, most *float64) {
		j := row.Columns[k]
		if sign*row.Coefs[k] > 0 {
			return &v.lower[j], &v.upper[j]
		}
		return &v.upper[j], &v.lower[j]
	}
	room, endless := sum{value: limit}, none
	for k, a := range row.Coefs {
		switch least, _ := ends(k); {
		case a == 0:
		case !math.IsInf(*least, 0):
			room.addProduct(-sign*a, *least)
		case endless != none:
			return false
		default:
			endless = k
		}
	}
	for k, a := range row.Coefs {
		least, most := ends(k)
		if a == 0 || !math.IsInf(*most, 0) || (endless != none && k != endless) {
			continue
		}
		own := room
		if endless == none {
			own.addProduct(sign*a, *least)
		}
		if bound := interval.DivUp(own.enclosure().Hi, math.Abs(a)); math.Abs(bound) < impliedLimit {
			*most, found = math.Copysign(1, sign*a)*bound, true
		}
	}
	return found
}
