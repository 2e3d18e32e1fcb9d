package master

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// cutter enforces the follower's optimality in a search. Each better reply gives the disjunction: the reply is not
// feasible at x, or the follower's cost is at most that of the reply.
type cutter struct {
	*Referee
	// columns is the number of variables in the search, with the multipliers.
	columns int
	// exact says that the stated conditions already imply optimality, so that cuts only mend the effect of tolerances.
	exact bool
	// gated says that the problem is one of interdiction.
	gated bool
	// uncut says that a rejected point gave no cut.
	uncut bool
	// admit, if set, is one more test for a solution.
	admit func(ctx context.Context, point []float64) (bool, error)
	// artefacts marks the x of the points that failed it.
	artefacts map[string]bool

	best float64 // the Value of the best solution
	// domain holds every feasible point.
	domain []model.Interval
	// tried holds the last attempt at a cut for the whole domain, by x.
	tried map[string]attempt
	// made holds the cuts for the whole domain.
	made []*follower.Cut
	// better holds the distinct replies of an integer follower that beat a rejected point.
	better [][]float64
	// reach holds the greatest value of each linear escape, by its text.
	reach map[string]float64
	// inspected counts nodes, and spent the nodes of inner searches that they gave rise to.
	inspected, spent int
}

type attempt struct {
	// ceiling is the most that the cut allows at its x, or was to allow.
	ceiling float64
	made    bool
}

func newCutter(r *Referee, columns int) *cutter {
	return &cutter{
		Referee: r, columns: columns, gated: r.Gated(), best: math.Inf(1), domain: r.Box, artefacts: map[string]bool{},
		tried: map[string]attempt{}, reach: map[string]float64{},
	}
}

// Judge implements bnb.Lazy.
func (c *cutter) Judge(ctx context.Context, point []float64) (bnb.Advice, error) {
	var advice bnb.Advice
	point = point[:len(c.Box)]
	if c.BlackBox { // the search itself checks only the cuts without calls
		cost, _, err := c.Measure(ctx, point)
		if err != nil {
			return advice, err
		}
		if covered, err := c.covered(ctx, point, cost-c.Options.FollowerTol); covered || err != nil {
			return advice, err
		}
	}
	ruling, err := c.rule(ctx, point, true)
	switch {
	case err != nil:
	case ruling.Optimal:
		advice.Accept, err = c.record(ctx, point)
	case ruling.Status == model.Unbounded && c.SameRays():
		advice.Constraints = []model.Constraint{c.CostAtMost(c.Cost)}
		advice.Constraints[0].Upper = -1
	default:
		err = c.refute(ctx, point, ruling.Cost, ruling.reply, &advice)
	}
	return advice, err
}

// record notes a solution, and reports whether it is admitted.
func (c *cutter) record(ctx context.Context, point []float64) (bool, error) {
	if c.admit != nil {
		if admitted, err := c.admit(ctx, point); !admitted {
			c.artefacts[c.Key(point)] = true
			return false, err
		}
	}
	value, err := c.Value(ctx, point)
	if err == nil && value < c.best {
		c.best, err = value, c.seekRay(ctx, point)
	}
	return err == nil, err
}

// refute adds what a reply at the point's x gives: a solution, and a cut for the whole domain if it beats the cost.
func (c *cutter) refute(ctx context.Context, point []float64, cost float64, reply *reply, advice *bnb.Advice) error {
	proposal, err := c.Propose(ctx, point, c.best)
	if proposal != nil {
		var admitted bool
		if admitted, err = c.record(ctx, proposal); admitted {
			advice.Solutions = [][]float64{append(proposal, make([]float64, c.columns-len(proposal))...)}
		}
	}
	key := c.Key(point)
	if last, tried := c.tried[key]; err != nil || tried && last.ceiling < cost-c.Options.FollowerTol/3 {
		return err
	}
	// A point can miss an old cut by too little for the search to see. Its twin would start the node anew, without end.
	if !c.BlackBox {
		if covered, err := c.covered(ctx, point, cost-c.Options.FollowerTol/3); covered || err != nil {
			return err
		}
	}
	cut, ceiling, err := c.cutFrom(ctx, reply, cost, c.domain)
	if c.tried[key] = (attempt{ceiling, cut != nil}); cut != nil {
		cut.Escapes = slices.DeleteFunc(cut.Escapes, func(e model.Constraint) bool { return c.unreachable(ctx, e) })
		advice.Constraints, advice.Disjunctions = c.state(cut)
		c.made = append(c.made, cut)
	}
	return err
}

