package block

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// Run is the state that one solve of a semi-infinite problem keeps across its searches.
type Run struct {
	Options model.Options
	Oracles model.Oracles
	Blocks  []*Block
	// Iterations is the method's to count.
	Iterations int

	problem          *model.Problem
	watch            *watch
	nodes, nodeLimit int
	// doubted withdraws the certificate; reason is the engine's, if it gave one.
	doubted               bool
	reason                string
	assumptions, warnings []string
}

// NewRun prepares the blocks of a problem. Its error is a refusal.
func NewRun(p *model.Problem, oracles model.Oracles, options model.Options) (*Run, error) {
	if p.Follower != nil {
		return nil, errors.New("a model cannot have both a follower and forall blocks")
	}
	r := &Run{Options: options, problem: p, watch: &watch{Oracles: oracles}, nodeLimit: firstNodeLimit}
	if oracles != nil {
		r.Oracles = r.watch
	}
	for _, source := range p.ForAll {
		b, err := newBlock(p, source)
		if err != nil {
			return nil, fmt.Errorf("forall.%s: %w", text.Safe(source.Name), err)
		}
		if b.positiveBases {
			r.Assume("forall.%s: a power with a variable exponent has a value only where its base is positive", b.Name)
		}
		if r.Blocks = append(r.Blocks, b); b.Calls {
			r.Assume("forall.%s: its oracles have a value throughout the ranges of its variables", b.Name)
		}
	}
	return r, nil
}

// Relaxation returns the problem without its blocks. Their variables stay in it, fixed, so that numbers carry over.
func (r *Run) Relaxation() *model.Problem {
	p := r.problem
	relaxed := &model.Problem{
		Name: p.Name, Sense: p.Sense, Objective: p.Objective, Oracles: p.Oracles, Instances: p.Instances,
		Variables: slices.Clone(p.Variables), Constraints: slices.Clone(p.Constraints), Disjunctions: slices.Clone(p.Disjunctions),
	}
	centre := middle(p.Variables)
	for _, b := range r.Blocks {
		for _, j := range b.Global[b.NX:] {
			relaxed.Variables[j] = model.Variable{Name: fmt.Sprintf("forall.%s %d", b.Name, j), Lower: centre[j], Upper: centre[j]}
		}
	}
	return relaxed
}

// DebugSolution returns the options' debug solution, extended to the fixed variables of the relaxation.
func (r *Run) DebugSolution() map[string]float64 {
	solution := maps.Clone(r.Options.DebugSolution)
	for _, v := range r.Relaxation().Variables {
		if _, given := solution[v.Name]; !given && solution != nil && v.Lower == v.Upper {
			solution[v.Name] = v.Lower
		}
	}
	return solution
}

// middle returns a point in the middle of the variables' ranges.
func middle(variables []model.Variable) []float64 {
	x := make([]float64, len(variables))
	for j, v := range variables {
		x[j] = model.Interval{Lo: v.Lower, Hi: v.Upper}.Mid()
	}
	return settle(variables, x)
}

// Confine cuts the infinite bounds of a problem off at the given reach from the finite ones, and reports whether
// there were any. A search of the result proves nothing, but finds the cuts that keep the relaxation bounded.
func Confine(p *model.Problem, reach float64) (confined bool) {
	for j, centre := range middle(p.Variables) {
		v := &p.Variables[j]
		if math.IsInf(v.Lower, -1) {
			v.Lower, confined = centre-reach, true
		}
		if math.IsInf(v.Upper, 1) {
			v.Upper, confined = centre+reach, true
		}
	}
	return confined
}

// Ray returns the outcome that the problem is unbounded, if it is so with the variables that the blocks hold fixed at
// an accepted point; or nil.
func (r *Run) Ray(ctx context.Context, point []float64) (*bnb.Outcome, error) {
	p := r.Relaxation()
	for _, b := range r.Blocks {
		for _, j := range b.Global[:b.NX] {
			p.Variables[j].Lower, p.Variables[j].Upper = point[j], point[j]
		}
	}
	if !slices.ContainsFunc(p.Variables, func(v model.Variable) bool { return math.IsInf(v.Upper-v.Lower, 0) }) {
		return nil, nil
	}
	outcome, err := r.Search(ctx, p, bnb.Config{Options: r.Quiet(), NodeLimit: shortSearch, Starts: [][]float64{slices.Clone(point)}})
	if err != nil || outcome.Status != model.Unbounded {
		return nil, err
	}
	return outcome, nil
}

// Quiet returns the options for a search that is not about the problem as stated.
func (r *Run) Quiet() model.Options {
	options := r.Options
	options.Progress, options.DebugSolution = nil, nil
	return options
}

