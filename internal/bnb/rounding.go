package bnb

import (
	"math"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
)

// Decimal data are rounded when they are read, so a constraint that holds on paper can fail in its last digits. Each
// constraint and inner sum is therefore relaxed by the rounding of the numbers in it. Whole numbers,
// halves, quarters and the like are exact.

const (
	dataRounding = 0x1p-50
	// Below smallRounding the propagator's own margins suffice; above largeRounding the LP would notice.
	smallRounding = 1e-13
	largeRounding = lpTolerance / 10
)

// roundingOf returns the error that these numbers may carry together.
func roundingOf(numbers ...float64) float64 {
	sum := 0.0
	for _, x := range numbers {
		if 64*x != math.Trunc(64*x) {
			sum += dataRounding * math.Abs(x)
		}
	}
	return sum
}

// roundingIn returns the error of a constraint's own numbers. Where it binds, its terms add up to a side.
func roundingIn(f linear, sides iv.Interval) float64 {
	side := 0.0
	for _, end := range [2]float64{sides.Lo, sides.Hi} {
		if finite(end) && (side == 0 || math.Abs(end) < side) {
			side = math.Abs(end)
		}
	}
	rounding := roundingOf(f.constant, side)
	for _, e := range f.entries {
		if roundingOf(e.coef) > 0 {
			return rounding + dataRounding*(side+math.Abs(f.constant))
		}
	}
	return rounding
}

// allowForRounding adds the rounding of the columns' bounds to the rows from first on, and settles how each
// row's error is kept.
func (p *program) allowForRounding(first int) {
	ends := make([]float64, len(p.domain))
	for j, d := range p.definitions {
		if d.kind == kindGiven && first == 0 {
			ends[j] = roundingOf(p.domain[j].Lo, p.domain[j].Hi)
		}
	}
	for _, l := range p.limits {
		ends[l.column] = max(ends[l.column], roundingOf(l.Lo, l.Hi))
	}
	for i := first; i < len(p.rows); i++ {
		row := &p.rows[i]
		for k, j := range row.Columns {
			row.Error += math.Abs(row.Coefs[k]) * ends[j]
		}
		switch {
		case row.Error < smallRounding:
			row.Error = 0
		case row.Error > largeRounding && !p.defines(i): // a definition stays an equation
			row.Lower, row.Upper = widened(row)
			row.Error = 0
		}
	}
}

// allowForCoefficients adds the rounding of decimal coefficients on columns that presolve has shown to be large.
func (p *program) allowForCoefficients() (changed bool) {
	for i := range p.rows {
		row, rounding := &p.rows[i], 0.0
		for k, j := range row.Columns {
			rounding += roundingOf(row.Coefs[k]) * p.domain[j].Distance(0)
		}
		if rounding > max(row.Error, largeRounding) {
			row.Error, changed = row.Error+rounding, true
		}
	}
	return changed
}

func widened(row *lp.Row) (lower, upper float64) {
	if row.Error == 0 {
		return row.Lower, row.Upper
	}
	return iv.AddDown(row.Lower, -row.Error), iv.AddUp(row.Upper, row.Error)
}
