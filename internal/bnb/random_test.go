package bnb

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

var (
	seeds     = flag.Int("seeds", 150, "number of random models")
	firstSeed = flag.Int("first-seed", 0, "seed of the first random model")
	otherLP   = flag.String("lp", "embedded", "LP solver for the restated models")
)

// randomExpr draws from every operation, so that poles and the edges of domains occur.
func randomExpr(r *rand.Rand, variables, depth int) *expr.Expr {
	if depth == 0 || r.IntN(6) == 0 {
		return expr.Var(r.IntN(variables))
	}
	sub := func() *expr.Expr { return randomExpr(r, variables, depth-1) }
	coef := func() float64 { return math.Round(r.NormFloat64()*20) / 10 }
	switch r.IntN(16) {
	case 0, 1, 2, 3:
		return expr.Sum(coef(), []float64{coef(), coef()}, []*expr.Expr{sub(), sub()})
	case 4, 5, 6:
		return expr.Mul(sub(), sub())
	case 7:
		return expr.Power(sub(), []float64{2, 2, 2, 3, 4, 0.5, 1.5}[r.IntN(7)])
	case 8:
		return expr.Div(sub(), expr.Add(expr.Const(float64(r.IntN(4))), expr.Power(sub(), 2)))
	case 9:
		return expr.Apply([]expr.Op{expr.OpMin, expr.OpMax}[r.IntN(2)], sub(), sub())
	case 10: // a quadratic form, convex or concave more often than not
		x, y := randomExpr(r, variables, r.IntN(2)), randomExpr(r, variables, 0)
		return expr.Scale(coef(), expr.Add(expr.Power(x, 2), expr.Scale(coef(), expr.Mul(x, y)), expr.Mul(y, y)))
	case 11: // a norm, or nearly one
		return expr.Power(expr.Sum(math.Abs(coef()), []float64{1, 1 + coef()/2, coef() / 4}, []*expr.Expr{expr.Power(sub(), 2), expr.Power(sub(), 2), sub()}), 0.5)
	case 13: // compositions with tangent planes of their own
		x, y := sub(), sub()
		return []*expr.Expr{
			expr.Power(expr.Mul(x, y), 0.5),
			expr.Div(expr.Power(x, 2), expr.Add(expr.Const(3+coef()), y)),
			expr.Div(expr.Sum(coef(), []float64{coef()}, []*expr.Expr{x}), expr.Sum(3*coef(), []float64{coef()}, []*expr.Expr{x})),
			expr.Apply(expr.OpLog, expr.Sum(max(0, coef()), []float64{0.7, 1 + coef()/2}, []*expr.Expr{expr.Apply(expr.OpExp, x), expr.Apply(expr.OpExp, y)})),
		}[r.IntN(4)]
	case 12:
		x := sub()
		return expr.Sum(0, []float64{coef(), coef(), coef()}, []*expr.Expr{expr.Power(x, float64(3+r.IntN(3))), expr.Power(x, 2), x})
	}
	return expr.Apply([]expr.Op{expr.OpAbs, expr.OpExp, expr.OpLog, expr.OpSin, expr.OpCos, expr.OpSqrt}[r.IntN(6)], sub())
}

// randomProblem has up to four free variables, and a last one that an equality defines.
func randomProblem(r *rand.Rand) (p *model.Problem, last *expr.Expr) {
	p = &model.Problem{Sense: []model.Sense{model.Minimize, model.Maximize}[r.IntN(2)]}
	n := 1 + r.IntN(4)
	for j := range n {
		lower := float64(r.IntN(5) - 3)
		p.Variables = append(p.Variables, model.Variable{Name: fmt.Sprint("x", j), Lower: lower, Upper: lower + float64(r.IntN(6)), Integer: r.IntN(3) == 0})
	}
	last = randomExpr(r, n, 2)
	p.Variables = append(p.Variables, model.Variable{Name: "last", Lower: -50, Upper: 50})
	p.Constraints = []model.Constraint{{Name: "defines", Body: expr.Sub(expr.Var(n), last)}}
	inequality := func() model.Constraint {
		return model.Constraint{Name: "row", Body: randomExpr(r, n+1, 2), Lower: math.Inf(-1), Upper: math.Round(r.NormFloat64()*10)/10 + 1}
	}
	for range r.IntN(3) {
		p.Constraints = append(p.Constraints, inequality())
	}
	if r.IntN(4) == 0 {
		p.Disjunctions = []model.Disjunction{{Name: "either", Alternatives: [][]model.Constraint{{inequality()}, {inequality(), inequality()}, {inequality()}}}}
	}
	p.Objective = expr.Add(randomExpr(r, n+1, 3), randomExpr(r, n+1, 2))
	return p, last
}

