package bnb

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/decimal"
	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/relax"
)

// operation returns the form of a nonlinear operation, creating the terms that it needs.
func (c *compiler) operation(e *expr.Expr) linear {
	switch e.Op {
	case expr.OpCall:
		return c.callForm(e)
	case expr.OpMul:
		return c.product(c.form(e.Args[0]), c.form(e.Args[1]))
	case expr.OpDiv:
		return c.quotient(c.form(e.Args[0]), c.form(e.Args[1]))
	case expr.OpPower:
		return c.power(c.form(e.Args[0]), e.Value)
	case expr.OpSqrt:
		return c.power(c.form(e.Args[0]), 0.5)
	case expr.OpPow:
		return c.varyingPower(c.form(e.Args[0]), c.form(e.Args[1]))
	case expr.OpMin, expr.OpMax:
		a, b := c.column(c.form(e.Args[0])), c.column(c.form(e.Args[1]))
		if a == b {
			return columnForm(a, 1)
		}
		return columnForm(c.term(e.Op, 0, min(a, b), max(a, b)), 1)
	}
	return c.apply(e.Op, c.form(e.Args[0]))
}

func (c *compiler) apply(op expr.Op, f linear) linear {
	a := c.column(f)
	return columnForm(c.term(op, 0, a, a), 1)
}

// factor writes f as scale·column.
func (c *compiler) factor(f linear) (column int32, scale float64) {
	if !f.multiple() {
		return c.column(f), 1
	}
	e := f.entries[0]
	unit := c.unit(e.column, e.coef)
	return c.column(columnForm(e.column, unit)), e.coef / unit
}

// unit returns a power of two that brings a column nearer to 1, so that its powers keep within the LP's reach. A
// narrow range says so itself. A wide one may just stand for none, and counts only if its coefficient is small.
func (c *compiler) unit(column int32, coef float64) float64 {
	const far = 1 << 9
	size := c.domain[column].Mag()
	switch coef = math.Abs(coef); {
	case c.integer[column] || !(size > 1e-100 && coef > 1e-100 && coef < 1e100):
		return 1
	case size < 1.0/far:
		return math.Ldexp(1, -math.Ilogb(size))
	case coef < 1.0/far && size > far, coef > far && !finite(size):
		return math.Ldexp(1, max(math.Ilogb(coef), -math.Ilogb(size)))
	}
	return 1
}

func (c *compiler) power(f linear, p float64) linear {
	switch {
	case p == 0:
		return linear{constant: 1}
	case p != math.Trunc(p) || math.Abs(p) > 8:
		return columnForm(c.powerOf(c.column(f), p), 1)
	}
	a, scale := c.factor(f)
	return columnForm(c.powerOf(a, p), decimal.Pow(scale, p))
}

// varyingPower is exp(exponent·log(base)). A base of zero, or a negative one to a whole power, would have a value
// that this loses.
func (c *compiler) varyingPower(base, exponent linear) linear {
	discrete := func(f linear) bool { j := c.column(f); return c.integer[j] || c.domain[j].Width() == 0 }
	lowest := c.domain[c.column(base)].Lo
	if (lowest <= 0 && discrete(base)) || (lowest < 0 && discrete(exponent)) {
		c.fault = "a power with a variable exponent needs a positive base; bound the base, or write exp(b*log(a)) for a^b"
	}
	c.positiveBases = c.positiveBases || lowest <= 0
	return c.apply(expr.OpExp, c.product(exponent, c.apply(expr.OpLog, base)))
}

func (c *compiler) powerOf(a int32, p float64) int32 {
	if d := c.domain[a]; p == 1 || (p > 0 && c.integer[a] && d.Lo >= 0 && d.Hi <= 1) {
		return a
	}
	return c.term(expr.OpPower, p, a, a)
}

func (c *compiler) quotient(f, g linear) linear {
	switch {
	case len(g.entries) == 0 && g.constant != 0:
		quotient := linear{constant: decimal.Div(f.constant, g.constant)}
		for _, e := range f.entries {
			quotient.entries = append(quotient.entries, entry{e.column, decimal.Div(e.coef, g.constant)})
		}
		return quotient
	case len(f.entries) == 0:
		return c.power(g, -1).scaled(f.constant)
	case len(f.entries) == 1 && len(g.entries) == 1 && f.entries[0].column == g.entries[0].column:
		if divided, ok := c.hyperbola(f, g); ok {
			return divided
		}
	}
	a, above := c.factor(f)
	b, below := c.factor(g)
	if a == b { // keeps the term, as it is undefined at zero
		a = c.newSum(columnForm(a, 1))
	}
	return columnForm(c.term(expr.OpDiv, 0, a, b), decimal.Div(above, below))
}

