package weaktest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/partition/waves"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

// unit restates x as (x + shift)·scale. The shift is whole and the scale a power of two, so a restated model is the
// same model.
type unit struct{ shift, scale float64 }

var same = unit{0, 1}

func randomUnit(r *rand.Rand) unit {
	shift := math.Round(r.NormFloat64() * math.Pow(10, float64(r.IntN(7))))
	return pick(r, same, unit{shift, 1}, unit{0, randomScale(r)}, unit{shift, pick(r, -1., 1) * randomScale(r)})
}

func randomScale(r *rand.Rand) float64 { return math.Ldexp(1, r.IntN(41)-20) }

func (u unit) to(x float64) float64   { return (x + u.shift) * u.scale }
func (u unit) from(y float64) float64 { return y/u.scale - u.shift }

func (u unit) toRange(r iv.Interval) iv.Interval { return r.Add(iv.Point(u.shift)).Scale(u.scale) }

func (u unit) fromRange(r iv.Interval) iv.Interval {
	return r.Scale(1 / u.scale).Sub(iv.Point(u.shift))
}

func (u unit) fromExpr(e *expr.Expr) *expr.Expr {
	return expr.Sum(-u.shift, []float64{1 / u.scale}, []*expr.Expr{e})
}

// form is one way to state a random model, with the oracles that serve it.
type form struct {
	*model.Problem
	m *randomModel
	// Variable j of the model is variable places[j] here, in units[j].
	places []int
	units  []unit
	// in and out hold the units of each instance's inputs and outputs.
	in, out [][]unit
	// weight is the factor on the objective, and slack that on the constants.
	weight, slack float64
	// ranges holds the values that each instance's arguments take, or nil where an oracle decides them.
	ranges [][]*iv.Interval
}

// newForm states the model as it is, or, given a source of chance, in another order, other units and the other sense,
// perhaps with looser constants.
func newForm(m *randomModel, r *rand.Rand) *form {
	n := len(m.Variables)
	f := &form{Problem: new(*m.Problem), m: m, places: []int{0, 1, 2, 3}[:n], weight: 1, slack: 1}
	draw, factor := func() unit { return same }, func() float64 { return 1 }
	if r != nil {
		draw, factor = func() unit { return randomUnit(r) }, func() float64 { return pick(r, 1, -1, randomScale(r)) }
		f.places, f.weight, f.slack = r.Perm(n), factor(), pick(r, 1, 1, 1.5)
	}
	f.Variables, f.Instances = make([]model.Variable, n), slices.Clone(m.Instances)
	for j, v := range m.Variables {
		u := draw()
		if v.Integer {
			u.scale = math.Copysign(1, u.scale)
		}
		bounds := u.toRange(iv.New(v.Lower, v.Upper))
		f.units = append(f.units, u)
		f.Variables[f.places[j]] = model.Variable{Name: fmt.Sprint("v", f.places[j]), Lower: bounds.Lo, Upper: bounds.Hi, Integer: v.Integer}
	}
	f.in, f.out, f.ranges = make([][]unit, len(m.functions)), make([][]unit, len(m.functions)), make([][]*iv.Interval, len(m.functions))
	for instance, functions := range m.functions {
		for range functions {
			f.out[instance] = append(f.out[instance], draw())
		}
	}
	if f.Objective, f.Constraints = expr.Scale(f.weight, f.restate(m.Objective)), nil; f.weight < 0 {
		f.Sense = map[model.Sense]model.Sense{model.Minimize: model.Maximize, model.Maximize: model.Minimize}[m.Sense]
	}
	for _, c := range m.Constraints {
		by := factor()
		sides := iv.New(c.Lower, c.Upper).Scale(by)
		f.Constraints = append(f.Constraints, model.Constraint{Name: c.Name, Body: expr.Scale(by, f.restate(c.Body)), Lower: sides.Lo, Upper: sides.Hi})
	}
	if r != nil {
		slices.Reverse(f.Constraints)
	}
	return f
}

func (f *form) restate(e *expr.Expr) *expr.Expr {
	if e.Op == expr.OpVar {
		return f.units[e.Index].fromExpr(expr.Var(f.places[e.Index]))
	}
	if e.Op == expr.OpCall {
		return f.out[e.Index][e.Output].fromExpr(expr.Call(e.Index, e.Output, f.arguments(e)...))
	}
	args := make([]*expr.Expr, len(e.Args))
	for k, arg := range e.Args {
		args[k] = f.restate(arg)
	}
	return e.With(args)
}

// arguments restates those of a call. An input takes the unit of the variable that it is, or that it mirrors.
func (f *form) arguments(call *expr.Expr) (args []*expr.Expr) {
	var units []unit
	var ranges []*iv.Interval
	var integer []bool
	for _, arg := range call.Args {
		u, restated, whole := same, f.restate(arg), false
		mirrored := arg.Op == expr.OpSum && slices.Equal(arg.Coefs, []float64{-1})
		if arg.Op == expr.OpVar || mirrored {
			j := expr.NewTape(arg).Variables()[0]
			v := f.Variables[f.places[j]]
			if u, restated, whole = f.units[j], expr.Var(f.places[j]), v.Integer; mirrored {
				restated = expr.Sum(v.Lower+v.Upper, []float64{-1}, []*expr.Expr{restated})
			}
		}
		args, units, ranges, integer = append(args, restated), append(units, u), append(ranges, f.rangeOf(restated)), append(integer, whole)
	}
	f.in[call.Index], f.ranges[call.Index], f.Instances[call.Index].Integer = units, ranges, integer
	return args
}

