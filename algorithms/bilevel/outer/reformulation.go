package outer

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/bilevel/internal/master"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

// reformulation replaces the follower by its primal and dual constraints and a duality gap of at most zero. With each
// linking variable written in bits, that gap is curved(y) + linear, where curved is a convex quadratic.
type reformulation struct {
	level *follower.Level
	// problem holds everything but the gap.
	problem        *model.Problem
	curved, linear *expr.Expr
	bits           []int
}

func reformulate(ctx context.Context, l *follower.Level) (*reformulation, error) {
	r := &reformulation{level: l, problem: l.HighPoint()}
	dual := master.NewDual(l, r.problem, l.Box)
	var rests []*expr.Expr
	for i, row := range dual.Rows {
		_, rest := l.Separate(row.Body)
		rests = append(rests, expr.Mul(dual.Multipliers[i], rest))
	}
	gap := expr.NewTape(dual.Primal(), expr.Neg(expr.Add(rests...)))
	atLower := func(t *expr.Tape) []*expr.Expr {
		return t.Substitute(func(j int) *expr.Expr {
			if j >= len(l.IsY) || l.IsY[j] {
				return nil
			}
			return expr.Const(math.Ceil(l.Box[j].Lo))
		})
	}
	parts := atLower(gap)
	r.curved, parts = parts[0], parts[1:]
	for _, j := range l.Linking { // the gap is affine in x
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		parts = append(parts, r.expand(j, expr.Add(atLower(expr.NewTape(gap.Derivatives(j)...))...)))
	}
	r.linear = expr.Add(parts...)
	return r, nil
}

func (r *reformulation) variable(v model.Variable) *expr.Expr {
	r.problem.Variables = append(r.problem.Variables, v)
	return expr.Var(len(r.problem.Variables) - 1)
}

func atLeast(body *expr.Expr, lower float64) model.Constraint {
	return model.Constraint{Name: "the duality gap", Body: body, Lower: lower, Upper: math.Inf(1)}
}

// expand writes x = lower + Σ 2^k·s_k and returns (x - lower)·factor as Σ 2^k·w_k. Each product w = s·factor is a
// disjunction that the search branches on, so the multipliers in the factor need no bound.
func (r *reformulation) expand(j int, factor *expr.Expr) *expr.Expr {
	p, v := r.problem, r.problem.Variables[j]
	lower := math.Ceil(v.Lower)
	var weights []float64
	var digits, products []*expr.Expr
	negative, positive := r.signedPart(factor, -1), r.signedPart(factor, 1)
	for k := range bits.Len64(uint64(max(0, v.Upper-lower))) {
		r.bits = append(r.bits, len(p.Variables))
		s := r.variable(model.Variable{Name: fmt.Sprintf("bit %d of %s", k, v.Name), Upper: 1, Integer: true})
		w := r.variable(model.Variable{Name: fmt.Sprintf("product %d of %s", k, v.Name), Lower: math.Inf(-1), Upper: math.Inf(1)})
		p.Disjunctions = append(p.Disjunctions, model.Disjunction{Name: "a product with " + v.Name, Alternatives: [][]model.Constraint{
			{{Body: s}, {Body: w}},
			{{Body: s, Lower: 1, Upper: 1}, {Body: expr.Sub(w, factor)}},
		}})
		if negative != nil {
			p.Constraints = append(p.Constraints, atLeast(expr.Sub(w, negative), 0))
		}
		if positive != nil {
			p.Constraints = append(p.Constraints, atLeast(expr.Add(expr.Sub(w, factor), positive), 0))
		}
		weights, digits, products = append(weights, math.Ldexp(1, k)), append(digits, s), append(products, w)
	}
	p.Constraints = append(p.Constraints, model.Constraint{Name: "the bits of " + v.Name, Body: expr.Sub(expr.Var(j), expr.Sum(lower, weights, digits))})
	return expr.Sum(0, weights, products)
}

// signedPart returns an affine function that has the given sign and lies beyond the affine e on that side, or nil.
func (r *reformulation) signedPart(e *expr.Expr, sign float64) *expr.Expr {
	t := follower.Flatten(expr.Scale(sign, e))
	if !t.Affine() {
		return nil
	}
	parts := []*expr.Expr{expr.Const(max(t.Constant, 0))}
	for k, part := range t.Parts {
		v := r.problem.Variables[part.Index]
		switch reach := (model.Interval{Lo: v.Lower, Hi: v.Upper}).Scale(t.Coefs[k]); {
		case reach.Hi <= 0:
		case math.IsInf(reach.Lo, -1):
			return nil
		default:
			parts = append(parts, expr.Sum(max(-reach.Lo, 0), t.Coefs[k:k+1], t.Parts[k:k+1]))
		}
	}
	return expr.Scale(sign, expr.Add(parts...))
}

// cuts returns the gap with its curved part replaced by the tangents at the given points.
func (r *reformulation) cuts(points ...[]float64) []model.Constraint {
	var cuts []model.Constraint
	for _, at := range points {
		if at == nil {
			continue
		}
		if tangent := follower.Tangent(r.curved, at[:len(r.level.Box)], r.level.Box); tangent != nil {
			cuts = append(cuts, atLeast(expr.Neg(expr.Add(tangent, r.linear)), 0))
		}
	}
	return cuts
}

// exclude rules out the linking variables of a point.
func (r *reformulation) exclude(point []float64) model.Constraint {
	var differences []*expr.Expr
	for _, j := range r.bits {
		differences = append(differences, expr.Sum(point[j], []float64{1 - 2*point[j]}, []*expr.Expr{expr.Var(j)}))
	}
	return atLeast(expr.Add(differences...), 1)
}

// fixed returns a copy of p with some variables fixed at a point's values.
func fixed(p *model.Problem, variables []int, point []float64) *model.Problem {
	q := *p
	q.Variables = slices.Clone(p.Variables)
	for _, j := range variables {
		q.Variables[j].Lower, q.Variables[j].Upper = point[j], point[j]
	}
	return &q
}
