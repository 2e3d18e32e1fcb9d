package bnb

import (
	"context"
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// search is one run of the engine. It minimises the program's objective column, and its bounds are in those units:
// without the offset, and negated for a maximum.
type search struct {
	ctx     context.Context
	problem *model.Problem
	oracles model.Oracles
	config  Config
	tol     float64

	// base is the problem's own program, and root its box after presolve.
	base *program
	root []iv.Interval

	open queue
	// node is being processed, in the working state cur.
	node *node
	cur  state
	// emptied says that a newly learned constraint left the node no point.
	emptied bool
	nodes   int
	// settled is the least bound of the parts that were dropped for being within the gap of the best point.
	settled float64
	// proved is the best bound so far; it never falls.
	proved float64
	holes  holes

	best      incumbent
	prop      propagator
	relaxed   relaxation
	branching branching
	probing   probing
	local     localSearch
	lessons   []lesson
	weak      sampled
	debug     []float64
	// crew holds the copies that share a long search, and seat is set in those.
	crew []*search
	seat *seat

	// err is what stopped the search, and stop is the reason if it was a limit of its own.
	err       error
	refusal   error
	stop      string
	unbounded bool
	// doubts say why the result cannot be certified.
	doubts                []string
	assumptions, warnings []string
}

// Solve searches for a global optimum of the problem, ignoring its Follower and ForAll. The error is a refusal of
// the problem; what goes wrong later is in the outcome.
func Solve(ctx context.Context, problem *model.Problem, oracles model.Oracles, config Config) (*Outcome, error) {
	s := &search{ctx: ctx, problem: problem, config: config, tol: config.Options.Tol}
	if oracles != nil {
		s.oracles = observer{oracles, s}
	}
	if err := s.start(oracles); err != nil {
		return nil, err
	}
	defer s.close()
	s.run()
	if s.refusal != nil {
		return nil, s.refusal
	}
	return s.outcome(), nil
}

func (s *search) start(oracles model.Oracles) (err error) {
	if s.base, err = compile(s.problem, s.oracles); err != nil {
		return err
	}
	s.base.widest = s.tol / 2
	s.settled, s.proved, s.holes.bound = math.Inf(1), math.Inf(-1), math.Inf(1)
	s.prop.hair, s.prop.narrowCall = min(1e-10, s.tol/1e4), s.narrowCall
	if s.base.positiveBases {
		s.assumptions = append(s.assumptions, "a power with a variable exponent has a value only where its base is positive")
	}
	s.startIncumbent()
	s.startBranching()
	if err := s.startDebug(oracles); err != nil {
		return err
	}
	s.relaxed.solver, err = s.newSolver()
	return err
}

func (s *search) close() {
	for _, member := range s.crew {
		member.close()
	}
	s.relaxed.solver.Close()
	if s.local.solver != nil {
		s.local.solver.Close()
	}
}

func (s *search) run() {
	for next := s.presolve(); ; {
		s.explore(next, s.crewCanWork)
		switch {
		case s.stopped():
			return
		case s.open.empty():
			if next = s.restartSampled(); next == nil {
				return
			}
		default:
			next = nil
			s.workShift()
			s.afterNode(nil)
		}
	}
}

// explore processes nodes, starting with next if it is given, until none is open or it is time to pause.
func (s *search) explore(next *node, pause func() bool) {
	for !s.stopped() && !pause() {
		if next == nil {
			if next = s.open.pop(); next == nil {
				return
			}
		}
		if next.bound >= s.best.cutoff {
			s.node = next
			s.checkDebugBound(next.bound)
			s.settle(next.bound)
			next = nil
			continue
		}
		if next = s.process(next); s.seat == nil {
			s.afterNode(next)
		}
	}
	if next != nil {
		s.open.push(next)
	}
}

// rootNode returns a node for the whole presolved box.
func (s *search) rootNode() *node {
	whole := &state{prog: s.base, box: slices.Clone(s.root), known: make([]*knowledge, len(s.base.calls))}
	return &node{state: whole, bound: math.Inf(-1), holdsDebug: s.debug != nil}
}

func (s *search) stopped() bool {
	if s.err == nil {
		s.err = s.ctx.Err()
	}
	return s.err != nil || s.refusal != nil || s.stop != "" || s.unbounded
}

// fail records an error, and reports whether there was one.
func (s *search) fail(err error) bool {
	if s.err == nil {
		s.err = err
	}
	return err != nil
}

// settle records that a part of the space with this bound is dropped.
func (s *search) settle(bound float64) { s.settled = min(s.settled, bound) }

// doubt withdraws the certificate, for a reason that completes "nothing is proved, as ...".
func (s *search) doubt(reason string) {
	if !slices.Contains(s.doubts, reason) {
		s.doubts = append(s.doubts, reason)
	}
}

// bound returns the bound over the whole problem, with pending as the only node outside the queue.
func (s *search) bound(pending *node) float64 {
	bound := min(s.open.bound(), s.settled, s.holes.bound)
	if pending != nil {
		bound = min(bound, pending.bound)
	}
	return max(bound, s.proved)
}

// afterNode reports progress and checks the limits.
func (s *search) afterNode(pending *node) {
	s.report(pending, s.best.news)
	s.best.news = false
	if pending == nil && s.open.empty() {
		return
	}
	if s.config.NodeLimit > 0 && s.nodes >= s.config.NodeLimit && s.bound(pending) < s.best.cutoff {
		s.stop = "The node limit was reached."
	}
	s.checkLimits(pending)
}

// checkLimits checks the limits that also apply within a node.
func (s *search) checkLimits(pending *node) {
	switch best, bound := s.external(s.bound(pending)); {
	case s.seat != nil || s.stop != "" || s.bound(pending) >= s.best.cutoff:
	case s.config.Enough != nil && s.config.Enough(best, bound):
		s.stop = "The search went as far as was needed."
	case s.holes.hopeless(s.nodes, s.best.cutoff):
		s.stop = s.holes.message()
	default:
		s.checkMemory()
	}
}

func (s *search) report(pending *node, notable bool) {
	bound := s.bound(pending)
	notable = notable || bound > s.proved
	s.proved = bound
	if s.config.Options.Progress == nil {
		return
	}
	progress := model.Progress{Nodes: s.nodes, Violation: s.best.lastViolation, Notable: notable}
	progress.Best, progress.Bound = s.external(bound)
	if s.oracles != nil {
		progress.Evaluations = s.oracles.Evaluations()
	}
	s.config.Options.Progress(progress)
}

// external returns the best objective and a bound in the problem's own units and sense.
func (s *search) external(bound float64) (float64, float64) {
	sign := s.problem.Sense.Sign()
	return sign*s.best.value + 0, sign*min(iv.AddDown(bound, s.base.offset), s.best.value) + 0
}
