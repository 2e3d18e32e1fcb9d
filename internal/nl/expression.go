package nl

import (
	"maps"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/text"
)

// maxDepth bounds nesting, through defined variables too. It is high because some writers nest a long sum.
const maxDepth = 50_000

// term is an expression with an upper bound on its depth.
type term struct {
	*expr.Expr
	depth int
}

func plain(terms []term) []*expr.Expr {
	list := make([]*expr.Expr, len(terms))
	for i, t := range terms {
		list[i] = t.Expr
	}
	return list
}

func apply(op expr.Op) func(*expr.Expr) *expr.Expr {
	return func(x *expr.Expr) *expr.Expr { return expr.Apply(op, x) }
}

var (
	one      = expr.Const(1)
	exp, log = apply(expr.OpExp), apply(expr.OpLog)
)

// The operators, by their codes. Those that expr lacks are written in its terms.
var (
	unary = map[int]func(x *expr.Expr) *expr.Expr{
		15: apply(expr.OpAbs), 16: expr.Neg, 38: apply(expr.OpTan), 39: apply(expr.OpSqrt), 41: apply(expr.OpSin),
		43: log, 44: exp, 46: apply(expr.OpCos), 37: tanh, 40: sinh, 45: cosh, 47: atanh, 52: acosh,
		42: func(x *expr.Expr) *expr.Expr { return expr.Div(log(x), expr.Const(math.Ln10)) },
		77: func(x *expr.Expr) *expr.Expr { return expr.Power(x, 2) },
	}
	infix = map[int]func(a, b *expr.Expr) *expr.Expr{
		0: func(a, b *expr.Expr) *expr.Expr { return expr.Add(a, b) },
		1: expr.Sub, 2: expr.Mul, 3: expr.Div, 5: expr.Pow, 76: expr.Pow, 78: expr.Pow,
		6: func(a, b *expr.Expr) *expr.Expr { return expr.Apply(expr.OpMax, expr.Sub(a, b), expr.Const(0)) },
	}
	lists = map[int]func(args []*expr.Expr) *expr.Expr{
		11: func(args []*expr.Expr) *expr.Expr { return expr.Reduce(expr.OpMin, args) },
		12: func(args []*expr.Expr) *expr.Expr { return expr.Reduce(expr.OpMax, args) },
		54: func(args []*expr.Expr) *expr.Expr { return expr.Add(args...) },
	}
	unsupported = map[int]string{
		4: "mod", 13: "floor", 14: "ceil", 20: "or", 21: "and", 22: "<", 23: "<=", 24: "==", 28: ">=", 29: ">", 30: "!=",
		34: "not", 35: "if-then-else", 48: "atan2", 49: "atan", 50: "asinh", 51: "asin", 53: "acos", 55: "div",
		56: "precision", 57: "round", 58: "trunc", 59: "count", 60: "numberof", 61: "numberof", 62: "atleast",
		63: "atmost", 64: "piecewise-linear term", 65: "if-then-else", 66: "exactly", 67: "not atleast", 68: "not atmost",
		69: "not exactly", 70: "forall", 71: "exists", 72: "implies", 73: "iff", 74: "alldiff", 75: "not alldiff",
	}
)

func sinh(x *expr.Expr) *expr.Expr { return expr.Scale(0.5, expr.Sub(exp(x), exp(expr.Neg(x)))) }

func cosh(x *expr.Expr) *expr.Expr { return expr.Scale(0.5, expr.Add(exp(x), exp(expr.Neg(x)))) }

func tanh(x *expr.Expr) *expr.Expr {
	return expr.Sub(one, expr.Div(expr.Const(2), expr.Add(exp(expr.Scale(2, x)), one)))
}

func atanh(x *expr.Expr) *expr.Expr {
	return expr.Scale(0.5, expr.Sub(log(expr.Add(one, x)), log(expr.Sub(one, x))))
}

func acosh(x *expr.Expr) *expr.Expr {
	return log(expr.Add(x, expr.Apply(expr.OpSqrt, expr.Sub(expr.Power(x, 2), one))))
}

func (r *reader) expression(nesting int) term {
	switch letter := r.letter(); {
	case nesting > maxDepth:
		r.tooDeep()
	case letter == 'n' || letter == 's' || letter == 'l':
		return term{Expr: expr.Const(r.constant(letter))}
	case letter == 'v':
		return r.variable(inExpression)
	case letter == 'o':
		return r.operation(nesting)
	case letter == 'f':
		return r.call(nesting)
	case letter == 'h':
		r.fail("a string as the argument of a function is not supported")
	default:
		r.fail("%q does not begin an expression", rune(letter))
	}
	return term{Expr: one}
}

