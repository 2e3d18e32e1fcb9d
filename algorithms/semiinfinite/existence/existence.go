// Package existence solves semi-infinite problems in one search tree over the leader's variables. A part of the
// tree is cut off only where an interval Newton or sign-change test proves that a violating point exists, so the
// method needs no constant and no rank condition.
package existence

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/tube"
	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

const (
	// patience is the number of refused nodes without any proof after which a gap that has not narrowed is given up.
	patience = 1000
	// mostRounds limits the rounds of local cuts in one node.
	mostRounds = 3
	// scoutNodes limits a search of a confined problem.
	scoutNodes = 200
	// thinnest is the relative width below which a range is not worth splitting.
	thinnest = 1e-10
)

// search is the lazy constraint that stands for all blocks.
type search struct {
	*block.Run
	guards []*guard
	// cuts hold everywhere.
	cuts []block.Cut
	// refuser is the block that refused the latest point, and excess how far its cut or its verdict overshot.
	refuser *guard
	excess  float64
	repairs schedule
	// unproved counts the refused nodes without a proof since the gap was last narrowed from [bound, best].
	unproved    int
	best, bound float64
}

// Solve finds a global optimum of a problem with ForAll blocks. Its error is a refusal of the problem.
func Solve(ctx context.Context, p *model.Problem, oracles model.Oracles, opt model.Options) (*model.Result, error) {
	run, err := block.NewRun(p, oracles, opt)
	if err != nil {
		return nil, err
	}
	s := &search{Run: run}
	for _, b := range run.Blocks {
		s.guards = append(s.guards, newGuard(tube.NewProver(b, run.Oracles)))
	}
	outcome, err := s.solve(ctx)
	return run.Result(ctx, "existence", outcome, err)
}

// solve first scouts within finite bounds, if the problem lacks them, as an unbounded relaxation has no point to cut off.
func (s *search) solve(ctx context.Context) (*bnb.Outcome, error) {
	config := bnb.Config{Options: s.Quiet(), Lazy: s, NodeLimit: scoutNodes}
	if confined := s.relaxation(); block.Confine(confined, 1e3) {
		outcome, err := s.Search(ctx, confined, config)
		if outcome == nil {
			return nil, err
		}
		if outcome.Bound = -confined.Sense.Sign() * math.Inf(1); err != nil {
			return outcome, err
		}
		if outcome.Point != nil {
			if ray, err := s.Ray(ctx, outcome.Point); ray != nil || err != nil {
				return cmp.Or(ray, outcome), err
			}
			config.Starts = [][]float64{outcome.Point}
		}
	}
	config.Options, config.NodeLimit, config.Enough = s.Options, 0, s.stalled
	config.Options.DebugSolution = s.DebugSolution()
	if report := s.Options.Progress; report != nil {
		config.Options.Progress = func(progress model.Progress) {
			progress.Iterations = s.Iterations
			report(progress)
		}
	}
	s.unproved = 0
	outcome, err := s.Search(ctx, s.relaxation(), config)
	if err == nil && outcome.Status == model.Limit && s.blames(outcome) {
		outcome.Message = "The search stalled: forall." + s.refuser.Name + " is neither proved to hold nor proved to fail " +
			"near the bound. Its conditions may be dependent, only touch zero or be met within rounding there, " +
			"or an oracle's error may be too large."
	}
	return outcome, err
}

// blames reports whether a search fell short of the gap for want of proofs, rather than for a limit or a failing oracle.
func (s *search) blames(outcome *bnb.Outcome) bool {
	stuck := strings.HasPrefix(outcome.Message, "The gap cannot close") && !math.IsInf(outcome.Bound, 0)
	return s.unproved >= patience || (s.unproved > 0 && stuck && !s.refuser.Calls)
}

func (s *search) relaxation() *model.Problem {
	p := s.Relaxation()
	for _, cut := range s.cuts {
		cut.AppendTo(&p.Constraints, &p.Disjunctions, 0)
	}
	return p
}

func (s *search) stalled(best, bound float64) bool {
	step := s.Gap(bound) / 10
	if math.Abs(best-s.best) > step || math.Abs(bound-s.bound) > step {
		s.best, s.bound, s.unproved = best, bound, 0
	}
	return s.unproved >= patience
}

