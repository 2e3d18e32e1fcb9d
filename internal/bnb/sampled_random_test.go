package bnb

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/partition/waves"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

var (
	weakSeeds = flag.Int("weak-seeds", 16, "number of random models for each kind of knowledge")
	weakKind  = flag.String("weak-kind", "", "the only kind of knowledge to try")
)

// promise is one kind of knowledge.
type promise struct {
	name  string
	state func(waves.Bounds) sdk.Knowledge
	// reports is set if the promise is made box by box, and level caps it.
	reports sdk.Kinds
	level   model.Level
	// noise is the error of the values; holed makes them fail in a ball.
	noise           float64
	monotone, holed bool
}

func inNorm(norm sdk.Norm) func(waves.Bounds) sdk.Knowledge {
	return func(b waves.Bounds) sdk.Knowledge {
		value := map[sdk.Norm]float64{sdk.Norm2: b.L2, sdk.NormInf: b.LInf}[norm]
		for _, s := range b.Slopes {
			value = max(value, s.Mag())
		}
		return sdk.Knowledge{Lipschitz: []sdk.Constant{{Value: value, Norm: norm}}}
	}
}

func perInput(b waves.Bounds) (k sdk.Knowledge) {
	for _, s := range b.Slopes {
		k.PerInput = append(k.PerInput, s.Mag())
	}
	return k
}

func slopeRanges(b waves.Bounds) (k sdk.Knowledge) {
	for _, s := range b.Slopes {
		k.Slopes = append(k.Slopes, sdk.Interval(s))
	}
	return k
}

func signsOnly(b waves.Bounds) (k sdk.Knowledge) {
	for _, s := range b.Slopes {
		k.Slopes = append(k.Slopes, sdk.Interval(iv.NonNegative().Scale(math.Copysign(1, s.Mid()))))
	}
	return k
}

func curvature(b waves.Bounds) sdk.Knowledge { return sdk.Knowledge{Curvature: b.Curvature} }

func valueRange(b waves.Bounds) sdk.Knowledge {
	return sdk.Knowledge{Range: &sdk.Interval{Lo: b.Range.Lo, Hi: b.Range.Hi}}
}

func constantAndCurvature(b waves.Bounds) sdk.Knowledge {
	return sdk.Knowledge{PerInput: perInput(b).PerInput, Curvature: b.Curvature}
}

var promises = []promise{
	{name: "1-norm", state: inNorm(sdk.Norm1)},
	{name: "2-norm", state: inNorm(sdk.Norm2)},
	{name: "maximum norm", state: inNorm(sdk.NormInf)},
	{name: "per input", state: perInput},
	{name: "slopes", state: slopeRanges},
	{name: "monotone", state: signsOnly, monotone: true},
	{name: "curvature", state: curvature},
	{name: "constant and curvature", state: constantAndCurvature},
	{name: "constant per box", state: inNorm(sdk.Norm2), reports: sdk.KindLipschitz},
	{name: "curvature per box", state: curvature, reports: sdk.KindCurvature},
	{name: "range per box", state: valueRange, reports: sdk.KindRange},
	{name: "slopes per box", state: slopeRanges, reports: sdk.KindSlopes},
	{name: "capped at local", state: slopeRanges, reports: sdk.KindSlopes, level: model.LevelLocal},
	{name: "capped at lipschitz", state: slopeRanges, reports: sdk.KindSlopes, level: model.LevelLipschitz},
	{name: "estimate", state: perInput, level: model.LevelValues},
	{name: "error", state: constantAndCurvature, noise: 1e-3},
	{name: "failures", state: perInput, holed: true},
}

// wavyModel is a random mixed-integer problem over random functions, with a last variable that an equality defines.
type wavyModel struct {
	*model.Problem
	functions           [][]*waves.Function // by instance and output
	last                *expr.Expr
	cheap, wholeNumbers bool
}

