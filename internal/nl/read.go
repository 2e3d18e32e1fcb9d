// Package nl reads AMPL's .nl files, text and binary, and writes the .sol files that answer them. The format is that
// of Gay, "Writing .nl Files".
package nl

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// Binder returns what builds the calls of external functions, by name, given which variables are integers.
type Binder func(isInteger func(variable int) bool) map[string]func(args []*expr.Expr) (*expr.Expr, error)

// Read reads a model, with the names in the .col and .row files beside it.
func Read(path string, bind Binder) (*model.Problem, error) {
	data, err := text.ReadBytes(path, text.MaxSize)
	if err != nil {
		return nil, err
	}
	r, err := parse(path, data, bind)
	if err != nil {
		return nil, err
	}
	r.readNames(path)
	return r.problem(), nil
}

// row is a constraint or an objective: the sum of a nonlinear and a linear part.
type row struct {
	name      string
	nonlinear *expr.Expr
	linear    *expr.Expr
	limits    limits
	maximize  bool
	marks     usage // those of a constraint's variables
}

func (r *row) body() *expr.Expr {
	switch {
	case r.linear == nil:
		return r.nonlinear
	case r.linear.Op == expr.OpSum:
		return expr.Sum(0, append(r.linear.Coefs, 1), append(r.linear.Args, r.nonlinear))
	}
	return expr.Add(r.linear, r.nonlinear)
}

// limits are bounds; or, for a constraint, the variable that it complements, counted from 1.
type limits struct {
	lower, upper float64
	complements  int
	// atLower and atUpper say which of that variable's bounds take part.
	atLower, atUpper bool
}

type reader struct {
	*scanner
	header  header
	oracles map[string]func([]*expr.Expr) (*expr.Expr, error)

	variables               []model.Variable
	constraints, objectives []row
	functions               []string
	values                  []term // the variables, and then the defined ones
	usages                  []usage
	starts                  int // variables with a starting value
	powers                  []power
	hasRanges, hasBounds    bool
	jacobian, gradient      int
	warnings                []string
}

func parse(path string, data []byte, bind Binder) (*reader, error) {
	s, h := open(path, data)
	if s.err != nil {
		return nil, s.err
	}
	r := &reader{
		scanner: s, header: h, oracles: bind(h.ampl.isInteger), functions: make([]string, h.functions),
		variables: make([]model.Variable, h.variables), values: make([]term, h.variables+h.defined),
		constraints: make([]row, h.constraints), objectives: make([]row, h.objectives), usages: make([]usage, h.variables),
	}
	for i := range min(h.nonlinearConstraints, h.constraints) {
		r.constraints[i].marks = inConstraints
	}
	for !r.done() {
		r.segment()
	}
	r.checkComplete()
	r.markIntegers()
	r.checkPowers()
	return r, r.err
}

func (r *reader) segment() {
	switch letter := r.letter(); letter {
	case 'C':
		r.nonlinearPart(r.row("constraint", r.constraints))
	case 'O':
		objective := r.row("objective", r.objectives)
		objective.maximize = r.integer() != 0
		r.nonlinearPart(objective)
	case 'J':
		constraint := r.row("constraint", r.constraints)
		r.jacobian += r.linearPart(constraint, constraint.marks)
	case 'G':
		r.gradient += r.linearPart(r.row("objective", r.objectives), inObjective)
	case 'V':
		r.definedVariable()
	case 'F':
		r.function()
	case 'r':
		r.once(&r.hasRanges)
		for i := 0; i < len(r.constraints) && r.err == nil; i++ {
			r.constraints[i].limits = r.limits(true)
		}
	case 'b':
		r.once(&r.hasBounds)
		for j := 0; j < len(r.variables) && r.err == nil; j++ {
			l := r.limits(false)
			r.variables[j].Lower, r.variables[j].Upper = l.lower, l.upper
		}
	case 'S':
		r.suffix()
	case 'x':
		r.starts = r.count("starting values")
		r.skipPairs(r.starts, true)
	case 'd':
		r.skipPairs(r.count("starting values"), true)
	case 'k':
		for n := r.count("column counts"); n > 0 && r.err == nil; n-- {
			r.integer()
		}
	default:
		r.fail("%q does not begin a segment", rune(letter))
	}
}

func (r *reader) once(seen *bool) {
	if *seen {
		r.fail("this segment is given twice")
	}
	*seen = true
}

