package master

import (
	"context"
	"encoding/binary"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

// Referee decides whether points are bilevel feasible, by solving the follower. It remembers each solve.
type Referee struct {
	*follower.Level
	Options model.Options
	// NodeLimit bounds each solve of the follower; zero is no limit.
	NodeLimit int
	// Nodes counts the nodes of the searches that it has run.
	Nodes int

	// proof is the tolerance to which optimality is proved. It is the follower's, unless that is too fine for a
	// proof; then a reply must also be within the follower's tolerance of the best that is found.
	proof   float64
	replies map[string]*reply
	checker *check.Checker
	rays    rays
	// uncertified, assumptions and warnings come from the solves of the follower.
	uncertified           bool
	assumptions, warnings []string
}

type reply struct {
	*bnb.Outcome
	complete, answered bool
}

// NewReferee returns a referee with the given tolerances.
func NewReferee(l *follower.Level, opt model.Options) *Referee {
	return &Referee{Level: l, Options: opt, proof: opt.FollowerTol, replies: map[string]*reply{}, checker: check.New(l.HighPoint(), l.Oracles())}
}

// Key identifies the linking variables of a point.
func (r *Referee) Key(point []float64) string {
	var key []byte
	for _, j := range r.Linking {
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(point[j]+0))
	}
	return string(key)
}

func (r *Referee) question(point []float64) follower.Question {
	q := follower.Question{Point: point, Options: r.Options, NodeLimit: r.NodeLimit}
	q.Options.FollowerTol = r.proof
	return q
}

// glance is the number of nodes in a quick look for a better reply.
const glance = 3

// respond returns the follower's reply at the point's x: its optimum, or if quick is set any that is at hand.
func (r *Referee) respond(ctx context.Context, point []float64, quick bool) (*reply, error) {
	key := r.Key(point)
	q := r.question(point)
	if known := r.replies[key]; known != nil && (known.complete || quick) {
		return known, nil
	}
	if quick && !r.IntegerLinking() {
		q.NodeLimit = glance
	}
	out, err := r.Respond(ctx, q)
	if err != nil {
		return nil, err
	}
	r.note(out)
	r.replies[key] = &reply{Outcome: out, complete: q.NodeLimit == r.NodeLimit || out.Status != model.Limit}
	return r.replies[key], nil
}

// note counts the work of a search that serves the method, and keeps what it rests on.
func (r *Referee) note(out *bnb.Outcome) {
	r.Nodes += max(out.Nodes, 1)
	r.uncertified = r.uncertified || out.Status == model.Converged || !out.Certified && !math.IsInf(out.Bound, 0)
	r.assumptions, r.warnings = union(r.assumptions, out.Assumptions), union(r.warnings, out.Warnings)
}

// Run is a search that serves the method. What stopped it early is also its error.
func (r *Referee) Run(ctx context.Context, p *model.Problem, config bnb.Config) (*bnb.Outcome, error) {
	out, err := bnb.Solve(ctx, p, r.Oracles(), config)
	if err != nil {
		return nil, err
	}
	r.note(out)
	return out, out.Err
}

func union(list, more []string) []string {
	for _, s := range more {
		if !slices.Contains(list, s) {
			list = append(list, s)
		}
	}
	return list
}

// Ruling compares a point with the follower's optimum at its x, in terms of the follower's cost.
type Ruling struct {
	Cost, Bound float64
	// Violation is the most by which the point misses a row of the follower.
	Violation float64
	// Optimal says that the cost is within the follower's tolerance of the bound.
	Optimal bool
	*reply
}

// Rule judges the follower's part of a point.
func (r *Referee) Rule(ctx context.Context, point []float64) (Ruling, error) {
	return r.rule(ctx, point, false)
}

// rule may stop, if hasty, at the first reply that shows the point not to be optimal.
func (r *Referee) rule(ctx context.Context, point []float64, hasty bool) (ruling Ruling, err error) {
	if ruling.Cost, ruling.Violation, err = r.Measure(ctx, point); err != nil {
		return ruling, err
	}
	if ruling.reply, err = r.respond(ctx, point, hasty); err == nil && !r.beats(ruling.reply, ruling.Cost) {
		ruling.reply, err = r.respond(ctx, point, false)
	}
	if err != nil {
		return ruling, err
	}
	if ruling.Bound = ruling.reply.Bound; math.IsInf(ruling.Bound, 1) && ruling.Violation <= r.Options.Tol {
		// x is just outside the follower's domain, so the point is compared with those that are as nearly feasible.
		q := r.question(point)
		q.Slack = max(2*ruling.Violation, r.Options.Tol/tighter)
		widened, err := r.Respond(ctx, q)
		if err != nil {
			return ruling, err
		}
		if ruling.Bound = min(widened.Bound, ruling.Cost); math.IsInf(widened.Bound, 1) { // it lost even this point
			ruling.Bound = math.Inf(-1)
		}
	}
	ruling.Optimal = ruling.Cost-ruling.Bound <= r.proof && !r.beats(ruling.reply, ruling.Cost)
	return ruling, nil
}