func newWavyModel(r *rand.Rand, monotone bool) *wavyModel {
	m := &wavyModel{Problem: &model.Problem{Sense: []model.Sense{model.Minimize, model.Maximize}[r.IntN(2)]}}
	m.cheap, m.wholeNumbers = r.IntN(3) == 0, r.IntN(2) == 0
	n := 1 + r.IntN(3)
	for j := range n {
		lower := float64(r.IntN(4) - 2)
		m.Variables = append(m.Variables, model.Variable{Name: fmt.Sprint("x", j), Lower: lower, Upper: lower + float64(1+r.IntN(3)), Integer: r.IntN(3) == 0})
	}
	var calls []*expr.Expr
	for instance := range 1 + r.IntN(2) {
		args, integer := m.arguments(r, calls)
		outputs := [][]string{nil, nil, {"a", "b"}}[r.IntN(3)]
		name := fmt.Sprint("f", instance)
		m.Oracles = append(m.Oracles, model.Oracle{Name: name, Plugin: "waves", Outputs: outputs})
		m.Instances = append(m.Instances, model.Instance{Name: name, Oracle: instance, Inputs: len(args), Integer: integer})
		m.functions = append(m.functions, nil)
		for output := range max(1, len(outputs)) {
			f := waves.Random(r, len(args))
			if monotone {
				f.MakeMonotone()
			}
			m.functions[instance], calls = append(m.functions[instance], f), append(calls, expr.Call(instance, output, args...))
		}
	}
	m.useCalls(r, calls)
	return m
}

// arguments are mostly variables, and sometimes expressions or an earlier call.
func (m *wavyModel) arguments(r *rand.Rand, calls []*expr.Expr) (args []*expr.Expr, integer []bool) {
	n := len(m.Variables)
	for _, j := range r.Perm(n)[:1+r.IntN(min(n, 2))] {
		arg, other := expr.Var(j), expr.Var(r.IntN(n))
		switch r.IntN(14) {
		case 0:
			arg = expr.Sum(0.5, []float64{0.5, -0.25}, []*expr.Expr{arg, other})
		case 1:
			arg = expr.Scale(0.25, expr.Mul(arg, other))
		case 2:
			if len(calls) > 0 {
				arg = expr.Apply(expr.OpSin, calls[0])
			}
		}
		args, integer = append(args, arg), append(integer, arg.Op == expr.OpVar && m.Variables[j].Integer)
	}
	return args, integer
}

// useCalls puts the calls into the objective, inequalities and the equality.
func (m *wavyModel) useCalls(r *rand.Rand, calls []*expr.Expr) {
	n := len(m.Variables)
	mix := func(e *expr.Expr) *expr.Expr {
		switch x := expr.Var(r.IntN(n)); r.IntN(5) {
		case 0:
			return expr.Sum(0, []float64{1, r.NormFloat64()}, []*expr.Expr{e, x})
		case 1:
			return expr.Add(e, expr.Scale(0.3, expr.Power(x, 2)))
		}
		return e
	}
	objective := []*expr.Expr{expr.Scale(0.3, mix(expr.Var(r.IntN(n))))}
	m.last = expr.Const(0)
	for _, call := range calls {
		switch r.IntN(4) {
		case 0:
			m.Constraints = append(m.Constraints, model.Constraint{Name: "row", Body: mix(call), Lower: math.Inf(-1), Upper: r.NormFloat64()})
		case 1:
			m.last = mix(call)
		default:
			objective = append(objective, mix(call))
		}
	}
	if r.IntN(3) == 0 {
		m.Constraints = append(m.Constraints, model.Constraint{Name: "sum", Body: expr.Add(expr.Var(0), expr.Var(n-1)), Lower: r.NormFloat64(), Upper: math.Inf(1)})
	}
	m.Variables = append(m.Variables, model.Variable{Name: "last", Lower: -1 - 2*r.Float64(), Upper: 1 + 2*r.Float64()})
	m.Constraints = append(m.Constraints, model.Constraint{Name: "defines", Body: expr.Sub(expr.Var(n), m.last)})
	m.Objective = expr.Add(append(objective, expr.Scale(r.NormFloat64(), expr.Var(n)))...)
}

// factory serves the functions with one kind of knowledge.
func (m *wavyModel) factory(p promise) sdk.Factory {
	return func(in sdk.Instance) (*sdk.Oracle, error) {
		functions := m.functions[in.Name[1]-'0']
		o := &sdk.Oracle{Outputs: in.Outputs, Cheap: m.cheap, WholeNumbers: m.wholeNumbers, Reports: p.reports}
		o.Evaluate = func(_ context.Context, x []float64, out []sdk.Value) error {
			for i, whole := range in.Integer {
				if whole && m.wholeNumbers && x[i] != math.Round(x[i]) {
					return sdk.Fatal(fmt.Errorf("asked at the fraction %v", x))
				}
			}
			if p.holed && math.Hypot(x[0]-0.4, x[len(x)-1]-0.4) < 0.3 {
				return errors.New("diverged")
			}
			for k, f := range functions {
				out[k] = sdk.Value{Y: f.At(x) + p.noise*math.Sin(1e7*f.At(x)), Error: p.noise}
			}
			return nil
		}
		bound := func(_ context.Context, box []sdk.Interval, out []sdk.Knowledge) error {
			sides := make([]iv.Interval, len(box))
			for i, r := range box {
				sides[i] = iv.Interval(r)
			}
			for k, f := range functions {
				out[k] = p.state(f.On(sides))
			}
			return nil
		}
		if p.reports != 0 {
			o.Bound = bound
			return o, nil
		}
		whole := make([]sdk.Interval, in.Inputs)
		for i := range whole {
			whole[i] = sdk.Interval{Lo: -10, Hi: 10}
		}
		o.Known = make([]sdk.Knowledge, len(functions))
		return o, bound(context.Background(), whole, o.Known)
	}
}

