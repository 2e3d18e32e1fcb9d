package master

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

// A search cannot follow a ray under a lazy constraint or across disjunctions. So rays are sought from its solutions,
// in parts of the problem where every point has an optimal reply and neither is needed.

// errEndless stops a method once the problem is proved unbounded.
var errEndless = errors.New("the problem is unbounded")

// rays is the state of that look-out.
type rays struct {
	// tries counts the solutions so far, and ruledOut says that the high-point problem has a bound.
	tries    int
	ruledOut bool
	// proof is the search that found a ray.
	proof *bnb.Outcome
}

// seekRay returns errEndless if it proves, from a solution, that the leader's objective improves without end.
func (r *Referee) seekRay(ctx context.Context, solution []float64) error {
	const mostTries = 50
	if r.rays.tries++; r.rays.tries == 1 {
		r.rays.ruledOut = !r.mayBeEndless(ctx)
	}
	if r.rays.ruledOut || r.rays.tries > mostTries {
		return nil
	}
	reply, err := r.respond(ctx, solution, false)
	if err != nil || reply.Point == nil {
		return err
	}
	if err := r.proveRay(ctx, r.ties(solution, reply.Objective)); err != nil || ObstacleToKKT(r.Level) != "" || !r.LinearRows() {
		return err
	}
	return r.proveRay(ctx, r.piece(solution))
}

// proveRay returns errEndless if a part has a ray, and a point whose reply stands the tighter tolerances too. The ray
// serves every point of the part, so that one need not lie far out.
func (r *Referee) proveRay(ctx context.Context, part *model.Problem) error {
	const nodes = 20
	out, err := bnb.Solve(ctx, part, r.Oracles(), bnb.Config{Options: follower.Inner(r.Options), NodeLimit: nodes})
	if err != nil || out.Status != model.Unbounded {
		return err
	}
	judge := r
	if !r.BlackBox {
		judge = r.stricter(ctx, &bnb.Outcome{Point: out.Point[:len(r.Box)]})
	}
	part.Objective = nil
	start, err := r.Run(ctx, part, bnb.Config{Options: follower.Inner(judge.Options), NodeLimit: nodes})
	if err != nil || start.Point == nil {
		return err
	}
	if ruling, err := judge.Rule(ctx, start.Point[:len(r.Box)]); err != nil || !ruling.Optimal {
		return err
	}
	r.rays.proof = out
	return errEndless
}

func (r *Referee) mayBeEndless(ctx context.Context) bool {
	if r.Problem.Objective == nil || !slices.ContainsFunc(r.Box, func(side model.Interval) bool { return !side.Bounded() }) {
		return false
	}
	return math.IsInf(greatest(ctx, r.Level, expr.Scale(-r.Problem.Sense.Sign(), r.Problem.Objective), r.Options), 1)
}

// ties returns the points with the linking variables of a solution and at most its cost. These variables become
// numbers, so that their products with y are linear.
func (r *Referee) ties(solution []float64, cost float64) *model.Problem {
	fix := func(e *expr.Expr) *expr.Expr {
		return expr.NewTape(e).Substitute(func(j int) *expr.Expr {
			if _, linking := slices.BinarySearch(r.Linking, j); linking {
				return expr.Const(solution[j])
			}
			return nil
		})[0]
	}
	p := r.favoured(solution, r.Box, cost)
	p.Objective = fix(p.Objective)
	for i, c := range p.Constraints {
		p.Constraints[i].Body = fix(c.Body)
	}
	p.Constraints[len(p.Constraints)-1] = r.limit(expr.Sub(r.CostAt(solution), expr.Const(cost)))
	return p
}

// piece returns the points that meet the KKT conditions with the active rows of a solution.
func (r *Referee) piece(solution []float64) *model.Problem {
	p := r.HighPoint()
	d := NewDual(r.Level, p, r.Box)
	for i, row := range d.stated {
		terms, size := follower.Flatten(row.Body), 0.0
		for k, part := range terms.Parts {
			size += math.Abs(terms.Coefs[k] * part.At(solution))
		}
		if row.Body.At(solution) < -10*r.Options.Tol-1e-12*size && !row.Equal {
			d.require("no multiplier", d.Multipliers[i], 0, 0)
		} else {
			d.require(row.Name, row.Body, 0, 0)
		}
	}
	return p
}
