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
func (p *program) allowForRounding(first int, box []iv.Interval) {
	rounded := make([]bool, len(p.domain))
	for j, d := range p.definitions {
		rounded[j] = d.kind == kindGiven && first == 0 && roundingOf(p.domain[j].Lo, p.domain[j].Hi) > 0
	}
	for _, l := range p.limits {
		rounded[l.column] = rounded[l.column] || roundingOf(l.Lo, l.Hi) > 0
	}
	for i := first; i < len(p.rows); i++ {
		row, size, exact := &p.rows[i], 0.0, true
		for k, j := range row.Columns {
			size += math.Abs(row.Coefs[k]) * box[j].Distance(0)
			exact = exact && !rounded[j] && roundingOf(row.Coefs[k]) == 0
		}
		if !exact && finite(size) {
			row.Error = max(row.Error, dataRounding*size)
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

func widened(row *lp.Row) (lower, upper float64) {
	if row.Error == 0 {
		return row.Lower, row.Upper
	}
	return iv.AddDown(row.Lower, -row.Error), iv.AddUp(row.Upper, row.Error)
}
