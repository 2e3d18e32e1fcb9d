// Package kkt solves bilevel problems with a convex follower. It replaces the follower by its KKT conditions and
// branches on complementarity, so that it needs no bound on the multipliers.
package kkt

import (
	"context"
	"fmt"

	"github.com/lipsolve/lipsolve/algorithms/bilevel/internal/master"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

// Solve runs the method. It refuses a follower that is not proved continuous, smooth and convex.
func Solve(ctx context.Context, p *model.Problem, oracles model.Oracles, opt model.Options) (*model.Result, error) {
	l, err := follower.New(p, oracles)
	if err != nil {
		return nil, err
	}
	if obstacle := master.ObstacleToKKT(l); obstacle != "" {
		return nil, fmt.Errorf("the method kkt does not apply, as %s; value-cuts does", obstacle)
	}
	qualified := master.Qualified(ctx, l, opt)
	result, err := master.Solve(ctx, l, opt, qualified)
	if err == nil && !qualified {
		result.Warnings = append(result.Warnings, "The follower is not proved to have multipliers at every optimum, so "+
			"the Fritz John conditions and value cuts stood in for the KKT conditions.")
	}
	return result, err
}
