package bnb

import (
	"context"
	"errors"
	"math"
	"strings"

	"github.com/lipsolve/lipsolve/model"
)

func (s *search) outcome() *Outcome {
	bound := s.bound(nil)
	o := &Outcome{
		Point: s.best.point, Violation: s.best.violation, Nodes: s.nodes,
		Assumptions: s.assumptions, Warnings: s.warnings, Err: s.err,
	}
	o.Objective, o.Bound = s.external(bound)
	finished := bound >= s.best.cutoff
	switch status, message := Stopped(s.err); {
	case status == model.Error:
		o.Status, o.Message = status, message
		o.Bound = -s.problem.Sense.Sign() * math.Inf(1)
	case s.unbounded:
		o.Status, o.Message = model.Unbounded, "The objective improves without end along a ray of feasible points."
	case finished && o.Point != nil:
		o.Status, o.Message, o.Err = model.Optimal, "The gap closed.", nil
	case finished:
		o.Status, o.Message, o.Err = model.Infeasible, "No point meets the constraints.", nil
	case s.err != nil:
		o.Status, o.Message = status, message
	case s.stop != "":
		o.Status, o.Message = model.Limit, s.stop
	default:
		o.Status, o.Message = model.Limit, s.holes.message()
	}
	o.Certified = o.Status != model.Error && (finished || s.unbounded || bound > math.Inf(-1))
	if len(s.doubts) > 0 && o.Status != model.Error {
		if o.Status != model.Limit && o.Status != model.Interrupted {
			o.Status, o.Message = model.Converged, "The search ended."
		}
		o.Certified = false
		o.Message += " Nothing is proved, as " + strings.Join(s.doubts, ", and ") + "."
	}
	return o
}

// Stopped returns the status and message of a run that an error from its context or its oracles has stopped; for
// nil, both are empty.
func Stopped(err error) (model.Status, string) {
	switch {
	case err == nil:
		return "", ""
	case errors.Is(err, context.DeadlineExceeded):
		return model.Limit, "The time limit was reached."
	case errors.Is(err, context.Canceled):
		return model.Interrupted, "The run was interrupted."
	case errors.Is(err, model.ErrBudget):
		return model.Limit, "The evaluation limit was reached."
	}
	return model.Error, err.Error()
}

// Result returns the outcome as a method's result, without the method's name.
func (o *Outcome) Result(problem *model.Problem) *model.Result {
	r := &model.Result{
		Status: o.Status, Message: o.Message, Certified: o.Certified, Sense: problem.Sense, Point: o.Point,
		Nodes: o.Nodes, Assumptions: o.Assumptions, Warnings: o.Warnings,
	}
	objective, bound, violation := o.Objective, o.Bound, o.Violation
	if o.Point != nil {
		r.Objective, r.Violation = &objective, &violation
	}
	if finite(bound) {
		r.Bound = &bound
	}
	return r
}