// Judge accepts a point only if a global search proves every block to hold there.
func (s *search) Judge(ctx context.Context, point []float64) (bnb.Advice, error) {
	if missed, err := s.missesCut(ctx, point); missed || err != nil {
		return bnb.Advice{}, err
	}
	for _, g := range s.guards {
		if g.staleWitnesses() {
			continue
		}
		if refuted, err := g.refutes(ctx, block.Leader(g.Block, point), s.Options.Tol); refuted || err != nil {
			s.refuser, s.excess, g.reused = g, 0, g.reused+1
			return bnb.Advice{}, err
		}
	}
	s.Iterations++
	advice := bnb.Advice{Accept: true}
	for _, g := range s.guards {
		verdict, err := s.Run.Judge(ctx, g.Block, block.Leader(g.Block, point))
		if err != nil {
			return bnb.Advice{}, err
		}
		if verdict.Holds {
			continue
		}
		advice.Accept, s.refuser, s.excess = false, g, 0
		if verdict.Violation <= s.Options.Tol && !math.IsInf(verdict.Bound, 0) {
			s.excess = verdict.Bound
		}
		cut, err := g.learn(ctx, s.Run, verdict.Worst)
		if err != nil {
			return bnb.Advice{}, err
		}
		if cut != nil {
			s.cuts = append(s.cuts, cut.Cut)
			cut.AppendTo(&advice.Constraints, &advice.Disjunctions, 0)
		}
	}
	return advice, nil
}

// missesCut reports whether the point misses a cut with oracle calls by more than the tolerance. The engine tests the
// other cuts itself.
func (s *search) missesCut(ctx context.Context, point []float64) (bool, error) {
	for _, cut := range slices.Backward(s.cuts) {
		if !expr.NewTape(cut.Bodies()...).HasCalls() {
			continue
		}
		values, err := check.NewEvaluator(s.Oracles, cut.Bodies()...).At(ctx, point)
		if err != nil || slices.Min(values) > s.Options.Tol {
			return true, err
		}
	}
	return false, nil
}

// Inspect cuts the node's box by the witnesses that hold only nearby, and splits it where that is not enough.
func (s *search) Inspect(ctx context.Context, node bnb.Node) (advice bnb.Advice, err error) {
	var local []block.Cut
	var split *guard
	if node.Rejected {
		split = s.refuser
	}
	for _, g := range s.guards {
		cuts, err := s.localCuts(ctx, g, node)
		if err != nil {
			return advice, err
		}
		for _, cut := range cuts {
			if len(cut.Alternatives) == 0 {
				return bnb.Advice{Prune: true}, nil
			}
			if local = append(local, cut.Cut); cut.Excess > s.Options.Tol/2 {
				if split = g; node.Round < mostRounds {
					cut.AppendTo(&advice.Local, &advice.LocalDisjunctions, 0)
				}
			}
		}
	}
	if split == nil || len(advice.Local)+len(advice.LocalDisjunctions) > 0 {
		return advice, nil
	}
	advice.Branch = split.branching
	advice.Points, err = s.candidates(ctx, node, split, local)
	return advice, err
}

// localCuts returns a block's cuts for a node, and counts the refusals that it cannot prove.
func (s *search) localCuts(ctx context.Context, g *guard, node bnb.Node) ([]*tube.Cut, error) {
	box, x := g.view(node)
	cuts, err := g.cutsOver(ctx, box, x)
	if err != nil || !node.Rejected || g != s.refuser || slices.ContainsFunc(cuts, func(c *tube.Cut) bool { return c.Excess > block.Exact }) {
		return cuts, err
	}
	// A proof at the point promises one for a smaller box, unless there is none.
	wide := slices.ContainsFunc(g.branching, func(j int) bool { return node.Box[j].Width() > thinnest*node.Box[j].Mag() })
	if proved, err := g.refutes(ctx, x, s.Options.Tol); (proved && wide) || err != nil {
		return cuts, err
	}
	s.unproved++
	cut, err := g.lastResort(ctx, box, x, s.Options.Tol)
	if cut != nil {
		cuts = append(cuts, cut)
	}
	return cuts, err
}