// bestSample returns the best of many feasible points, a third of whose coordinates lie on a grid; or nil.
func bestSample(r *rand.Rand, p *model.Problem, last *expr.Expr) (best []float64, value float64) {
	checker, n := check.New(p, nil), len(p.Variables)-1
	value = math.Inf(1)
	for range 1500 {
		x := make([]float64, n+1)
		for j, v := range p.Variables[:n] {
			if x[j] = v.Lower + r.Float64()*(v.Upper-v.Lower); v.Integer || r.IntN(3) == 0 {
				x[j] = math.Round(x[j])
			}
		}
		if x[n] = last.At(x); x[n] != 0 && math.Abs(x[n]) < 1e-12 {
			continue // zero on paper, where a log or a quotient has no value
		}
		v, _ := checker.Point(context.Background(), x)
		if v.Violation == 0 && p.Sense.Sign()*v.Objective < value && math.Abs(v.Objective) < 1e9 {
			best, value = x, p.Sense.Sign()*v.Objective
		}
	}
	return best, value
}

// guarded returns the default options with a point, if there is one, as the debug solution.
func guarded(p *model.Problem, point []float64) model.Options {
	options := model.DefaultOptions()
	options.DebugSolution = map[string]float64{}
	for j, x := range point {
		options.DebugSolution[p.Variables[j].Name] = x
	}
	return options
}

func describe(p *model.Problem) string {
	text := func(e *expr.Expr) string { return expr.Format(e, expr.Names{}) }
	lines := []string{fmt.Sprint(p.Sense, " ", text(p.Objective), " over ", p.Variables)}
	for _, c := range p.Constraints {
		lines = append(lines, fmt.Sprint(c.Lower, " <= ", text(c.Body), " <= ", c.Upper))
	}
	for _, d := range p.Disjunctions {
		for k, alternative := range d.Alternatives {
			for _, c := range alternative {
				lines = append(lines, fmt.Sprint("alternative ", k, ": ", text(c.Body), " <= ", c.Upper))
			}
		}
	}
	return strings.Join(lines, "\n")
}

// restated returns the same problem with its variables shuffled, shifted and scaled, its rows scaled and reversed,
// some bounds as rows, and the negated objective in the other sense.
func restated(r *rand.Rand, p *model.Problem) *model.Problem {
	q := &model.Problem{Sense: model.Maximize, Variables: make([]model.Variable, len(p.Variables))}
	if p.Sense == model.Maximize {
		q.Sense = model.Minimize
	}
	images := make([]*expr.Expr, len(p.Variables))
	for j, from := range r.Perm(len(images)) {
		v := &q.Variables[j]
		*v = p.Variables[from]
		shift, scale := math.Round(r.NormFloat64()*math.Pow(10, float64(r.IntN(7)))), math.Ldexp(1, r.IntN(41)-20)
		if v.Integer {
			scale = 1
		}
		v.Lower, v.Upper = (v.Lower+shift)*scale, (v.Upper+shift)*scale
		images[from] = expr.Sum(-shift, []float64{1 / scale}, []*expr.Expr{expr.Var(j)})
		if r.IntN(4) == 0 {
			q.Constraints = append(q.Constraints, model.Constraint{Body: expr.Var(j), Lower: v.Lower, Upper: v.Upper})
			v.Lower, v.Upper = math.Inf(-1), math.Inf(1)
		}
	}
	move := func(e *expr.Expr) *expr.Expr {
		return expr.NewTape(e).Substitute(func(j int) *expr.Expr { return images[j] })[0]
	}
	moveAll := func(constraints []model.Constraint) (moved []model.Constraint) {
		for _, c := range slices.Backward(constraints) {
			factor := math.Ldexp(1, r.IntN(41)-20)
			moved = append(moved, model.Constraint{Body: expr.Scale(-factor, move(c.Body)), Lower: -factor * c.Upper, Upper: -factor * c.Lower})
		}
		return moved
	}
	q.Objective, q.Constraints = expr.Neg(move(p.Objective)), append(q.Constraints, moveAll(p.Constraints)...)
	for _, d := range p.Disjunctions {
		var moved model.Disjunction
		for _, alternative := range d.Alternatives {
			moved.Alternatives = append(moved.Alternatives, moveAll(alternative))
		}
		q.Disjunctions = append(q.Disjunctions, moved)
	}
	return q
}

func TestRandomModelsAgainstSampling(t *testing.T) {
	finished := [2]int{}
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		r := rand.New(rand.NewPCG(uint64(seed), 7))
		p, last := randomProblem(r)
		point, value := bestSample(r, p, last)
		config := Config{Options: guarded(p, point), NodeLimit: 1500}
		for k, problem := range []*model.Problem{p, restated(r, p)} {
			o := solve(t, problem, config)
			config.Options.DebugSolution, config.Options.LP = nil, *otherLP
			if o.Status == model.Error || (o.Certified && problem.Sense.Sign()*o.Bound > value+1e-7*(1+math.Abs(value))) {
				t.Errorf("seed %d, form %d: %v reaches %g, but got %+v\n%s", seed, k, point, value, o, describe(problem))
			}
			if o.Status != model.Limit {
				finished[k]++
			} else if o.Certified && math.Abs(o.Bound) < 1e6 {
				t.Logf("seed %d, form %d: %g, %g: %s\n%s", seed, k, o.Objective, o.Bound, o.Message, describe(problem))
			}
		}
	}
	t.Log(finished, "of", *seeds, "finished")
	if min(finished[0], finished[1]) < *seeds*85/100 {
		t.Errorf("only %v of %d models were finished; no more than one in ten has a pole", finished, *seeds)
	}
}
