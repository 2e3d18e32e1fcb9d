package expr

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
)

// MaxDepth is the deepest nesting of operations that is parsed. A sum of any length is one level.
const MaxDepth = 2000

// SyntaxError is a mistake at a place in an expression.
type SyntaxError struct {
	Source string
	Offset int // in bytes
	Cause  string
}

func (e *SyntaxError) Error() string { return e.Cause + "\n" + text.Excerpt(e.Source, e.Offset) }

// Parse reads an expression. Its error is a *SyntaxError.
func Parse(source string, scope Scope) (*Expr, error) {
	p := newParser(source, scope)
	e := p.sum()
	if err := p.finish(); err != nil {
		return nil, err
	}
	return e.Expr, nil
}

// parser descends recursively. After a mistake it sees only the end of the source, so that every rule returns.
type parser struct {
	source     string
	scope      Scope
	last, next token
	nesting    int
	err        error
}

// parsed is an expression with an upper bound on its depth.
type parsed struct {
	*Expr
	depth int
}

func newParser(source string, scope Scope) *parser {
	return &parser{source: source, scope: scope, next: scan(source, 0)}
}

func (p *parser) advance() token {
	if p.err == nil {
		p.last, p.next = p.next, scan(p.source, p.next.end)
	}
	return p.last
}

func (p *parser) accept(symbols ...string) bool {
	if p.next.kind != symbolToken || !slices.Contains(symbols, p.next.text) {
		return false
	}
	p.advance()
	return true
}

func (p *parser) fail(at token, format string, args ...any) parsed {
	if p.err == nil {
		p.err = &SyntaxError{p.source, at.start, fmt.Sprintf(format, args...)}
	}
	p.next = token{kind: endToken}
	return parsed{Expr: Const(0)}
}

func (p *parser) finish() error {
	if p.next.kind != endToken {
		p.unexpected("an operator")
	}
	return p.err
}

func (p *parser) unexpected(wanted string) parsed {
	t := p.next
	switch {
	case t.kind == endToken:
		return p.fail(t, "the expression ends where %s should follow", wanted)
	case t.kind != symbolToken || t.text == "(":
		return p.fail(t, "an operator such as * is missing before %s", text.Quote(t.text))
	case p.atDecimalComma():
		return p.fail(t, "this looks like a decimal comma; write a point")
	case t.text == "<" || t.text == ">":
		return p.fail(t, "a strict inequality is not supported; write %s=", t.text)
	case strings.Contains("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", t.text):
		return p.fail(t, "write a power with ^, as in x^2")
	case strings.ContainsFunc(t.text, text.IsQuote):
		return p.fail(t, "the typographic quote %s does not belong in an expression", t.text)
	}
	return p.fail(t, "found %s where %s should be", text.Quote(t.text), wanted)
}

// atDecimalComma reports whether the next token is a comma between digits.
func (p *parser) atDecimalComma() bool {
	return p.next.text == "," && p.last.kind == numberToken && p.last.end == p.next.start && digits(p.source[p.next.end:]) > 0
}

