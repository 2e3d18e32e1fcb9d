package follower

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

// Inner returns the options of a search that serves another: it reports no progress and has no debug solution.
func Inner(opt model.Options) model.Options {
	opt.Progress, opt.DebugSolution = nil, nil
	return opt
}

// precise returns the options of a solve of the follower. Its gap leaves most of the follower's tolerance to the
// reply that is judged, and its points are so nearly feasible that they cannot undercut the optimum by much.
func (l *Level) precise(opt model.Options) model.Options {
	opt = Inner(opt)
	opt.Gap, opt.AbsGap = 0, opt.FollowerTol/4
	if !l.BlackBox {
		opt.Tol = max(min(opt.Tol, opt.FollowerTol, 1e-6)/1000, 1e-12)
	}
	return opt
}

// Question asks for the follower's optimum at the leader's part of Point. The follower's part is tried first.
type Question struct {
	Point   []float64
	Options model.Options
	// Box, if set, narrows the follower's variables.
	Box []model.Interval
	// Slack widens every row.
	Slack float64
	// NodeLimit is zero for a complete search.
	NodeLimit int
}

// Respond solves the follower globally. The outcome is in terms of Cost, and its point holds all variables. Its Err
// is also returned.
func (l *Level) Respond(ctx context.Context, q Question) (*bnb.Outcome, error) {
	tape := l.tape
	if l.Open() { // a price of rounding errors would leave the cost without a bound
		tape = tapeOf(l.CostAt(q.Point), l.Rows)
	}
	sub := l.fixLeader(tape, l.Rows, q)
	opt := l.precise(q.Options)
	for i, rounding := range l.roundings(q.Point)[1:] { // with x folded in, the search cannot tell how large it is
		rounding = min(rounding, q.Options.Tol/4) // more would admit replies that miss the row
		sub.Constraints[i].Lower -= rounding
		sub.Constraints[i].Upper += rounding
		opt.Tol = max(opt.Tol, min(4*rounding, q.Options.Tol))
	}
	if !l.convex || !l.smooth || l.BlackBox {
		return l.search(ctx, sub, q, opt)
	}
	plain := *sub
	if l.addTangents(sub, q.Point); len(sub.Constraints) > len(plain.Constraints) && l.Open() {
		// At an optimum a tangent is level but for rounding, which along an unbounded variable can spoil every bound.
		first := q
		first.NodeLimit = 1
		if out, err := l.search(ctx, sub, first, opt); err != nil || out.Status != model.Limit {
			return out, err
		} else if math.IsInf(out.Bound, -1) {
			sub = &plain
		}
	}
	return l.search(ctx, sub, q, opt)
}

// fixLeader returns the follower's problem at q.Point, over the variables Y, for a tape of a cost and rows.
func (l *Level) fixLeader(tape *expr.Tape, rows []Row, q Question) *model.Problem {
	sub := &model.Problem{Sense: model.Minimize, Oracles: l.Problem.Oracles, Instances: l.Problem.Instances}
	renamed := make(map[int]*expr.Expr, len(l.Y))
	for k, j := range l.Y {
		v := l.Problem.Variables[j]
		if q.Box != nil {
			v.Lower, v.Upper = q.Box[j].Lo, q.Box[j].Hi
		}
		sub.Variables, renamed[j] = append(sub.Variables, v), expr.Var(k)
	}
	fixed := tape.Substitute(func(j int) *expr.Expr {
		if l.IsY[j] {
			return renamed[j]
		}
		return expr.Const(q.Point[j])
	})
	sub.Objective = fixed[0]
	for i, r := range rows {
		r.Body = fixed[i+1]
		sub.Constraints = append(sub.Constraints, r.Constraint(q.Slack))
	}
	return sub
}

func (l *Level) own(point []float64) []float64 {
	y := make([]float64, len(l.Y))
	for k, j := range l.Y {
		y[k] = point[j]
	}
	return y
}

// search solves a problem from fixLeader, which may have gained variables.
func (l *Level) search(ctx context.Context, sub *model.Problem, q Question, opt model.Options) (*bnb.Outcome, error) {
	start := append(l.own(q.Point), make([]float64, len(sub.Variables)-len(l.Y))...)
	out, err := bnb.Solve(ctx, sub, l.Oracles(), bnb.Config{Options: opt, Starts: [][]float64{start}, NodeLimit: q.NodeLimit})
	if err != nil {
		return nil, err
	}
	if y := out.Point; y != nil {
		out.Point = slices.Clone(q.Point[:len(l.Box)])
		for k, j := range l.Y {
			out.Point[j] = y[k]
		}
	}
	return out, out.Err
}

// addTangents states the tangents at a point of a convex follower's cost and rows. If the point is optimal they prove
// it at once, where term-by-term relaxations would need a search.
func (l *Level) addTangents(sub *model.Problem, point []float64) {
	y := l.own(point)
	box := make([]model.Interval, len(y))
	for k, v := range sub.Variables {
		box[k] = model.Interval{Lo: v.Lower, Hi: v.Upper}
	}
	bodies := []*expr.Expr{sub.Objective}
	for _, c := range sub.Constraints {
		bodies = append(bodies, c.Body)
	}
	for _, body := range bodies {
		if Flatten(body).Affine() {
			continue
		}
		if plane := Tangent(body, y, box); plane != nil {
			above := model.Constraint{Name: "a tangent", Body: expr.Sub(body, plane), Upper: math.Inf(1)}
			sub.Constraints = append(sub.Constraints, above)
		}
	}
}

// Measure returns the cost of the follower's part of a point, and the most by which it misses a row. They are +Inf
// where something is undefined.
func (l *Level) Measure(ctx context.Context, point []float64) (cost, violation float64, err error) {
	values, err := check.NewEvaluator(l.oracles, rootsOf(l.tape)...).At(ctx, point)
	if err != nil || slices.ContainsFunc(values, math.IsNaN) {
		return math.Inf(1), math.Inf(1), err
	}
	for i, r := range l.Rows {
		if violation = max(violation, values[i+1]); r.Equal {
			violation = max(violation, -values[i+1])
		}
	}
	return values[0], violation, nil
}