// rangeOf returns the values of an argument, in double precision and on paper, where 1.1 - 0.9 is 0.2. Those of these
// models are least and greatest at multiples of a half.
func (f *form) rangeOf(arg *expr.Expr) *iv.Interval {
	tape := expr.NewTape(arg)
	if tape.HasCalls() {
		return nil
	}
	values, x := iv.Empty(), make([]float64, len(f.Variables))
	var visit func(open []int)
	visit = func(open []int) {
		if len(open) == 0 {
			onPaper := tape.Substitute(func(j int) *expr.Expr { return expr.Const(x[j]) })[0].At(nil)
			values = values.Hull(iv.Point(arg.At(x))).Hull(iv.Point(onPaper))
			return
		}
		j := slices.Index(f.places, open[0])
		for v := f.m.Variables[j].Lower; v <= f.m.Variables[j].Upper; v += 0.5 {
			x[open[0]] = f.units[j].to(v)
			visit(open[1:])
		}
	}
	visit(tape.Variables())
	return &values
}

// debugSolution restates a point of the model.
func (f *form) debugSolution(point []float64) map[string]float64 {
	if point == nil {
		return nil
	}
	solution := map[string]float64{}
	for j, x := range point {
		solution[f.Variables[f.places[j]].Name] = f.units[j].to(x)
	}
	return solution
}

// serve is the factory of the form's oracles. They refuse what a wrapped program may not be asked.
func (f *form) serve(in sdk.Instance) (*sdk.Oracle, error) {
	instance, p := int(in.Name[1]-'0'), f.m.promise
	o := &sdk.Oracle{Outputs: in.Outputs, Cheap: f.m.cheap, WholeNumbers: f.m.wholeNumbers, Reports: p.reports}
	o.Evaluate = func(_ context.Context, at []float64, out []sdk.Value) error {
		x := make([]float64, len(at))
		for i, v := range at {
			if r := f.ranges[instance][i]; r != nil && !r.Has(v) || in.Integer[i] && o.WholeNumbers && v != math.Round(v) {
				return sdk.Fatal(fmt.Errorf("asked at %v, where input %d cannot be", at, i))
			}
			x[i] = f.in[instance][i].from(v)
		}
		if x[0] < f.m.edges[instance] {
			return sdk.ErrUndefined
		}
		if p.holed && math.Hypot(x[0]-0.4, x[len(x)-1]-0.4) < 0.3 {
			return errors.New("diverged")
		}
		for k, function := range f.m.functions[instance] {
			u, y := f.out[instance][k], function.At(x)
			chance := math.Sin(1e7*(y+x[0]) + 1)
			out[k] = sdk.Value{Y: u.to(y+p.noise*chance) * (1 + p.jitter*chance), Error: p.noise * math.Abs(u.scale)}
		}
		return nil
	}
	bound := func(_ context.Context, box []sdk.Interval, out []sdk.Knowledge) error {
		if f.in[instance][0].fromRange(iv.Interval(box[0])).Hi < f.m.edges[instance] && p.reports != 0 {
			return sdk.ErrUndefined
		}
		for k := range out {
			out[k] = p.state(f.factsOn(instance, k, box))
		}
		return nil
	}
	if p.reports != 0 {
		o.Bound = bound
		return o, nil
	}
	var whole []sdk.Interval
	for _, r := range f.ranges[instance] {
		if whole = append(whole, sdk.Interval{Lo: -30, Hi: 30}); r != nil {
			whole[len(whole)-1] = sdk.Interval(*r)
		}
	}
	o.Known = make([]sdk.Knowledge, len(f.out[instance]))
	return o, bound(context.Background(), whole, o.Known)
}

func (f *form) factsOn(instance, output int, box []sdk.Interval) facts {
	function, in, out := f.m.functions[instance][output], f.in[instance], f.out[instance][output]
	var known facts
	var plain []iv.Interval
	var centre []float64
	for i, r := range box {
		known.box = append(known.box, iv.Interval(r))
		plain, centre = append(plain, in[i].fromRange(known.box[i])), append(centre, in[i].from(known.box[i].Mid()))
	}
	b, steepest, sum := function.On(plain), 0.0, 0.0
	for i, u := range in {
		b.Slopes[i] = b.Slopes[i].Hull(b.Slopes[i].Scale(f.slack)).Scale(out.scale / u.scale)
		b.Curvature[i] *= f.slack * math.Abs(out.scale/u.scale/u.scale)
		steepest, sum = max(steepest, f.slack*math.Abs(out.scale/u.scale)), sum+b.Slopes[i].Mag()
	}
	known.Bounds = waves.Bounds{Range: out.toRange(b.Range), Slopes: b.Slopes, Curvature: b.Curvature, L2: min(steepest*b.L2, sum), LInf: min(steepest*b.LInf, sum)}
	known.middle = out.to(function.At(centre))
	return known
}

func (f *form) String() string {
	text := func(e *expr.Expr) string { return expr.Format(e, expr.Names{}) }
	lines := []string{fmt.Sprint(f.Sense, " ", text(f.Objective), " over ", f.Variables)}
	for _, c := range f.Constraints {
		lines = append(lines, fmt.Sprint(c.Lower, " <= ", text(c.Body), " <= ", c.Upper))
	}
	for instance, functions := range f.m.functions {
		for _, g := range functions {
			lines = append(lines, fmt.Sprintf("oracle %d: %+v %+v %+v, units %v to %v", instance, *g, g.Cone, g.Step, f.in[instance], f.out[instance]))
		}
	}
	return strings.Join(append(lines, fmt.Sprint("cheap ", f.m.cheap, ", whole numbers ", f.m.wholeNumbers, ", anchor ", f.m.anchor)), "\n")
}
