// Package gaslib reads the networks (.net) and nominations (.scn) of GasLib: Schmidt et al., "GasLib: A Library of
// Gas Network Instances".
//
// Its units are bar (absolute), m, K, kg/m³, kg/kmol, and m³/s at norm conditions.
package gaslib

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/text"
)

// Range is the range of a quantity; an end that the file does not give is infinite.
type Range = interval.Interval

// Kind is the name of a node's or an arc's element.
type Kind string

// The kinds of nodes and of arcs.
const (
	Source Kind = "source"
	Sink   Kind = "sink"
	Innode Kind = "innode"

	Pipe         Kind = "pipe"
	ShortPipe    Kind = "shortPipe"
	Resistor     Kind = "resistor"
	Valve        Kind = "valve"
	ControlValve Kind = "controlValve"
	Compressor   Kind = "compressorStation"
)

// Network is the content of a .net file.
type Network struct {
	Nodes []Node
	Arcs  []Arc
	index map[string]int // of Nodes, by ID
}

// Node is a source, a sink or an inner node.
type Node struct {
	ID           string
	Kind         Kind
	X, Y, Height float64
	Pressure     Range
	// Flow enters at a source and leaves at a sink.
	Flow Range
	// Gas is set at sources.
	Gas Gas
}

// Gas holds the constants of the gas at a source.
type Gas struct {
	Temperature, NormDensity, MolarMass   float64
	CriticalPressure, CriticalTemperature float64
}

// Arc is a connection between the nodes at the positions From and To.
type Arc struct {
	ID       string
	Kind     Kind
	From, To int
	Flow     Range
	// Length, Diameter, Roughness and PressureMax describe a pipe.
	Length, Diameter, Roughness, PressureMax float64
	// Differential is the range of the fall in pressure over a closed valve (in size) or an active control valve.
	Differential Range
	// InletMin and OutletMax limit the pressures of an active station.
	InletMin, OutletMax float64
	// Lossy says that a resistor or a station's piping has a drag factor or a pressure loss.
	Lossy bool
	// Preset says that a control valve has a set pressure.
	Preset bool
}

type schema = map[string]dimension

var (
	flowSchema = schema{"flowMin": volumeFlow, "flowMax": volumeFlow}
	nodeSchema = schema{"height": height, "pressureMin": pressure, "pressureMax": pressure}
	gasSchema  = schema{
		"gasTemperature": temperature, "calorificValue": calorific, "normDensity": density, "molarMass": molarMass,
		"pseudocriticalPressure": pressure, "pseudocriticalTemperature": temperature,
		"coefficient-A-heatCapacity": plain, "coefficient-B-heatCapacity": plain, "coefficient-C-heatCapacity": plain,
	}
	stationSchema = with(flowSchema, schema{
		"pressureInMin": pressure, "pressureOutMax": pressure, "pressureLossIn": difference, "pressureLossOut": difference,
		"dragFactorIn": plain, "dragFactorOut": plain, "diameterIn": length, "diameterOut": length,
	})
	nodeSchemas = map[string]schema{
		string(Source): with(nodeSchema, flowSchema, gasSchema),
		string(Sink):   with(nodeSchema, flowSchema),
		string(Innode): nodeSchema,
	}
	arcSchemas = map[string]schema{
		string(Pipe): with(flowSchema, schema{
			"length": length, "diameter": length, "roughness": length, "pressureMax": pressure,
			"heatTransferCoefficient": heatFlux,
		}),
		string(ShortPipe): flowSchema,
		string(Resistor):  with(flowSchema, schema{"dragFactor": plain, "diameter": length, "pressureLoss": difference}),
		string(Valve):     with(flowSchema, schema{"pressureDifferentialMax": difference}),
		string(ControlValve): with(stationSchema, schema{
			"pressureDifferentialMin": difference, "pressureDifferentialMax": difference, "pressureSet": pressure,
			"increasedOutputTemperature": temperature,
		}),
		string(Compressor): with(stationSchema, schema{"cooledOutputTemperature": temperature}),
	}
	losses = []string{"dragFactor", "dragFactorIn", "dragFactorOut", "pressureLoss", "pressureLossIn", "pressureLossOut"}
)

