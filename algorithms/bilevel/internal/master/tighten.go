package master

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

// A follower that may miss its optimum, or its constraints, by a tolerance can give the leader an objective far from
// the exact one (Beck, Bienstock, Schmidt and Thürauf, "On a computationally ill-behaved bilevel problem with a
// continuous and nonconvex lower level"). So each answer is tested with tolerances that are smaller by this factor.
const tighter = 1000

// gapAt returns how far the bound may be from an objective.
func gapAt(opt model.Options, objective float64) float64 {
	return max(opt.AbsGap, opt.Gap*math.Abs(objective))
}

// tighten tests whether tighter tolerances move the outcome's objective by more than the gap, and warns if they do
// or if it cannot tell. With adopt, a finished search with them replaces the answer. It returns the referee that
// admitted the outcome's point.
func (r *Referee) tighten(ctx context.Context, out *bnb.Outcome, adopt bool) *Referee {
	if r.BlackBox {
		r.compareWithBestReply(ctx, out)
		return r
	}
	strict := r.stricter(ctx, out)
	near, err := strict.nearExact(ctx, out.Point)
	artefact := !near && err == nil
	if ruling, err := strict.Rule(ctx, out.Point); near && err == nil && ruling.Optimal && ruling.Violation <= strict.Options.Tol {
		return r
	}
	sign, gap := r.Problem.Sense.Sign(), gapAt(r.Options, out.Objective)
	second, err := strict.searchAgain(ctx, out, sign*out.Objective+gap)
	if err != nil {
		second = &bnb.Outcome{Objective: sign * math.Inf(1), Bound: out.Bound}
	}
	if second.Status == model.Error {
		out.Status, out.Message, out.Certified = model.Error, second.Message, false
		return r
	}
	second.Bound = sign * min(sign*second.Objective, max(sign*second.Bound, sign*out.Bound))
	closed := second.Point != nil && sign*(second.Objective-second.Bound) <= gapAt(r.Options, second.Objective)
	opening := fmt.Sprintf("With a follower tolerance of %.3g in place of %.3g, ", strict.Options.FollowerTol, r.Options.FollowerTol)
	switch {
	case sign*(second.Objective-out.Objective) <= gap && artefact:
		out.Warnings = append(out.Warnings, opening+"the objective stays, but a reply that gave it is proved to be far from "+
			"every exactly optimal one: it may rest on errors smaller than any tolerance.")
	case sign*(second.Objective-out.Objective) <= gap:
	case closed && adopt:
		out.Warnings = append(out.Warnings, fmt.Sprintf("%sthe objective moved from %.8g to %.8g, which is reported. A still "+
			"tighter tolerance may move it further.", opening, out.Objective, second.Objective))
	case sign*(second.Bound-out.Objective) > gap && math.IsInf(second.Bound, 0):
		out.Warnings = append(out.Warnings, opening+"no point is feasible: this answer rests on a follower that is only nearly optimal.")
	case sign*(second.Bound-out.Objective) > gap:
		out.Warnings = append(out.Warnings, fmt.Sprintf("%sthe objective can be no better than %.8g: this answer rests on a "+
			"follower that is only nearly optimal.", opening, second.Bound))
	case second.Point != nil:
		out.Warnings = append(out.Warnings, fmt.Sprintf("%sthe best objective found is %.8g: this answer may rest on a "+
			"follower that is only nearly optimal.", opening, second.Objective))
	default:
		out.Warnings = append(out.Warnings, opening+"no point with this objective was found: it may rest on a follower that is only nearly optimal.")
	}
	if !closed || !adopt {
		return r
	}
	out.Point, out.Objective, out.Bound = second.Point[:len(r.Box)], second.Objective, second.Bound
	out.Nodes += second.Nodes
	strict.Options, strict.proof, strict.NodeLimit = r.Options, r.proof, 0
	return strict
}

