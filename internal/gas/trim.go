package gas

import (
	"context"
	"slices"

	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// leastLayer is the number of twigs whose removal is worth the round trips that it costs.
const leastLayer = 8

// twig is the only arc that ties the zone at its tip to the rest of the network, with a known flow. It does no more
// than bound the pressure at its base, so the search can do without it and its tip.
type twig struct {
	arc, tip, base int
	// sign is 1 if the arc points from the base to the tip, and -1 otherwise.
	sign float64
}

// trim cuts off twigs, layer by layer from the outside. The law must be the same in both directions.
func (r *reduced) trim(ctx context.Context, oracles model.Oracles) error {
	// ties counts the arcs that involve the pressure of a zone, and tie is the sum of their positions.
	ties, tie := make([]int, len(r.zones)), make([]int, len(r.zones))
	var candidates []int
	for i, a := range r.arcs {
		if !r.idle(a) {
			for _, v := range [...]int{r.zone(a.From), r.zone(a.To)} {
				ties[v], tie[v], candidates = ties[v]+1, tie[v]+i, append(candidates, v)
			}
		}
	}
	for !r.infeasible {
		tips := slices.DeleteFunc(candidates, func(v int) bool { return ties[v] != 1 })
		var layer []twig
		candidates = nil
		for _, v := range tips {
			if ties[v] != 1 { // it has just become the base of the last twig of a tree
				continue
			}
			if t, ok := r.twig(tie[v], v); ok {
				ties[v], ties[t.base], tie[t.base] = 0, ties[t.base]-1, tie[t.base]-t.arc
				layer, candidates = append(layer, t), append(candidates, t.base)
			}
		}
		if len(layer) < r.origin.leastLayer {
			break
		}
		if err := r.cut(ctx, oracles, layer); err != nil {
			return err
		}
	}
	return nil
}

// idle reports whether an arc demands nothing beyond the zones and the ranges.
func (r *reduced) idle(a arc) bool {
	if r.zone(a.From) != r.zone(a.To) {
		return false
	}
	if a.Kind == gaslib.Pipe {
		return a.flow == zero
	}
	m := a.modes[0]
	return len(a.modes) == 1 && a.flow.Within(m.flow) && r.pressure(a.From).Within(m.inlet.Meet(m.outlet))
}

// twig returns arc i as a twig with the given tip, and whether it is one.
func (r *reduced) twig(i, tip int) (twig, bool) {
	a := r.arcs[i]
	t := twig{i, tip, r.zone(a.From), 1}
	if t.base == tip {
		t.base, t.sign = r.zone(a.To), -1
	}
	if a.Kind == gaslib.Pipe {
		return t, a.flow.Width() <= r.margin
	}
	return t, r.widestMode(t) >= 0
}

// widestMode returns the position of a mode that takes every flow, at no cost, and every pressure at the base that
// any mode takes; or -1.
func (r *reduced) widestMode(t twig) int {
	a, all := r.arcs[t.arc], interval.Empty()
	for _, m := range a.modes {
		all = all.Hull(r.baseRange(t, m))
	}
	return slices.IndexFunc(a.modes, func(m mode) bool { return !m.boosts && a.flow.Within(m.flow) && r.baseRange(t, m) == all })
}

func (r *reduced) baseRange(t twig, m mode) span {
	switch m, possible := r.reach(r.arcs[t.arc], m); {
	case !possible:
		return interval.Empty()
	case t.sign > 0:
		return m.inlet
	default:
		return m.outlet
	}
}

// cut narrows the bases of a layer to the pressures at which the tips can keep their ranges.
func (r *reduced) cut(ctx context.Context, oracles model.Oracles, layer []twig) error {
	var boxes []model.Box
	var asked []int
	allowed := make([]span, len(layer))
	for k, t := range layer {
		a := &r.arcs[t.arc]
		if a.trimmed = true; a.Kind == gaslib.Pipe {
			box := model.Box{Instance: r.origin.instance[t.arc], X: []span{r.pressures[t.tip], a.flow.Scale(-t.sign)}}
			boxes, asked = append(boxes, box), append(asked, k)
			continue
		}
		a.modes = []mode{a.modes[r.widestMode(t)]}
		allowed[k] = r.baseRange(t, a.modes[0])
	}
	answers, err := oracles.Bound(ctx, boxes)
	if err != nil {
		return err
	}
	for j, k := range asked {
		if allowed[k] = interval.Empty(); !answers[j].Undefined {
			allowed[k] = answers[j].Outputs[0].Range
		}
	}
	for k, t := range layer {
		r.narrow(&r.pressures[t.base], allowed[k])
		r.tips[t.tip] = true
	}
	r.layers = append(r.layers, layer)
	return nil
}

// regrow sets the pressures at the tips from those at the bases, and reports whether each has one.
func (r *reduced) regrow(ctx context.Context, oracles model.Oracles, pressures, flows []float64) (bool, error) {
	for _, layer := range slices.Backward(r.layers) {
		var points []model.Point
		var tips []int
		for _, t := range layer {
			t.base = r.zone(t.base) // it may have joined another zone since the cut
			// The range was rounded outwards, and just below its true end a pipe may choke.
			if allowed := r.pressures[t.base]; allowed.Lo > r.stated.nodes[t.base].pressure.Lo {
				pressures[t.base] = max(pressures[t.base], min(allowed.Lo+r.margin, allowed.Hi))
			}
			a, base := r.arcs[t.arc], pressures[t.base]
			if a.Kind == gaslib.Pipe {
				points = append(points, model.Point{Instance: r.origin.instance[t.arc], X: []float64{base, t.sign * flows[t.arc]}})
				tips = append(tips, t.tip)
				continue
			}
			m := a.modes[0]
			if t.sign < 0 {
				m.outlet = m.inlet
			}
			wanted := r.pressures[t.tip].Meet(m.outlet).Clamp(base)
			pressures[t.tip] = base + m.rise.Scale(t.sign).Clamp(wanted-base)
		}
		values, err := oracles.Evaluate(ctx, points)
		if err != nil || slices.ContainsFunc(values, func(v model.Value) bool { return v.Outcome != model.Defined }) {
			return false, err
		}
		for k, v := range tips {
			pressures[v] = values[k].Y[0]
		}
	}
	return true, nil
}
