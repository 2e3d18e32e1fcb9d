package check

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

// Evaluator computes expressions that may call oracles, with one batch for each depth of nesting.
type Evaluator struct {
	oracles model.Oracles
	tape    *expr.Tape
	calls   [][]int // the steps that call an oracle, by depth
	values  []float64
}

// NewEvaluator returns an evaluator of the given expressions. oracles may be nil if they call none.
func NewEvaluator(oracles model.Oracles, roots ...*expr.Expr) *Evaluator {
	e := &Evaluator{oracles: oracles, tape: expr.NewTape(roots...)}
	e.values = make([]float64, len(e.tape.Steps))
	for i, s := range e.tape.Steps {
		if s.Op == expr.OpCall {
			for len(e.calls) < s.Depth {
				e.calls = append(e.calls, nil)
			}
			e.calls[s.Depth-1] = append(e.calls[s.Depth-1], i)
		}
	}
	return e
}

// At returns the value of each expression at x: NaN where it is undefined or an evaluation failed.
func (e *Evaluator) At(ctx context.Context, x []float64) ([]float64, error) {
	e.tape.Eval(x, e.values)
	for _, steps := range e.calls {
		if err := e.call(ctx, steps); err != nil {
			return nil, err
		}
		e.tape.Eval(x, e.values)
	}
	results := make([]float64, len(e.tape.Roots))
	for k, root := range e.tape.Roots {
		results[k] = e.values[root]
	}
	return results, nil
}

func (e *Evaluator) call(ctx context.Context, steps []int) error {
	points, asked := make([]model.Point, 0, len(steps)), make([]int, 0, len(steps))
	for _, i := range steps {
		s := &e.tape.Steps[i]
		args := make([]float64, len(s.In))
		for k, in := range s.In {
			args[k] = e.values[in]
		}
		e.values[i] = math.NaN()
		if !slices.ContainsFunc(args, func(a float64) bool { return math.IsNaN(a) || math.IsInf(a, 0) }) {
			points, asked = append(points, model.Point{Instance: s.Index, X: args}), append(asked, i)
		}
	}
	if len(points) == 0 {
		return nil
	}
	answers, err := e.oracles.Evaluate(ctx, points)
	if err != nil {
		return err
	}
	for k, i := range asked {
		if answers[k].Outcome == model.Defined {
			e.values[i] = answers[k].Y[e.tape.Steps[i].Output]
		}
	}
	return nil
}
