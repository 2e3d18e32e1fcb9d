package gas

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/plugins/gaspipe"
)

// planted is a random network built around a feasible point: pressures first, then arcs that fit them, and last the
// nominations that balance the flows. Many bounds touch the point.
type planted struct {
	*rand.Rand
	settings         Settings
	file             gaslib.Network
	pressures, flows []float64
	boosts           []float64
}

var testGas = gaslib.Gas{Temperature: 285, NormDensity: 1, MolarMass: 18, CriticalPressure: 46, CriticalTemperature: 195}

func (p *planted) around(x, reach float64) span {
	return interval.New(x-reach*p.Float64()*float64(p.IntN(3)), x+reach*p.Float64()*float64(p.IntN(3)))
}

func plant(t *testing.T, seed uint64) (*planted, *network) {
	p := &planted{Rand: rand.New(rand.NewPCG(seed, 7)), settings: DefaultSettings()}
	p.settings.Law, p.settings.Boost[0] = []string{Euler, Weymouth}[p.IntN(2)], float64(2*p.IntN(2))
	for v := range 2 + p.IntN(7) {
		pressure := 30 + 8*float64(p.IntN(4))
		p.pressures = append(p.pressures, pressure)
		p.file.Nodes = append(p.file.Nodes, gaslib.Node{
			ID: fmt.Sprint("n", v), Kind: gaslib.Source, Gas: testGas, Pressure: p.around(pressure, 20),
		})
	}
	inflows := make([]float64, len(p.pressures))
	for i := range 1 + p.IntN(2*len(p.pressures)) {
		ends := p.Perm(len(p.pressures))
		q := p.addArc(t, gaslib.Arc{ID: fmt.Sprint("a", i), From: ends[0], To: ends[1]})
		inflows[ends[0]], inflows[ends[1]] = inflows[ends[0]]+q, inflows[ends[1]]-q
	}
	var nominations []gaslib.Nomination
	for v, inflow := range inflows {
		flow := p.around(math.Abs(inflow), 10*float64(p.IntN(4)/3))
		if inflow != math.Round(inflow) {
			flow = flow.Widen(1e-11)
		}
		nominations = append(nominations, gaslib.Nomination{Node: v, Entry: inflow > 0, Pressure: interval.All(), Flow: flow})
	}
	n, err := newNetwork(p.settings, &p.file, nominations)
	if err != nil {
		t.Fatal(err)
	}
	return p, n
}

func (p *planted) addArc(t *testing.T, a gaslib.Arc) float64 {
	from, to := p.pressures[a.From], p.pressures[a.To]
	a.Kind = []gaslib.Kind{gaslib.Pipe, gaslib.Pipe, gaslib.Valve, gaslib.ControlValve, gaslib.Compressor}[p.IntN(5)]
	a.Differential = p.around(math.Abs(from-to), 50).Meet(interval.NonNegative())
	a.InletMin, a.OutletMax = p.around(from, 30).Lo, p.around(to, 30).Hi
	q, boost := float64(10*p.IntN(4)), 0.0
	switch {
	case from == to && p.IntN(2) == 0:
		a.Kind, q = gaslib.ShortPipe, q-10
	case a.Kind == gaslib.Pipe:
		a.Length, a.Diameter, a.Roughness = 1e3+80e3*p.Float64(), 0.3+0.3*p.Float64(), 1e-5
		q = p.pipeFlow(t, &a, from, to)
	case from == to:
		a.InletMin, q = 60*p.Float64(), q-10
	case a.Kind == gaslib.Compressor && to > from && q > 0:
		boost = to - from
	case a.Kind == gaslib.ControlValve && to < from:
	default:
		q = 0
	}
	if a.Flow = p.around(q, 40); p.IntN(2) == 0 {
		a.Flow = interval.New(-1000, 1000)
	}
	p.file.Arcs, p.flows, p.boosts = append(p.file.Arcs, a), append(p.flows, q), append(p.boosts, boost)
	return q
}

// pipeFlow solves the closed form of the law for the flow, without the plugin.
func (p *planted) pipeFlow(t *testing.T, pipe *gaslib.Arc, from, to float64) float64 {
	t.Helper()
	params := newPipeLaw(&network{settings: p.settings, gas: testGas}, nil).params(pipe)
	number := func(key string) float64 { return params[key].(float64) }
	k, a := 1e-10*math.Pow(number("sound")/(math.Pi*pipe.Diameter*pipe.Diameter/4), 2), number("compressibility")
	resistance, high, low := k*number("friction")*pipe.Length/pipe.Diameter, max(from, to), min(from, to)
	square := (high*high - low*low) / resistance
	if p.settings.Law == Euler {
		logRatio := math.Log1p(a*high) - math.Log1p(a*low)
		square = ((high-low)/a - logRatio/(a*a)) / (resistance/2 + k*(math.Log(high/low)-logRatio))
	}
	return math.Copysign(math.Sqrt(square), from-to)
}

func TestEveryFeasiblePointHasACounterpart(t *testing.T) {
	laws := []*model.Oracle{nil, nil, {Name: "pipe", Params: map[string]any{"potentials": false}}}
	stations, layers := 0, 0
	for seed := range uint64(1200) {
		p, n := plant(t, seed)
		m := n.state(newPipeLaw(n, laws[seed%3]))
		m.leastLayer = 1 + int(seed/12%2)
		options := model.DefaultOptions()
		options.Tol = 1e-7
		options.Knowledge = []model.Level{model.LevelAll, model.LevelAll, model.LevelAll, model.LevelLipschitz}[seed%4]
		oracles := serve(t, m.Problem, options)
		objective := 0.0
		judge := func(what string, problem *model.Problem, x []float64) {
			v, err := check.New(problem, oracles).Point(t.Context(), x)
			if err != nil || v.Violation > 1e-8 || v.Objective > objective+1e-8 {
				t.Fatalf("seed %d, %s: %+v against the objective %g; %v", seed, what, v, objective, err)
			}
		}
		x := slices.Concat(p.pressures, p.flows)
		for i, boost := range m.boost {
			if boost != nil {
				x, objective = append(x, p.boosts[i]), objective+p.boosts[i]
			}
		}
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
	if stations < 50 || layers < 50 {
		t.Errorf("only %d stations and %d layers of twigs occurred", stations, layers)
	}
}

func serve(t *testing.T, p *model.Problem, options model.Options) *host.Host {
	t.Helper()
	oracles, err := host.InProcess(t.Context(), p, options, gaspipe.New)
	if err != nil {
		t.Fatal(err)
	}
	return oracles
}
