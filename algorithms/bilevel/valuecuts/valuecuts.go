// Package valuecuts solves bilevel problems with any follower: nonconvex, integer or a black box. One search runs
// over the constraints of both levels, with the follower's Fritz John conditions where they are valid. Each point
// that the follower would not choose is cut off by a better reply, wherever that reply is proved feasible.
package valuecuts

import (
	"context"

	"github.com/lipsolve/lipsolve/algorithms/bilevel/internal/master"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

// Solve runs the method.
func Solve(ctx context.Context, p *model.Problem, oracles model.Oracles, opt model.Options) (*model.Result, error) {
	l, err := follower.New(p, oracles)
	if err != nil {
		return nil, err
	}
	return master.Solve(ctx, l, opt, false)
}
