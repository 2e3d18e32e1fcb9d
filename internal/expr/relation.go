package expr

import "math"

// Relation is Lower <= Body <= Upper.
type Relation struct {
	Body         *Expr
	Lower, Upper float64
}

// ParseRelation reads "a <= b", "a >= b", "a == b" or a range "a <= b <= c". It returns one relation, or two for a
// range whose ends are not both constant. Its error is a *SyntaxError.
func ParseRelation(source string, scope Scope) ([]Relation, error) {
	p := newParser(source, scope)
	left := p.sum()
	if !p.accept("<=", ">=", "==") {
		p.unexpected("<=, >= or ==")
		return nil, p.err
	}
	sign := p.last.text
	middle := p.sum()
	relations := []Relation{relate(left.Expr, sign, middle.Expr)}
	if p.accept("<=", ">=", "==") {
		if sign == "==" || p.last.text != sign {
			p.fail(p.last, "a range needs <= twice, or >= twice")
		}
		right := p.sum()
		second := relate(middle.Expr, sign, right.Expr)
		if first := &relations[0]; first.Body == second.Body {
			first.Lower, first.Upper = max(first.Lower, second.Lower), min(first.Upper, second.Upper)
		} else {
			relations = append(relations, second)
		}
	}
	if err := p.finish(); err != nil {
		return nil, err
	}
	return relations, nil
}

func relate(left *Expr, sign string, right *Expr) Relation {
	r := Relation{Lower: math.Inf(-1), Upper: math.Inf(1)}
	atMost, atLeast, limit := sign != ">=", sign != "<=", 0.0
	switch {
	case right.Op == OpConst:
		r.Body, limit = left, right.Value
	case left.Op == OpConst:
		r.Body, limit, atMost, atLeast = right, left.Value, atLeast, atMost
	default:
		r.Body = Sub(left, right)
	}
	if atMost {
		r.Upper = limit
	}
	if atLeast {
		r.Lower = limit
	}
	return r
}
