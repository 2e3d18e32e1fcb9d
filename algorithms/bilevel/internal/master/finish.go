package master

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

// grace is how long the check of an answer may outlast the run's time limit or interruption.
const grace = 2 * time.Second

// Finish turns a method's outcome into its result. The point is checked by a separate global solve of the follower,
// and the result warns if tighter tolerances move the objective.
func (r *Referee) Finish(ctx context.Context, out *bnb.Outcome) *model.Result {
	return r.finish(ctx, out, false)
}

// finish with adopt reports the answer of the tighter tolerances, where they give one.
func (r *Referee) finish(ctx context.Context, out *bnb.Outcome, adopt bool) *model.Result {
	if out.Status == model.Unbounded { // a search's own ray may start from a reply that is only nearly optimal
		out.Status, out.Certified, out.Bound = model.Limit, false, r.Problem.Sense.Sign()*math.Inf(-1)
		out.Message = "The problem may be unbounded, but no ray was found that starts from an exactly optimal reply."
	}
	if out.Status == model.Limit && out.Point != nil && math.IsInf(out.Bound, 0) && r.rays.tries == 0 {
		_ = r.seekRay(ctx, out.Point[:len(r.Box)]) // without a proof, the status stands
	}
	if proof := r.rays.proof; proof != nil {
		proof.Point, proof.Nodes, out = nil, out.Nodes, proof
	}
	if doubt := r.Doubt(); doubt != "" {
		withdraw(out, doubt)
	}
	if r.uncertified && out.Certified {
		withdraw(out, "Nothing is proved, as one of its searches rests on an estimate.")
	}
	if out.Point != nil {
		out.Point = out.Point[:len(r.Box)]
	}
	if out.Point != nil && (out.Status == model.Optimal || out.Status == model.Converged) {
		r = r.tighten(ctx, out, adopt)
	}
	var reported *model.FollowerResult
	if out.Point != nil {
		reported = r.confirm(ctx, out)
	}
	result := out.Result(r.Problem)
	result.Follower = reported
	result.Assumptions, result.Warnings = union(result.Assumptions, r.assumptions), union(result.Warnings, r.warnings)
	if r.BlackBox {
		result.Assumptions = append(result.Assumptions, "the follower's oracles are defined wherever the variables are within their bounds")
	}
	return result
}

// confirm checks the outcome's point, and takes it away if it fails. Where the check cannot run to its end, the
// solve that admitted the point stands in for it.
func (r *Referee) confirm(ctx context.Context, out *bnb.Outcome) *model.FollowerResult {
	outlasting, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })()

	reported, ruling, err := NewReferee(r.Level, r.Options).Report(outlasting, out.Point)
	if known := r.replies[r.Key(out.Point)]; (err != nil || !ruling.Optimal) && known != nil && known.complete {
		reported, ruling, err = r.Report(context.WithoutCancel(ctx), out.Point)
	}
	if err == nil && ruling.Optimal {
		verdict, _ := r.checker.Point(context.WithoutCancel(ctx), out.Point)
		out.Violation = verdict.Violation
		return reported
	}
	out.Point = nil
	status, message := bnb.Stopped(err)
	switch {
	case status == model.Error:
		out.Status, out.Message, out.Certified = status, message, false
	case out.Status != model.Interrupted && out.Status != model.Error:
		out.Status, out.Message = model.Limit, "The best point is left out, as a separate solve did not prove the follower's part of it optimal."
	}
	return nil
}

// Report is Rule, with the follower's objective and bound in the terms of the model.
func (r *Referee) Report(ctx context.Context, point []float64) (*model.FollowerResult, Ruling, error) {
	ruling, err := r.Rule(ctx, point)
	if err != nil {
		return nil, ruling, err
	}
	offset, err := check.NewEvaluator(r.Oracles(), r.Offset).At(ctx, point)
	if err != nil {
		return nil, ruling, err
	}
	stated := func(cost float64) *float64 {
		if value := r.Problem.Follower.Sense.Sign()*(cost+offset[0]) + 0; value-value == 0 {
			return &value
		}
		return nil
	}
	return &model.FollowerResult{Objective: stated(ruling.Cost), Bound: stated(min(ruling.Bound, ruling.Cost))}, ruling, nil
}

// Verify checks by a global solve that the follower's part of a point is optimal, and says what it found.
func Verify(ctx context.Context, l *follower.Level, opt model.Options, point []float64) (bool, string, error) {
	r := NewReferee(l, opt)
	ruling, err := r.Rule(ctx, point)
	switch {
	case err != nil:
		return false, "", err
	case ruling.Violation > opt.Tol:
		return false, fmt.Sprintf("The reply misses a constraint of the follower by %.3g.", ruling.Violation), nil
	case ruling.Optimal && r.uncertified:
		return true, "No better reply was found, but that rests on an estimate.", nil
	case ruling.Optimal:
		return true, fmt.Sprintf("The reply is within %.3g of the follower's optimum.", math.Max(0, ruling.Cost-ruling.Bound)), nil
	case r.beats(ruling.reply, ruling.Cost):
		return false, fmt.Sprintf("The follower has a reply that is better by %.3g.", ruling.Cost-ruling.Objective), nil
	}
	return false, fmt.Sprintf("The reply is not proved optimal: the follower's bound is better by %.3g.", ruling.Cost-ruling.Bound), nil
}
