package gaslib

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/text"
)

// Nomination is what a scenario says of one node. An end of a range that it does not give is infinite.
type Nomination struct {
	// Node is a position in Network.Nodes.
	Node int
	// Entry says that Flow enters the network; otherwise it leaves.
	Entry          bool
	Pressure, Flow Range
	// Unitless says that a flow was taken to be in UsualFlowUnit.
	Unitless bool
}

// Elements that describe a scenario without changing an isothermal model of one gas.
var (
	scenarioSchema = schema{
		"node": nil, "pipe": nil, "meta": nil, "contractDate": nil, "dataDate": nil, "scenarioProbability": plain,
		"ambientTemperature": temperature, "scenarioTemperature": temperature, "soilTemperature": temperature,
	}
	scenarioPipeSchema = schema{"soilTemperature": temperature}
	nominationSchema   = schema{
		"pressure": pressure, "flow": nominatedFlow, "contractPressureMin": pressure, "contractPressureMax": pressure,
	}
)

// ParseScenario reads the text of a .scn file for the network n. Errors name the given file.
func ParseScenario(file, source string, n *Network) ([]Nomination, error) {
	r := &reader{file: file}
	root := r.parse(source, "boundaryValue", "scenario")
	for _, e := range root.children {
		r.name(e, "scenario")
	}
	if len(root.children) != 1 {
		r.fail(root, "the file must hold one <scenario>, not %d", len(root.children))
	}
	if r.err != nil {
		return nil, r.err
	}
	var nominations []Nomination
	elements, seen := root.children[0].children, map[string]int{}
	for i, e := range elements {
		switch name, d := lookUp(r, e, "element", e.name, scenarioSchema); name {
		case "node":
			nominations = append(nominations, r.nomination(e, n))
			r.register(seen, elements, i)
		case "pipe":
			r.properties(e, scenarioPipeSchema)
		default:
			r.quantity(e, d)
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	return nominations, nil
}

func (r *reader) nomination(e *element, n *Network) Nomination {
	nomination := Nomination{Node: r.nodeAt(e, "id", n), Pressure: interval.All(), Flow: interval.All()}
	nomination.Entry = r.choose(e, "type", r.required(e, "type"), []string{"entry", "exit"}) == "entry"
	for _, child := range e.children {
		name, d := lookUp(r, child, "element", child.name, nominationSchema)
		switch value := r.quantity(child, d); name {
		case "pressure":
			r.narrow(child, &nomination.Pressure, value, e)
		case "flow":
			r.narrow(child, &nomination.Flow, value, e)
			nomination.Unitless = nomination.Unitless || child.attribute("unit") == ""
		}
	}
	return nomination
}

// narrow applies the bound that e states to a range of the given node.
func (r *reader) narrow(e *element, span *Range, value float64, node *element) {
	bound := interval.Point(value)
	switch r.choose(e, "bound", r.required(e, "bound"), []string{"lower", "upper", "both"}) {
	case "lower":
		bound.Hi = math.Inf(1)
	case "upper":
		bound.Lo = math.Inf(-1)
	}
	if *span = span.Meet(bound); span.IsEmpty() {
		r.fail(e, "the bounds on the %s at %s contradict each other", e.name, text.Quote(node.attribute("id")))
	}
}
