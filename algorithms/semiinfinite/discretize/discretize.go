// Package discretize solves semi-infinite problems by adaptive discretisation, after Zingler, Lipow and Mitsos,
// "Discretization algorithms for generalized semi-infinite programs with coupling equality constraints under local
// solution stability".
//
// A lower-bounding problem demands each block only at the violating points found so far. The same problem with its
// right-hand sides restricted gives feasible points.
package discretize

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/model"
)

const name = "discretize"

const (
	firstRestriction = 0.1
	reduction        = 10
	firstEffort      = 50
	mostEffort       = 5000
	// The method stalls if neither problem moves for patience iterations, or the lower-bounding one for longPatience.
	patience     = 3
	longPatience = 10
)

// stall is a reason why the method cannot go on. The bound and the best point stay valid.
type stall string

func (s stall) Error() string { return string(s) }

func isStall(err error) bool { return errors.As(err, new(stall)) }

const unbounded = stall("The lower-bounding problem is unbounded, and the problem may be; bound its variables.")

// solver minimises: objectives and bounds are multiplied by sign.
type solver struct {
	*block.Run
	approaches []*approach
	sign       float64
	// cuts are the discretisation points that add no variables. Both problems keep them all.
	cuts         []block.Cut
	lower, upper master
	restriction  float64
	// effort limits the nodes of a restricted problem, which need not be solved to the end.
	effort int
	// reach, if not zero, confines the variables that have no bounds; the bound then proves nothing.
	reach float64
	best  bnb.Outcome
	// refused lists the solutions of the lower-bounding problem that a block refused.
	refused []iterate
}

type iterate struct {
	point []float64
	bound float64
}

// Solve finds a global optimum of a problem with ForAll blocks, by the approach that opt names. Its error is a
// refusal of the problem.
func Solve(ctx context.Context, p *model.Problem, oracles model.Oracles, opt model.Options) (*model.Result, error) {
	run, err := block.NewRun(p, oracles, opt)
	if err != nil {
		return nil, err
	}
	s := &solver{Run: run, sign: p.Sense.Sign(), effort: firstEffort, best: bnb.Outcome{Objective: math.Inf(1)}}
	for _, b := range run.Blocks {
		a, err := newApproach(run, b)
		if err != nil {
			return nil, err
		}
		s.approaches = append(s.approaches, a)
	}
	err = s.solve(ctx)
	if errors.Is(err, unbounded) && s.best.Point != nil {
		ray, broken := s.Ray(ctx, s.best.Point)
		if ray != nil {
			return run.Result(ctx, name, ray, nil)
		}
		err = cmp.Or(broken, err)
	}
	outcome := s.best
	outcome.Objective, outcome.Bound = s.sign*s.best.Objective+0, s.sign*s.bound()+0
	outcome.Status, outcome.Message = model.Optimal, "The gap closed."
	if reason, ok := errors.AsType[stall](err); ok {
		outcome.Status, outcome.Message, err = model.Limit, string(reason), nil
	} else if outcome.Point == nil {
		outcome.Status, outcome.Message = model.Infeasible, "No point meets the constraints."
	}
	return run.Result(ctx, name, &outcome, err)
}

func (s *solver) bound() float64 {
	if s.reach > 0 {
		return math.Inf(-1)
	}
	return min(s.lower.bound, s.best.Objective)
}

// solve first gathers cuts within finite bounds, if the problem lacks them.
func (s *solver) solve(ctx context.Context) (err error) {
	for _, reach := range []float64{1e3, 1e6, 1e9} {
		if block.Confine(s.Relaxation(), reach) {
			if err := s.converge(ctx, reach); err != nil && !isStall(err) {
				return err
			}
		}
		if err = s.converge(ctx, 0); !errors.Is(err, unbounded) {
			break
		}
	}
	return err
}

// converge iterates until the gap is closed under constants that nothing contradicts.
func (s *solver) converge(ctx context.Context, reach float64) error {
	for bound := math.Inf(-1); ; {
		s.restart(bound, reach)
		err := s.iterate(ctx)
		if bound = math.Inf(-1); errors.Is(err, errDistrusted) {
			continue
		}
		if err != nil {
			return err
		}
		if contradicted, err := s.audit(ctx); !contradicted {
			return err
		}
		bound = s.refused[len(s.refused)-1].bound
	}
}

// restart drops the discretisation points that have variables, and goes on from a bound.
func (s *solver) restart(bound, reach float64) {
	s.lower = master{bound: bound, filtered: !math.IsInf(bound, 0)}
	s.upper, s.restriction, s.reach, s.refused = s.lower, firstRestriction, reach, nil
}

func (s *solver) closed(bound float64) bool {
	return math.IsInf(bound, 1) || (s.best.Point != nil && s.best.Objective-bound <= s.Gap(s.best.Objective))
}

