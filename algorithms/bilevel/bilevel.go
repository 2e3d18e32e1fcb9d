// Package bilevel solves optimistic bilevel problems by the method that the follower's proved structure allows. The
// packages below it hold the methods themselves.
package bilevel

import (
	"context"
	"fmt"

	"github.com/lipsolve/lipsolve/algorithms/bilevel/internal/master"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

// Solve picks kkt or value-cuts. The result's Method names the choice, and its Message gives the reason.
func Solve(ctx context.Context, p *model.Problem, oracles model.Oracles, opt model.Options) (*model.Result, error) {
	l, err := follower.New(p, oracles)
	if err != nil {
		return nil, err
	}
	method, reason := "value-cuts", master.ObstacleToKKT(l)
	switch {
	case reason != "":
	case master.Qualified(ctx, l, opt):
		method, reason = "kkt", "the follower is convex and has multipliers at every optimum"
	default:
		reason = "the follower is not proved to have multipliers at every optimum"
	}
	result, err := master.Solve(ctx, l, opt, method == "kkt")
	if err != nil {
		return nil, err
	}
	result.Method = method
	result.Message += fmt.Sprintf(" The method is %s, as %s.", method, reason)
	return result, nil
}

// Verify checks by a global solve that the follower's part of a point is optimal within opt.FollowerTol. The finding
// says in a sentence what it found.
func Verify(ctx context.Context, p *model.Problem, oracles model.Oracles, opt model.Options, point []float64) (holds bool, finding string, err error) {
	l, err := follower.New(p, oracles)
	if err != nil {
		return false, "", err
	}
	return master.Verify(ctx, l, opt, point)
}
