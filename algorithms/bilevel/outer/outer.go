// Package outer solves bilevel problems with a convex quadratic follower and integer linking variables by outer
// approximation of the follower's strong duality (Kleinert, Grimm and Schmidt, "Outer approximation for global
// optimization of mixed-integer quadratic bilevel problems").
package outer

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/bilevel/internal/master"
	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

type search struct {
	*master.Ledger
	*reformulation
	// optimality is the problem with the follower's KKT conditions, which at a fixed x say the same as a zero gap.
	optimality *model.Problem
	// visited holds the bound of the subproblem at each x so far.
	visited map[string]float64
	// excluded is the least bound of those that the master no longer holds.
	excluded float64
}

// Solve runs the single-tree variant if opt.Method is "oa-single", and else the multi-tree one. It refuses a problem
// of another form.
func Solve(ctx context.Context, p *model.Problem, oracles model.Oracles, opt model.Options) (*model.Result, error) {
	l, err := follower.New(p, oracles)
	if err != nil {
		return nil, err
	}
	if reason := obstacle(l); reason != "" {
		return nil, fmt.Errorf("outer approximation does not apply, as %s; auto finds a method that does", reason)
	}
	stated, err := reformulate(ctx, l)
	if err != nil {
		return nil, err
	}
	s := &search{
		Ledger: master.NewLedger(l, opt), reformulation: stated, optimality: l.HighPoint(),
		visited: map[string]float64{}, excluded: math.Inf(1),
	}
	master.NewDual(l, s.optimality, l.Box).AddComplementarity()
	relaxed := *s.problem
	relaxed.Constraints = slices.Concat(relaxed.Constraints, s.cuts(master.Rounded(l, make([]float64, len(l.Box)), false)))
	run := s.multiTree
	if opt.Method == "oa-single" {
		run = s.singleTree
	}
	bound, err := run(ctx, &relaxed)
	return s.Result(ctx, min(bound, s.excluded), err), nil
}

func obstacle(l *follower.Level) string {
	const widest = 1 << 30
	for _, j := range l.Linking {
		if v := l.Problem.Variables[j]; !v.Integer || !(l.Box[j].Width() < widest) {
			return fmt.Sprintf("the linking variable %s is not an integer with finite bounds", v.Name)
		}
	}
	for _, r := range l.Rows {
		if !follower.Flatten(r.Body).Affine() {
			return fmt.Sprintf("the follower's constraint %s is not linear", r.Name)
		}
	}
	if follower.Degree(l.Cost, nil) > 2 {
		return "the follower's objective is not quadratic"
	}
	return master.ObstacleToKKT(l)
}

// multiTree solves a fresh master problem in each iteration, and returns a bound on what the last one holds.
func (s *search) multiTree(ctx context.Context, relaxed *model.Problem) (float64, error) {
	for bound := math.Inf(-1); ; {
		out, err := s.Run(ctx, relaxed, s.Bounding())
		if out != nil {
			s.Tree, bound = s.Tree+out.Nodes, max(bound, s.Problem.Sense.Sign()*out.Bound)
		}
		s.Iterate(min(bound, s.excluded))
		if err != nil || s.Closes(bound) {
			return bound, err
		}
		if out.Point == nil { // the multipliers have no bounds, which can keep an LP from proving anything
			rest, err := s.singleTree(ctx, relaxed)
			return max(bound, rest), err
		}
		cuts, _, err := s.visit(ctx, out.Point)
		if err != nil || s.Closes(bound) {
			return bound, err
		}
		relaxed.Constraints = append(relaxed.Constraints, cuts...)
	}
}

// singleTree searches one tree, and adds the cuts at its integer points.
func (s *search) singleTree(ctx context.Context, relaxed *model.Problem) (float64, error) {
	out, err := s.Run(ctx, relaxed, bnb.Config{Options: s.Options, Lazy: s, Cutoff: s.Cutoff(s.Best)})
	if out == nil {
		return math.Inf(-1), err
	}
	s.Tree += out.Nodes
	return s.Problem.Sense.Sign() * out.Bound, err
}

// Judge implements bnb.Lazy. Solutions come from the subproblem alone.
func (s *search) Judge(ctx context.Context, point []float64) (bnb.Advice, error) {
	s.Iterations++
	cuts, solution, err := s.visit(ctx, point)
	advice := bnb.Advice{Constraints: cuts}
	if solution != nil {
		advice.Solutions = [][]float64{slices.Concat(solution[:len(s.Box)], point[len(s.Box):])}
	}
	return advice, err
}

// Inspect implements bnb.Lazy. A node with a single x is settled by its subproblem, and a point that the cuts did not
// move is judged again, which excludes it.
func (s *search) Inspect(ctx context.Context, node bnb.Node) (bnb.Advice, error) {
	single := !slices.ContainsFunc(s.Linking, func(j int) bool { return node.Box[j].Width() > 0 })
	if !single && (!node.Rejected || node.Round > 1) {
		return bnb.Advice{}, nil
	}
	point := slices.Clone(node.Point)
	for _, j := range slices.Concat(s.Linking, s.bits) {
		point[j] = node.Box[j].Clamp(math.Round(point[j]))
	}
	if !single {
		return s.Judge(ctx, point)
	}
	var advice bnb.Advice
	if _, known := s.visited[s.Key(point)]; !known {
		var err error
		if advice, err = s.Judge(ctx, point); err != nil {
			return advice, err
		}
	}
	advice.Prune, s.excluded = true, min(s.excluded, s.visited[s.Key(point)])
	return advice, nil
}

// visit solves the subproblem at the master's x, or the feasibility problem if that is infeasible, and returns the
// cuts with any better solution. In exact arithmetic the cuts leave nothing better at this x. Where tolerances bring
// it back all the same, it is excluded, and its subproblem's bound stands for it.
func (s *search) visit(ctx context.Context, point []float64) (cuts []model.Constraint, solution []float64, err error) {
	key := s.Key(point)
	if bound, again := s.visited[key]; again {
		s.excluded = min(s.excluded, bound)
		return []model.Constraint{s.exclude(point)}, nil, nil
	}
	config := s.Bounding()
	config.Cutoff = nil
	out, err := s.Run(ctx, fixed(s.optimality, s.Linking, point), config)
	if err != nil {
		return nil, nil, err
	}
	s.visited[key] = s.Problem.Sense.Sign() * out.Bound
	better, err := s.Offer(ctx, out.Point)
	if better {
		solution = out.Point
	}
	if err == nil && out.Point == nil {
		const nodes = 50
		feasibility := fixed(s.problem, s.Linking, point)
		feasibility.Sense, feasibility.Objective, config.NodeLimit = model.Minimize, expr.Add(s.curved, s.linear), nodes
		out, err = s.Run(ctx, feasibility, config)
	}
	if err != nil {
		return nil, nil, err
	}
	return s.cuts(out.Point, point), solution, nil
}
