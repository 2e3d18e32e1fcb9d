// Package master holds what the bilevel methods share: the follower's optimality conditions, the search that
// enforces optimality by cuts, and the check of every answer.
package master

import (
	"context"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

// stationary reports whether stationarity is valid and worth stating. With integer replies and integer linking
// variables it is not: there the cuts end finitely, and complementarity would only add branches.
func stationary(l *follower.Level) bool {
	integers := l.Integers(l.Y)
	return l.Smooth() && integers < len(l.Y) && (integers == 0 || !l.IntegerLinking())
}

// relaxation returns the high-point problem with the necessary conditions that apply.
func relaxation(ctx context.Context, l *follower.Level, opt model.Options) *model.Problem {
	p := l.HighPointOn(l.Dominated())
	if stationary(l) {
		d := NewDual(l, p, l.Box)
		d.AddComplementarity()
		d.AddRootInequality(ctx, opt)
	}
	forbidRays(l, p)
	return p
}

// Solve searches the relaxation, with cuts where it falls short, and checks the answer. Exact says that the
// relaxation is known to be exact: the follower is convex, and has multipliers.
func Solve(ctx context.Context, l *follower.Level, opt model.Options, exact bool) (*model.Result, error) {
	p := relaxation(ctx, l, opt)
	c := newCutter(NewReferee(l, opt), len(p.Variables))
	c.exact = exact
	out, err := bnb.Solve(ctx, p, l.Oracles(), bnb.Config{Options: opt, Lazy: c})
	if err != nil {
		return nil, err
	}
	if out.Status == model.Limit && c.uncut {
		out.Message += " Some points could not be cut off, as their better reply is only just feasible or was not found."
	}
	return c.finish(ctx, out, true), nil
}

// withdraw takes the certificate from an outcome.
func withdraw(out *bnb.Outcome, reason string) {
	switch out.Status {
	case model.Optimal, model.Infeasible, model.Unbounded:
		out.Status, out.Message = model.Converged, "The search ended."
	case model.Error:
		return
	}
	out.Certified, out.Message = false, out.Message+" "+reason
}

// ObstacleToKKT says why the KKT conditions need not imply that a reply is optimal, or is empty.
func ObstacleToKKT(l *follower.Level) string {
	switch {
	case l.Integers(l.Y) > 0:
		return "the follower has integer variables"
	case !l.Smooth() && l.BlackBox:
		return "the follower calls an oracle"
	case !l.Smooth():
		return "the follower is not proved smooth"
	case !l.Convex():
		return "the follower is not proved convex"
	}
	return ""
}