// exactValues serves the functions themselves, without a host.
type exactValues struct {
	model.Oracles
	functions [][]*waves.Function
}

func (o exactValues) Evaluate(_ context.Context, points []model.Point) ([]model.Value, error) {
	values := make([]model.Value, len(points))
	for k, p := range points {
		values[k].Outcome = model.Defined
		for _, f := range o.functions[p.Instance] {
			values[k].Y = append(values[k].Y, f.At(p.X))
		}
	}
	return values, nil
}

// bruteForce returns the best of many exactly feasible points, the later ones drawn ever nearer to it; or nil.
func (m *wavyModel) bruteForce(r *rand.Rand) (best []float64, value float64) {
	oracles, n := exactValues{functions: m.functions}, len(m.Variables)-1
	checker, last := check.New(m.Problem, oracles), check.NewEvaluator(oracles, m.last)
	value = math.Inf(1)
	for k := range 3000 {
		x := make([]float64, n+1)
		for j, v := range m.Variables[:n] {
			if x[j] = v.Lower + (1.2*r.Float64()-0.1)*(v.Upper-v.Lower); k > 2000 && best != nil {
				x[j] = best[j] + r.NormFloat64()*math.Pow(0.1, 4*r.Float64())
			}
			if x[j] = iv.New(v.Lower, v.Upper).Clamp(x[j]); v.Integer {
				x[j] = math.Round(x[j])
			}
		}
		defined, _ := last.At(context.Background(), x)
		x[n] = defined[0]
		if v, _ := checker.Point(context.Background(), x); v.Violation == 0 && m.Sense.Sign()*v.Objective < value {
			best, value = x, m.Sense.Sign()*v.Objective
		}
	}
	return best, value
}

func TestWeakKnowledgeAgainstBruteForce(t *testing.T) {
	for k, p := range promises {
		finished, evaluations := 0, 0
		if *weakKind != "" && *weakKind != p.name {
			continue
		}
		for seed := *firstSeed; seed < *firstSeed+*weakSeeds; seed++ {
			r := rand.New(rand.NewPCG(uint64(seed), uint64(k)))
			m := newWavyModel(r, p.monotone)
			point, value := m.bruteForce(r)
			options := guarded(m.Problem, point)
			options.AbsGap, options.MaxEvals, options.Workers, options.Knowledge = 0.05, 1000, 1+3*r.IntN(2), p.level
			if p.holed || p.noise > 0 {
				options.DebugSolution = nil
			}
			oracles, err := host.InProcess(t.Context(), m.Problem, options, m.factory(p))
			if err != nil {
				t.Fatal(err)
			}
			o, err := Solve(t.Context(), m.Problem, oracles, Config{Options: options, NodeLimit: 2000})
			evaluations += oracles.Evaluations()
			oracles.Close()
			name := fmt.Sprintf("%s, seed %d", p.name, seed)
			switch sign := m.Sense.Sign(); {
			case err != nil:
				t.Errorf("%s: %v", name, err)
			case o.Status == model.Error, o.Certified && sign*o.Bound > value+1e-9, o.Certified && o.Nodes > 0 && p.level == model.LevelValues:
				t.Errorf("%s: %v reaches %g, but got %+v\n%s", name, point, sign*value, o, describe(m.Problem))
			case o.Status != model.Limit && sign*o.Objective <= value+0.06:
				finished++
			default:
				t.Logf("%s: %g, bound %g, brute force %g, %d nodes, %d evaluations: %s\n%s", name, o.Objective, o.Bound, sign*value, o.Nodes, oracles.Evaluations(), o.Message, describe(m.Problem))
			}
		}
		t.Logf("%s: %d of %d finished, with %d evaluations", p.name, finished, *weakSeeds, evaluations)
		if finished < *weakSeeds*3/4 {
			t.Errorf("%s: only %d of %d models were finished", p.name, finished, *weakSeeds)
		}
	}
}
