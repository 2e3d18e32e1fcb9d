package block

import (
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

// The engine takes a constraint to be met within its tolerance. Scaling a cut makes it bite at a fraction of that:
// a side once it is violated by a quarter, and a condition, which is exact, far sooner.
const (
	sideScale      = 4
	conditionScale = 256
)

// Cut says that at every feasible point the body of some alternative is at most zero.
type Cut struct {
	Name         string
	Alternatives []Alternative
}

// Alternative is one way for the leader to escape a witness.
type Alternative struct {
	// Body is over the problem's variables. It lies at most Error below the row that it stands for.
	Body  *expr.Expr
	Error float64
	// Side says that the witness meets the requirement, rather than fails a condition.
	Side bool
}

// Constraint states the alternative. A positive restriction asks that the row itself is that far below zero, which
// loses feasible points but leads to others.
func (a Alternative) Constraint(name string, restriction float64) model.Constraint {
	scale, shift := float64(conditionScale), 0.0
	if a.Side {
		scale = sideScale
	}
	if restriction > 0 {
		shift = restriction + a.Error
	}
	return AtMost(name, expr.Scale(scale, a.Body), -scale*shift)
}

// Bodies returns those of the alternatives.
func (c Cut) Bodies() []*expr.Expr {
	bodies := make([]*expr.Expr, len(c.Alternatives))
	for k, a := range c.Alternatives {
		bodies[k] = a.Body
	}
	return bodies
}

// AppendTo states the cut as one more constraint, or one more disjunction.
func (c Cut) AppendTo(constraints *[]model.Constraint, disjunctions *[]model.Disjunction, restriction float64) {
	name := "forall." + c.Name
	switch len(c.Alternatives) {
	case 0:
		*constraints = append(*constraints, AtMost(name, expr.Const(1), 0))
	case 1:
		*constraints = append(*constraints, c.Alternatives[0].Constraint(name, restriction))
	default:
		d := model.Disjunction{Name: name}
		for _, a := range c.Alternatives {
			d.Alternatives = append(d.Alternatives, []model.Constraint{a.Constraint(name, restriction)})
		}
		*disjunctions = append(*disjunctions, d)
	}
}

// LeastRestriction is the smallest restriction of a condition that the engine's tolerance does not swallow.
func (r *Run) LeastRestriction() float64 { return max(4*r.Options.Tol/conditionScale, 10*Exact) }
