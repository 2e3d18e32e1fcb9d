package gas

import (
	"cmp"
	"flag"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

var (
	seedCount = flag.Uint64("seeds", 0, "the number of planted networks for each test; zero takes a quick set")
	firstSeed = flag.Uint64("first-seed", 0, "the seed of the first planted network")
)

func seeds(quick uint64) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for k := uint64(0); k < cmp.Or(*seedCount, quick) && yield(*firstSeed+k); k++ {
		}
	}
}

func formulaLaw(value string) *model.Oracle {
	return &model.Oracle{Name: "pipe", Plugin: "formula", Params: map[string]any{
		"inputs": []string{"p", "q"}, "constants": map[string]any{"unit": 1e-10}, "value": value,
	}}
}

var (
	inPressures     = &model.Oracle{Name: "pipe", Params: map[string]any{"potentials": false}}
	weymouthFormula = formulaLaw("sqrt(p^2 - unit*16*friction*sound^2*length/(pi^2*diameter^5)*q*abs(q))")
	// downhill gains pressure along a small flow and without one, and resists one direction more than the other.
	downhill = formulaLaw("p + 10*diameter - length/1e7*(q*abs(q) + q^2/2)")

	testGas = gaslib.Gas{Temperature: 285, NormDensity: 1, MolarMass: 18, CriticalPressure: 46, CriticalTemperature: 195}
)

// planted is a random network built around a feasible point: pressures first, then arcs that fit them, and last the
// nominations that balance the flows. Many bounds touch the point.
type planted struct {
	*rand.Rand
	settings    Settings
	pipe        *model.Oracle
	file        gaslib.Network
	nominations []gaslib.Nomination
	// boosts goes by compressor.
	pressures, flows, boosts []float64
	objective                float64
}

func pick[T any](p *planted, choices ...T) T { return choices[p.IntN(len(choices))] }

func (p *planted) around(x, reach float64) span {
	return interval.New(x-reach*p.Float64()*float64(p.IntN(3)), x+reach*p.Float64()*float64(p.IntN(3)))
}

func plant(seed uint64) *planted {
	p := &planted{Rand: rand.New(rand.NewPCG(seed, 7)), settings: DefaultSettings()}
	p.settings.Law, p.settings.Stations = pick(p, Euler, Weymouth), pick(p, Switched, Switched, Simple)
	p.settings.Boost = [2]float64{pick(p, 0.0, 0, 2, 8), pick(p, math.Inf(1), math.Inf(1), 16)}
	p.pipe = pick(p, nil, nil, nil, nil, nil, downhill)
	lowest, looseness := pick(p, 30.0, 30, 30, 2), pick(p, 0, 0, 1, 3)
	for v := range 1 + p.IntN(8) {
		pressure := lowest + 8*float64(p.IntN(4))
		bounds := p.around(pressure, 20)
		if p.IntN(4) < looseness {
			bounds = interval.New(0, pick(p, 90.0, 90, 90, 90, 90, 90, 90, 90, 1e3, 1e6))
		}
		p.pressures = append(p.pressures, pressure)
		p.file.Nodes = append(p.file.Nodes, gaslib.Node{ID: fmt.Sprint("n", v), Kind: gaslib.Source, Gas: testGas, Pressure: bounds})
	}
	inflows := make([]float64, len(p.pressures))
	for i := 0; len(inflows) > 1 && p.IntN(2*len(inflows)+1) >= i/2; i++ {
		ends := p.Perm(len(inflows))
		q := p.addArc(gaslib.Arc{ID: fmt.Sprint("a", i), From: ends[0], To: ends[1]})
		inflows[ends[0]], inflows[ends[1]] = inflows[ends[0]]+q, inflows[ends[1]]-q
	}
	for v, inflow := range inflows {
		flow := p.around(math.Abs(inflow), pick(p, 0.0, 0, 0, 10))
		if p.IntN(30) == 0 {
			flow.Hi = 1e15
		}
		if inflow != math.Round(inflow) {
			flow = flow.Widen(1e-11)
		}
		p.nominations = append(p.nominations, gaslib.Nomination{Node: v, Entry: inflow > 0, Pressure: interval.All(), Flow: flow})
	}
	return p
}

