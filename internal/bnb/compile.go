package bnb

import (
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/decimal"
	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/internal/squares"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// compiler adds constraints to a program. Like the readers, it combines constants as decimals: the proof is
// for the coefficients that result.
type compiler struct {
	*program
	oracles model.Oracles
	forms   map[*expr.Expr]linear
	// met holds the sums that were expanded in place once. One that comes again is shared, and gets a form.
	met     map[*expr.Expr]bool
	squares squares.Rewriter
	// fault says what is wrong with the expression at hand, and err is the first fault with its constraint's name.
	fault string
	err   error
}

func newCompiler(p *program, oracles model.Oracles) *compiler {
	return &compiler{program: p, oracles: oracles, forms: map[*expr.Expr]linear{}, met: map[*expr.Expr]bool{}}
}

// compile returns the program of a problem.
func compile(problem *model.Problem, oracles model.Oracles) (*program, error) {
	c := newCompiler(&program{columnOf: map[string]int32{}, adopted: map[int]bool{}}, oracles)
	for _, v := range problem.Variables {
		c.addColumn(iv.New(v.Lower, v.Upper), v.Integer, definition{kind: kindGiven})
	}
	if problem.Objective != nil {
		c.cost = c.checked("the objective", c.minimand(problem))
	}
	c.offset, c.cost.constant = c.cost.constant, 0
	c.objective = c.newSum(c.cost)
	c.add(problem.Constraints, problem.Disjunctions)
	c.squared = c.squares.Variables
	return c.program, c.err
}

// add compiles constraints and disjunctions, and brings the indexes up to date.
func (c *compiler) add(constraints []model.Constraint, disjunctions []model.Disjunction) {
	first := len(c.rows)
	for _, con := range c.withSquares(constraints) {
		f := c.checked(con.Name, con.Body)
		if len(f.entries) <= 1 {
			c.limits = append(c.limits, c.limitOn(f, con))
			continue
		}
		columns, coefs := f.split()
		sides := iv.New(con.Lower, con.Upper)
		c.rows = append(c.rows, lp.Row{Columns: columns, Coefs: coefs, Lower: decimal.Add(sides.Lo, -f.constant), Upper: decimal.Add(sides.Hi, -f.constant), Error: roundingIn(f, sides)})
		c.wholeSides(&c.rows[len(c.rows)-1])
	}
	for _, d := range disjunctions {
		alternatives := make(choice, len(d.Alternatives))
		for k, alternative := range d.Alternatives {
			for _, con := range alternative {
				alternatives[k] = append(alternatives[k], c.limitOn(c.checked(d.Name, con.Body), con))
			}
		}
		c.choices = append(c.choices, alternatives)
	}
	if c.watchers != nil { // the problem's own rows wait for presolve
		c.allowForRounding(first, c.domain)
	}
	c.index()
}

func (c *compiler) checked(name string, e *expr.Expr) linear {
	f := c.form(e)
	if f.finite() {
		f = c.nestPolynomials(f)
	} else {
		c.overflow()
	}
	if c.fault != "" && c.err == nil {
		c.err = fmt.Errorf("%s: %s", text.Safe(name), c.fault)
	}
	return f
}

func (c *compiler) overflow() {
	c.fault = "a coefficient is beyond the range of double precision; rescale the model"
}

// limitOn states a constraint with the body f as a range of one column.
func (c *compiler) limitOn(f linear, con model.Constraint) limit {
	sides := iv.New(con.Lower, con.Upper).Sub(iv.Point(f.constant))
	sides = sides.Hull(iv.New(decimal.Add(con.Lower, -f.constant), decimal.Add(con.Upper, -f.constant)))
	rounding := roundingIn(f, iv.New(con.Lower, con.Upper))
	if bare := f.multiple() && f.entries[0].coef == 1; rounding > smallRounding && !bare {
		sides = sides.Widen(rounding)
	}
	f.constant = 0
	if len(f.entries) == 1 {
		coef := f.entries[0].coef
		r := sides.Div(iv.Point(coef))
		if lo, hi := decimal.Div(sides.Lo, coef), decimal.Div(sides.Hi, coef); !r.IsEmpty() {
			r = r.Hull(iv.New(min(lo, hi), max(lo, hi)))
		}
		return limit{f.entries[0].column, r}
	}
	if len(f.entries) > 0 && f.entries[0].coef < 0 { // so that f and -f share a column
		f, sides = f.scaled(-1), sides.Neg()
	}
	return limit{c.column(f), sides}
}

// form returns e as a linear form over the columns. The result is shared, and must not be changed.
func (c *compiler) form(e *expr.Expr) linear {
	switch e.Op {
	case expr.OpConst:
		return linear{constant: e.Value}
	case expr.OpVar:
		return columnForm(int32(e.Index), 1)
	}
	f, ok := c.forms[e]
	if ok {
		return f
	}
	if e.Op == expr.OpSum {
		c.expand(&f, 1, e)
		f.normalize()
	} else {
		f = c.operation(e)
		if len(f.entries) == 1 && f.entries[0].coef == 0 {
			c.overflow()
		}
	}
	c.forms[e] = f
	return f
}

// expand adds scale·e to f for a sum e, going through nested sums in place, so that a long chain takes linear time.
func (c *compiler) expand(f *linear, scale float64, e *expr.Expr) {
	c.met[e] = true
	f.addConstant(scale, e.Value)
	for k, arg := range e.Args {
		switch coef := decimal.Mul(scale, e.Coefs[k]); {
		case arg.Op == expr.OpVar:
			f.entries = append(f.entries, entry{int32(arg.Index), coef})
		case arg.Op == expr.OpSum && !c.met[arg]:
			c.expand(f, coef, arg)
		default:
			f.add(coef, c.shortForm(arg))
		}
	}
}

// shortForm gives a long form a column, or a chain of running totals would take quadratic room.
func (c *compiler) shortForm(e *expr.Expr) linear {
	const longest = 100
	if f := c.form(e); len(f.entries) > longest {
		c.forms[e] = columnForm(c.column(f), 1)
	}
	return c.form(e)
}

// column returns a column that equals f.
func (c *compiler) column(f linear) int32 {
	if f.multiple() && f.entries[0].coef == 1 {
		return f.entries[0].column
	}
	k := key('+', f.constant, f.entries...)
	j, ok := c.columnOf[k]
	if !ok {
		j = c.newSum(f)
		c.columnOf[k] = j
	}
	return j
}

func (c *compiler) newSum(f linear) int32 {
	if !f.finite() {
		c.overflow()
		f = linear{}
	}
	whole := func(x float64) bool { return x == math.Trunc(x) }
	domain, integer := iv.Point(f.constant), whole(f.constant)
	if len(f.entries) == 0 {
		return c.addColumn(domain, integer, definition{kind: kindGiven})
	}
	below, above := roundingOf(f.constant), roundingOf(f.constant)
	for _, e := range f.entries {
		part := c.domain[e.column].Scale(e.coef)
		domain, below, above = domain.Add(part), below+roundingOf(part.Lo), above+roundingOf(part.Hi)
		integer = integer && c.integer[e.column] && whole(e.coef)
	}
	if domain.Lo <= below && domain.Hi >= -above { // zero, the edge of a root's domain, may be reached on paper
		domain = domain.Hull(iv.Point(0))
	}
	if below > smallRounding {
		domain.Lo -= below
	}
	if above > smallRounding {
		domain.Hi += above
	}
	j := c.addColumn(domain, integer, definition{kindRow, int32(len(c.rows))})
	columns, coefs := f.split()
	c.rows = append(c.rows, lp.Row{Columns: append(columns, j), Coefs: append(coefs, -1), Lower: -f.constant, Upper: -f.constant, Error: roundingOf(f.constant)})
	return j
}

// callForm returns the column of a call's output. Calls with the same arguments share one run of the oracle.
func (c *compiler) callForm(e *expr.Expr) linear {
	args := make([]entry, len(e.Args))
	for k, arg := range e.Args {
		args[k].column = c.column(c.form(arg))
	}
	k := key('@', float64(e.Index), args...)
	first, ok := c.columnOf[k]
	if !ok {
		first = c.newCall(e, args)
		c.columnOf[k] = first
	}
	if used := c.calls[c.definitions[first].index]; used.info.Estimate[e.Output] {
		used.estimated[e.Output] = true
	}
	return columnForm(first+int32(e.Output), 1)
}

func (c *compiler) newCall(e *expr.Expr, args []entry) (firstOutput int32) {
	added := &call{instance: e.Index, info: c.oracles.Info(e.Index), source: e, free: true}
	for _, arg := range args {
		added.free = added.free && c.reachesAllOfItsRange(arg.column, added.info.WholeNumbers)
	}
	for k, arg := range args {
		j := arg.column
		if added.free {
			j = c.asComputed(e.Args[k], j)
		}
		if slices.Contains(added.in, j) { // a cut names each column once
			j = c.newSum(columnForm(j, 1))
		}
		added.in, added.stated = append(added.in, j), append(added.stated, c.domain[j])
	}
	for _, known := range added.info.Known {
		j := c.addColumn(known.Range, false, definition{kindCall, int32(len(c.calls))})
		added.out = append(added.out, j)
		added.columns = append(added.columns, append([]int32{j}, added.in...))
	}
	added.estimated = make([]bool, len(added.out))
	c.calls = append(c.calls, added)
	return added.out[0]
}

// reachesAllOfItsRange reports whether a column takes every value that interval arithmetic allows it. That holds if
// no variable occurs twice and no oracle is involved. Where whole numbers matter, it must also be an integer
// variable itself or free of them.
func (c *compiler) reachesAllOfItsRange(column int32, wholeNumbers bool) bool {
	seen := map[int32]bool{}
	var visit func(j int32) bool
	visit = func(j int32) bool {
		d := c.definitions[j]
		if c.domain[j].Width() == 0 {
			return true
		}
		if seen[j] || d.kind == kindCall || (wholeNumbers && c.integer[j] && j != column) {
			return false
		}
		seen[j] = true
		arguments := c.arguments(j)
		if d.kind == kindTerm {
			t := c.terms[d.index]
			if t.Singular() && c.domain[t.b].Has(0) {
				return false
			}
			arguments = slices.Compact(arguments)
		}
		return !slices.ContainsFunc(arguments, func(a int32) bool { return !visit(a) })
	}
	return visit(column)
}