func (r *reader) row(kind string, rows []row) *row {
	if i := r.index(kind, len(rows)); i >= 0 {
		return &rows[i]
	}
	return &row{}
}

func (r *reader) nonlinearPart(of *row) {
	if of.nonlinear != nil {
		r.fail("this expression is given twice")
	}
	of.nonlinear = r.expression(0).Expr
}

func (r *reader) linearPart(of *row, marks usage) (entries int) {
	if of.linear != nil {
		r.fail("this linear part is given twice")
	}
	entries = r.count("coefficients")
	of.linear = r.linear(entries, marks).Expr
	return entries
}

func (r *reader) linear(entries int, marks usage) term {
	var coefs []float64
	var terms []term
	for ; entries > 0 && r.err == nil; entries-- {
		if variable, coef := r.variable(marks), r.number(); coef != 0 {
			coefs, terms = append(coefs, coef), append(terms, variable)
		}
	}
	return r.made(expr.Sum(0, coefs, plain(terms)), terms...)
}

func (r *reader) definedVariable() {
	i, entries := r.index("variable", len(r.values)), r.count("coefficients")
	r.integer() // where it is used
	if i >= 0 && (i < len(r.variables) || r.values[i].Expr != nil) {
		r.fail("variable %d is defined already", i)
	}
	linear, nonlinear := r.linear(entries, 0), r.expression(0)
	if r.err == nil {
		r.values[i] = r.made(expr.Add(linear.Expr, nonlinear.Expr), linear, nonlinear)
	}
}

func (r *reader) function() {
	i := r.index("function", len(r.functions))
	r.integer() // whether it takes strings
	r.integer() // the number of its arguments
	if name := r.word(); r.err == nil {
		r.functions[i] = text.Composed(name)
	}
}

func (r *reader) limits(mayComplement bool) limits {
	l := limits{lower: math.Inf(-1), upper: math.Inf(1)}
	var kind int
	if r.order != nil {
		kind = int(r.letter()) - '0'
	} else {
		kind = r.integer()
	}
	switch {
	case kind == 0:
		l.lower, l.upper = r.bound(), r.bound()
	case kind == 1:
		l.upper = r.bound()
	case kind == 2:
		l.lower = r.bound()
	case kind == 3:
	case kind == 4:
		l.lower = r.number()
		l.upper = l.lower
	case kind == 5 && mayComplement:
		sides := r.integer()
		l.atLower, l.atUpper = sides&1 != 0, sides&2 != 0
		if l.complements = r.integer(); l.complements < 1 || l.complements > len(r.variables) {
			r.fail("there is no variable %d to complement", l.complements)
		}
	default:
		r.fail("%d is not a kind of bound", kind)
	}
	if math.IsInf(l.lower, 1) || math.IsInf(l.upper, -1) {
		r.fail("no number lies from %g to %g", l.lower, l.upper)
	}
	return l
}

// suffix passes a suffix, unless it restricts the feasible set.
func (r *reader) suffix() {
	const isReal = 4
	kind, entries, name := r.integer(), r.count("suffix values"), r.word()
	if (name == "sosno" || name == "sos") && entries > 0 {
		r.fail("special ordered sets (the suffix %s) are not supported; state them with binary variables", name)
	}
	r.skipPairs(entries, kind&isReal != 0)
}

func (r *reader) skipPairs(n int, isReal bool) {
	for ; n > 0 && r.err == nil; n-- {
		r.integer()
		r.skipValue(isReal)
	}
}

// checkComplete finds a file that was cut short between two segments.
func (r *reader) checkComplete() {
	const cut = "; is the file cut short?"
	for k, rows := range [][]row{r.constraints, r.objectives} {
		for i := range rows {
			if rows[i].nonlinear == nil {
				r.fail("the segment %c%d is missing"+cut, "CO"[k], i)
				return
			}
		}
	}
	switch {
	case len(r.constraints) > 0 && !r.hasRanges:
		r.fail("the r segment is missing" + cut)
	case len(r.variables) > 0 && !r.hasBounds:
		r.fail("the b segment is missing" + cut)
	case r.jacobian != r.header.jacobian || r.gradient != r.header.gradient:
		r.fail("the J and G segments hold %d and %d entries, but the header counts %d and %d"+cut,
			r.jacobian, r.gradient, r.header.jacobian, r.header.gradient)
	}
}
