// Package check evaluates a point against a problem as it was stated, independently of any method.
package check

import (
	"context"
	"math"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

// Verdict is what a point achieves.
type Verdict struct {
	// Objective is in the problem's own sense, and NaN where it is undefined.
	Objective float64
	// Violation is the most by which a bound, integrality, constraint or disjunction is missed, and Worst names it.
	// It is +Inf where something is undefined or an evaluation failed.
	Violation float64
	Worst     string
}

// Checker checks points against one problem: its variables, objective, constraints and disjunctions. The optimality
// of a follower and ForAll blocks need a search, and are left to their methods.
type Checker struct {
	problem   *model.Problem
	oracles   model.Oracles
	evaluator *Evaluator
	origin    *Checker
}

// New returns a checker for p. If p is a reformulation, points are restored and checked in its origin.
func New(p *model.Problem, oracles model.Oracles) *Checker {
	c := &Checker{problem: p, oracles: oracles}
	if p.Origin != nil {
		c.origin = New(p.Origin.Problem, oracles)
		return c
	}
	roots := []*expr.Expr{expr.Const(0)}
	if p.Objective != nil {
		roots[0] = p.Objective
	}
	for _, con := range p.Constraints {
		roots = append(roots, con.Body)
	}
	for _, d := range p.Disjunctions {
		for _, alternative := range d.Alternatives {
			for _, con := range alternative {
				roots = append(roots, con.Body)
			}
		}
	}
	c.evaluator = NewEvaluator(oracles, roots...)
	return c
}

// Point returns the verdict on x. Its error is the oracles'.
func (c *Checker) Point(ctx context.Context, x []float64) (Verdict, error) {
	if c.origin != nil {
		restored, err := c.problem.Origin.Restore(ctx, c.oracles, x)
		if err != nil || restored == nil {
			return Verdict{math.NaN(), math.Inf(1), "the reformulation"}, err
		}
		return c.origin.Point(ctx, restored)
	}
	var v Verdict
	for j, variable := range c.problem.Variables {
		v.note(variable.Name, miss(x[j], variable.Lower, variable.Upper))
		if variable.Integer {
			v.note(variable.Name, math.Abs(x[j]-math.Round(x[j])))
		}
	}
	values, err := c.evaluator.At(ctx, x)
	if err != nil {
		return Verdict{math.NaN(), math.Inf(1), "an oracle"}, err
	}
	v.Objective, values = values[0], values[1:]
	v.note("the objective", miss(v.Objective, math.Inf(-1), math.Inf(1)))
	for _, con := range c.problem.Constraints {
		v.note(con.Name, miss(values[0], con.Lower, con.Upper))
		values = values[1:]
	}
	for _, d := range c.problem.Disjunctions {
		least := math.Inf(1)
		for _, alternative := range d.Alternatives {
			most := 0.0
			for k, con := range alternative {
				most = max(most, miss(values[k], con.Lower, con.Upper))
				v.note(d.Name, miss(values[k], math.Inf(-1), math.Inf(1)))
			}
			least, values = min(least, most), values[len(alternative):]
		}
		v.note(d.Name, least)
	}
	return v, nil
}

func (v *Verdict) note(name string, violation float64) {
	if violation > v.Violation {
		v.Violation, v.Worst = violation, name
	}
}

func miss(value, lower, upper float64) float64 {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return math.Inf(1)
	}
	return max(0, lower-value, value-upper)
}
