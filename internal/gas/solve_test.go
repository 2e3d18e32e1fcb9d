package gas

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/gasgen"
	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/plugins/formula"
	"github.com/lipsolve/lipsolve/plugins/gaspipe"
)

func load(t *testing.T, settings Settings) *model.Problem {
	t.Helper()
	p, err := Load(settings, nil)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// serve starts the problem's law, which is the bundled one or a formula.
func serve(t *testing.T, p *model.Problem, options model.Options) *host.Host {
	t.Helper()
	factory := gaspipe.New
	if p.Oracles[0].Plugin == "formula" {
		factory = formula.New
	}
	oracles, err := host.InProcess(t.Context(), p, options, factory)
	if err != nil {
		t.Fatal(err)
	}
	return oracles
}

// explore searches up to a node limit, and returns the problem that it searched.
func explore(t *testing.T, p *model.Problem, oracles model.Oracles, reformulated bool) (*model.Problem, *bnb.Outcome) {
	t.Helper()
	if reformulated {
		var err error
		if p, err = p.Reformulate(t.Context(), oracles, p.Options); err != nil {
			t.Fatal(err)
		}
	}
	outcome, err := bnb.Solve(t.Context(), p, oracles, bnb.Config{Options: p.Options, NodeLimit: 500})
	if err != nil {
		t.Fatal(err)
	}
	return p, outcome
}

func solve(t *testing.T, p *model.Problem, reformulated bool) *bnb.Outcome {
	t.Helper()
	oracles := serve(t, p, p.Options)
	defer oracles.Close()
	p, outcome := explore(t, p, oracles, reformulated)
	// The stated model may need more nodes; its bound and its point still count.
	if outcome.Status != model.Optimal && outcome.Status != model.Infeasible && (reformulated || outcome.Status != model.Limit) {
		t.Fatalf("%s in [%g, %g]: %s", outcome.Status, outcome.Bound, outcome.Objective, outcome.Message)
	}
	if reformulated && outcome.Point != nil {
		var err error
		if outcome.Point, err = p.Origin.Restore(t.Context(), oracles, outcome.Point); err != nil {
			t.Fatal(err)
		}
	}
	return outcome
}

// agree demands that neither bound passes the other's objective.
func agree(t *testing.T, what string, a, b *bnb.Outcome) {
	t.Helper()
	const slack = 1e-4 // what points within the tolerance can gain
	if a.Bound > b.Objective+slack || b.Bound > a.Objective+slack {
		t.Errorf("%s: %s in [%g, %g], but %s in [%g, %g]", what, a.Status, a.Bound, a.Objective, b.Status, b.Bound, b.Objective)
	}
}

var smallShapes = []gasgen.Shape{
	{Pipes: 6, Compressors: 2},
	{Pipes: 5, Compressors: 1, Loops: 1, Valves: 1},
	{Pipes: 4, ShortPipes: 3, Compressors: 2, ControlValves: 1, Entries: 1, Ranged: true},
	{Pipes: 3, Compressors: 1, Loops: 1, Parts: 2},
	{Pipes: 6, Loops: 2, Entries: 1},
}

func TestEquivalentNetworksAgree(t *testing.T) {
	working := 0
	for seed := range uint64(30) {
		n := gasgen.Generate(seed, smallShapes[seed%5])
		problem := func() *model.Problem {
			settings := written(t, n)
			settings.Law = []string{Euler, Weymouth}[seed%2]
			return load(t, settings)
		}
		want := solve(t, problem(), true)
		if want.Status == model.Optimal && want.Objective > 1 {
			working++
		}
		agree(t, fmt.Sprint("seed ", seed, ", as stated"), want, solve(t, problem(), false))

		slices.Reverse(n.Nodes)
		slices.Reverse(n.Arcs)
		agree(t, fmt.Sprint("seed ", seed, ", reordered"), want, solve(t, problem(), true))

		for i := range n.Arcs {
			if a := &n.Arcs[i]; a.Kind != gaslib.Compressor && a.Kind != gaslib.ControlValve {
				a.From, a.To = a.To, a.From
			}
		}
		agree(t, fmt.Sprint("seed ", seed, ", reversed"), want, solve(t, problem(), true))
	}
	if working < 10 {
		t.Errorf("only %d networks need compression", working)
	}
}

func TestBothSearchesKeepTheOptimum(t *testing.T) {
	for seed := range uint64(10) {
		p := load(t, written(t, gasgen.Generate(seed, smallShapes[seed%5])))
		p.Options.Tol = 1e-9
		if best := solve(t, p, true); best.Point != nil {
			p.Options.Tol, p.Options.DebugSolution = 1e-6, map[string]float64{}
			for j, v := range p.Variables {
				p.Options.DebugSolution[v.Name] = best.Point[j]
			}
			agree(t, fmt.Sprint("seed ", seed), solve(t, p, false), solve(t, p, true))
		}
	}
}

func TestWithoutFlowOnlyBoundsNeedBoost(t *testing.T) {
	n := gasgen.Generate(3, gasgen.Shape{Pipes: 8, Loops: 2})
	// The compressor can be closed, unless it is always active.
	n.Nodes = append(n.Nodes, gasgen.Node{ID: "high", Kind: gaslib.Innode, Pressure: span{Lo: 70, Hi: 80}})
	n.Arcs = append(n.Arcs, gasgen.Arc{ID: "c", Kind: gaslib.Compressor, From: n.Nodes[4].ID, To: "high"})
	for stations, want := range map[string]float64{Switched: 0, Simple: 10} {
		settings := written(t, n)
		settings.Scale, settings.Stations = 0, stations
		if got := solve(t, load(t, settings), true); math.Abs(got.Objective-want) > 2e-3 {
			t.Errorf("%s: got %g, want %g", stations, got.Objective, want)
		}
	}
}

func TestUnreachablePressureIsInfeasible(t *testing.T) {
	n := gasgen.Generate(1, gasgen.Shape{Pipes: 3})
	n.Nodes[3].Pressure = span{Lo: 70, Hi: 80}
	for _, reformulated := range []bool{false, true} {
		if got := solve(t, load(t, written(t, n)), reformulated); got.Status != model.Infeasible {
			t.Errorf("got %s", got.Status)
		}
	}
}

func TestFormulaServesThePipes(t *testing.T) {
	settings := written(t, gasgen.Generate(0, smallShapes[0]))
	settings.Law = Weymouth
	p, err := Load(settings, weymouthFormula)
	if err != nil {
		t.Fatal(err)
	}
	agree(t, "formula", solve(t, load(t, settings), true), solve(t, p, true))
}

func TestPublishedNetworks(t *testing.T) {
	casetest.Table{Name: "gas"}.Run(t)
	casetest.Table{Name: "gas-large", Except: []string{"135", "582-cold", "582-cool"}}.Run(t)
}

func TestRunRepeatsAndDescribesTheNetwork(t *testing.T) {
	c := casetest.Table{Name: "gas", Only: "24-tight"}.Cases(t)[0]
	first, second := c.Run(t), c.Run(t)
	if !reflect.DeepEqual(first.Solution, second.Solution) || first.Oracles["pipe"].Evaluations != second.Oracles["pipe"].Evaluations {
		t.Errorf("the runs differ: %+v and %+v", first.Oracles, second.Oracles)
	}
	boosts, inflows := 0.0, 0.0
	for _, a := range first.Gas.Arcs {
		if boosts += a.Boost; a.Boost > 0 && a.Mode != "active" {
			t.Errorf("%+v", a)
		}
	}
	for _, v := range first.Gas.Nodes {
		inflows += v.Inflow
	}
	if math.Abs(boosts-*first.Objective) > 1e-5 || math.Abs(inflows) > 1e-5 || len(first.Gas.Nodes) != 24 {
		t.Errorf("boosts %g, inflows %g, %d nodes", boosts, inflows, len(first.Gas.Nodes))
	}
}

func TestTrimmingKeepsTheOptimum(t *testing.T) {
	for seed := range uint64(6) {
		n := gasgen.Generate(seed, gasgen.Shape{Pipes: 60, ShortPipes: 5, Compressors: 3, ControlValves: 4, Entries: 3, Valves: 1})
		stated, err := read(written(t, n))
		if err != nil {
			t.Fatal(err)
		}
		trimmed, whole := stated.state(newPipeLaw(stated, nil)), stated.state(newPipeLaw(stated, nil))
		trimmed.leastLayer, whole.leastLayer = 1, math.MaxInt
		agree(t, fmt.Sprint("seed ", seed), solve(t, trimmed.Problem, true), solve(t, whole.Problem, true))
	}
}

// Only after the twig is cut does the presolve learn that the valve must open, which renames the zone at its base.
func TestTwigFollowsItsBaseIntoAnotherZone(t *testing.T) {
	pressure, flow := span{Lo: 30, Hi: 60}, span{Lo: 300, Hi: 300}
	stated, err := read(written(t, &gasgen.Network{
		Nodes: []gasgen.Node{
			{ID: "in", Kind: gaslib.Source, Pressure: span{Lo: 55, Hi: 60}, Flow: flow},
			{ID: "base", Kind: gaslib.Innode, Pressure: pressure}, {ID: "tip", Kind: gaslib.Sink, Pressure: pressure, Flow: flow},
		},
		Arcs: []gasgen.Arc{
			{ID: "valve", Kind: gaslib.Valve, From: "in", To: "base"},
			{ID: "thin", Kind: gaslib.Pipe, From: "in", To: "base", Length: 50e3, Diameter: 0.1},
			{ID: "twig", Kind: gaslib.Pipe, From: "base", To: "tip", Length: 20e3, Diameter: 0.6},
		},
	}))
	if err != nil {
		t.Fatal(err)
	}
	m := stated.state(newPipeLaw(stated, nil))
	m.leastLayer = 1
	oracles := serve(t, m.Problem, m.Options)
	defer oracles.Close()
	r, err := m.reduce(t.Context(), oracles, m.Options)
	if err != nil {
		t.Fatal(err)
	}
	highest := make([]float64, len(r.Variables))
	for j, v := range r.Variables {
		highest[j] = v.Upper
	}
	if got, err := check.New(r.Problem, oracles).Point(t.Context(), highest); err != nil || got.Violation > m.Options.Tol {
		t.Errorf("got %+v, %v", got, err)
	}
}