func (r *reader) tooDeep() { r.fail("an expression is nested more than %d deep", maxDepth) }

func (r *reader) made(e *expr.Expr, args ...term) term {
	t := term{Expr: e}
	for _, a := range args {
		t.depth = max(t.depth, a.depth+1)
	}
	if t.depth > maxDepth {
		r.tooDeep()
	}
	if !(math.Abs(e.Value) <= math.MaxFloat64) {
		r.fail("an operation on constants overflows")
	}
	return t
}

func (r *reader) variable(marks usage) term {
	switch j := r.index("variable", len(r.values)); {
	case j < 0:
	case j < len(r.variables):
		if r.usages[j] |= marks; r.values[j].Expr == nil {
			r.values[j].Expr = expr.Var(j)
		}
		return r.values[j]
	case r.values[j].Expr == nil:
		r.fail("variable %d is used before it is defined", j)
	default:
		return r.values[j]
	}
	return term{Expr: one}
}

// arguments returns n expressions; after a mistake fewer, but at least one.
func (r *reader) arguments(n, nesting int) []term {
	if n < 1 {
		r.fail("an operation has no arguments")
	}
	args := []term{r.expression(nesting + 1)}
	for len(args) < n && r.err == nil {
		args = append(args, r.expression(nesting+1))
	}
	return args
}

func (r *reader) operation(nesting int) term {
	switch code := r.integer(); {
	case unary[code] != nil:
		x := r.expression(nesting + 1)
		return r.made(unary[code](x.Expr), x)
	case infix[code] != nil:
		at := r.at
		a, b := r.expression(nesting+1), r.expression(nesting+1)
		e := infix[code](a.Expr, b.Expr)
		if e.Op == expr.OpPow && e.Args[0] == a.Expr {
			r.powers = append(r.powers, power{a.Expr, at})
		}
		return r.made(e, a, b)
	case lists[code] != nil:
		args := r.arguments(r.count("arguments"), nesting)
		return r.made(lists[code](plain(args)), args...)
	case unsupported[code] != "":
		r.fail("the operator %q (o%d) is not supported", unsupported[code], code)
	default:
		r.fail("o%d is not a known operator", code)
	}
	return term{Expr: one}
}

func (r *reader) call(nesting int) term {
	i, n := r.index("function", len(r.functions)), r.count("arguments")
	if i < 0 {
		return term{Expr: one}
	}
	name := r.functions[i]
	if r.oracles[name] == nil {
		r.fail("the external function %s has no oracle: give its table under [oracles] in a configuration file "+
			"(--config FILE; from Pyomo or AMPL, the option config=FILE)%s",
			text.Quote(name), text.Suggest(name, slices.Collect(maps.Keys(r.oracles))))
	}
	args := r.arguments(n, nesting)
	if r.err != nil {
		return args[0]
	}
	e, err := r.oracles[name](plain(args))
	if err != nil {
		r.fail("%v", err)
		return args[0]
	}
	return r.made(e, args...)
}

// power is the base of a power with a varying exponent, and its place in the file.
type power struct {
	base *expr.Expr
	at   int
}

// checkPowers refuses a^b unless the bounds keep a positive. AMPL gives it a value at some other bases too, which
// expr does not, so a proof would leave out feasible points.
func (r *reader) checkPowers() {
	if r.err != nil {
		return
	}
	bases := make([]*expr.Expr, len(r.powers))
	for i, p := range r.powers {
		bases[i] = p.base
	}
	tape := expr.NewTape(bases...)
	ranges := make([]interval.Interval, len(tape.Steps))
	for i, s := range tape.Steps {
		switch s.Op {
		case expr.OpVar:
			ranges[i] = interval.Interval{Lo: r.variables[s.Index].Lower, Hi: r.variables[s.Index].Upper}
		case expr.OpConst, expr.OpSum:
			ranges[i] = interval.Point(s.Value)
			for k, in := range s.In {
				ranges[i] = ranges[i].Add(ranges[in].Mul(interval.Point(s.Coefs[k])))
			}
		default:
			ranges[i] = s.Op.Over(ranges[s.In[0]], ranges[s.In[len(s.In)-1]], s.Value)
		}
	}
	for i, p := range r.powers {
		if !(ranges[tape.Roots[i]].Lo > 0) {
			r.at = p.at
			r.fail("a power with a varying exponent needs a base that the variables' bounds keep above 0")
		}
	}
}
