package follower

import (
	"context"
	"fmt"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// watch notes whether an oracle of the follower was ever undefined. A cut calls those oracles at one reply for all x,
// so an x where that call is undefined would be ruled out, though another reply may serve there.
type watch struct {
	model.Oracles
	instances map[int]bool
	undefined string
}

func (w *watch) observe(tape *expr.Tape) {
	w.instances = map[int]bool{}
	for _, s := range tape.Steps {
		if s.Op == expr.OpCall {
			w.instances[s.Index] = true
		}
	}
}

func (w *watch) note(instance int, undefined bool) {
	if undefined && w.instances[instance] && w.undefined == "" {
		w.undefined = w.Info(instance).Name
	}
}

func (w *watch) Evaluate(ctx context.Context, points []model.Point) ([]model.Value, error) {
	values, err := w.Oracles.Evaluate(ctx, points)
	for k, v := range values {
		w.note(points[k].Instance, v.Outcome == model.Undefined)
	}
	return values, err
}

func (w *watch) Bound(ctx context.Context, boxes []model.Box) ([]model.BoxKnowledge, error) {
	known, err := w.Oracles.Bound(ctx, boxes)
	for k, b := range known {
		w.note(boxes[k].Instance, b.Undefined)
	}
	return known, err
}

// enclose bounds an expression on a box by evaluating the calls whose arguments are single numbers there.
func (w *watch) enclose(ctx context.Context, tape *expr.Tape, box []model.Interval) (_ model.Interval, err error) {
	e := tape.Enclose(box, func(s *expr.Step, args []model.Interval) expr.Enclosure {
		unknown, point := expr.Enclosure{Value: interval.All()}, model.Point{Instance: s.Index}
		for _, arg := range args {
			if arg.Width() > 0 || err != nil {
				return unknown
			}
			point.X = append(point.X, arg.Lo)
		}
		var values []model.Value
		if values, err = w.Evaluate(ctx, []model.Point{point}); err != nil || values[0].Outcome != model.Defined {
			return unknown
		}
		return expr.Enclosure{Value: interval.Point(values[0].Y[s.Output]).Widen(values[0].Error[s.Output]), Continuous: true}
	})[0]
	if !e.Continuous {
		return interval.All(), err
	}
	return e.Value, err
}

// Doubt says why the cuts made so far prove nothing, or is empty if they hold.
func (l *Level) Doubt() string {
	if l.oracles.undefined == "" {
		return ""
	}
	return fmt.Sprintf("The follower's oracle %s is undefined in places, so its replies may have ruled out too much.", l.oracles.undefined)
}
