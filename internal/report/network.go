package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// mostLabels is the number of nodes up to which a map names them.
const mostLabels = 30

type networkView struct {
	Map      *figure
	Switched []model.GasArc
}

// networkMap draws a gas network.
type networkMap struct {
	*figure
	pixels map[string]point
	// size is the radius of a node, and greatest the greatest flow.
	size, greatest float64
}

func network(gas *model.GasState) *networkView {
	if gas == nil || len(gas.Nodes) == 0 {
		return nil
	}
	m := newMap(gas)
	v := &networkView{Map: m.figure}
	for _, a := range gas.Arcs {
		m.drawArc(a)
		if a.Mode != "" {
			v.Switched = append(v.Switched, a)
		}
	}
	for _, node := range gas.Nodes {
		m.drawNode(node, len(gas.Nodes) <= mostLabels)
	}
	// The stations that work hardest come first in the table, and lie on top in the map.
	slices.SortStableFunc(v.Switched, func(a, b model.GasArc) int { return cmp.Compare(b.Boost, a.Boost) })
	for _, a := range slices.Backward(v.Switched) {
		m.drawSwitch(a)
	}
	return v
}

func newMap(gas *model.GasState) *networkMap {
	const width, mostHeight, margin = 900, 760, 60
	places := positions(gas)
	x, y, pressures := interval.Empty(), extent(ys(places)), interval.Empty()
	for i, node := range gas.Nodes {
		x, pressures = x.Hull(interval.Point(places[i].x)), pressures.Hull(interval.Point(node.Pressure))
	}
	scale := min((width-2*margin)/x.Width(), (mostHeight-2*margin)/y.Width(), math.MaxFloat64)
	f := &figure{Width: width, Height: math.Round(scale*y.Width() + 2*margin), Ramp: &ramp{pressures, "bar"}}
	f.Area.Width, f.Area.Height = f.Width, f.Height
	f.Caption = "Nodes are coloured by pressure, and entries are squares. Lines widen with the flow. A triangle is a compressor, and a " +
		"diamond a valve or control valve. Point at any of them for its figures."
	f.Keys = []key{{"active", "active"}, {"open", "open or bypass"}, {"closed", "closed"}}
	m := &networkMap{figure: f, pixels: map[string]point{}, size: math.Round(max(2, min(8, 60/math.Sqrt(float64(len(places))))))}
	for i, node := range gas.Nodes {
		m.pixels[node.ID] = point{width/2 + scale*(places[i].x-x.Mid()), f.Height/2 - scale*(places[i].y-y.Mid())}
	}
	for _, a := range gas.Arcs {
		m.greatest = max(m.greatest, math.Abs(a.Flow))
	}
	return m
}

// positions returns the file's coordinates or, if it has none, columns by the number of arcs from the first node.
func positions(gas *model.GasState) []point {
	places, index := make([]point, len(gas.Nodes)), map[string]int{}
	for i, node := range gas.Nodes {
		places[i], index[node.ID] = point{node.X, node.Y}, i
	}
	if slices.ContainsFunc(places, func(p point) bool { return p != places[0] }) {
		return places
	}
	neighbours := make([][]int, len(places))
	for _, a := range gas.Arcs {
		from, to := index[a.From], index[a.To]
		neighbours[from], neighbours[to] = append(neighbours[from], to), append(neighbours[to], from)
	}
	seen, filled := make([]bool, len(places)), map[float64]float64{}
	var queue []int
	put := func(v int, column float64) {
		if !seen[v] {
			seen[v], places[v], queue = true, point{column, -filled[column]}, append(queue, v)
			filled[column]++
		}
	}
	for start := range places {
		for put(start, 0); len(queue) > 0; queue = queue[1:] {
			for _, v := range neighbours[queue[0]] {
				put(v, places[queue[0]].x+1)
			}
		}
	}
	return places
}

// outline returns a polygon about the middle of an arc, in coordinates along and across it.
func (m *networkMap) outline(a model.GasArc, size float64, corners ...point) string {
	from, to := m.pixels[a.From], m.pixels[a.To]
	sin, cos := math.Sincos(math.Atan2(to.y-from.y, to.x-from.x))
	for i, c := range corners {
		corners[i] = point{(from.x+to.x)/2 + size*(c.x*cos-c.y*sin), (from.y+to.y)/2 + size*(c.x*sin+c.y*cos)}
	}
	return polyline(corners...) + "z"
}

func describeArc(a model.GasArc) string {
	title := fmt.Sprintf("%s %s, from %s to %s: %s kg/s", a.Kind, a.ID, a.From, a.To, short(a.Flow))
	if a.Mode != "" {
		title += ", " + a.Mode
	}
	if a.Boost != 0 {
		title += ", adds " + short(a.Boost) + " bar"
	}
	return title
}

func (m *networkMap) drawArc(a model.GasArc) {
	from, to := m.pixels[a.From], m.pixels[a.To]
	share := math.Abs(a.Flow) / max(m.greatest, 1e-6)
	width := math.Round(10*(0.7+max(4, m.size)*share)) / 10
	m.Shapes = append(m.Shapes, shape{Class: "arc", Path: polyline(from, to), Stroke: width, Title: describeArc(a)})
	if a.Mode == "" && share > 1e-6 && math.Hypot(to.x-from.x, to.y-from.y) > 40 {
		arrow := m.outline(a, math.Copysign(3+width*0.7, a.Flow), point{1, 0}, point{-1, 0.9}, point{-0.5, 0}, point{-1, -0.9})
		m.Shapes = append(m.Shapes, shape{Class: "arrow", Path: arrow, Title: describeArc(a)})
	}
}

func (m *networkMap) drawNode(node model.GasNode, named bool) {
	at, r := m.pixels[node.ID], m.size
	s := shape{Class: "node", Path: circle(at, r), Fill: m.Ramp.fill(node.Pressure)}
	s.Title = fmt.Sprintf("%s %s: %s bar, within %s to %s", node.Kind, node.ID, short(node.Pressure), short(node.Lower), short(node.Upper))
	if node.Inflow > 0 {
		r++
		s.Path = polyline(point{at.x - r, at.y - r}, point{at.x + r, at.y - r}, point{at.x + r, at.y + r}, point{at.x - r, at.y + r}) + "z"
		s.Title += "; supplies " + short(node.Inflow) + " kg/s"
	} else if node.Inflow < 0 {
		s.Title += "; takes " + short(-node.Inflow) + " kg/s"
	}
	m.Shapes = append(m.Shapes, s)
	if named {
		m.label("name", point{at.x, at.y + r + 14}, fmt.Sprintf("%.1f", node.Pressure))
		if node.Kind != "innode" {
			m.label("name", point{at.x, at.y - r - 7}, node.ID)
		}
	}
}

func (m *networkMap) drawSwitch(a model.GasArc) {
	class, corners := "open", []point{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}
	if a.Mode == "active" || a.Mode == "closed" {
		class = a.Mode
	}
	if a.Kind == "compressorStation" {
		corners = []point{{1.2, 0}, {-0.9, 1.1}, {-0.9, -1.1}}
	}
	m.Shapes = append(m.Shapes, shape{Class: "switch " + class, Path: m.outline(a, m.size+3, corners...), Title: describeArc(a)})
	if from, to := m.pixels[a.From], m.pixels[a.To]; a.Boost >= 0.005 {
		m.label("name boost", point{(from.x + to.x) / 2, (from.y+to.y)/2 - m.size - 12}, fmt.Sprintf("+%.2f bar", a.Boost))
	}
}
