package follower

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// FeasibleThroughout reports whether the follower's part of a point is proved exactly feasible for every x in the box.
func (l *Level) FeasibleThroughout(point []float64, box []model.Interval) bool {
	box = slices.Clone(box)
	for _, j := range l.Y {
		if !box[j].Has(point[j]) {
			return false
		}
		box[j] = interval.Point(point[j])
	}
	ranges := stepRanges(l.tape, box)
	for i, root := range l.tape.Roots[1:] {
		if ranges[root].Hi > 0 || l.Rows[i].Equal && ranges[root].Lo < 0 {
			return false
		}
	}
	return l.DefinedOn(box)
}

// DefinedOn reports whether the cost and the rows are proved defined, and so continuous, throughout the box.
func (l *Level) DefinedOn(box []model.Interval) bool { return definedOn(l.tape, box) }

// CeilingOn returns a function of x that is at least the follower's optimal cost throughout the box, or nil. It tries
// to follow the given reply across the box, and then looks for one reply that serves all of it.
func (l *Level) CeilingOn(ctx context.Context, reply []float64, box []model.Interval, opt model.Options) (*expr.Expr, error) {
	offer := Offer{Reply: reply, Most: math.MaxFloat64, Box: box, Options: opt}
	cut, err := l.Cut(ctx, offer)
	if err == nil && (cut == nil || len(cut.Escapes) > 0) && !l.BlackBox && l.Coupled() {
		if offer.Reply, err = l.robustReply(ctx, offer); offer.Reply != nil {
			cut, err = l.Cut(ctx, offer)
		}
	}
	if cut == nil || len(cut.Escapes) > 0 {
		return nil, err
	}
	return cut.Ceiling, err
}

// robustReply solves the follower with each inequality tightened by the most that x can raise it in the box.
func (l *Level) robustReply(ctx context.Context, o Offer) ([]float64, error) {
	const nodes = 10
	q := Question{Point: o.Reply, Options: o.Options, NodeLimit: nodes}
	sub, t := l.fixLeader(l.tape, l.Rows, q), l.constantPolicy(o.Reply).over(o.Box)
	for i, r := range l.Rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if !r.Equal && l.HoldsX(r.Body) {
			c := t.follow(newFunction(r.Body))
			if sub.Constraints[i].Upper = c.start.Lo - c.Value.Hi - 2*touching; !c.Value.Bounded() {
				return nil, nil
			}
		}
	}
	out, err := l.search(ctx, sub, q, l.precise(o.Options))
	if err != nil {
		return nil, err
	}
	return out.Point, nil
}
