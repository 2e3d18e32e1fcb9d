package gas

import (
	"fmt"
	"slices"
	"testing"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/model"
)

// variant is a change that must not move the optimum. Any of its parts may be nil.
type variant struct {
	name  string
	files func(*planted)
	model func(*plain)
}

func knowing(level model.Level, evaluations int) func(*plain) {
	return func(m *plain) { m.Options.Knowledge, m.Options.MaxEvals = level, evaluations }
}

var variants = []variant{
	{"reordered", (*planted).reorder, nil},
	{"reversed", (*planted).reverse, nil},
	{"in pressures", func(p *planted) { p.swap(inPressures) }, nil},
	{"as a formula", func(p *planted) {
		if p.settings.Law == Weymouth {
			p.swap(weymouthFormula)
		}
	}, nil},
	{"as stated", nil, func(m *plain) { m.Reformulate = nil }},
	{"trimmed", nil, func(m *plain) { m.leastLayer = 1 }},
	{"by slopes", nil, knowing(model.LevelSlopes, 5000)},
	{"by local constants", nil, knowing(model.LevelLocal, 500)},
	{"by one constant", nil, knowing(model.LevelLipschitz, 500)},
}

// swap states the bundled law in another way.
func (p *planted) swap(law *model.Oracle) {
	if p.pipe == nil {
		p.pipe = law
	}
}

func (p *planted) reorder() {
	last := len(p.file.Nodes) - 1
	slices.Reverse(p.file.Nodes)
	slices.Reverse(p.file.Arcs)
	for v := range p.file.Nodes {
		p.file.Nodes[v].ID, p.nominations[v].Node = fmt.Sprint("узел ", v), last-v
	}
	for i := range p.file.Arcs {
		a := &p.file.Arcs[i]
		a.From, a.To = last-a.From, last-a.To
	}
}

func (p *planted) reverse() {
	for i := range p.file.Arcs {
		a := &p.file.Arcs[i]
		if a.Kind != gaslib.Compressor && a.Kind != gaslib.ControlValve && (a.Kind != gaslib.Pipe || p.pipe != downhill) {
			a.From, a.To, a.Flow = a.To, a.From, a.Flow.Neg()
		}
	}
}

// run searches a planted network for a while, and demands that the bound keeps the planted point.
func (v variant) run(t *testing.T, seed uint64) *bnb.Outcome {
	p := plant(seed)
	if v.files != nil {
		v.files(p)
	}
	m := p.state(t)
	m.Options.Workers, m.Options.MaxEvals = 1, 10_000
	m.Options.Tol = 1e-9 // between equal pressures, what a point can gain is as the square root of this
	if v.model != nil {
		v.model(m)
	}
	oracles := serve(t, m.Problem, m.Options)
	defer oracles.Close()
	_, outcome := explore(t, m.Problem, oracles, m.Reformulate != nil)
	if outcome.Status == model.Error || outcome.Bound > p.objective+1e-8 {
		t.Errorf("seed %d, %s: the bound %g passes %g: %s", seed, v.name, outcome.Bound, p.objective, outcome.Message)
	}
	return outcome
}

func TestVariantsOfPlantedNetworksAgree(t *testing.T) {
	runs, closed, working := 0, 0, 0
	for seed := range seeds(150) {
		v, want := variants[seed%uint64(len(variants))], variant{name: "as planted"}.run(t, seed)
		agree(t, fmt.Sprint("seed ", seed, ", ", v.name), want, v.run(t, seed))
		if runs++; want.Status != model.Optimal {
			t.Logf("seed %d ends in [%g, %g] after %d nodes: %s", seed, want.Bound, want.Objective, want.Nodes, want.Message)
		} else if closed++; want.Objective > 0.1 {
			working++
		}
	}
	if closed < runs*9/10 || working < runs/10 {
		t.Errorf("of %d searches, %d closed the gap, and %d of those needed compression", runs, closed, working)
	}
}
