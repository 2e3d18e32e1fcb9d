package bnb

import (
	"cmp"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/decimal"
	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
)

// What follows from the constraints, and ends searches that branching alone would not.

// wholeSides rounds the sides of a row whose activity is a multiple of one decimal: 2x - 2y = 1 has no solution.
func (p *program) wholeSides(row *lp.Row) {
	const scale = 1e4 // so coefficients may have four places
	divisor := 0.0
	for k, j := range row.Columns {
		a := math.Abs(decimal.Mul(row.Coefs[k], scale))
		if !p.integer[j] || a != math.Trunc(a) || a > 1e14 || a/scale != math.Abs(row.Coefs[k]) {
			return
		}
		for a != 0 {
			divisor, a = a, math.Mod(divisor, a)
		}
	}
	step := divisor / scale
	sides := iv.New(row.Lower, row.Upper).Widen(row.Error).Div(iv.Point(step))
	if sides.IsEmpty() {
		return
	}
	sides = wholePart(sides)
	// Larger sides would be rounded in the product.
	if math.Abs(sides.Lo*divisor) < 1e15 {
		row.Lower = sides.Lo * divisor / scale
	}
	if math.Abs(sides.Hi*divisor) < 1e15 {
		row.Upper = sides.Hi * divisor / scale
	}
}

// nestPolynomials returns f with each polynomial of an unbounded column replaced by a column that also equals its
// Horner form. Far out, that form has the sign of the leading power, while the powers one by one give ∞ - ∞.
func (c *compiler) nestPolynomials(f linear) linear {
	powers := map[int32][]entry{}
	var bases []int32
	for _, e := range f.entries {
		if base, degree := c.asPower(e.column); !c.domain[base].Bounded() && degree > 2 && powers[base] == nil {
			bases, powers[base] = append(bases, base), []entry{}
		}
	}
	if len(bases) == 0 {
		return f
	}
	result := linear{constant: f.constant}
	for _, e := range f.entries {
		if base, _ := c.asPower(e.column); powers[base] != nil {
			powers[base] = append(powers[base], e)
		} else {
			result.entries = append(result.entries, e)
		}
	}
	for _, base := range bases {
		if len(powers[base]) == 1 {
			result.entries = append(result.entries, powers[base][0])
			continue
		}
		whole, nested := c.column(linear{entries: powers[base]}), c.horner(base, slices.Clone(powers[base]))
		c.rows = append(c.rows, lp.Row{Columns: []int32{nested, whole}, Coefs: []float64{1, -1}})
		result.entries = append(result.entries, entry{whole, 1})
	}
	result.normalize()
	return result
}

// horner returns a column for a sum of powers of x: x·(a + x²·(b + ...)).
func (c *compiler) horner(x int32, powers []entry) int32 {
	degree := func(e entry) float64 { _, p := c.asPower(e.column); return p }
	slices.SortFunc(powers, func(a, b entry) int { return cmp.Compare(degree(b), degree(a)) })
	f := columnForm(c.powerOf(x, degree(powers[0])-degree(powers[1])), powers[0].coef)
	var product int32
	for k, e := range powers[1:] {
		step := degree(e)
		if k+2 < len(powers) {
			step -= degree(powers[k+2])
		}
		f.constant = e.coef
		product = c.term(expr.OpMul, 0, c.powerOf(x, step), c.column(f))
		f = columnForm(product, 1)
	}
	return product
}
