package expr

// Derivative returns the derivative of e by one variable, or nil if an abs, min, max or oracle call depends on that
// variable. See Tape.Derivatives.
func (e *Expr) Derivative(variable int) *Expr { return NewTape(e).Derivatives(variable)[0] }

// Derivatives returns the derivative of each of the tape's expressions by one variable, or nil where an abs, min, max
// or oracle call depends on that variable.
//
// A derivative is right wherever both it and the expression are defined. Its domain may be smaller, as for sqrt(x) at
// 0, or larger, as for log(x). Constants in it are rounded to nearest.
func (t *Tape) Derivatives(variable int) []*Expr {
	derived := make([]*Expr, len(t.Steps))
	for i := range t.Steps {
		derived[i] = t.Steps[i].derive(variable, derived)
	}
	roots := make([]*Expr, len(t.Roots))
	for k, root := range t.Roots {
		roots[k] = derived[root]
	}
	return roots
}

// derive applies the chain rule to the derivatives of the earlier steps.
func (s *Step) derive(variable int, derived []*Expr) *Expr {
	if s.Op == OpVar && s.Index == variable {
		return Const(1)
	}
	var terms []*Expr
	for k, in := range s.In {
		inner := derived[in]
		if inner == nil {
			return nil
		}
		if inner.Op == OpConst && inner.Value == 0 {
			continue
		}
		outer := s.partial(k)
		if outer == nil {
			return nil
		}
		terms = append(terms, Mul(outer, inner))
	}
	return Add(terms...)
}

// partial returns the derivative of e by its argument k, or nil if it is not smooth.
func (e *Expr) partial(k int) *Expr {
	a := e.Args[0]
	switch e.Op {
	case OpSum:
		return Const(e.Coefs[k])
	case OpMul:
		return e.Args[1-k]
	case OpDiv:
		if k == 0 {
			return Power(e.Args[1], -1)
		}
		return Neg(Mul(a, Power(e.Args[1], -2)))
	case OpPower:
		if e.Value == 0 {
			return Const(0)
		}
		return Scale(e.Value, Power(a, e.Value-1))
	case OpPow:
		if k == 0 {
			return Mul(e, Div(e.Args[1], a))
		}
		return Mul(e, Apply(OpLog, a))
	case OpSqrt:
		return Scale(0.5, Power(a, -0.5))
	case OpExp:
		return e
	case OpLog:
		return Power(a, -1)
	case OpSin:
		return Apply(OpCos, a)
	case OpCos:
		return Neg(Apply(OpSin, a))
	case OpTan:
		return Add(Const(1), Power(e, 2))
	}
	return nil
}