// unreachable reports whether the linear constraints of both levels rule out an escape on integer variables. The
// same few functions come back in all such escapes, so each is maximised once.
func (c *cutter) unreachable(ctx context.Context, escape model.Constraint) bool {
	if t := follower.Flatten(escape.Body); !c.IntegerLinking() || !t.Affine() || t.Constant != 0 {
		return false
	}
	text := expr.Format(escape.Body, expr.Names{})
	if _, known := c.reach[text]; !known {
		c.reach[text] = greatest(ctx, c.Level, escape.Body, c.Options)
	}
	return c.reach[text] < escape.Lower
}

// covered reports whether a recent cut already rules out this cost at the point's x. With oracles that costs an
// evaluation for each cut, but saves a solve of the follower, and a new cut with calls of its own.
func (c *cutter) covered(ctx context.Context, point []float64, cost float64) (bool, error) {
	const recent = 50
	for _, cut := range slices.Backward(c.made[max(0, len(c.made)-recent):]) {
		bodies := []*expr.Expr{cut.Ceiling}
		for _, e := range cut.Escapes {
			bodies = append(bodies, expr.Sub(e.Body, expr.Const(e.Lower)))
		}
		values, err := check.NewEvaluator(c.Oracles(), bodies...).At(ctx, point)
		if err != nil {
			return false, err
		}
		if values[0] < cost && !slices.ContainsFunc(values[1:], func(v float64) bool { return !(v < 0) }) {
			return true, nil
		}
	}
	return false, nil
}

// cutFrom returns a cut for a box that rules out the cost at the reply's x, and the most that it allows there.
func (c *cutter) cutFrom(ctx context.Context, reply *reply, cost float64, box []model.Interval) (*follower.Cut, float64, error) {
	room := cost - reply.Objective
	if reply.Point == nil || !(room > c.Options.FollowerTol/2) {
		return nil, math.Inf(1), nil
	}
	if math.IsInf(room, 1) { // the cost is undefined, so any ceiling is news
		room = 1 + math.Abs(reply.Objective)
	}
	offer := follower.Offer{Reply: reply.Point, Most: reply.Objective + room/3, Box: box, Options: c.Options}
	cut, err := c.Cut(ctx, offer)
	if cut == nil && err == nil {
		c.Nodes += glance
		cut, err = c.SlackCut(ctx, offer)
	}
	if cut == nil && err == nil && c.Integers(c.Y) > 0 && room > 6*c.Options.FollowerTol {
		// The best whole reply may be barely feasible, while a lesser one has slack and still beats the cost.
		c.Nodes += glance
		offer.Most = reply.Objective + room - 2*c.Options.FollowerTol
		cut, err = c.SlackCut(ctx, offer)
	}
	if cut != nil && !c.BlackBox {
		return cut, cut.Ceiling.At(reply.Point), err
	}
	return cut, offer.Most, err
}

func (c *cutter) state(cut *follower.Cut) ([]model.Constraint, []model.Disjunction) {
	limit := []model.Constraint{c.CostAtMost(cut.Ceiling)}
	if len(cut.Escapes) == 0 {
		return limit, nil
	}
	d := model.Disjunction{Name: limit[0].Name, Alternatives: [][]model.Constraint{limit}}
	for _, escape := range cut.Escapes {
		d.Alternatives = append(d.Alternatives, []model.Constraint{escape})
	}
	return nil, []model.Disjunction{d}
}