// made vets the result of the operation at a token.
func (p *parser) made(at token, e *Expr, args ...parsed) parsed {
	depth, constant := 0, e.Op != OpCall
	for _, a := range args {
		depth, constant = max(depth, a.depth+1), constant && a.Op == OpConst
	}
	finite := func(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
	switch {
	case depth > MaxDepth:
		return p.tooDeep(at)
	case constant && e.Op != OpConst, e.Op == OpDiv && e.Args[1].Op == OpConst && e.Args[1].Value == 0:
		return p.fail(at, "this operation has no finite value")
	case !finite(e.Value) || slices.ContainsFunc(e.Coefs, func(c float64) bool { return !finite(c) }):
		return p.fail(at, "this operation overflows")
	}
	return parsed{e, depth}
}

func (p *parser) tooDeep(at token) parsed {
	return p.fail(at, "the expression is nested more than %d deep", MaxDepth)
}

func (p *parser) sum() parsed {
	first := p.next
	terms, signs := []parsed{p.product()}, []float64{1}
	for p.accept("+", "-") {
		sign := 1.0
		if p.last.text == "-" {
			sign = -1
		}
		terms, signs = append(terms, p.product()), append(signs, sign)
	}
	if len(terms) == 1 {
		return terms[0]
	}
	args := make([]*Expr, len(terms))
	for i, t := range terms {
		args[i] = t.Expr
		if t.Op == OpSum && len(t.Args) == 1 && t.Value == 0 {
			args[i], signs[i] = t.Args[0], signs[i]*t.Coefs[0]
		}
	}
	return p.made(first, Sum(0, signs, args), terms...)
}

func (p *parser) product() parsed {
	left := p.signed()
	for p.accept("*", "/") {
		operator, combine := p.last, Mul
		if operator.text == "/" {
			combine = Div
		}
		right := p.signed()
		left = p.made(operator, combine(left.Expr, right.Expr), left, right)
	}
	return left
}

// signed reads a power with its signs: -x^2 is -(x^2), and 2^-x^2 is 2^(-(x^2)).
func (p *parser) signed() parsed {
	p.nesting++
	defer func() { p.nesting-- }()
	switch {
	case p.nesting > MaxDepth:
		return p.tooDeep(p.next)
	case p.accept("+"):
		return p.signed()
	case p.accept("-"):
		minus := p.last
		operand := p.signed()
		return p.made(minus, Neg(operand.Expr), operand)
	}
	base := p.operand()
	if !p.accept("^") {
		return base
	}
	caret := p.last
	exponent := p.signed()
	return p.made(caret, Pow(base.Expr, exponent.Expr), base, exponent)
}

func (p *parser) operand() parsed {
	switch {
	case p.next.kind == numberToken:
		v, err := text.Number(p.advance().text)
		if err != nil {
			return p.fail(p.last, "%v", err)
		}
		return parsed{Expr: Const(v)}
	case p.next.kind == nameToken:
		name := p.advance()
		if p.accept("(") {
			return p.call(name)
		}
		e, err := p.scope.value(name.text)
		if err != nil {
			return p.fail(name, "%v", err)
		}
		return parsed{Expr: e}
	case p.accept("("):
		open := p.last
		inner := p.sum()
		p.close(open)
		return inner
	}
	return p.unexpected("a number, a name or a bracket")
}

func (p *parser) close(open token) {
	switch {
	case p.next.kind == endToken:
		p.fail(open, "this bracket is never closed")
	case !p.accept(")"):
		p.unexpected(`an operator or ")"`)
	}
}

func (p *parser) call(name token) parsed {
	open := p.last
	var args []parsed
	var plain []*Expr
	// max(x, 0,5) would silently be max(x, 5). A comma between digits counts as a decimal one where others have a blank
	// after them, or where it parts two numbers of which min or max needs only one.
	var tight token
	evident := false
	for more := p.next.text != ")"; more; more = p.accept(",") {
		comma, blank := p.last, p.next.start > p.last.end
		arg := p.sum()
		twoNumbers := comma == tight && arg.Op == OpConst && args[len(args)-1].Op == OpConst
		evident = evident || comma.text == "," && blank || twoNumbers && IsBuiltin(name.text)
		if args, plain = append(args, arg), append(plain, arg.Expr); p.atDecimalComma() {
			tight = p.next
		}
	}
	if tight.text != "" && evident && len(args) > 2 {
		p.fail(tight, "this looks like a decimal comma; write a point, or a blank after the comma")
	}
	if p.close(open); p.err != nil {
		return parsed{Expr: Const(0)}
	}
	e, err := p.scope.call(name.text, plain)
	if err != nil {
		return p.fail(name, "%v", err)
	}
	return p.made(name, e, args...)
}
