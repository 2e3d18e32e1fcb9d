package amplmod

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lipsolve/lipsolve/internal/expr"
)

// formula is a parsed expression. It is built later, as the data section follows the model.
type formula func() *expr.Expr

var functions = map[string]expr.Op{
	"abs": expr.OpAbs, "min": expr.OpMin, "max": expr.OpMax, "sqrt": expr.OpSqrt, "exp": expr.OpExp,
	"log": expr.OpLog, "sin": expr.OpSin, "cos": expr.OpCos, "tan": expr.OpTan,
}

func (r *reader) sum() formula {
	terms, signs := []formula{r.product()}, []float64{1}
	for r.at("+") || r.at("-") {
		signs = append(signs, r.sign())
		terms = append(terms, r.product())
	}
	return func() *expr.Expr { return expr.Sum(0, signs, build(terms)) }
}

func build(formulas []formula) []*expr.Expr {
	built := make([]*expr.Expr, len(formulas))
	for i, f := range formulas {
		built[i] = f()
	}
	return built
}

// sign reads an optional sign.
func (r *reader) sign() float64 {
	if r.accept("-") {
		return -1
	}
	r.accept("+")
	return 1
}

func (r *reader) product() formula {
	defer func(depth int) { r.depth = depth }(r.depth)
	f := r.factor()
	for r.at("*") || r.at("/") {
		r.descend()
		operator, combine := r.advance(), expr.Mul
		if operator.text == "/" {
			combine = expr.Div
		}
		left, right := f, r.factor()
		f = func() *expr.Expr { return defined(combine(left(), right()), operator) }
	}
	return f
}

// defined refuses, as AMPL does, an operation that has no value whatever the variables are.
func defined(e *expr.Expr, operator token) *expr.Expr {
	varies := slices.ContainsFunc(e.Args, func(a *expr.Expr) bool { return a.Op != expr.OpConst })
	if len(e.Args) > 0 && !varies || e.Op == expr.OpDiv && e.Args[1].Op == expr.OpConst && e.Args[1].Value == 0 {
		fail(operator.place, "this operation has no finite value")
	}
	return e
}

func (r *reader) descend() {
	if r.depth++; r.depth > maxDepth {
		fail(r.token.place, "the expression is nested more than %d deep", maxDepth)
	}
}

// factor counts its work each time that it is built.
func (r *reader) factor() formula {
	r.descend()
	place, f := r.token.place, r.signedPower()
	r.depth--
	return func() *expr.Expr {
		r.spend(place)
		return f()
	}
}

func (r *reader) signedPower() formula {
	if r.at("+") || r.at("-") {
		sign, f := r.sign(), r.factor()
		return func() *expr.Expr { return expr.Scale(sign, f()) }
	}
	base := r.primary()
	operator := r.token
	if !r.accept("^") && !r.accept("**") {
		return base
	}
	exponent := r.factor()
	return func() *expr.Expr { return defined(expr.Pow(base(), exponent()), operator) }
}

func (r *reader) primary() formula {
	t := r.advance()
	switch {
	case t.kind == number:
		return func() *expr.Expr { return expr.Const(t.value) }
	case t.text == "(":
		inner := r.sum()
		r.expect(")")
		return inner
	case t.kind != word:
		fail(t.place, "expected a number or a name, found %s", t)
	case strings.EqualFold(t.text, "sum") && r.at("{"):
		return r.iteratedSum()
	case r.accept("("):
		return r.call(t)
	}
	var subscripts []formula
	if r.accept("[") {
		subscripts = r.list("]")
	}
	return func() *expr.Expr { return r.lookUp(t, subscripts) }
}

func (r *reader) list(closer string) []formula {
	items := []formula{r.sum()}
	for r.accept(",") {
		items = append(items, r.sum())
	}
	r.expect(closer)
	return items
}

func (r *reader) call(name token) formula {
	args := r.list(")")
	op, known := functions[strings.ToLower(name.text)]
	switch {
	case !known:
		fail(name.place, "unknown function %s", name)
	case op == expr.OpMin || op == expr.OpMax:
		return func() *expr.Expr { return expr.Reduce(op, build(args)) }
	case len(args) != 1:
		fail(name.place, "%s takes one argument, not %d", name.text, len(args))
	}
	return func() *expr.Expr { return defined(expr.Apply(op, args[0]()), name) }
}

func (r *reader) iteratedSum() formula {
	over, term := r.indexing(), r.product()
	return func() *expr.Expr {
		var terms []*expr.Expr
		r.each(over, "", func(string) { terms = append(terms, term()) })
		return expr.Add(terms...)
	}
}

func (r *reader) lookUp(name token, subscripts []formula) *expr.Expr {
	key := ""
	for _, s := range subscripts {
		key = subscripted(key, r.constant(s, name.place))
	}
	if e := r.values[name.text+key]; e != nil {
		return e
	}
	switch declared := r.declared[name.text]; {
	case declared == "" && strings.EqualFold(name.text, "Infinity"):
		return expr.Const(math.Inf(1))
	case declared == "":
		fail(name.place, "%s is not declared", name)
	case declared == "multiplier":
		fail(name.place, "%s begins with l, so it is a multiplier, and only the KKT conditions may use it", name)
	}
	fail(name.place, "the %s %s has no value for %s%s", r.declared[name.text], name, name.text, key)
	return nil
}

// subscripted appends a subscript to a key such as "" or "[1]".
func subscripted(key string, subscript float64) string {
	const longestDouble = 24
	text := strconv.FormatFloat(subscript+0, 'f', -1, 64)
	if len(text) > longestDouble {
		text = strconv.FormatFloat(subscript, 'g', -1, 64)
	}
	if key == "" {
		return "[" + text + "]"
	}
	return key[:len(key)-1] + "," + text + "]"
}

func (r *reader) constant(f formula, place int) float64 {
	e := f()
	if e.Op != expr.OpConst || math.IsNaN(e.Value) {
		fail(place, "expected a defined constant")
	}
	return e.Value
}

func (r *reader) spend(place int) {
	if r.work++; r.work > maxWork {
		fail(place, "the model expands to more than %d terms", maxWork)
	}
}
