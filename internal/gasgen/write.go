package gasgen

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/lipsolve/lipsolve/internal/gaslib"
)

const (
	flowUnit = "1000m_cube_per_hour"
	maxFlow  = 10000
)

// document is XML in the making.
type document struct{ strings.Builder }

func (d *document) line(depth int, format string, args ...any) {
	fmt.Fprintf(d, strings.Repeat("  ", depth)+format+"\n", args...)
}

func (d *document) quantity(name, unit string, value float64) {
	d.line(3, `<%s unit="%s" value="%v"/>`, name, unit, value)
}

// Write writes the files STEM.net and STEM.scn.
func (n *Network) Write(stem string) error {
	return errors.Join(
		os.WriteFile(stem+".net", []byte(n.NetworkXML()), 0o644),
		os.WriteFile(stem+".scn", []byte(n.ScenarioXML()), 0o644))
}

// NetworkXML returns the text of the .net file.
func (n *Network) NetworkXML() string {
	d := &document{}
	d.line(0, `<?xml version="1.0" encoding="UTF-8"?>`)
	d.line(0, `<network xmlns="http://gaslib.zib.de/Gas" xmlns:framework="http://gaslib.zib.de/Framework">`)
	d.line(1, "<framework:nodes>")
	for _, node := range n.Nodes {
		d.node(node)
	}
	d.line(1, "</framework:nodes>")
	d.line(1, "<framework:connections>")
	for _, arc := range n.Arcs {
		d.arc(arc)
	}
	d.line(1, "</framework:connections>")
	d.line(0, "</network>")
	return d.String()
}

func (d *document) node(node Node) {
	d.line(2, `<%s id="%s" x="%.0f" y="%.0f">`, node.Kind, node.ID, node.X, node.Y)
	d.quantity("pressureMin", "bar", node.Pressure.Lo)
	d.quantity("pressureMax", "bar", node.Pressure.Hi)
	if node.Kind == gaslib.Source {
		d.quantity("gasTemperature", "Celsius", 10)
		d.quantity("normDensity", "kg_per_m_cube", 0.8)
		d.quantity("molarMass", "kg_per_kmol", 18)
		d.quantity("pseudocriticalPressure", "bar", 46)
		d.quantity("pseudocriticalTemperature", "K", 195)
	}
	d.line(2, "</%s>", node.Kind)
}

func (d *document) arc(arc Arc) {
	d.line(2, `<%s id="%s" from="%s" to="%s">`, arc.Kind, arc.ID, arc.From, arc.To)
	d.quantity("flowMin", flowUnit, -maxFlow)
	d.quantity("flowMax", flowUnit, maxFlow)
	switch arc.Kind {
	case gaslib.Pipe:
		d.quantity("length", "m", arc.Length)
		d.quantity("diameter", "m", arc.Diameter)
		d.quantity("roughness", "mm", 0.02)
	case gaslib.Valve:
		d.quantity("pressureDifferentialMax", "bar", 30)
	case gaslib.ControlValve:
		d.quantity("pressureDifferentialMin", "bar", 1)
	case gaslib.Compressor:
		d.quantity("pressureInMin", "bar", 30)
		d.quantity("pressureOutMax", "bar", 78)
	}
	d.line(2, "</%s>", arc.Kind)
}

// ScenarioXML returns the text of the .scn file.
func (n *Network) ScenarioXML() string {
	d := &document{}
	d.line(0, `<?xml version="1.0" encoding="UTF-8"?>`)
	d.line(0, `<boundaryValue xmlns="http://gaslib.zib.de/Gas">`)
	d.line(1, `<scenario id="nomination">`)
	for _, node := range n.Nodes {
		if side, ok := map[gaslib.Kind]string{gaslib.Source: "entry", gaslib.Sink: "exit"}[node.Kind]; ok {
			d.line(2, `<node id="%s" type="%s">`, node.ID, side)
			d.line(3, `<flow bound="lower" unit="%s" value="%v"/>`, flowUnit, node.Flow.Lo)
			d.line(3, `<flow bound="upper" unit="%s" value="%v"/>`, flowUnit, node.Flow.Hi)
			d.line(2, "</node>")
		}
	}
	d.line(1, "</scenario>")
	d.line(0, "</boundaryValue>")
	return d.String()
}
