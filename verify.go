package lipsolve

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/model"
)

// Finding is one thing that Verify has checked.
type Finding struct {
	Holds bool   `json:"holds"`
	Text  string `json:"text"`
}

// Verify evaluates a result's solution afresh, without the journal, and judges it by the tolerances in p.Options: its
// constraints, its objective, and a follower's optimality or the ForAll blocks. It does not prove the bound again.
func Verify(ctx context.Context, p *model.Problem, r *model.Result) ([]Finding, error) {
	if r.Solution == nil {
		return nil, errors.New("the result holds no solution to verify")
	}
	point, err := pointOf(p, r.Solution)
	if err != nil {
		return nil, fmt.Errorf("the result is not one of this model: %w", err)
	}
	ctx, cancel := p.Options.WithTimeLimit(ctx)
	defer cancel()
	options, kind := p.Options, classOf(p)
	options.Journal, options.DebugSolution = "", nil
	if kind == singleLevel {
		options.Knowledge = model.LevelValues // values suffice, so no promise is demanded
	}
	oracles, err := host.Start(ctx, p, options)
	if err != nil {
		return nil, err
	}
	defer oracles.Close()
	point, verdict, err := measure(ctx, p, oracles, point)
	if err != nil {
		return nil, err
	}
	findings := []Finding{feasibility(verdict.Violation, verdict.Worst, options.Tol)}
	if p.Objective != nil {
		findings = append(findings, objective(verdict.Objective, r, p.Sense, options)...)
	}
	if kind == singleLevel || !findings[0].Holds {
		return findings, nil
	}
	holds, finding, err := verifiers[kind](ctx, p, oracles, options, point)
	return append(findings, Finding{holds, finding}), err
}

func feasibility(violation float64, worst string, tol float64) Finding {
	switch {
	case violation <= tol:
		return Finding{true, fmt.Sprintf("The solution meets every bound and constraint within %g; the largest miss is %.3g.", tol, violation)}
	case math.IsInf(violation, 0):
		return Finding{false, fmt.Sprintf("At the solution, %s is undefined or its evaluation failed.", worst)}
	}
	return Finding{false, fmt.Sprintf("The solution misses %s by %.3g, which is more than %g.", worst, violation, tol)}
}

func objective(found float64, r *model.Result, sense model.Sense, options model.Options) []Finding {
	const rounding = 1e-9
	slack := max(options.Tol, rounding*math.Abs(found))
	var findings []Finding
	switch {
	case r.Objective == nil:
		findings = append(findings, Finding{false, fmt.Sprintf("The objective is %.12g, but the result states none.", found)})
	case math.Abs(found-*r.Objective) <= slack:
		findings = append(findings, Finding{true, fmt.Sprintf("The objective is %.12g, as stated.", found)})
	default:
		findings = append(findings, Finding{false, fmt.Sprintf("The objective is %.12g, but the result states %.12g.", found, *r.Objective)})
	}
	if r.Bound != nil && sense.Sign()*(*r.Bound-found) > slack {
		findings = append(findings, Finding{false, fmt.Sprintf("The solution is better than the stated bound of %.12g.", *r.Bound)})
	}
	return findings
}