// Inspect implements bnb.Lazy. Besides answering a rejected point, it looks for better replies at the relaxation's
// point for as long as that has cost no more nodes than the search itself.
func (c *cutter) Inspect(ctx context.Context, node bnb.Node) (advice bnb.Advice, err error) {
	const mostRounds, headStart = 4, 20
	if node.Round == 0 {
		c.inspected++
	}
	if node.Depth == 0 {
		c.domain = slices.Clone(node.Box[:len(c.Box)])
	}
	if node.Rejected && c.artefacts[c.Key(Rounded(c.Level, node.Point, false))] {
		return bnb.Advice{Branch: c.Y}, nil // no reply refutes it, but exact propagation on a smaller box does
	}
	if node.Rejected {
		if advice, err = c.clear(ctx, node); err != nil || advice.Prune {
			return advice, err
		}
	}
	if c.gated && !c.exact && node.Round < mostRounds*(1+4/(1+node.Depth)) {
		// These cuts hold everywhere, but a new one costs less than a look through all the old ones.
		if advice.Local, err = c.gateCut(ctx, node.Point); err != nil || advice.Local != nil || !node.Rejected {
			return advice, err
		}
	}
	if node.Round >= mostRounds || !node.Rejected && (c.exact || c.spent > headStart+c.inspected) {
		return advice, nil
	}
	defer func(before int) { c.spent += c.Nodes - before }(c.Nodes)
	point := Rounded(c.Level, node.Point, c.BlackBox)
	cost, _, err := c.Measure(ctx, point)
	if err != nil {
		return advice, err
	}
	if !node.Rejected || c.BlackBox {
		if covered, err := c.covered(ctx, point, cost-c.Options.FollowerTol); covered || err != nil {
			return advice, err
		}
	}
	reply, err := c.respond(ctx, point, true)
	if err == nil {
		err = c.refute(ctx, point, cost, reply, &advice)
	}
	if err != nil || len(advice.Constraints)+len(advice.Disjunctions) > 0 || !node.Rejected && c.tried[c.Key(point)].made {
		return advice, err
	}
	cut, _, err := c.cutFrom(ctx, reply, cost, node.Box)
	if cut != nil {
		advice.Local, advice.LocalDisjunctions = c.state(cut)
	} else if node.Rejected && !c.BlackBox {
		advice.Points, c.uncut = append(advice.Points, c.nudged(node)), true
	}
	return advice, err
}

// beyond is how far a candidate is placed from the edge at which a better reply stops being feasible.
const beyond = 1e-7

// nudged returns a node's point with its continuous x moved a little into the box. A point that no cut removes lies
// on such an edge, and there may be solutions just beside it.
func (c *cutter) nudged(node bnb.Node) []float64 {
	point := slices.Clone(node.Point)
	for _, j := range c.Linking {
		if !c.Problem.Variables[j].Integer {
			step := interval.New(-beyond, beyond).Clamp(node.Box[j].Meet(interval.Point(point[j]).Widen(1)).Mid() - point[j])
			point[j] += step
		}
	}
	return point
}

// clear says how to go on from a rejected point: by splitting x. With integer replies and continuous x, the point may
// lie on the very edge of where a better reply is feasible. Then y is split first, and the node is either proved to
// hold nothing beyond that edge, or gets a candidate just beyond it.
func (c *cutter) clear(ctx context.Context, node bnb.Node) (bnb.Advice, error) {
	advice := bnb.Advice{Branch: c.Linking}
	if c.BlackBox || c.IntegerLinking() || c.Integers(c.Y) < len(c.Y) {
		return advice, nil
	}
	if slices.ContainsFunc(c.Y, func(j int) bool { return node.Box[j].Width() > 0 }) {
		return bnb.Advice{Branch: c.Y}, nil
	}
	point := Rounded(c.Level, node.Point, true)
	reply, err := c.respond(ctx, point, false)
	if err != nil || reply.Point == nil {
		return advice, err
	}
	if !slices.ContainsFunc(c.better, func(known []float64) bool { return slices.Equal(c.withReply(known, reply), known) }) {
		c.better = append(c.better, reply.Point)
	}
	clearance, err := c.Clear(ctx, node.Box[:len(c.Box)], c.better, c.Options)
	if advice.Prune = clearance.Empty; clearance.Point != nil {
		candidate := slices.Clone(node.Point)
		for j, inside := range clearance.Point {
			candidate[j] += (inside - point[j]) * min(1, beyond/clearance.Margin)
		}
		advice.Points = [][]float64{candidate}
	}
	return advice, err
}

// gateCut returns an interdiction cut if it finds one that the relaxation's point clearly violates.
func (c *cutter) gateCut(ctx context.Context, point []float64) ([]model.Constraint, error) {
	const clearly = 1e-3
	cost := c.Cost.At(point)
	most := cost - clearly*(1+math.Abs(cost))
	cut, err := c.GateCut(ctx, follower.Offer{Reply: point, Most: most, Box: c.domain, Options: c.Options})
	if cut == nil || cut.Ceiling.At(point) > most {
		return nil, err
	}
	return []model.Constraint{c.CostAtMost(cut.Ceiling)}, err
}

// Rounded returns the problem's variables of a relaxation's point within their bounds, with the leader's integers
// rounded, and the follower's too if all is set.
func Rounded(l *follower.Level, relaxed []float64, all bool) []float64 {
	point := slices.Clone(relaxed[:len(l.Box)])
	for j, v := range l.Problem.Variables {
		if v.Integer && (!l.IsY[j] || all) {
			point[j] = min(max(math.Round(point[j]), math.Ceil(v.Lower)), math.Floor(v.Upper))
		}
		point[j] = l.Box[j].Clamp(point[j])
	}
	return point
}
