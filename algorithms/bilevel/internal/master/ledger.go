package master

import (
	"context"
	"math"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

// Ledger keeps the books of a method that runs a loop of its own. Its objectives and bounds are Values.
type Ledger struct {
	*Referee
	// Best is the Value of the best solution, and +Inf while there is none.
	Best float64
	// Tree counts the nodes that the result reports.
	Tree, Iterations int

	point []float64
}

// NewLedger returns a ledger with no solution.
func NewLedger(l *follower.Level, opt model.Options) *Ledger {
	return &Ledger{Referee: NewReferee(l, opt), Best: math.Inf(1)}
}

// Offer keeps a point if it is bilevel feasible and the best so far, and reports whether it did.
func (b *Ledger) Offer(ctx context.Context, point []float64) (bool, error) {
	if point == nil {
		return false, nil
	}
	point = point[:len(b.Box)]
	value, err := b.Value(ctx, point)
	if err != nil || value >= b.Best {
		return false, err
	}
	ruling, err := b.Rule(ctx, point)
	if err != nil || !ruling.Optimal {
		return false, err
	}
	b.point, b.Best = point, value
	return true, b.seekRay(ctx, point)
}

// Closes reports whether a bound leaves nothing that beats the best solution by more than the gap.
func (b *Ledger) Closes(bound float64) bool {
	return math.IsInf(bound, 1) || !math.IsInf(b.Best, 1) && b.Best-bound <= gapAt(b.Options, b.Best)
}

// Bounding returns the settings of a search that bounds the leader's objective on a part of the problem.
func (b *Ledger) Bounding() bnb.Config {
	opt := follower.Inner(b.Options)
	opt.Gap, opt.AbsGap = opt.Gap/4, opt.AbsGap/4
	return bnb.Config{Options: opt, Cutoff: b.Cutoff(b.Best)}
}

// Iterate counts an iteration and reports it.
func (b *Ledger) Iterate(bound float64) {
	if b.Iterations++; b.Options.Progress != nil {
		sign := b.Problem.Sense.Sign()
		b.Options.Progress(model.Progress{
			Nodes: b.Tree, Iterations: b.Iterations, Evaluations: b.Evaluations(),
			Best: sign * b.Best, Bound: sign * min(bound, b.Best), Notable: true,
		})
	}
}

// Result ends the run with a proved bound. err is what stopped it early, if anything did.
func (b *Ledger) Result(ctx context.Context, bound float64, err error) *model.Result {
	sign := b.Problem.Sense.Sign()
	out := &bnb.Outcome{Point: b.point, Objective: sign * b.Best, Bound: sign * min(bound, b.Best), Nodes: b.Tree}
	switch out.Status, out.Message = bnb.Stopped(err); {
	case out.Status == model.Error:
	case b.Closes(bound) && b.point != nil:
		out.Status, out.Message = model.Optimal, "The gap closed."
	case b.Closes(bound):
		out.Status, out.Message = model.Infeasible, "No point meets the constraints with an optimal reply."
	case err == nil:
		out.Status, out.Message = model.Limit, "The gap cannot close: a part of the problem has no better bound."
	}
	out.Certified = out.Status != model.Error && bound > math.Inf(-1)
	result := b.Finish(ctx, out)
	result.Iterations = b.Iterations
	return result
}