// ParseNetwork reads the text of a .net file. Errors name the given file.
func ParseNetwork(file, source string) (*Network, error) {
	r := &reader{file: file}
	root := r.parse(source, "network", "network")
	sections := map[string][]*element{}
	for _, e := range root.children {
		name := r.name(e, "information", "nodes", "connections")
		sections[name] = append(sections[name], e.children...)
	}
	n := &Network{index: map[string]int{}}
	for i, e := range sections["nodes"] {
		n.Nodes = append(n.Nodes, r.node(e))
		r.register(n.index, sections["nodes"], i)
	}
	arcIndex := map[string]int{}
	for i, e := range sections["connections"] {
		n.Arcs = append(n.Arcs, r.arc(e, n))
		r.register(arcIndex, sections["connections"], i)
	}
	if !slices.ContainsFunc(n.Nodes, func(node Node) bool { return node.Kind == Source }) {
		r.fail(root, "the network has no source")
	}
	if r.err != nil {
		return nil, r.err
	}
	return n, nil
}

// register enters the id of elements[i] in an index that must not hold it yet.
func (r *reader) register(index map[string]int, elements []*element, i int) {
	id := elements[i].attribute("id")
	if first, twice := index[id]; twice {
		r.fail(elements[i], "the id %s is used twice, first on line %d", text.Quote(id), elements[first].line)
	}
	index[id] = i
}

func (r *reader) node(e *element) Node {
	kind, children := lookUp(r, e, "element", e.name, nodeSchemas)
	node := Node{ID: r.required(e, "id"), Kind: Kind(kind)}
	if e.attribute("x") != "" && e.attribute("y") != "" {
		node.X, node.Y = r.number(e, "x"), r.number(e, "y")
	}
	p := r.properties(e, children)
	node.Height = p.or("height", 0)
	node.Pressure = p.span("pressure", Range{Lo: 0, Hi: p.need("pressureMax")})
	if node.Kind != Innode {
		node.Flow = p.span("flow", interval.NonNegative())
	}
	if node.Kind == Source {
		node.Gas = Gas{
			Temperature: p.positive("gasTemperature"), NormDensity: p.positive("normDensity"),
			MolarMass: p.positive("molarMass"), CriticalPressure: p.positive("pseudocriticalPressure"),
			CriticalTemperature: p.positive("pseudocriticalTemperature"),
		}
	}
	return node
}

func (r *reader) arc(e *element, n *Network) Arc {
	kind, children := lookUp(r, e, "element", e.name, arcSchemas)
	arc := Arc{ID: r.required(e, "id"), Kind: Kind(kind), From: r.nodeAt(e, "from", n), To: r.nodeAt(e, "to", n)}
	if arc.From == arc.To {
		r.fail(e, "%s %s joins a node to itself", kind, text.Quote(arc.ID))
	}
	p := r.properties(e, children)
	arc.Flow = p.span("flow", Range{Lo: p.need("flowMin"), Hi: p.need("flowMax")})
	arc.Differential = p.span("pressureDifferential", interval.NonNegative())
	if arc.Differential.Lo < 0 {
		r.fail(e, "pressureDifferentialMin of %s must not be negative", text.Quote(arc.ID))
	}
	arc.PressureMax = p.or("pressureMax", math.Inf(1))
	arc.InletMin, arc.OutletMax = p.or("pressureInMin", math.Inf(-1)), p.or("pressureOutMax", math.Inf(1))
	arc.Lossy = slices.ContainsFunc(losses, func(name string) bool { return p.or(name, 0) != 0 })
	_, arc.Preset = p.values["pressureSet"]
	if arc.Kind == Pipe {
		arc.Length, arc.Diameter, arc.Roughness = p.positive("length"), p.positive("diameter"), p.positive("roughness")
		if arc.Roughness >= arc.Diameter {
			r.fail(e, "the roughness of pipe %s must be below its diameter", text.Quote(arc.ID))
		}
	}
	return arc
}

// nodeAt returns the position of the node that an attribute names.
func (r *reader) nodeAt(e *element, attribute string, n *Network) int {
	id := r.required(e, attribute)
	i, ok := n.index[id]
	if !ok && r.err == nil {
		ids := make([]string, len(n.Nodes))
		for k, node := range n.Nodes {
			ids[k] = node.ID
		}
		r.fail(e, "the network has no node %s%s", text.Quote(id), text.Suggest(id, ids))
	}
	return i
}
