// Package tree is the default method: one branch-and-bound tree over warm-started LPs, which uses whatever each
// oracle can say about itself.
package tree

import (
	"context"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/model"
)

// Solve finds a global optimum of a single-level problem. The error is a refusal of the problem.
func Solve(ctx context.Context, p *model.Problem, oracles model.Oracles, options model.Options) (*model.Result, error) {
	outcome, err := bnb.Solve(ctx, p, oracles, bnb.Config{Options: options})
	if err != nil {
		return nil, err
	}
	result := outcome.Result(p)
	result.Method = "tree"
	return result, nil
}
