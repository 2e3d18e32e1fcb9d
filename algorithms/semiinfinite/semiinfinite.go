// Package semiinfinite solves problems with ForAll blocks by the method that suits them.
package semiinfinite

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/discretize"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/existence"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	"github.com/lipsolve/lipsolve/model"
)

// Solve finds a global optimum, and names the method that it took in the result. That is existence, which assumes
// least, unless an approach is named, or it stalls where a stated constant lets discretize go on. Its error is a
// refusal of the problem.
func Solve(ctx context.Context, p *model.Problem, oracles model.Oracles, opt model.Options) (*model.Result, error) {
	if opt.Approach != "auto" {
		return discretize.Solve(ctx, p, oracles, opt)
	}
	result, err := existence.Solve(ctx, p, oracles, opt)
	stated := slices.ContainsFunc(p.ForAll, func(b model.ForAll) bool { return b.Lipschitz > 0 })
	if err != nil || result.Status != model.Limit || ctx.Err() != nil || !stated {
		return result, err
	}
	if second, err := discretize.Solve(ctx, p, oracles, opt); err == nil && second.Status != model.Limit && second.Status != model.Interrupted {
		return second, nil
	}
	return result, nil
}

// Verify searches each block for its worst case at a point. It reports whether all hold within the tolerance, and
// says what it found. Its error is a refusal, the oracles' or the context's.
func Verify(ctx context.Context, p *model.Problem, oracles model.Oracles, opt model.Options, point []float64) (bool, string, error) {
	run, err := block.NewRun(p, oracles, opt)
	if err != nil {
		return false, "", err
	}
	var findings []string
	holds := true
	for _, b := range run.Blocks {
		v, err := run.Judge(ctx, b, b.Settle(block.Leader(b, point)))
		if err != nil {
			return false, "", err
		}
		var finding string
		switch holds = holds && v.Holds; {
		case v.Holds && math.IsInf(v.Bound, -1):
			finding = "holds, as no value meets its conditions"
		case v.Holds:
			finding = fmt.Sprintf("holds; its violation is at most %.3g", v.Bound)
		case math.IsInf(v.Violation, 1):
			finding = "is undefined, and so violated, at " + b.Spell(v.Worst.Z, b.NX)
		case v.Violation > opt.Tol:
			finding = fmt.Sprintf("is violated by %.3g at %s", v.Violation, b.Spell(v.Worst.Z, b.NX))
		default:
			finding = fmt.Sprintf("is not proved to hold; its violation may reach %.3g", v.Bound)
		}
		findings = append(findings, fmt.Sprintf("forall.%s %s.", b.Name, finding))
	}
	if holds && run.Doubted() {
		findings = append(findings, "That rests on an estimate, or on an oracle that has no value somewhere.")
	}
	return holds, strings.Join(findings, " "), nil
}
