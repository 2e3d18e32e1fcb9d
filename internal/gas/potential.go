package gas

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// extender is the host's way to describe instances after the start.
type extender interface {
	Extend(ctx context.Context, problem *model.Problem) error
}

// errNoPotential says that a pressure bound lies outside the domain of the law's potential.
var errNoPotential = errors.New("no potential")

// potentials is the pipe law in node potentials, as instances of its oracle.
type potentials struct {
	oracles model.Oracles
	// potential and pressure are the instances of the potential and its inverse; drop holds one by arc.
	potential, pressure int
	drop                []int
	// dropInputs is 1 if the drop depends on the flow alone, and 3 if also on both potentials.
	dropInputs int
	// known holds the potentials of the pressures that were asked for.
	known map[float64]span
}

// newPotentials adds the law's other forms to the instances of p, for all pipes that may carry flow.
func (m *plain) newPotentials(ctx context.Context, s *presolved, p *model.Problem, oracles model.Oracles) (*potentials, error) {
	highest := 1.0
	for v := range m.nodes {
		highest = max(highest, s.pressure(v).Hi)
	}
	// With this power of two, the potential rises by about one per bar in the upper range of the pressures. A bound above
	// any real pipeline's stands for none.
	_, exponent := math.Frexp(min(highest, 250))
	add := func(form string, pipe int, inputs int) int {
		params := maps.Clone(m.Instances[m.instance[pipe]].Params)
		params["form"], params["scale"] = form, math.Ldexp(1, -exponent)
		name := form
		if form == "drop" {
			name = label(form, m.arcs[pipe].ID)
		}
		p.Instances = append(p.Instances, model.Instance{Name: name, Params: params, Inputs: inputs})
		return len(p.Instances) - 1
	}
	first := slices.IndexFunc(m.arcs, func(a arc) bool { return a.Kind == gaslib.Pipe })
	t := &potentials{oracles: oracles, drop: make([]int, len(m.arcs)), dropInputs: m.law.dropInputs(), known: map[float64]span{}}
	t.potential, t.pressure = add("potential", first, 1), add("pressure", first, 1)
	for i, a := range s.arcs {
		if a.Kind == gaslib.Pipe && a.flow != zero && !a.trimmed {
			t.drop[i] = add("drop", i, t.dropInputs)
		}
	}
	return t, oracles.(extender).Extend(ctx, p)
}

// learn asks for the potentials of all bounds on the pressures of nodes and of modes.
func (t *potentials) learn(ctx context.Context, s *presolved) error {
	var points []model.Point
	want := func(pressures span) {
		for _, p := range [...]float64{pressures.Lo, pressures.Hi} {
			if _, ok := t.known[p]; !ok {
				t.known[p], points = zero, append(points, model.Point{Instance: t.potential, X: []float64{p}})
			}
		}
	}
	for v := range s.pressures {
		if !s.tips[s.zone(v)] {
			want(s.pressure(v))
		}
	}
	for _, a := range s.arcs {
		for _, m := range a.modes {
			if m, possible := s.reach(a, m); possible && !s.gone(a) {
				want(m.inlet)
				want(m.outlet)
			}
		}
	}
	values, err := t.oracles.Evaluate(ctx, points)
	if err != nil {
		return err
	}
	for k, v := range values {
		if v.Outcome != model.Defined {
			return errNoPotential
		}
		t.known[points[k].X[0]] = interval.Point(v.Y[0]).Widen(v.Error[0]).Meet(interval.NonNegative())
	}
	return nil
}

// of encloses the potentials of a range of pressures that learn has seen. Without potentials, it is the range itself.
func (t *potentials) of(pressures span) span {
	if t == nil {
		return pressures
	}
	return interval.New(t.known[pressures.Lo].Lo, t.known[pressures.Hi].Hi)
}

// slopes returns, by arc with modes, the range of the potential's slope between the pressures at its ends.
func (t *potentials) slopes(ctx context.Context, s *presolved) ([]span, error) {
	slopes := slices.Repeat([]span{interval.Point(1)}, len(s.arcs))
	if t == nil {
		return slopes, nil
	}
	var boxes []model.Box
	var asked []int
	for i, a := range s.arcs {
		if a.Kind != gaslib.Pipe && s.rise(a) != zero && !a.trimmed {
			between := s.pressure(a.From).Hull(s.pressure(a.To))
			boxes, asked = append(boxes, model.Box{Instance: t.potential, X: []span{between}}), append(asked, i)
		}
	}
	answers, err := t.oracles.Bound(ctx, boxes)
	for k, answer := range answers {
		slopes[asked[k]] = answer.Outputs[0].Slopes[0].Meet(interval.NonNegative())
	}
	return slopes, err
}

// limitPipes narrows the flows to what the potentials can drive. Above any flow, the drop grows at least as the square
// of the flow, and it is least where both potentials are highest.
func (t *potentials) limitPipes(ctx context.Context, s *presolved) error {
	const trickle = 1.0 / 1024
	var points []model.Point
	var asked []int
	for i, a := range s.arcs {
		if a.Kind == gaslib.Pipe && a.flow.Width() > trickle && !a.trimmed {
			top := t.of(s.pressure(a.From).Hull(s.pressure(a.To))).Hi
			points = append(points, model.Point{Instance: t.drop[i], X: []float64{trickle, top, top}[:t.dropInputs]})
			asked = append(asked, i)
		}
	}
	values, err := t.oracles.Evaluate(ctx, points)
	if err != nil {
		return err
	}
	for k, v := range values {
		if v.Outcome != model.Defined || v.Y[0] <= v.Error[0] {
			continue
		}
		a := &s.arcs[asked[k]]
		fall := t.of(s.pressure(a.From)).Sub(t.of(s.pressure(a.To)))
		most := func(fall float64) float64 {
			return trickle * max(1, interval.Point(max(0, fall)).Div(interval.Point(v.Y[0]).Widen(v.Error[0])).Sqrt().Hi)
		}
		s.narrow(&a.flow, interval.New(-most(-fall.Lo), most(fall.Hi)))
	}
	return nil
}