// Search runs the engine and keeps what its answer rests on. An error ends the run; the outcome is still set unless
// the engine refused the problem.
func (r *Run) Search(ctx context.Context, p *model.Problem, config bnb.Config) (*bnb.Outcome, error) {
	p.Instances = r.problem.Instances
	outcome, err := bnb.Solve(ctx, p, r.Oracles, config)
	if err != nil {
		return nil, refusal{err}
	}
	r.nodes += outcome.Nodes
	if !outcome.Certified && (outcome.Status == model.Converged || !math.IsInf(outcome.Bound, 0)) {
		_, r.reason, _ = strings.Cut(outcome.Message, "Nothing is proved, as ")
		r.doubted = true
	}
	r.assumptions, r.warnings = union(r.assumptions, outcome.Assumptions...), union(r.warnings, outcome.Warnings...)
	if outcome.Err == nil && outcome.Status == model.Error {
		return outcome, errors.New(outcome.Message)
	}
	return outcome, outcome.Err
}

type refusal struct{ error }

func union(list []string, more ...string) []string {
	for _, s := range more {
		if !slices.Contains(list, s) {
			list = append(list, s)
		}
	}
	return list
}

// Assume lists something on which the certificate rests.
func (r *Run) Assume(format string, args ...any) {
	r.assumptions = union(r.assumptions, fmt.Sprintf(format, args...))
}

// Doubt withdraws the certificate, and says why.
func (r *Run) Doubt(format string, args ...any) {
	r.doubted, r.warnings = true, union(r.warnings, fmt.Sprintf(format, args...))
}

// Doubted reports whether anything so far rests on more than the assumptions.
func (r *Run) Doubted() bool {
	r.reviewConditions()
	return r.doubted
}

// Gap returns the distance from an objective within which a bound closes the gap.
func (r *Run) Gap(objective float64) float64 {
	return max(r.Options.AbsGap, r.Options.Gap*math.Abs(objective))
}

// Result finishes a run. The outcome holds the best point, which Judge accepted for all blocks, and the bound. err
// is what stopped the run early, if anything; it is returned if it is a refusal.
func (r *Run) Result(ctx context.Context, method string, outcome *bnb.Outcome, err error) (*model.Result, error) {
	if refused, ok := errors.AsType[refusal](err); ok {
		return nil, refused.error
	}
	final := *outcome
	var cases map[string]model.WorstCase
	if final.Point != nil {
		var broken error
		if cases, broken = r.worstCases(ctx, final.Point); err == nil {
			err = broken
		}
	}
	for _, b := range r.Blocks {
		if b.rounded {
			r.Assume("forall.%s: the coefficients that its worst cases give to variables without bounds are taken in double precision", b.Name)
		}
	}
	doubted := r.Doubted()
	if err != nil && final.Err == nil {
		final.Status, final.Message = bnb.Stopped(err)
	}
	finished := final.Status == model.Optimal || final.Status == model.Infeasible || final.Status == model.Unbounded
	final.Certified = !doubted && final.Status != model.Error && (finished || !math.IsInf(final.Bound, 0))
	if doubted && finished {
		final.Status, final.Message = model.Converged, "The search ended. Nothing is proved, as "+cmp.Or(r.reason, "the warnings say.")
	}
	final.Nodes, final.Assumptions, final.Warnings = r.nodes, r.assumptions, r.warnings
	result := final.Result(r.problem)
	result.Method, result.Iterations, result.WorstCases = method, r.Iterations, cases
	return result, nil
}

// worstCases reports each block at a point. A limit that is reached now only leaves the reports less sharp.
func (r *Run) worstCases(ctx context.Context, point []float64) (map[string]model.WorstCase, error) {
	cases := map[string]model.WorstCase{}
	for _, b := range r.Blocks {
		x := b.Settle(Leader(b, point))
		known, err := r.Judge(ctx, b, x)
		if err != nil {
			return nil, err
		}
		v, err := r.sharpen(ctx, b, x, *known)
		if err != nil && ctx.Err() == nil && !errors.Is(err, model.ErrBudget) {
			return nil, err
		}
		cases[b.Name] = b.report(v)
	}
	return cases, nil
}

func (b *Block) report(v Verdict) model.WorstCase {
	var report model.WorstCase
	if v.Worst != nil {
		report.Point, report.Violation, v.Bound = map[string]float64{}, &v.Violation, max(v.Bound, v.Violation)
		for j := b.NX; j < len(b.Variables); j++ {
			report.Point[b.Variables[j].Name] = v.Worst.Z[j]
		}
	}
	if !math.IsInf(v.Bound, 0) {
		report.Bound = &v.Bound
	}
	return report
}

// Settle returns a point of the problem within its bounds, and whole in its integers.
func (r *Run) Settle(point []float64) []float64 {
	return settle(r.problem.Variables, point[:len(r.problem.Variables)])
}
