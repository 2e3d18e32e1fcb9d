package follower

import (
	"context"
	"fmt"

	"github.com/lipsolve/lipsolve/internal/expr"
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

// Doubt says why the cuts made so far prove nothing, or is empty if they hold.
func (l *Level) Doubt() string {
	if l.oracles.undefined == "" {
		return ""
	}
	return fmt.Sprintf("The follower's oracle %s is undefined in places, so its replies may have ruled out too much.", l.oracles.undefined)
}
