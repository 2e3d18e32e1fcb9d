package outer

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

// tieNodes limits the search among the optima of a master problem.
const tieNodes = 30

// secant is an affine guess at a term, from the values seen so far. No bound rests on it.
type secant struct {
	x, slopes []float64
	value     float64
}

// observe moves the guess through a new value, by Broyden's update in coordinates scaled to the domain.
func (t *Term) observe(x []float64, value float64) {
	g := &t.guess
	if g.x == nil {
		g.slopes = make([]float64, len(x))
	} else {
		surprise, length := value-g.value, 0.0
		step := make([]float64, len(x))
		for l := range x {
			if surprise -= g.slopes[l] * (x[l] - g.x[l]); !t.Fixed[l] {
				step[l] = (x[l] - g.x[l]) / t.Domain[l].Width()
				length += step[l] * step[l]
			}
		}
		for l := range step {
			if step[l] != 0 && length > 1e-18 {
				g.slopes[l] = t.Known.Slopes[l].Clamp(g.slopes[l] + surprise*step[l]/length/t.Domain[l].Width())
			}
		}
	}
	g.x, g.value = append(g.x[:0], x...), value
}

// guessedMiss returns |z - guess(x)|, or nil if that means nothing.
func (t *Term) guessedMiss() *expr.Expr {
	g := &t.guess
	if g.x == nil || t.Implicit {
		return nil
	}
	variables := make([]*expr.Expr, len(t.columns))
	for l, j := range t.columns {
		variables[l] = expr.Var(int(j))
	}
	return expr.Apply(expr.OpAbs, expr.Sum(g.value-at(g.slopes, g.x).Mid(), append(slices.Clip(g.slopes), -1), variables))
}

// breakTie looks near an optimum of the master problem for another that is likely to miss the oracles by less. The
// methods may take any optimum, and a vertex of the cells is the worst choice.
func (m *master) breakTie(ctx context.Context, a answer) []float64 {
	var misses []*expr.Expr
	for _, t := range m.terms {
		if miss := t.guessedMiss(); miss != nil {
			misses = append(misses, miss)
		}
		cell, _ := nearest(t.Cells, gather(a.point, t.restricted()))
		t.last = t.Cells[cell]
	}
	if misses == nil || !m.linear.Complete {
		return a.point
	}
	p := m.problem(m.unions(true))
	if p.Objective != nil {
		optimal := model.Constraint{Name: "the optimum", Body: expr.Scale(p.Sense.Sign(), p.Objective), Lower: math.Inf(-1), Upper: a.value}
		p.Constraints = append(slices.Clip(p.Constraints), optimal)
	}
	p.Sense, p.Objective = model.Minimize, expr.Add(misses...)
	options := m.options
	options.Gap, options.LP = 0.3, "embedded"
	outcome, err := bnb.Solve(ctx, p, nil, bnb.Config{Options: options, Starts: [][]float64{a.point}, NodeLimit: tieNodes})
	if err != nil || outcome.Point == nil {
		return a.point
	}
	m.nodes += outcome.Nodes
	return outcome.Point
}
