package follower

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
)

// Terms is Constant + Σ Coefs[k]·Parts[k], where no part is a sum and no variable is a part twice.
type Terms struct {
	Constant float64
	Coefs    []float64
	Parts    []*expr.Expr
}

// Flatten multiplies out the sums and constant divisors at the top of e.
func Flatten(e *expr.Expr) Terms {
	var t Terms
	position := map[int]int{}
	var add func(scale float64, e *expr.Expr)
	add = func(scale float64, e *expr.Expr) {
		switch k, seen := position[e.Index]; {
		case e.Op == expr.OpConst || e.Op == expr.OpSum:
			t.Constant += float64(scale * e.Value)
			for k, arg := range e.Args {
				add(scale*e.Coefs[k], arg)
			}
		case e.Op == expr.OpDiv && e.Args[1].Op == expr.OpConst && e.Args[1].Value != 0:
			add(scale/e.Args[1].Value, e.Args[0])
		case e.Op == expr.OpVar && seen:
			t.Coefs[k] = plus(t.Coefs[k], scale)
		default:
			if e.Op == expr.OpVar {
				position[e.Index] = len(t.Parts)
			}
			t.Coefs, t.Parts = append(t.Coefs, scale), append(t.Parts, e)
		}
	}
	add(1, e)
	return t.keep(func(k int) bool { return t.Coefs[k] != 0 || t.Parts[k].Op != expr.OpVar })
}

// keep returns the constant with the chosen parts.
func (t Terms) keep(chosen func(k int) bool) Terms {
	kept := Terms{Constant: t.Constant}
	for k, part := range t.Parts {
		if chosen(k) {
			kept.Coefs, kept.Parts = append(kept.Coefs, t.Coefs[k]), append(kept.Parts, part)
		}
	}
	return kept
}

// Expr returns the sum.
func (t Terms) Expr() *expr.Expr { return expr.Sum(t.Constant, t.Coefs, t.Parts) }

// Affine reports whether every part is a variable.
func (t Terms) Affine() bool {
	return !slices.ContainsFunc(t.Parts, func(e *expr.Expr) bool { return e.Op != expr.OpVar })
}

// wholeNumbers reports whether t is affine with whole numbers.
func (t Terms) wholeNumbers() bool {
	return t.Affine() && whole(t.Constant) && !slices.ContainsFunc(t.Coefs, func(a float64) bool { return !whole(a) })
}

// nonlinear lists the variables that occur within other parts.
func (t Terms) nonlinear() []int {
	return expr.NewTape(t.keep(func(k int) bool { return t.Parts[k].Op != expr.OpVar }).Parts...).Variables()
}

// Separate splits e into the terms that hold variables of the follower, and the rest.
func (l *Level) Separate(e *expr.Expr) (own, rest *expr.Expr) {
	t := Flatten(e)
	holdsY := func(k int) bool { return l.HoldsY(t.Parts[k]) }
	mine := t.keep(holdsY)
	mine.Constant = 0
	return mine.Expr(), t.keep(func(k int) bool { return !holdsY(k) }).Expr()
}

// HoldsY reports whether a variable of the follower occurs in e.
func (l *Level) HoldsY(e *expr.Expr) bool { return holds(e, func(j int) bool { return l.IsY[j] }) }

// HoldsX reports whether a variable of the leader occurs in e.
func (l *Level) HoldsX(e *expr.Expr) bool { return holds(e, func(j int) bool { return !l.IsY[j] }) }

func holds(e *expr.Expr, wanted func(j int) bool) bool {
	if e.Op == expr.OpVar {
		return wanted(e.Index)
	}
	return slices.ContainsFunc(expr.NewTape(e).Variables(), wanted)
}

// Degree returns the degree of e as a polynomial in the marked variables, or in all if marked is nil. It is +Inf
// where e is no polynomial.
func Degree(e *expr.Expr, marked []bool) float64 {
	tape := expr.NewTape(e)
	return degrees(tape, marked)[tape.Roots[0]]
}

func degrees(tape *expr.Tape, marked []bool) []float64 {
	degree := make([]float64, len(tape.Steps))
	for i, s := range tape.Steps {
		for _, in := range s.In {
			degree[i] = max(degree[i], degree[in])
		}
		switch {
		case s.Op == expr.OpVar && (marked == nil || marked[s.Index]):
			degree[i] = 1
		case degree[i] == 0, s.Op == expr.OpSum, s.Op == expr.OpDiv && degree[s.In[1]] == 0:
		case s.Op == expr.OpMul:
			degree[i] = degree[s.In[0]] + degree[s.In[1]]
		case s.Op == expr.OpPower && s.Value > 0 && whole(s.Value):
			degree[i] *= s.Value
		default:
			degree[i] = math.Inf(1)
		}
	}
	return degree
}

// LinearInY reports whether e is Σ a·y with constant a, plus any function of the leader's variables.
func (l *Level) LinearInY(e *expr.Expr) bool {
	own, _ := l.Separate(e)
	return Flatten(own).Affine()
}

func whole(v float64) bool { return v == math.Trunc(v) }

// rewrite builds a tape's expressions anew, each step from its rebuilt arguments.
func rewrite(tape *expr.Tape, build func(s expr.Step, args []*expr.Expr) *expr.Expr) []*expr.Expr {
	made := make([]*expr.Expr, len(tape.Steps))
	pick := func(steps []int) []*expr.Expr {
		picked := make([]*expr.Expr, len(steps))
		for k, i := range steps {
			picked[k] = made[i]
		}
		return picked
	}
	for i, s := range tape.Steps {
		made[i] = build(s, pick(s.In))
	}
	return pick(tape.Roots)
}

// onLattice reports whether the parts are integer variables with whole coefficients.
func (l *Level) onLattice(t Terms) bool {
	for k, part := range t.Parts {
		if part.Op != expr.OpVar || !l.Problem.Variables[part.Index].Integer || !whole(t.Coefs[k]) {
			return false
		}
	}
	return true
}
