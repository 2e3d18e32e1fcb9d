package gas

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/text"
)

type span = interval.Interval

var zero = interval.Point(0)

// network is a GasLib network under one scenario and one set of settings.
type network struct {
	settings Settings
	gas      gaslib.Gas // the means over the sources
	nodes    []node
	arcs     []arc
	warnings []string
}

type node struct {
	*gaslib.Node
	pressure span
	// inflow enters the network; entry marks the nodes that supply it.
	inflow span
	entry  bool
}

type arc struct {
	*gaslib.Arc
	flow span
	// modes lists the ways in which the arc can work, simplest first. A pipe has none.
	modes []mode
	// trimmed says that the presolve has cut it off, as a twig.
	trimmed bool
}

// mode is one way in which an arc ties its flow to the pressures at its ends.
type mode struct {
	name          string
	flow          span
	rise          span // of the pressure, from inlet to outlet
	inlet, outlet span
	// boosts says that the rise counts in the objective.
	boosts bool
}

func newNetwork(settings Settings, file *gaslib.Network, nominations []gaslib.Nomination) (*network, error) {
	n := &network{settings: settings, gas: meanGas(file.Nodes)}
	if settings.Density > 0 {
		n.gas.NormDensity = settings.Density
	}
	for i := range file.Nodes {
		given := &file.Nodes[i]
		v := node{Node: given, pressure: given.Pressure.Meet(interval.NonNegative()), entry: given.Kind == gaslib.Source}
		v.setFlow(given.Flow.Scale(n.gas.NormDensity))
		n.nodes = append(n.nodes, v)
	}
	for i := range file.Arcs {
		n.arcs = append(n.arcs, n.newArc(&file.Arcs[i]))
	}
	n.warnOfOmissions()
	if slices.ContainsFunc(nominations, func(given gaslib.Nomination) bool { return given.Unitless }) {
		n.warn("The scenario gives flows without a unit. They were read as %s.", gaslib.UsualFlowUnit)
	}
	for _, nomination := range nominations {
		n.nominate(nomination)
	}
	return n, n.balance()
}

func meanGas(nodes []gaslib.Node) gaslib.Gas {
	mean := func(of func(gaslib.Gas) float64) float64 {
		sum, count := 0.0, 0.0
		for _, v := range nodes {
			if v.Kind == gaslib.Source {
				sum, count = sum+of(v.Gas), count+1
			}
		}
		return sum / count
	}
	return gaslib.Gas{
		Temperature:         mean(func(g gaslib.Gas) float64 { return g.Temperature }),
		NormDensity:         mean(func(g gaslib.Gas) float64 { return g.NormDensity }),
		MolarMass:           mean(func(g gaslib.Gas) float64 { return g.MolarMass }),
		CriticalPressure:    mean(func(g gaslib.Gas) float64 { return g.CriticalPressure }),
		CriticalTemperature: mean(func(g gaslib.Gas) float64 { return g.CriticalTemperature }),
	}
}

func (v *node) setFlow(flow span) {
	if v.inflow = flow; !v.entry {
		v.inflow = flow.Neg()
	}
}

func (n *network) nominate(nomination gaslib.Nomination) {
	v := &n.nodes[nomination.Node]
	if v.pressure = v.pressure.Meet(nomination.Pressure); v.pressure.IsEmpty() {
		n.warn("Node %s must have at least %g bar and at most %g bar.", text.Quote(v.ID), v.pressure.Lo, v.pressure.Hi)
	}
	if nomination.Flow == interval.All() {
		return
	}
	// An end that is not nominated stays the network's, unless that would leave no flow.
	own := interval.NonNegative()
	if v.Kind != gaslib.Innode && v.entry == nomination.Entry {
		own = v.Flow
	}
	flow := nomination.Flow.Scale(n.settings.Scale)
	if math.IsInf(nomination.Flow.Lo, -1) {
		flow.Lo = min(own.Lo, flow.Hi)
	}
	if math.IsInf(nomination.Flow.Hi, 1) {
		flow.Hi = max(own.Hi, flow.Lo)
	}
	v.entry = nomination.Entry
	v.setFlow(flow.Scale(n.gas.NormDensity))
}

func (n *network) newArc(given *gaslib.Arc) arc {
	a := arc{Arc: given, flow: loosen(given.Flow.Scale(n.gas.NormDensity))}
	free := interval.All()
	level := mode{flow: a.flow, rise: zero, inlet: free, outlet: free}
	closed := mode{name: "closed", flow: zero, rise: free, inlet: free, outlet: free}
	active := mode{name: "active", flow: a.flow.Meet(interval.NonNegative()), inlet: free, outlet: free}
	switch a.Kind {
	case gaslib.Pipe:
		return a
	case gaslib.ShortPipe, gaslib.Resistor:
		a.modes = []mode{level}
		return a
	case gaslib.Valve:
		level.name, closed.rise = "open", slacken(interval.New(-a.Differential.Hi, a.Differential.Hi))
		a.modes, a.flow = []mode{closed, level}, a.flow.Hull(zero)
		return a
	case gaslib.ControlValve:
		active.rise = slacken(a.Differential.Neg())
	case gaslib.Compressor:
		active.rise, active.boosts = n.settings.boosts(), true
	}
	if n.settings.Stations == Simple {
		a.modes = []mode{active}
		return a
	}
	level.name, active.inlet.Lo, active.outlet.Hi = "bypass", a.InletMin, a.OutletMax
	a.modes, a.flow = []mode{closed, level, active}, a.flow.Hull(zero)
	return a
}

// slacken widens a range of differences by what rounding can take from the pressures and from its own ends, so that
// 50.3 - 40.1 still is 10.2. Rounding keeps the order of numbers, so no end passes or leaves zero.
func slacken(rise span) span {
	lower := func(end float64) float64 {
		moved := end - float64(hair*max(1, math.Abs(end)))
		if end >= 0 {
			return max(0, moved)
		}
		return moved
	}
	return interval.New(lower(rise.Lo), -lower(-rise.Hi))
}

func (s Settings) boosts() span { return slacken(interval.New(s.Boost[0], s.Boost[1])) }

func (n *network) warn(format string, args ...any) {
	n.warnings = append(n.warnings, fmt.Sprintf(format, args...))
}

// warnOfOmissions names what the files hold and the model leaves out.
func (n *network) warnOfOmissions() {
	var omitted []string
	note := func(what string, holds func(arc) bool) {
		if slices.ContainsFunc(n.arcs, holds) {
			omitted = append(omitted, what)
		}
	}
	characteristics := len(beside(n.settings.Network, ".cs"))+len(beside(n.settings.Network, ".cdf")) > 0
	note("heights", func(a arc) bool { return n.nodes[a.From].Height != n.nodes[a.To].Height })
	note("resistor losses", func(a arc) bool { return a.Lossy && a.Kind == gaslib.Resistor })
	note("station piping losses", func(a arc) bool { return a.Lossy && a.Kind != gaslib.Resistor })
	note("compressor characteristics", func(a arc) bool { return characteristics && a.Kind == gaslib.Compressor })
	note("set pressures", func(a arc) bool { return a.Preset })
	note("pipes' own pressure limits", func(a arc) bool {
		return a.PressureMax < max(n.nodes[a.From].pressure.Hi, n.nodes[a.To].pressure.Hi)
	})
	if len(omitted) > 0 {
		n.warn("The gas model leaves out what the files say of: %s.", strings.Join(omitted, ", "))
	}
}
