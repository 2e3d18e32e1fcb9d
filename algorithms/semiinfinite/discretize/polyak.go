package discretize

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

const (
	constantsGap   = 0.01
	constantsNodes = 20_000
	// singular is the singular value below which the Jacobian counts as having lost rank.
	singular = 1e-4
	// hostMargin is the fraction of their width by which the host set exceeds the bounds of the block's variables.
	hostMargin = 0.1
	// shrink makes a computed constant safe from the rounding of the few operations on it.
	shrink = 1 - 1e-12
)

// constants are those of Polyak's theorem for the equalities h, all in the Euclidean norm.
type constants struct {
	// bend, K, is a Lipschitz constant of the Jacobian on the host set.
	bend float64
	host []iv.Interval
	// singular, μ₀, is at most the Jacobian's least singular value wherever ‖h‖ <= band.
	singular, band float64
}

// withinErrorBound is the approach by Polyak's theorem. Let ρ be the distance from y to the edge of the host set,
// r = min(ρ, μ₀/2K) and μ = μ₀ - Kr. Wherever ‖h(x, y)‖ < μr, some w has h(x, w) = 0 and μ‖w - y‖ <= ‖h(x, y)‖.
func (a *approach) withinErrorBound(ctx context.Context, w *block.Witness) (statement, error) {
	if err := a.findConstants(ctx); err != nil {
		return nil, err
	}
	k, radius := a.known, a.room(w.Z, a.known.host)
	if a.name == polyakFixed {
		radius = min(radius, k.singular/(2*k.bend))
	}
	f, err := a.newFollower(ctx, w, radius, false)
	if f == nil {
		return nil, orElse(err, a.undefined())
	}
	residual, name := norm(f.fixed(a.equalities...), w.Depth), "forall."+a.Name
	return func(p *model.Problem, restriction float64) {
		least, r := expr.Const(k.singular), expr.Const(radius)
		if a.name == polyakVariable {
			// A larger value only restricts, so the search itself finds the direction that gives the least.
			least = norm(transposedTimes(f.fixedJacobian(), addDirection(p, len(a.equalities))), 1)
		}
		slope := least
		if k.bend > 0 {
			r = expr.Apply(expr.OpMin, r, expr.Scale(0.5/k.bend, least))
			slope = expr.Apply(expr.OpMax, expr.Sub(least, expr.Const(k.bend*radius)), expr.Scale(0.5, least))
		}
		slope = expr.Scale(shrink, slope)
		limit := expr.Mul(slope, r)
		if a.name == polyakFixed {
			limit = expr.Apply(expr.OpMin, limit, expr.Const(k.band))
		}
		c := f.addTo(p)
		near := block.AtMost(name, expr.Sub(expr.Mul(slope, norm(c.steps, w.Depth)), residual), 0)
		c.stateUnless(p, expr.Sub(limit, residual), near, restriction)
	}, nil
}

// addDirection returns a vector of unit length, up to its sign.
func addDirection(p *model.Problem, size int) []*expr.Expr {
	if size == 1 {
		return []*expr.Expr{expr.Const(1)}
	}
	s := []*expr.Expr{addVariable(p, iv.New(0, 1))}
	for len(s) < size {
		s = append(s, addVariable(p, iv.New(-1, 1)))
	}
	p.Constraints = append(p.Constraints, model.Constraint{Name: "a direction", Body: sumOfSquares(s), Lower: 1, Upper: math.Inf(1)})
	return s
}

func (a *approach) findConstants(ctx context.Context) (err error) {
	if a.known != nil {
		return nil
	}
	k := &constants{}
	var hessians [][]*expr.Expr // one below the other
	if !a.affine() {
		hessians = a.differentiate(slices.Concat(a.jacobian...))
	}
	if k.host, err = a.hostSet(ctx, hessians); err != nil {
		return err
	}
	if k.bend, err = a.greatestBend(ctx, hessians, k.host); err != nil {
		return err
	}
	if a.name == polyakFixed {
		// The paper takes μ₀ on h = 0 alone, but the theorem needs it at (x, y) for every x that is near enough. So
		// take it on a band around h = 0, as wide as the theorem can use, or as keeps half of it.
		exact, err := a.leastSingularValue(ctx, 0)
		if err != nil {
			return err
		}
		k.band = min(exact*exact/(4*k.bend), exact*magnitude(k.host[a.NX:]), 1e6)
		for ; ; k.band /= 4 {
			k.singular, err = a.leastSingularValue(ctx, k.band)
			if k.singular >= exact/2 || k.band < block.Exact || !isStall(err) && err != nil {
				break
			}
		}
		if err != nil {
			return err
		}
	}
	a.known = k
	return nil
}

