package bnb

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/decimal"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
)

// Decimal data are rounded when they are read, so a constraint that holds on paper can fail in its last digits. Each
// constraint and inner sum is therefore relaxed by the rounding of the numbers in it.

const (
	dataRounding = decimal.RelativeRounding
	// Below smallRounding the propagator's own margins suffice; above largeRounding the LP would notice.
	smallRounding = 1e-13
	largeRounding = lpTolerance / 10
)

// roundingOf returns the error that these numbers may carry together.
func roundingOf(numbers ...float64) float64 {
	sum := 0.0
	for _, x := range numbers {
		sum += decimal.Rounding(x)
	}
	return sum
}

// roundingIn returns the error of a constraint's own numbers. Where it binds, its terms add up to a side.
func roundingIn(f linear, sides iv.Interval) float64 {
	side := min(math.Abs(sides.Lo), math.Abs(sides.Hi))
	if !finite(side) {
		return 0
	}
	rounding := roundingOf(f.constant, side)
	for _, e := range f.entries {
		if roundingOf(e.coef) > 0 {
			return rounding + dataRounding*(side+math.Abs(f.constant))
		}
	}
	return rounding
}

// allowForRounding adds the rounding of coefficients and bounds to the rows from first on, and settles how each row's
// error is kept. It goes by the size that the box forces on the terms, as a vast bound may just stand for none.
// It reports whether any row has an allowance.
func (p *program) allowForRounding(first int, box []iv.Interval) (allowed bool) {
	rounded := p.roundedColumns(first == 0)
	for i := first; i < len(p.rows); i++ {
		row, size := &p.rows[i], 0.0
		for k, j := range row.Columns {
			if rounded[j] || !decimal.Exact(row.Coefs[k]) {
				size += math.Abs(row.Coefs[k]) * box[j].Distance(0)
			}
		}
		if finite(size) {
			row.Error = max(row.Error, dataRounding*size)
		}
		allowed = allowed || row.Error >= smallRounding
		switch {
		case row.Error < smallRounding:
			row.Error = 0
		case row.Error > largeRounding && !p.defines(i): // a definition stays an equation
			moved := min(row.Error, p.widest)
			row.Lower, row.Upper, row.Error = iv.AddDown(row.Lower, -moved), iv.AddUp(row.Upper, moved), iv.AddUp(row.Error, -moved)
		}
	}
	return allowed
}

// roundedColumns marks the columns that may rest on a rounded number: in a bound of their own or of an argument, or
// in their definition. The domains count only while they are as stated.
func (p *program) roundedColumns(asStated bool) []bool {
	rounded := make([]bool, len(p.domain))
	for _, c := range append([]choice{{p.limits}}, p.choices...) {
		for _, l := range slices.Concat(c...) {
			rounded[l.column] = rounded[l.column] || roundingOf(l.Lo, l.Hi) > 0
		}
	}
	for j, d := range p.definitions {
		switch {
		case rounded[j]:
		case d.kind == kindGiven:
			rounded[j] = asStated && roundingOf(p.domain[j].Lo, p.domain[j].Hi) > 0
		case d.kind == kindRow && roundingOf(p.rows[d.index].Lower)+roundingOf(p.rows[d.index].Coefs...) > 0:
			rounded[j] = true
		default:
			rounded[j] = slices.ContainsFunc(p.arguments(int32(j)), func(a int32) bool { return rounded[a] })
		}
	}
	return rounded
}

func widened(row *lp.Row) (lower, upper float64) {
	if row.Error == 0 {
		return row.Lower, row.Upper
	}
	return iv.AddDown(row.Lower, -row.Error), iv.AddUp(row.Upper, row.Error)
}