// beats reports whether a reply shows that a cost is not optimal.
func (r *Referee) beats(reply *reply, cost float64) bool {
	return reply.Point != nil && reply.Objective < cost-r.Options.FollowerTol
}

// Value returns the leader's objective at a point, as one to minimise; +Inf if it misses a constraint of either level.
func (r *Referee) Value(ctx context.Context, point []float64) (float64, error) {
	verdict, err := r.checker.Point(ctx, point)
	if err != nil || verdict.Violation > r.Options.Tol {
		return math.Inf(1), err
	}
	return r.Problem.Sense.Sign() * verdict.Objective, nil
}

// Propose returns a bilevel feasible point with the linking variables of the given one and a Value below best, or
// nil. It answers once for each x.
func (r *Referee) Propose(ctx context.Context, point []float64, best float64) ([]float64, error) {
	reply, err := r.respond(ctx, point, true)
	if err != nil || reply.Point == nil || reply.answered {
		return nil, err
	}
	if value, err := r.Value(ctx, r.withReply(point, reply)); err != nil || value >= best && !r.IntegerLinking() {
		return nil, err
	}
	if reply, err = r.respond(ctx, point, false); err != nil || reply.Point == nil || reply.Objective-reply.Bound > r.proof {
		return nil, err
	}
	reply.answered = true
	proposal := r.withReply(point, reply)
	value, err := r.Value(ctx, proposal)
	if err != nil {
		return nil, err
	}
	if value >= best {
		proposal = nil
	}
	if !r.IntegerLinking() || r.BlackBox || follower.Degree(r.Cost, r.IsY) > 1 {
		return proposal, nil
	}
	const nodes = 50
	out, err := r.Favourite(ctx, point, r.Box, reply.Objective, bnb.Config{NodeLimit: nodes, Cutoff: r.Cutoff(min(best, value))})
	if err != nil || out.Point == nil {
		return proposal, err
	}
	if ruling, err := r.Rule(ctx, out.Point); err != nil || !ruling.Optimal {
		return proposal, err
	}
	return out.Point, nil
}

func (r *Referee) withReply(point []float64, reply *reply) []float64 {
	point = slices.Clone(point[:len(r.Box)])
	for _, j := range r.Y {
		point[j] = reply.Point[j]
	}
	return point
}

// Cutoff turns a Value into a cutoff for a search, or nil if it is infinite.
func (r *Referee) Cutoff(value float64) *float64 {
	if value *= r.Problem.Sense.Sign(); !math.IsInf(value, 0) {
		return &value
	}
	return nil
}

// Favourite optimises the leader's objective over a box, with the linking variables of a point and a follower's
// cost of at most the given one. It sets the options of config.
func (r *Referee) Favourite(ctx context.Context, point []float64, box []model.Interval, cost float64, config bnb.Config) (*bnb.Outcome, error) {
	config.Options = follower.Inner(r.Options)
	return r.Run(ctx, r.favoured(point, box, cost), config)
}

func (r *Referee) favoured(point []float64, box []model.Interval, cost float64) *model.Problem {
	p := r.HighPointOn(box)
	for _, j := range r.Linking {
		p.Variables[j].Lower, p.Variables[j].Upper = point[j], point[j]
	}
	p.Constraints = append(p.Constraints, r.CostAtMost(expr.Const(cost)))
	return p
}

// CostAtMost limits the follower's cost. It is scaled so that missing it by the tolerance of a search uses a quarter
// of the follower's.
func (r *Referee) CostAtMost(ceiling *expr.Expr) model.Constraint {
	return r.limit(expr.Sub(r.Cost, ceiling))
}

func (r *Referee) limit(excess *expr.Expr) model.Constraint {
	c := atMost(expr.Scale(4*r.Options.Tol/r.Options.FollowerTol, excess), 0)
	c.Name = "the follower's optimality"
	return c
}