// iterate alternates between the two problems until the gap is closed.
func (s *solver) iterate(ctx context.Context) error {
	for idle, stuck := 0, 0; idle < patience && stuck < longPatience; idle, stuck = idle+1, stuck+1 {
		s.Iterations++
		raised, err := s.raiseBound(ctx)
		if s.report(); err != nil || s.closed(s.lower.bound) {
			return err
		}
		tried, err := s.seekPoint(ctx)
		if s.report(); err != nil || s.closed(s.lower.bound) {
			return err
		}
		if raised || tried {
			idle = -1
		}
		if raised {
			stuck = -1
		}
	}
	return s.diagnose()
}

// raiseBound solves the lower-bounding problem, and reports whether that moved, or may move at a finer gap.
func (s *solver) raiseBound(ctx context.Context) (bool, error) {
	outcome, err := s.solveLower(ctx)
	if outcome == nil {
		return false, err
	}
	if outcome.Status == model.Unbounded {
		return false, unbounded
	}
	before := s.lower.bound
	if s.lower.raise(s.sign * outcome.Bound); err != nil || s.closed(s.lower.bound) {
		return false, err
	}
	if outcome.Point == nil {
		return false, stall("The lower-bounding problem was not solved. " + outcome.Message)
	}
	moved, holds, err := s.visit(ctx, &s.lower, outcome)
	if moved && !holds {
		s.refused = append(s.refused, iterate{s.lower.last, s.lower.bound})
	}
	return moved || s.lower.bound > before+s.Gap(before)/8 || s.lower.rise/10 > s.Gap(before)/8, err
}

// seekPoint solves the restricted problem. Unless that gives a new violating point, the restriction is reduced. It
// reports whether anything has changed.
func (s *solver) seekPoint(ctx context.Context) (bool, error) {
	s.filter(&s.upper)
	p, config := s.problem(&s.upper, s.restriction)
	if config.NodeLimit = s.effort; s.best.Point != nil {
		config.Cutoff = new(s.sign * s.best.Objective)
	}
	outcome, err := s.Search(ctx, p, config)
	if err != nil {
		return false, err
	}
	if outcome.Point == nil && outcome.Nodes >= s.effort && s.effort < mostEffort {
		s.effort *= 2
		return true, nil
	}
	if outcome.Point != nil {
		s.upper.raise(s.sign * outcome.Bound)
		if moved, holds, err := s.visit(ctx, &s.upper, outcome); err != nil || (moved && !holds) {
			return true, err
		}
	}
	before := s.restriction
	s.upper, s.restriction = master{bound: s.lower.bound, rise: s.lower.rise}, max(before/reduction, s.LeastRestriction())
	if s.restriction == before && outcome.Point != nil {
		s.upper.last = s.Settle(outcome.Point)
	}
	return s.restriction < before, nil
}

// visit judges the solution of a problem, unless it is the last one again. It becomes the best point, or the blocks
// that refuse it add a discretisation point each.
func (s *solver) visit(ctx context.Context, m *master, outcome *bnb.Outcome) (moved, holds bool, err error) {
	point, objective := s.Settle(outcome.Point), s.sign*outcome.Objective
	if !m.moveTo(point) {
		return false, false, nil
	}
	holds = true
	for _, a := range s.approaches {
		verdict, err := s.Judge(ctx, a.Block, block.Leader(a.Block, point))
		if err == nil && !verdict.Holds && verdict.Worst != nil {
			err = s.add(ctx, m, a, verdict.Worst, objective)
		}
		if err != nil {
			return true, false, err
		}
		if !verdict.Holds {
			holds, m.refuser = false, a
		}
	}
	if holds && objective < s.best.Objective {
		s.best.Point, s.best.Objective = point, objective
	}
	return true, holds, nil
}

func (s *solver) report() {
	if s.Options.Progress == nil {
		return
	}
	progress := model.Progress{Iterations: s.Iterations, Best: s.sign * s.best.Objective, Bound: s.sign * s.bound(), Notable: true}
	if s.Oracles != nil {
		progress.Evaluations = s.Oracles.Evaluations()
	}
	s.Options.Progress(progress)
}

func (s *solver) diagnose() stall {
	const stalled = "The method stalled: the lower-bounding problem repeats its solution"
	a := s.lower.refuser
	if a == nil {
		return stalled + ", which is feasible, but its bound stays short of the gap."
	}
	cause := "No violating point of forall." + a.Name + " with room in its conditions was found there."
	if a.name == polyakVariable {
		cause = "The equalities of forall." + a.Name + " may lose rank there."
	}
	return stall(stalled + ". " + cause + " The method existence needs neither room nor rank.")
}
