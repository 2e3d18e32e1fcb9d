package block

import (
	"context"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

// watch notes where oracles have no value. Their promises cover only the points where they have one, while a proof
// that a solution exists, or that a requirement holds everywhere, needs them all.
type watch struct {
	model.Oracles
	// first holds one undefined point of each instance that has any, and recent all since it was last emptied.
	first, recent []model.Point
}

func (w *watch) Evaluate(ctx context.Context, points []model.Point) ([]model.Value, error) {
	values, err := w.Oracles.Evaluate(ctx, points)
	for k, value := range values {
		if value.Outcome == model.Undefined {
			w.note(points[k].Instance, slices.Clone(points[k].X))
		}
	}
	return values, err
}

func (w *watch) Bound(ctx context.Context, boxes []model.Box) ([]model.BoxKnowledge, error) {
	answers, err := w.Oracles.Bound(ctx, boxes)
	for k, answer := range answers {
		if answer.Undefined {
			middle := make([]float64, len(boxes[k].X))
			for j, side := range boxes[k].X {
				middle[j] = side.Mid()
			}
			w.note(boxes[k].Instance, middle)
		}
	}
	return answers, err
}

func (w *watch) note(instance int, x []float64) {
	point := model.Point{Instance: instance, X: x}
	if w.recent = append(w.recent, point); !slices.ContainsFunc(w.first, func(p model.Point) bool { return p.Instance == instance }) {
		w.first = append(w.first, point)
	}
}

// reviewConditions withdraws the certificate if an oracle had no value somewhere, and the cuts of a block with
// conditions may have needed one there.
func (r *Run) reviewConditions() {
	for _, b := range r.Blocks {
		needed := b.Bodies(Equality)
		if b.Coupled() {
			needed = b.Bodies()
		}
		for _, s := range expr.NewTape(needed...).Steps {
			for _, point := range r.watch.first {
				if s.Op == expr.OpCall && s.Index == point.Instance {
					r.doubtUndefined(b, point)
				}
			}
		}
	}
}

func (r *Run) doubtUndefined(b *Block, point model.Point) {
	first := r.watch.first[slices.IndexFunc(r.watch.first, func(p model.Point) bool { return p.Instance == point.Instance })]
	r.Doubt("forall.%s: %s has no value at %v, so nothing is proved; narrow the ranges to where it has one",
		b.Name, r.Oracles.Info(point.Instance).Name, first.X)
}