func (p *planted) state(t *testing.T) *plain {
	t.Helper()
	n, err := newNetwork(p.settings, &p.file, p.nominations)
	if err != nil {
		t.Fatal(err)
	}
	return n.state(newPipeLaw(n, p.pipe))
}

func (p *planted) addArc(a gaslib.Arc) float64 {
	from, to := p.pressures[a.From], p.pressures[a.To]
	a.Kind = pick(p, gaslib.Pipe, gaslib.Pipe, gaslib.Valve, gaslib.ControlValve, gaslib.Compressor, gaslib.Compressor)
	a.Differential = p.around(math.Abs(from-to), 50).Meet(interval.NonNegative())
	a.InletMin, a.OutletMax = p.around(from, 30).Lo, p.around(to, 30).Hi
	q, boost := float64(10*p.IntN(4)), 0.0
	switch {
	case from == to && p.IntN(2) == 0:
		a.Kind, q = pick(p, gaslib.ShortPipe, gaslib.Resistor), q-10
	case a.Kind == gaslib.Pipe:
		q = p.fitPipe(&a, from, to)
	case a.Kind == gaslib.Compressor && interval.New(p.settings.Boost[0], p.settings.Boost[1]).Has(to-from):
		boost = to - from
	case a.Kind == gaslib.ControlValve && to <= from:
	default: // closed, open or in bypass
		if p.settings.Stations == Simple {
			a.Kind = gaslib.Valve
		}
		if a.InletMin, q = 60*p.Float64(), q-10; from != to {
			q = 0
		}
	}
	if a.Flow = p.around(q, 40); p.IntN(2) == 0 {
		a.Flow = interval.Point(q).Widen(pick(p, 1e3, 1e3, 1e3, 1e3, 1e9))
	}
	if a.Kind == gaslib.Compressor {
		p.boosts, p.objective = append(p.boosts, boost), p.objective+boost
	}
	p.file.Arcs, p.flows = append(p.file.Arcs, a), append(p.flows, q)
	return q
}

// fitPipe sizes a pipe and returns its flow, without the plugin. Some pipes nearly choke.
func (p *planted) fitPipe(pipe *gaslib.Arc, from, to float64) float64 {
	pipe.Length, pipe.Diameter, pipe.Roughness = 1e3+80e3*p.Float64(), 0.3+0.3*p.Float64(), 1e-5
	if p.pipe == downhill {
		loss := (from + 10*pipe.Diameter - to) / (pipe.Length / 1e7)
		return math.Copysign(math.Sqrt(math.Abs(loss)/(1+math.Copysign(0.5, loss))), loss)
	}
	pipe.Length *= pick(p, 1, 1, 1, 1, 1, 1, 1e-4, 1e3)
	params := newPipeLaw(&network{settings: p.settings, gas: testGas}, nil).params(pipe)
	number := func(key string) float64 { return params[key].(float64) }
	k, a := 1e-10*math.Pow(number("sound")/(math.Pi*pipe.Diameter*pipe.Diameter/4), 2), number("compressibility")
	perMetre, high, low := k*number("friction")/pipe.Diameter, max(from, to), min(from, to)
	if p.settings.Law == Weymouth || from == to {
		return math.Copysign(math.Sqrt((high*high-low*low)/(perMetre*pipe.Length)), from-to)
	}
	fall := quad.Fixed(func(p float64) float64 { return 2 * p / (1 + a*p) }, low, high, 12, nil, 0)
	inertia := 2 * k * (math.Log(high/low) - math.Log1p(a*high) + math.Log1p(a*low))
	fastest := pick(p, 0.5, 0.9, 0.99) * low / math.Sqrt(k)
	pipe.Length = max(pipe.Length, (fall/(fastest*fastest)-inertia)/perMetre)
	return math.Copysign(math.Sqrt(fall/(perMetre*pipe.Length+inertia)), from-to)
}
