package sandwich

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/bilevel/internal/master"
	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// The bounding problems stop at these node counts. Their bounds hold wherever they stop.
const (
	innerNodes = 100
	outerNodes = 1000
)

// overFollower optimises the follower's cost over both x and y in a node, subject to the follower's rows.
func (s *search) overFollower(ctx context.Context, n *node, sense model.Sense, stationary bool) (*bnb.Outcome, error) {
	p := s.HighPointOn(n.box)
	p.Sense, p.Objective, p.Constraints, p.Disjunctions = sense, s.Cost, slices.Clone(s.Problem.Follower.Constraints), nil
	if stationary {
		master.NewDual(s.Level, p, n.box).AddComplementarity()
	}
	opt := follower.Inner(s.Options)
	opt.Gap, opt.AbsGap, opt.Tol = 0, opt.FollowerTol/4, min(opt.Tol, opt.FollowerTol)
	return s.Run(ctx, p, bnb.Config{Options: opt, NodeLimit: innerNodes})
}

// innerLower solves the inner lower bounding problem (ILB).
func (s *search) innerLower(ctx context.Context, n *node) error {
	out, err := s.overFollower(ctx, n, model.Minimize, false)
	if err == nil {
		n.innerLow = max(n.innerLow, out.Bound)
	}
	return err
}

// innerUpper solves the relaxed inner upper bounding problem (RIUB): the highest cost of a point that is stationary
// for the node's own bounds. That bounds the follower's optimal value only where the node holds a best reply, so it
// is first proved to hold a feasible one for all of X, and no edge of a domain. Failing that, a reply that is proved
// feasible there gives the bound.
func (s *search) innerUpper(ctx context.Context, n *node) error {
	out, err := s.overFollower(ctx, n, model.Maximize, s.Smooth())
	if err != nil {
		return err
	}
	n.innerHigh = min(n.innerHigh, out.Bound)
	if s.DefinedOn(n.box) && (s.FeasibleThroughout(s.centre(n), n.box) || out.Point != nil && s.FeasibleThroughout(out.Point, n.box)) {
		n.ceiling = min(n.ceiling, out.Bound)
		return nil
	}
	ceiling, err := s.replyBound(ctx, n, n.box)
	if ceiling != nil {
		n.ceiling = min(n.ceiling, follower.Range(ceiling, n.box).Hi)
	}
	return err
}

func (s *search) centre(n *node) []float64 {
	centre := make([]float64, len(n.box))
	for j, r := range n.box {
		centre[j] = r.Mid()
	}
	return master.Rounded(s.Level, centre, true)
}

// replyBound returns a function that bounds the follower's optimal value throughout a node's X, from the best reply
// within a box at its centre; or nil.
func (s *search) replyBound(ctx context.Context, n *node, within []model.Interval) (*expr.Expr, error) {
	reply, err := s.Respond(ctx, follower.Question{Point: s.centre(n), Options: s.Options, Box: within, NodeLimit: innerNodes})
	if err != nil || reply.Point == nil {
		return nil, err
	}
	return s.CeilingOn(ctx, reply.Point, n.box, s.Options)
}

// stalled is the number of bisections of each variable after which the constant inner upper bound, whose error falls
// only in first order, gets the help of a reply. So it does where x is a single point.
const stalled = 5

// outerLower solves the outer lower bounding problem (LB), with stationarity for the follower's whole box.
func (s *search) outerLower(ctx context.Context, n *node, ceiling float64) error {
	p := s.HighPointOn(n.box)
	if s.Smooth() {
		master.NewDual(s.Level, p, s.Box).AddComplementarity()
	}
	if !math.IsInf(ceiling, 0) {
		p.Constraints = append(p.Constraints, s.CostAtMost(expr.Const(ceiling)))
	}
	decided := n.level > 0 && !slices.ContainsFunc(s.Linking, func(j int) bool { return n.box[j].Width() > 0 })
	if decided || n.level >= stalled*len(s.axes) {
		moving, err := s.replyBound(ctx, n, s.Box)
		if err != nil {
			return err
		}
		if moving != nil {
			p.Constraints = append(p.Constraints, s.CostAtMost(moving))
		}
	}
	config := s.Bounding()
	config.NodeLimit = outerNodes
	out, err := s.Run(ctx, p, config)
	if err == nil {
		n.low, n.at = max(n.low, s.Problem.Sense.Sign()*out.Bound), out.Point
	}
	return err
}

// outerUpper solves the inner subproblem (ISP) at a node's x over each node of a sublist, and then the outer upper
// bounding problem (UB) in the node with the best reply. Where replies tie, the given node is preferred.
func (s *search) outerUpper(ctx context.Context, n *node, l list) error {
	k := slices.IndexFunc(l, func(sub *sublist) bool {
		return n.at != nil && slices.Contains(sub.nodes, n) &&
			!slices.ContainsFunc(s.Linking, func(j int) bool { return !sub.region[j].Has(n.at[j]) })
	})
	if k < 0 {
		return nil
	}
	if optimal, err := s.Offer(ctx, n.at); optimal || err != nil {
		return err
	}
	tie := s.Options.FollowerTol / 4
	least, best, preference := math.Inf(1), n, math.Inf(1)
	for _, other := range l[k].nodes {
		if other.innerLow > least+tie {
			continue
		}
		out, err := s.Respond(ctx, follower.Question{Point: n.at, Options: s.Options, Box: other.box})
		if err != nil {
			return err
		}
		rank := out.Bound
		if least = min(least, out.Bound); other == n {
			rank -= tie
		}
		if rank < preference {
			best, preference = other, rank
		}
	}
	if !interval.Point(least).Bounded() {
		return nil
	}
	out, err := s.Favourite(ctx, n.at, best.box, least+2*tie, bnb.Config{NodeLimit: innerNodes, Cutoff: s.Cutoff(s.Best)})
	if err == nil {
		_, err = s.Offer(ctx, out.Point)
	}
	return err
}
