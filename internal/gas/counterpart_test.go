package gas

import (
	"slices"
	"testing"

	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/model"
)

func TestEveryFeasiblePointHasACounterpart(t *testing.T) {
	stations, layers := 0, 0
	for seed := range seeds(1200) {
		p := plant(seed)
		if seed%3 == 2 && p.pipe == nil {
			p.pipe = inPressures
		}
		m := p.state(t)
		m.leastLayer = 1 + int(seed/12%2)
		options := model.DefaultOptions()
		options.Tol = 1e-7
		options.Knowledge = []model.Level{model.LevelAll, model.LevelAll, model.LevelAll, model.LevelLipschitz}[seed%4]
		oracles := serve(t, m.Problem, options)
		judge := func(what string, problem *model.Problem, x []float64) {
			v, err := check.New(problem, oracles).Point(t.Context(), x)
			if err != nil || v.Violation > options.Tol || v.Objective > p.objective+1e-8 {
				t.Errorf("seed %d, %s: %+v against the objective %g; %v", seed, what, v, p.objective, err)
			}
		}
		x := slices.Concat(p.pressures, p.flows, p.boosts)
		judge("the planted point", m.Problem, x)
		r, err := m.reduce(t.Context(), oracles, options)
		if err != nil || r.infeasible {
			t.Fatalf("seed %d: infeasible, or %v", seed, err)
		}
		alone := *r.Problem
		alone.Origin = nil
		if x, err = r.lift(t.Context(), oracles, x); err != nil {
			t.Fatal(err)
		}
		judge("its counterpart", &alone, x)
		judge("the restored point", r.Problem, x)
		oracles.Close()
		stations, layers = stations+len(r.stations), layers+len(r.layers)
	}
	if stations < 30 || layers < 30 {
		t.Errorf("only %d stations and %d layers of twigs occurred", stations, layers)
	}
}