// hyperbola divides out (a·x + b)/(c·x + d), unless that would lose digits to cancellation.
func (c *compiler) hyperbola(f, g linear) (linear, bool) {
	x, y := f.entries[0], g.entries[0]
	ratio, divisor := decimal.Div(x.coef, y.coef), c.domain[y.column].Scale(y.coef).Add(iv.Point(g.constant))
	moved := decimal.Mul(ratio, g.constant)
	remainder := decimal.Add(f.constant, -moved)
	if math.Abs(remainder) < math.Abs(moved)/2 || math.Abs(ratio) > 1e3 ||
		divisor.Distance(0) < 1e-3*math.Abs(g.constant) || math.Abs(g.constant) > 1e3*divisor.Width() {
		return linear{}, false
	}
	result := c.power(g, -1).scaled(remainder)
	result.constant = ratio
	return result, true
}

func (c *compiler) product(f, g linear) linear {
	switch {
	case len(f.entries) == 0:
		return g.scaled(f.constant)
	case len(g.entries) == 0:
		return f.scaled(g.constant)
	case len(f.entries) == 1 && len(g.entries) == 1 && f.entries[0].column == g.entries[0].column:
		if square, ok := c.parabola(f, g); ok {
			return square
		}
	}
	a, first := c.factor(f)
	b, second := c.factor(g)
	return columnForm(c.productOf(a, b), decimal.Mul(first, second))
}

// parabola multiplies out (a·x + b)(c·x + d), unless that would lose digits to cancellation.
func (c *compiler) parabola(f, g linear) (linear, bool) {
	x, y := f.entries[0], g.entries[0]
	if math.Abs(f.constant*g.constant) > 1e4 || (x == y && f.constant == g.constant) {
		return linear{}, false
	}
	unit := c.unit(x.column, math.Sqrt(math.Abs(x.coef*y.coef)))
	x.column, x.coef, y.coef = c.column(columnForm(x.column, unit)), x.coef/unit, y.coef/unit
	result := linear{constant: decimal.Mul(f.constant, g.constant), entries: []entry{
		{c.productOf(x.column, x.column), decimal.Mul(x.coef, y.coef)},
		{x.column, decimal.Add(decimal.Mul(x.coef, g.constant), decimal.Mul(y.coef, f.constant))},
	}}
	result.normalize()
	return result, true
}

// productOf returns the column of a·b. Whole powers of one column merge, also through one level of products.
func (c *compiler) productOf(a, b int32) int32 {
	x, p := c.asPower(a)
	y, q := c.asPower(b)
	if x == y {
		return c.powerOf(x, p+q)
	}
	for _, pair := range [2][2]int32{{a, b}, {b, a}} {
		t := c.termOf(pair[0])
		if t != nil && t.Op == expr.OpLog && !t.Entropy && t.a == pair[1] {
			return c.termColumn(relax.Term{Op: expr.OpLog, P: 1, Entropy: true}, t.a, t.a)
		}
		if t != nil && t.Op == expr.OpMul {
			base, _ := c.asPower(pair[1])
			if left, _ := c.asPower(t.a); left == base {
				return c.productOf(c.productOf(t.a, pair[1]), t.b)
			}
			if right, _ := c.asPower(t.b); right == base {
				return c.productOf(t.a, c.productOf(t.b, pair[1]))
			}
		}
	}
	return c.term(expr.OpMul, 0, min(a, b), max(a, b))
}

func (c *compiler) asPower(column int32) (base int32, exponent float64) {
	if t := c.termOf(column); t != nil && t.Op == expr.OpPower && t.P > 0 && t.P == math.Trunc(t.P) {
		return t.a, t.P
	}
	return column, 1
}

// termOf returns the term that defines a column, or nil.
func (p *program) termOf(column int32) *term {
	if d := p.definitions[column]; d.kind == kindTerm {
		return &p.terms[d.index]
	}
	return nil
}

// term returns the column of op(a, b).
func (c *compiler) term(op expr.Op, p float64, a, b int32) int32 {
	return c.termColumn(relax.Term{Op: op, P: p, Whole: c.integer[a]}, a, b)
}

func (c *compiler) termColumn(t relax.Term, a, b int32) int32 {
	op, p := t.Op, t.P
	k := key(byte(op), p, entry{column: a}, entry{column: b})
	if j, ok := c.columnOf[k]; ok {
		return j
	}
	keepsWhole := op == expr.OpMul || op == expr.OpMin || op == expr.OpMax || op == expr.OpAbs ||
		(op == expr.OpPower && p > 0 && p == math.Trunc(p))
	j := c.addColumn(t.Image(c.domain[a], c.domain[b]), keepsWhole && c.integer[a] && c.integer[b],
		definition{kindTerm, int32(len(c.terms))})
	c.terms = append(c.terms, term{t, j, a, b})
	c.columnOf[k] = j
	return j
}
