package outer

import (
	"fmt"
	"math"

	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/text"
)

// debugMargin is by how much the debug solution may miss a cell, as its digits are rounded.
const debugMargin = 1e-6

// startDebug extends the debug solution, if there is one, to the variables of the terms.
func (r *Run) startDebug(l *lifting) {
	if r.options.DebugSolution == nil {
		return
	}
	point := make([]float64, len(l.known.Variables))
	for j, v := range r.problem.Variables {
		point[j] = r.options.DebugSolution[v.Name]
	}
	for argument, j := range l.variableOf {
		point[j] = argument.At(point)
	}
	calls := make([]*expr.Expr, len(r.Terms))
	for i, t := range r.Terms {
		calls[i] = t.call()
	}
	values, err := check.NewEvaluator(r.oracles, calls...).At(r.ctx, point)
	if r.fail(err) {
		return
	}
	for i, t := range r.Terms {
		point[t.value] = values[i]
	}
	r.debug = point
}

// checkDebug ends the run if the debug solution lies in no cell of some term.
func (r *Run) checkDebug() {
	if r.debug == nil || r.err != nil {
		return
	}
	point := r.withRests(r.debug)
	for _, t := range r.Terms {
		x, size := gather(point, t.restricted()), 1.0
		for _, value := range x {
			size = max(size, math.Abs(value))
		}
		if _, distance := nearest(t.Cells, x); distance > debugMargin*size {
			r.fail(fmt.Errorf("the debug solution was lost after %d iterations, from the cells of %s", r.iterations, text.Safe(t.Info.Name)))
		}
	}
}