// hostSet widens the ranges of the moving variables, so that a point on a bound has a ball around it, if the block is
// defined there.
func (a *approach) hostSet(ctx context.Context, hessians [][]*expr.Expr) ([]iv.Interval, error) {
	margin := hostMargin
	if a.affine() { // the margin is then free, as K stays zero
		margin = 1
	}
	wide := a.Box()
	for _, j := range a.moving {
		wide[j] = wide[j].Widen(margin * wide[j].Width())
	}
	entries := slices.Concat(slices.Concat(hessians, a.jacobian)...)
	derivatives := expr.NewTape(slices.DeleteFunc(entries, func(e *expr.Expr) bool { return e.Op == expr.OpConst })...)
	for _, host := range [][]iv.Interval{wide, a.Box()} {
		if a.Calls && !slices.Equal(host, a.Box()) {
			continue
		}
		ranges, err := a.Enclose(ctx, host)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(append(ranges, derivatives.Enclose(host, nil)...), func(e expr.Enclosure) bool { return !e.Continuous }) {
			return host, nil
		}
	}
	return nil, a.undefined()
}

// greatestBend returns K. The Jacobian changes along d by the rows Hᵢd, so K² is at most the largest eigenvalue of
// ΣHᵢ², and that at most its largest absolute row sum.
func (a *approach) greatestBend(ctx context.Context, stacked [][]*expr.Expr, host []iv.Interval) (float64, error) {
	if a.affine() {
		return 0, nil
	}
	sums := make([]*expr.Expr, len(a.moving))
	for k := range sums {
		column := make([]*expr.Expr, len(stacked))
		for i, row := range stacked {
			column[i] = row[k]
		}
		entries := transposedTimes(stacked, column)
		for l, e := range entries {
			entries[l] = expr.Apply(expr.OpAbs, e)
		}
		sums[k] = expr.Add(entries...)
	}
	p := &model.Problem{Variables: slices.Clone(a.Variables), Sense: model.Maximize, Objective: expr.Reduce(expr.OpMax, sums)}
	for j, side := range host {
		p.Variables[j].Lower, p.Variables[j].Upper = side.Lo, side.Hi
	}
	outcome, err := a.run.Search(ctx, p, a.constantsConfig())
	if err != nil {
		return 0, err
	}
	if math.IsInf(outcome.Bound, 0) {
		return 0, stall(fmt.Sprintf("The second derivatives of the equalities of forall.%s have no proved bound, which the approach %s needs.", a.Name, a.name))
	}
	return math.Sqrt(max(outcome.Bound, 0)) / shrink, nil
}

// leastSingularValue bounds that of the Jacobian from below, wherever no equality is further from zero than band.
func (a *approach) leastSingularValue(ctx context.Context, band float64) (float64, error) {
	p := &model.Problem{Variables: slices.Clone(a.Variables), Sense: model.Minimize}
	for _, row := range a.Rows {
		if row.Kind == block.Equality && !math.IsInf(band, 1) {
			p.Constraints = append(p.Constraints, model.Constraint{Name: "forall." + a.Name, Body: row.Body, Lower: -band, Upper: band})
		} else if row.Kind == block.Condition && !row.Coupled {
			p.Constraints = append(p.Constraints, block.AtMost("forall."+a.Name, expr.Neg(row.Body), 0))
		}
	}
	p.Objective = sumOfSquares(transposedTimes(a.jacobian, addDirection(p, len(a.equalities))))
	config := a.constantsConfig()
	config.Enough = func(best, _ float64) bool { return best <= singular*singular }
	outcome, err := a.run.Search(ctx, p, config)
	switch {
	case err != nil:
		return 0, err
	case outcome.Objective <= singular*singular:
		return 0, stall(fmt.Sprintf("The rank assumption of the approach %s fails: the Jacobian of the equalities of forall.%s "+
			"loses rank at %s. The method existence needs no rank.", a.name, a.Name, a.Spell(outcome.Point, 0)))
	case !(outcome.Bound > 0) || math.IsInf(outcome.Bound, 0):
		return 0, stall(fmt.Sprintf("The rank assumption of the approach %s could not be proved for forall.%s.", a.name, a.Name))
	}
	return shrink * math.Sqrt(outcome.Bound), nil
}

func (a *approach) constantsConfig() bnb.Config {
	config := bnb.Config{Options: a.run.Quiet(), NodeLimit: constantsNodes}
	config.Options.Gap, config.Options.AbsGap, config.Options.Tol = constantsGap, singular*singular/2, min(config.Options.Tol, 1e-8)
	return config
}
