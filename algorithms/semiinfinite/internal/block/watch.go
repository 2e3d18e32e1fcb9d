package block

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/check"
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

// reviewUndefined looks for a point that meets the conditions and leaves an oracle of the requirement without a
// value: that is the worst case, but a search passes over it. It tries the points where the search met no value, and
// before a block is accepted, the ends of each variable's range. One that misses the conditions may have neighbours
// that meet them, so the block is then accepted without a certificate.
func (r *Run) reviewUndefined(ctx context.Context, b *Block, x []float64, v *Verdict) error {
	tape := expr.NewTape(b.require)
	if !tape.HasCalls() {
		return nil
	}
	var suspects [][]float64
	for _, point := range r.watch.recent {
		for _, s := range tape.Steps {
			if s.Op == expr.OpCall && s.Index == point.Instance {
				z, located := b.locate(x, s.Args, point.X)
				if suspects = append(suspects, z); !located {
					r.doubtUndefined(b, point)
				}
			}
		}
	}
	if v.Holds {
		suspects = append(suspects, b.ends(x)...)
	}
	evaluator := check.NewEvaluator(r.Oracles, b.Bodies()...)
	side := slices.IndexFunc(b.Rows, func(row Row) bool { return row.Kind == Side })
	var gaps []model.Point
	for _, z := range suspects {
		r.watch.recent = nil
		values, err := evaluator.At(ctx, z)
		if err != nil {
			return err
		}
		if len(r.watch.recent) == 0 || !math.IsNaN(values[side]) {
			continue
		}
		if b.meets(values) {
			*v = Verdict{Worst: &Witness{Z: z, Side: side}, Violation: math.Inf(1), Bound: math.Inf(1)}
			return nil
		}
		gaps = append(gaps, r.watch.recent...)
	}
	if v.Holds && len(gaps) > 0 {
		r.doubtUndefined(b, gaps[0])
	}
	return nil
}

// ends returns the middle of the block's ranges at x, moved to each finite bound in turn.
func (b *Block) ends(x []float64) (points [][]float64) {
	for j := b.NX; j < len(b.Variables); j++ {
		for _, end := range []float64{b.Variables[j].Lower, b.Variables[j].Upper} {
			if z := slices.Concat(x, middle(b.Variables)[b.NX:]); !math.IsInf(end, 0) {
				z[j] = end
				points = append(points, b.Settle(z))
			}
		}
	}
	return points
}

// locate returns a point at which the arguments of a call take the given values, as far as they are plain
// variables. It reports whether that fixes every variable.
func (b *Block) locate(x []float64, args []*expr.Expr, values []float64) (z []float64, located bool) {
	z, located = slices.Clone(x), true
	for j, limits := range b.Box()[b.NX:] {
		k := slices.IndexFunc(args, func(a *expr.Expr) bool { return a.Op == expr.OpVar && a.Index == b.NX+j })
		if z = append(z, limits.Mid()); k >= 0 {
			z[b.NX+j] = values[k]
		}
		located = located && k >= 0
	}
	return b.Settle(z), located
}

// meets reports whether the values of the rows meet the conditions.
func (b *Block) meets(values []float64) bool {
	for i, row := range b.Rows {
		if row.Kind != Side && (!(values[i] >= 0) || (row.Kind == Equality && values[i] != 0)) {
			return false
		}
	}
	return true
}
