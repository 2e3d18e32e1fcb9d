// Package outer holds what the methods slr and exclusion share. Both relax each oracle call to a union of boxes, solve
// the resulting master problem to global optimality, and shrink the unions where its solution misses the oracles.
// This package does all but the shrinking.
package outer

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// Run is the state of one solve. Its values are to be minimised: they are negated for a maximum.
type Run struct {
	Terms []*Term
	// Accept, if set before Start, is one more condition on a solution. It is given each term's part of the point.
	Accept func(misses []Miss) bool
	// Epsilon is the least miss that has been handed to the method, or the tolerance if that is less.
	Epsilon float64

	ctx     context.Context
	problem *model.Problem
	known   *model.Problem
	oracles model.Oracles
	options model.Options
	checker *check.Checker
	local   *bnb.Presolved
	master  *master
	debug   []float64

	iterations, nextDescent int
	best, latest            []float64 // with the variables of the terms
	value, violation        float64
	bound                   float64

	// The run ends with an error from the oracles or the context, a refusal, or a message that says why it is stuck.
	err, refusal error
	stuck        string
	warnings     []string
}

// New returns a run that has yet to be started, and later closed.
func New(ctx context.Context, p *model.Problem, oracles model.Oracles, options model.Options) *Run {
	return &Run{
		ctx: ctx, problem: p, oracles: oracles, options: options, checker: check.New(p, oracles),
		Epsilon: options.Tol, value: math.Inf(1), bound: math.Inf(-1),
	}
}

// Start lifts and presolves the problem. The error is a refusal.
func (r *Run) Start() error {
	l, err := lift(r.problem, r.oracles)
	if err != nil {
		return err
	}
	r.Terms, r.known = l.terms, l.known
	r.startDebug(l)
	if err := r.presolve(l); err != nil {
		return err
	}
	if r.checkDebug(); r.Over() {
		r.Terms = nil
	}
	return nil
}

// Close frees the solvers.
func (r *Run) Close() {
	if r.local != nil {
		r.local.Close()
	}
	if r.master != nil {
		r.master.close()
	}
}

func (r *Run) fail(err error) bool {
	if r.err == nil {
		r.err = err
	}
	return r.err != nil
}

// Stop ends the run, for a reason given as a sentence. The master's points may have closed in on an optimum at the edge
// of an oracle's domain from outside, so it first tries a few points just across.
func (r *Run) Stop(reason string) {
	if r.stuck = reason; r.latest == nil {
		return
	}
	r.offerExactValues()
	for share := 1e-12; share < 1e-3; share *= 100 {
		point := slices.Clone(r.latest)
		for _, t := range r.Terms {
			for l, j := range t.columns[:t.Inputs()] {
				if !t.Integer[l] {
					step := math.Copysign(share*t.Domain[l].Width(), t.last[l].Mid()-point[j])
					point[j] = t.Domain[l].Clamp(point[j] + step)
				}
			}
		}
		r.offer(point, r.measure(point, domainOf))
	}
}

// offerExactValues tries the latest inputs with the values as the oracles gave them. The master's point lies at the edge
// of their error, which may exceed the tolerance.
func (r *Run) offerExactValues() {
	var pinned []bnb.Union
	for _, m := range r.measure(r.latest, domainOf) {
		if m.Value.IsEmpty() {
			return
		}
		var box Box
		for _, x := range append(m.X[:m.Term.Inputs()], m.Value.Mid()) {
			box = append(box, interval.Point(x))
		}
		pinned = append(pinned, bnb.Union{Columns: m.Term.restricted(), Boxes: []Box{box}})
	}
	if a, err := r.master.solveByBranching(r.ctx, pinned, r.bound, nil); err == nil && a.point != nil {
		r.offer(a.point, r.measure(a.point, domainOf))
	}
}

// exhaust records that no exactly feasible point is left.
func (r *Run) exhaust() { r.bound = math.Inf(1) }

func (r *Run) finished() bool { return math.IsInf(r.bound, 1) || closed(r.value, r.bound, r.options) }

// Over reports whether the run has ended, for whatever reason.
func (r *Run) Over() bool {
	return r.finished() || r.refusal != nil || r.stuck != "" || r.fail(r.ctx.Err())
}

// Next solves the master problem, and returns the terms that its solution misses. It returns nil when the run is over:
// the master problem is infeasible, the best point is within the gap of its bound, or a limit is reached.
func (r *Run) Next() []Miss {
	misses := r.iterate()
	if len(misses) == 0 && r.refuteHiGHS() {
		return r.iterate()
	}
	return misses
}

