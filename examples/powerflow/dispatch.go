package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/lipsolve/lipsolve/algorithms/tree"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

const (
	randomSamples = 10
	// dispatchReserve keeps the sampled loads strictly safe. At a limit exactly, rounding would decide their safety.
	dispatchReserve = 1e-4
	dispatchGap     = 1e-2
)

// sampleLoads returns the nominal loads, all loads at either end of their range, and random loads within it.
func (g *grid) sampleLoads(spread float64, seed uint64) [][]complex128 {
	sample := func(draw func() float64) []complex128 {
		loads := make([]complex128, len(g.buses))
		for n, b := range g.buses {
			loads[n] = complex(real(b.load)*(1+spread*draw()), imag(b.load)*(1+spread*draw()))
		}
		return loads
	}
	var samples [][]complex128
	for _, fixed := range []float64{0, 1, -1} {
		samples = append(samples, sample(func() float64 { return fixed }))
	}
	random := rand.New(rand.NewPCG(seed, 0))
	for range randomSamples {
		samples = append(samples, sample(func() float64 { return 2*random.Float64() - 1 }))
	}
	return samples
}

// dispatch returns cheap set points that meet the first sample without a deficit, and leave a safe state for each.
func (g *grid) dispatch(ctx context.Context, samples [][]complex128) ([]complex128, error) {
	p := &model.Problem{Sense: model.Minimize}
	setPoints := make([]power, len(g.generators))
	var costs []*expr.Expr
	for i, gen := range g.generators {
		for k, kind := range kinds {
			setPoints[i][k] = addVariable(p, parts(gen.least)[k], parts(gen.most)[k], "%s[%d]", kind, i+1)
		}
		costs = append(costs, gen.costOf(expr.Scale(g.base, setPoints[i][0])))
	}
	p.Objective = expr.Add(costs...)
	for i, loads := range samples {
		s := g.addState(p, setPoints, constant(loads), dispatchReserve)
		if i == 0 {
			s.hold("no P deficit", 0, s.deficit[0], 0)
			s.hold("no Q deficit", 0, s.deficit[1], 0)
		}
		p.Constraints = append(p.Constraints, s.constraints...)
	}
	options := model.DefaultOptions()
	options.Gap = dispatchGap
	result, err := tree.Solve(ctx, p, nil, options)
	if err != nil {
		return nil, err
	}
	if result.Point == nil {
		return nil, fmt.Errorf("found no dispatch that is safe for all sampled loads (%s): try a smaller -sampled", result.Status)
	}
	values := make([]complex128, len(setPoints))
	for i, s := range setPoints {
		values[i] = complex(s[0].At(result.Point), s[1].At(result.Point))
	}
	return values, nil
}

func (gen generator) costOf(megawatts *expr.Expr) *expr.Expr {
	c := gen.cost
	var terms []*expr.Expr
	if !gen.piecewise {
		for k, coefficient := range c {
			terms = append(terms, expr.Scale(coefficient, expr.Power(megawatts, float64(len(c)-1-k))))
		}
		return expr.Add(terms...)
	}
	// Each inner point adds its change of slope beyond it.
	before := math.NaN()
	for k := 0; k+3 < len(c); k += 2 {
		slope, beyond := (c[k+3]-c[k+1])/(c[k+2]-c[k]), expr.Sub(megawatts, expr.Const(c[k]))
		if k == 0 {
			terms = append(terms, expr.Const(c[1]), expr.Scale(slope, beyond))
		} else {
			terms = append(terms, expr.Scale(slope-before, expr.Apply(expr.OpMax, beyond, expr.Const(0))))
		}
		before = slope
	}
	return expr.Add(terms...)
}