// stricter returns a referee with the tighter tolerances, as far as double precision allows at the outcome's point.
func (r *Referee) stricter(ctx context.Context, out *bnb.Outcome) *Referee {
	const finest, finestProof, leastNodes = 1e-12, 1e-7, 2000
	cost, _, _ := r.Measure(ctx, out.Point)
	opt := follower.Inner(r.Options)
	opt.Tol = max(opt.Tol/tighter, min(opt.Tol, finest))
	opt.FollowerTol = max(opt.FollowerTol/tighter, min(opt.FollowerTol, finest*(1+math.Abs(cost))))
	strict := NewReferee(r.Level, opt)
	strict.proof = max(opt.FollowerTol, min(r.proof, finestProof))
	strict.rays = rays{tries: 1, ruledOut: true} // the first search ended with a bound
	strict.NodeLimit = leastNodes + 2*(out.Nodes+r.Nodes)
	strict.assumptions, strict.warnings = r.assumptions, r.warnings
	return strict
}

// searchAgain repeats the search with the referee's tolerances and node limit, until a Value is at most enough.
func (r *Referee) searchAgain(ctx context.Context, first *bnb.Outcome, enough float64) (*bnb.Outcome, error) {
	p := relaxation(ctx, r.Level, r.Options)
	c := newCutter(r, len(p.Variables))
	c.admit = r.nearExact
	start := slices.Concat(first.Point, make([]float64, len(p.Variables)-len(first.Point)))
	return bnb.Solve(ctx, p, r.Oracles(), bnb.Config{
		Options: r.Options, Lazy: c, NodeLimit: r.NodeLimit, Starts: [][]float64{start},
		Enough: func(best, _ float64) bool { return r.Problem.Sense.Sign()*best <= enough || r.Nodes > 4*r.NodeLimit },
	})
}

// nearExact is false if it can prove that no point near this one meets the follower's necessary conditions exactly.
// That exposes an artefact of the tolerances however small they are, as the proof uses none.
func (r *Referee) nearExact(ctx context.Context, point []float64) (bool, error) {
	const radius, nodes = 0.02, 5
	if !stationary(r.Level) {
		return true, nil
	}
	p := &model.Problem{Variables: slices.Clone(r.Problem.Variables), Constraints: slices.Clone(r.Problem.Follower.Constraints)}
	NewDual(r.Level, p, r.Box).AddComplementarity()
	for j, v := range point {
		near := r.Box[j].Meet(model.Interval{Lo: v, Hi: v}.Widen(radius * (1 + math.Abs(v))))
		p.Variables[j].Lower, p.Variables[j].Upper = near.Lo, near.Hi
	}
	opt := follower.Inner(r.Options)
	opt.Tol = 1e-14
	out, err := bnb.Solve(ctx, p, nil, bnb.Config{Options: opt, NodeLimit: nodes, Lazy: sceptic{}})
	if err != nil {
		return false, err
	}
	r.Nodes += out.Nodes
	return out.Status != model.Infeasible, out.Err
}

// sceptic accepts no point, so that only a proof ends a search.
type sceptic struct{}

func (sceptic) Judge(context.Context, []float64) (bnb.Advice, error)  { return bnb.Advice{}, nil }
func (sceptic) Inspect(context.Context, bnb.Node) (bnb.Advice, error) { return bnb.Advice{}, nil }

// compareWithBestReply is the test for a follower whose oracles make a second search too dear: it warns if the best
// reply that is known would move the objective.
func (r *Referee) compareWithBestReply(ctx context.Context, out *bnb.Outcome) {
	ruling, err := r.Rule(ctx, out.Point)
	if err != nil || ruling.Point == nil || ruling.Cost-ruling.Objective <= r.Options.FollowerTol/tighter {
		return
	}
	value, err := r.Value(ctx, r.withReply(out.Point, ruling.reply))
	if loss := value - r.Problem.Sense.Sign()*out.Objective; err == nil && loss > gapAt(r.Options, out.Objective) {
		out.Warnings = append(out.Warnings, fmt.Sprintf("The follower has a reply that is better by %.3g and costs the leader "+
			"%.3g: a tighter follower tolerance may move the objective.", ruling.Cost-ruling.Objective, loss))
	}
}
