package weaktest

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/partition/waves"
	"github.com/lipsolve/lipsolve/model"
)

// randomModel is a mixed-integer problem over random functions, with a last variable that an equality defines.
type randomModel struct {
	*model.Problem
	model.Oracles // only Evaluate is served: it gives the true values
	promise
	functions [][]*waves.Function // by instance and output
	// edges holds, by instance, the first input below which there is no value.
	edges []float64
	last  *expr.Expr
	// anchor is where apexes, edges and steps lie, and where some constraints hold with no room to spare.
	anchor              []float64
	cheap, wholeNumbers bool
}

func newRandomModel(r *rand.Rand, p promise) *randomModel {
	m := &randomModel{Problem: &model.Problem{Sense: pick(r, model.Minimize, model.Maximize)}, promise: p}
	m.cheap, m.wholeNumbers = r.IntN(3) == 0, r.IntN(2) == 0
	for j := range 1 + r.IntN(3) {
		lower := float64(r.IntN(4) - 2)
		v := model.Variable{Name: fmt.Sprint("x", j), Lower: lower, Upper: lower + pick(r, 0., 1, 1, 1, 2, 2, 2, 3, 3, 3), Integer: r.IntN(3) == 0}
		inside := math.Round(10*(v.Lower+r.Float64()*(v.Upper-v.Lower))) / 10
		if v.Integer {
			inside = math.Round(inside)
		}
		m.Variables, m.anchor = append(m.Variables, v), append(m.anchor, pick(r, v.Lower, v.Upper, inside, inside))
	}
	var calls []*expr.Expr
	for instance := range 1 + r.IntN(2) {
		args, name := m.arguments(r, calls), fmt.Sprint("f", instance)
		outputs, at := pick(r, nil, nil, []string{"a", "b"}), m.valuesAt(m.anchor, args...)
		m.Problem.Oracles = append(m.Problem.Oracles, model.Oracle{Name: name, Plugin: "waves", Outputs: outputs, OnFailure: p.onFailure})
		m.Instances = append(m.Instances, model.Instance{Name: name, Oracle: instance, Inputs: len(args)})
		m.functions, m.edges = append(m.functions, nil), append(m.edges, math.Inf(-1))
		if p.edged {
			m.edges[instance] = min(math.Floor(at[0]*1024)/1024, at[0])
		}
		for output := range max(1, len(outputs)) {
			m.functions[instance], calls = append(m.functions[instance], m.function(r, at)), append(calls, expr.Call(instance, output, args...))
		}
		if r.IntN(8) == 0 && args[0].Op == expr.OpVar { // a second call, on the mirror image of the same range
			v := m.Variables[args[0].Index]
			calls = append(calls, expr.Call(instance, 0, append([]*expr.Expr{expr.Sum(v.Lower+v.Upper, []float64{-1}, args[:1])}, args[1:]...)...))
		}
	}
	m.useCalls(r, calls)
	return m
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func decimal(r *rand.Rand) float64 { return math.Round(10*r.NormFloat64()) / 10 }

// function draws waves, or a shape with exact constants: a constant, a plane, a parabola, a cone or a narrow spike.
func (m *randomModel) function(r *rand.Rand, apex []float64) *waves.Function {
	decimals := func() []float64 {
		v := make([]float64, len(apex))
		for i := range v {
			v[i] = decimal(r)
		}
		return v
	}
	f, kinked := &waves.Function{Level: decimal(r), Tilt: make([]float64, len(apex))}, !m.smooth && !m.monotone
	cone := &waves.Cone{Apex: apex, Height: pick(r, -1.3, 1.3), Slope: 0.1 + math.Abs(decimal(r)), P: pick(r, 1, 2, math.Inf(1))}
	switch shape := r.IntN(10); {
	case shape == 0:
	case shape <= 2:
		f.Tilt = decimals()
	case shape == 3 && !m.monotone:
		f.Tilt, f.Bend = decimals(), decimals()
	case shape <= 5 && kinked:
		f.Cone = cone
	case shape == 6 && kinked:
		f = waves.Random(r, len(apex))
		f.Cone, cone.Slope = cone, []float64{100, 7, 3}[len(apex)-1]
	default:
		f = waves.Random(r, len(apex))
	}
	if m.monotone {
		if f.MakeMonotone(); r.IntN(3) == 0 {
			f.Step = &waves.Step{Edge: math.Floor(apex[0]*8)/8 + 1.0/64, Height: math.Copysign(0.7, f.Tilt[0])}
		}
	}
	return f
}

// arguments are mostly variables, and sometimes expressions or an earlier call.
func (m *randomModel) arguments(r *rand.Rand, calls []*expr.Expr) (args []*expr.Expr) {
	n := len(m.Variables)
	for _, j := range r.Perm(n)[:1+r.IntN(min(n, pick(r, 2, 2, 3)))] {
		arg, other := expr.Var(j), expr.Var(r.IntN(n))
		switch form := r.IntN(20); {
		case form == 0:
			arg = expr.Sum(0.5, []float64{0.5, -0.25}, []*expr.Expr{arg, other})
		case form == 1:
			arg = expr.Sum(decimal(r), []float64{0.1 + math.Abs(decimal(r))}, []*expr.Expr{arg})
		case form == 2:
			arg = expr.Scale(0.25, expr.Mul(arg, other))
		case form == 3:
			arg = expr.Scale(0.25, expr.Sub(expr.Mul(arg, arg), arg))
		case form == 4:
			arg = other
		case form == 5 && len(calls) > 0:
			arg = expr.Apply(expr.OpSin, calls[0])
		case form == 6 && len(calls) > 0:
			arg = expr.Scale(0.5, calls[0])
		}
		args = append(args, arg)
	}
	return args
}

// useCalls puts the calls into the objective, inequalities, an implicit equality and the explicit one.
func (m *randomModel) useCalls(r *rand.Rand, calls []*expr.Expr) {
	n := len(m.Variables)
	mix := func(e *expr.Expr) *expr.Expr {
		switch x := expr.Var(r.IntN(n)); r.IntN(6) {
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
		body := mix(call)
		there := m.valuesAt(m.anchor, body)[0]
		if math.IsNaN(there) {
			there = 0
		}
		switch use := r.IntN(8); {
		case use <= 2:
			sides := pick(r, iv.New(math.Inf(-1), r.NormFloat64()), iv.New(math.Inf(-1), there), iv.New(there, math.Inf(1)), iv.Point(there))
			m.Constraints = append(m.Constraints, model.Constraint{Name: "row", Body: body, Lower: sides.Lo, Upper: sides.Hi})
		case use <= 4:
			m.last = expr.Add(m.last, body)
		default:
			objective = append(objective, body)
		}
	}
	if r.IntN(4) == 0 {
		m.Constraints = append(m.Constraints, model.Constraint{Name: "sum", Body: expr.Add(expr.Var(0), expr.Var(n-1)), Lower: r.NormFloat64(), Upper: math.Inf(1)})
	}
	m.Variables = append(m.Variables, model.Variable{Name: "last", Lower: -1 - 3*r.Float64(), Upper: 1 + 3*r.Float64()})
	m.Constraints = append(m.Constraints, model.Constraint{Name: "defines", Body: expr.Sub(expr.Var(n), m.last)})
	m.Objective = expr.Add(append(objective, expr.Scale(r.NormFloat64(), expr.Var(n)))...)
}

func (m *randomModel) Evaluate(_ context.Context, points []model.Point) ([]model.Value, error) {
	values := make([]model.Value, len(points))
	for k, p := range points {
		if values[k].Outcome = model.Undefined; p.X[0] < m.edges[p.Instance] {
			continue
		}
		values[k].Outcome = model.Defined
		for _, f := range m.functions[p.Instance] {
			values[k].Y = append(values[k].Y, f.At(p.X))
		}
	}
	return values, nil
}

func (m *randomModel) valuesAt(x []float64, roots ...*expr.Expr) []float64 {
	values, _ := check.NewEvaluator(m, roots...).At(context.Background(), x)
	return values
}

// bruteForce returns the best of many exactly feasible points, or nil. The first ones share coordinates with the
// anchor or lie on the boundary, and the last are drawn ever nearer to the best.
func (m *randomModel) bruteForce(r *rand.Rand) (best []float64, value float64) {
	checker, last, n := check.New(m.Problem, m), check.NewEvaluator(m, m.last), len(m.anchor)
	x := make([]float64, n+1)
	value = math.Inf(1)
	for k := range 1000 {
		for j, v := range m.Variables[:n] {
			switch x[j] = v.Lower + (1.2*r.Float64()-0.1)*(v.Upper-v.Lower); {
			case k == 0 || k < 100 && r.IntN(2) == 0:
				x[j] = m.anchor[j]
			case k > 600 && best != nil:
				x[j] = best[j] + r.NormFloat64()*math.Pow(0.1, 4*r.Float64())
			}
			if x[j] = iv.New(v.Lower, v.Upper).Clamp(x[j]); v.Integer {
				x[j] = math.Round(x[j])
			}
		}
		defined, _ := last.At(context.Background(), x)
		x[n] = defined[0]
		if v, _ := checker.Point(context.Background(), x); v.Violation == 0 && m.Sense.Sign()*v.Objective < value {
			best, value = slices.Clone(x), m.Sense.Sign()*v.Objective
		}
	}
	return best, value
}