func (r *Run) iterate() []Miss {
	if r.checkDebug(); r.Over() {
		return nil
	}
	r.iterations++
	a, err := r.master.solve(r.ctx, r.bound, r.best)
	if r.refusal = err; err != nil {
		return nil
	}
	r.bound, r.stuck = max(r.bound, a.bound), a.trouble
	if a.point == nil || r.ctx.Err() != nil {
		r.fail(r.ctx.Err())
		r.report(r.violation)
		return nil
	}
	a.point = r.master.breakTie(r.ctx, a)
	misses := r.locate(a.point)
	r.latest = a.point
	violation := r.offer(a.point, misses)
	r.descend(a.point)
	if r.report(violation); r.Over() {
		return nil
	}
	if misses = r.worthRefining(a.point, misses); len(misses) == 0 {
		r.Stop("The gap cannot close: what the master's point misses is within the errors of the oracles and of rounding.")
	}
	return misses
}

// offer keeps a point if it is the best so far, and returns its violation.
func (r *Run) offer(point []float64, misses []Miss) float64 {
	verdict, err := r.checker.Point(r.ctx, point[:len(r.problem.Variables)])
	value := r.problem.Sense.Sign() * verdict.Objective
	if r.fail(err) || !(value < r.value) || (r.Accept != nil && !r.Accept(misses)) {
		return verdict.Violation
	}
	if verdict.Violation <= r.options.Tol {
		r.best, r.value, r.violation = slices.Clone(point), value, verdict.Violation
	} else if r.Accept != nil && closed(value, r.bound, r.options) {
		r.stuck = fmt.Sprintf("The stopping rule is met, at a point that misses %s by %.3g; it is reported if tol is at least that.",
			text.Safe(verdict.Worst), verdict.Violation)
	}
	return verdict.Violation
}

// firstCostlyDescent is the iteration by which a run has paid for about as many evaluations as a local search takes.
const firstCostlyDescent = 20

// descend searches locally from the master's point, ever more rarely.
func (r *Run) descend(point []float64) {
	costly := slices.ContainsFunc(r.Terms, func(t *Term) bool { return t.Info.Costly })
	if r.options.AsPublished || r.iterations < r.nextDescent || (costly && r.iterations < firstCostlyDescent) || r.Over() {
		return
	}
	r.nextDescent = r.iterations + 1 + r.iterations/2
	if found := r.local.Descend(point); !r.fail(r.local.Err()) && found != nil {
		found = r.withRests(found)
		r.offer(found, r.measure(found, domainOf))
	}
}

func (r *Run) report(violation float64) {
	if r.options.Progress == nil {
		return
	}
	sign := r.problem.Sense.Sign()
	progress := model.Progress{
		Nodes: r.master.nodes, Iterations: r.iterations, Best: sign*r.value + 0, Bound: sign*min(r.bound, r.value) + 0,
		Violation: violation, Notable: true,
	}
	if r.oracles != nil {
		progress.Evaluations = r.oracles.Evaluations()
	}
	r.options.Progress(progress)
}

// Result returns the result of a run that is over, or its refusal.
func (r *Run) Result(method string, iterationBound float64) (*model.Result, error) {
	if r.refusal != nil {
		return nil, r.refusal
	}
	sign := r.problem.Sense.Sign()
	o := bnb.Outcome{Objective: sign*r.value + 0, Bound: sign*min(r.bound, r.value) + 0, Violation: r.violation, Warnings: r.warnings}
	if r.best != nil {
		o.Point = r.best[:len(r.problem.Variables)]
	}
	switch o.Status, o.Message = bnb.Stopped(r.err); {
	case o.Status == model.Error:
		o.Bound = math.NaN()
	case r.finished() && r.best != nil:
		o.Status, o.Message = model.Optimal, "The gap closed."
	case r.finished():
		o.Status, o.Message = model.Infeasible, "No point meets the constraints."
	case r.err == nil:
		o.Status, o.Message = model.Limit, r.stuck
	}
	o.Certified = o.Status != model.Error && r.bound > math.Inf(-1)
	if r.master != nil {
		if o.Nodes = r.master.nodes; r.master.usedHiGHS {
			o.Assumptions = []string{fmt.Sprintf("the bounds of the master problems are those of HiGHS, which hold within "+
				"its tolerance of %.3g; --lp embedded proves them with rounding accounted for", r.masterTolerance())}
		}
	}
	result := o.Result(r.problem)
	result.Method, result.Iterations = method, r.iterations
	if iterationBound <= math.MaxFloat64 {
		result.IterationBound = &iterationBound
	}
	return result, nil
}

// Margin returns Epsilon less what the errors of a term's values take of it: the ε of the iteration bounds.
func (r *Run) Margin(t *Term) float64 {
	return max(0, interval.AddDown(r.Epsilon, -2*t.Info.Error[t.output]))
}
