package lipsolve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/model"
)

// recheckGrace is how long the last check of a point may go on after the run was stopped. Its evaluations are
// normally all in the cache.
const recheckGrace = 5 * time.Second

// recheck takes the result's point back to the problem as stated, and measures it there. It drops one that fails.
func recheck(ctx context.Context, r *model.Result, searched *model.Problem, oracles model.Oracles, options model.Options) {
	r.Objective, r.Violation = nil, nil
	if r.Point == nil && (len(searched.Variables) > 0 || r.Status != model.Optimal) || r.Status == model.Unbounded {
		r.Point = nil
		return
	}
	lingering, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(recheckGrace, cancel) })()

	point, verdict, err := measure(lingering, searched, oracles, append([]float64{}, r.Point...))
	if err == nil && !(verdict.Violation <= options.Tol) {
		err = fmt.Errorf("it misses %s by %.3g", verdict.Worst, verdict.Violation)
	}
	if err != nil {
		r.Point, r.Follower, r.WorstCases = nil, nil, nil
		r.Warnings = append(r.Warnings, "the method's best point is not reported, as it failed the last check: "+err.Error())
		return
	}
	r.Point, r.Objective, r.Violation = point, &verdict.Objective, &verdict.Violation
}

func measure(ctx context.Context, p *model.Problem, oracles model.Oracles, point []float64) ([]float64, check.Verdict, error) {
	for ; p.Origin != nil; p = p.Origin.Problem {
		var err error
		if point, err = p.Origin.Restore(ctx, oracles, point); point == nil || err != nil {
			return nil, check.Verdict{}, cmp.Or(err, errors.New("it has no counterpart in the model as stated"))
		}
	}
	if len(point) != len(p.Variables) {
		return nil, check.Verdict{}, fmt.Errorf("it has %d values for %d variables", len(point), len(p.Variables))
	}
	leader := *p // the range of a block's variable may be empty, and is no constraint
	leader.Variables = slices.Clone(p.Variables)
	for _, block := range p.ForAll {
		for _, j := range block.Variables {
			point[j], leader.Variables[j] = anyValue(p.Variables[j]), model.Variable{Lower: math.Inf(-1), Upper: math.Inf(1)}
		}
	}
	verdict, err := check.New(&leader, oracles).Point(ctx, point)
	return point, verdict, err
}

// anyValue returns a value that v may take, if it has any.
func anyValue(v model.Variable) float64 {
	if v.Integer {
		v.Lower, v.Upper = math.Ceil(v.Lower), math.Floor(v.Upper)
	}
	return min(max(0, v.Lower), v.Upper)
}

// settle weakens the status until the rechecked point and the bound bear it out.
func settle(r *model.Result, sense model.Sense, options model.Options) {
	weaken := func(message string) { r.Status, r.Message = model.Limit, message }
	if r.Bound = finite(r.Bound); r.Status == model.Error || r.Status == model.Infeasible || r.Status == model.Unbounded {
		r.Bound = nil
	}
	if r.Objective != nil && r.Bound != nil && sense.Sign()*(*r.Objective-*r.Bound) < 0 {
		r.Bound = new(*r.Objective)
	}
	switch {
	case r.Status == model.Infeasible && r.Objective != nil:
		weaken("No point was found to meet the constraints exactly, but this one meets them within the tolerance.")
	case r.Status == model.Optimal && r.Objective == nil:
		weaken("The search ended, but its best point failed the last check against the model.")
	case r.Status == model.Optimal && (r.Bound == nil || !gapClosed(*r.Objective, *r.Bound, options)):
		weaken("The search ended, but the gap is open at the objective that the last check found.")
	}
	switch r.Status {
	case model.Optimal, model.Infeasible, model.Unbounded:
		if !r.Certified {
			r.Status = model.Converged
		}
	case model.Limit, model.Interrupted:
		r.Certified = r.Certified && r.Bound != nil
	default:
		r.Certified = false
	}
}

func gapClosed(objective, bound float64, options model.Options) bool {
	const rounding = 1 + 1e-7 // the method and the last check may sum in different orders
	return math.Abs(objective-bound) <= rounding*max(options.AbsGap, options.Gap*math.Abs(objective))
}

// describe fills in what does not depend on the search, and leaves nothing that JSON cannot hold.
func describe(r *model.Result, p *model.Problem, m method) {
	r.Format, r.Model, r.Sense, r.Method = model.ResultFormat, p.Name, cmp.Or(p.Sense, model.Minimize), cmp.Or(r.Method, m.name)
	r.Settings = model.Settings{Tol: p.Options.Tol, Gap: p.Options.Gap, AbsGap: p.Options.AbsGap}
	if p.Follower != nil {
		r.Settings.FollowerTol = p.Options.FollowerTol
	}
	if r.Solution = nil; r.Point != nil {
		r.Solution = map[string]float64{}
		for _, j := range decisions(p) {
			r.Solution[p.Variables[j].Name] = *finite(&r.Point[j])
		}
	}
	if r.Oracles == nil {
		r.Oracles = map[string]model.OracleUse{}
	}
	r.Assumptions, r.Warnings = distinct(r.Assumptions), distinct(slices.Concat(p.Warnings, r.Warnings))
	r.Objective, r.Bound, r.IterationBound = finite(r.Objective), finite(r.Bound), finite(r.IterationBound)
	if f := r.Follower; f != nil {
		f.Objective, f.Bound = finite(f.Objective), finite(f.Bound)
	}
	for name, worst := range r.WorstCases {
		worst.Violation, worst.Bound = finite(worst.Violation), finite(worst.Bound)
		r.WorstCases[name] = worst
	}
}

// finite returns nil for a number that is not finite, and 0 for -0.
func finite(v *float64) *float64 {
	switch {
	case v == nil || math.IsInf(*v, 0) || math.IsNaN(*v):
		return nil
	case *v == 0:
		return new(0.0)
	}
	return v
}

// distinct returns the first of each line, in a slice that is not nil.
func distinct(lines []string) []string {
	kept, seen := []string{}, map[string]bool{}
	for _, line := range lines {
		if !seen[line] {
			kept, seen[line] = append(kept, line), true
		}
	}
	return kept
}
