package gas

import (
	"slices"

	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/internal/interval"
)

// presolveRounds keeps the presolve linear in time; the search propagates further.
const presolveRounds = 6

// presolved is a network with narrower ranges and fewer modes.
//
// Flow that circles through arcs other than pipes changes no pressure, so any feasible point can be rid of it. What is
// deduced here holds for all points without such flow.
type presolved struct {
	stated *network
	// falling says that the pipe law lowers the pressure along any flow, and keeps it without one.
	falling bool
	arcs    []arc
	// zones joins the nodes that have equal pressures, and pressures holds the range under each zone's name.
	zones     partition
	pressures []span
	// limits holds the range that each flow keeps by itself, given the balances and the ranges of the pipes' flows.
	limits []span
	// tips marks the zones that were cut off with twigs.
	tips       []bool
	infeasible bool
}

func presolve(n *network, falling bool) *presolved {
	s := &presolved{stated: n, falling: falling, arcs: slices.Clone(n.arcs), zones: newPartition(len(n.nodes))}
	s.tips = make([]bool, len(n.nodes))
	for _, v := range n.nodes {
		s.pressures, s.infeasible = append(s.pressures, v.pressure), s.infeasible || v.pressure.IsEmpty()
	}
	s.run()
	return s
}

func (s *presolved) run() {
	for range presolveRounds {
		before := s.freedom()
		s.narrowModes()
		s.narrowByCuts()
		s.narrowByBalances()
		s.narrowModes()
		if s.infeasible || s.freedom() == before {
			break
		}
	}
	for i := range s.arcs { // the last narrowing may have left modes impossible
		s.dropModes(&s.arcs[i])
	}
}

// freedom counts the modes, zones and directions of flow that are left.
func (s *presolved) freedom() int {
	count := 0
	for _, a := range s.arcs {
		count += len(a.modes)
		for _, open := range [...]bool{a.flow.Lo < 0, a.flow.Hi > 0, s.zone(a.From) != s.zone(a.To)} {
			if open {
				count++
			}
		}
	}
	return count
}

func (s *presolved) zone(v int) int      { return s.zones.find(v) }
func (s *presolved) pressure(v int) span { return s.pressures[s.zone(v)] }

// gone reports whether an arc was cut off, by itself or within a tip.
func (s *presolved) gone(a arc) bool { return s.tips[s.zone(a.From)] || s.tips[s.zone(a.To)] }

// rise returns the range of the rise in pressure along an arc.
func (s *presolved) rise(a arc) span {
	if s.zone(a.From) == s.zone(a.To) {
		return zero
	}
	return s.pressure(a.To).Sub(s.pressure(a.From))
}

func (s *presolved) narrow(x *span, to span) {
	if both := x.Meet(to); both.IsEmpty() {
		s.infeasible = true
	} else {
		*x = both
	}
}

func (s *presolved) equate(a arc) {
	from, to := s.pressure(a.From), s.pressure(a.To)
	s.zones.join(a.From, a.To)
	s.narrow(&from, to)
	s.pressures[s.zone(a.From)] = from
}

// drainable reports whether the flow on arc i can shrink to zero without touching a pressure or leaving its mode.
func (s *presolved) drainable(i int) bool {
	a := s.stated.arcs[i]
	return a.Kind != gaslib.Pipe && a.flow.Has(0) &&
		!slices.ContainsFunc(a.modes, func(m mode) bool { return !m.flow.IsEmpty() && !m.flow.Has(0) })
}

// passive reports whether no flow that circles can pass arc i, unless it passes an arc that is not passive.
func (s *presolved) passive(i int) bool {
	if s.arcs[i].Kind == gaslib.Pipe {
		return s.falling
	}
	return s.drainable(i) && !slices.ContainsFunc(s.arcs[i].modes, func(m mode) bool { return m.boosts })
}

// narrowByCuts limits flows by what can cross a cut: in the whole network, and then among the drainable arcs alone.
func (s *presolved) narrowByCuts() {
	s.limits = slices.Repeat([]span{interval.All()}, len(s.arcs))
	carrying := func(i int) bool { return s.arcs[i].flow != zero }
	s.limitFlows(carrying, func(arcs []int) bool { return !slices.ContainsFunc(arcs, func(i int) bool { return !s.passive(i) }) })
	s.limitFlows(func(i int) bool { return carrying(i) && s.drainable(i) }, func([]int) bool { return true })
}

// limitFlows narrows the flows on the chosen arcs, with the others as sources and sinks.
func (s *presolved) limitFlows(chosen func(i int) bool, acyclic func(arcs []int) bool) {
	inflows := make([]span, len(s.stated.nodes))
	for v := range inflows {
		inflows[v] = s.stated.nodes[v].inflow
	}
	for i, a := range s.arcs {
		if !chosen(i) {
			inflows[a.From], inflows[a.To] = inflows[a.From].Sub(a.flow), inflows[a.To].Add(a.flow)
		}
	}
	for i, limit := range newGraph(len(inflows), s.arcs, chosen).cutLimits(inflows, acyclic) {
		s.limits[i] = s.limits[i].Meet(limit)
		s.narrow(&s.arcs[i].flow, limit)
	}
}

// narrowByBalances narrows each flow by the others at its ends, going over the nodes in both directions.
func (s *presolved) narrowByBalances() {
	nodes := len(s.stated.nodes)
	g := newGraph(nodes, s.arcs, func(i int) bool { return s.arcs[i].flow != zero })
	for step := range 2 * nodes {
		v := min(step, 2*nodes-1-step)
		before, after := partialSums(len(g.incident[v]), func(k int) span {
			_, sign := g.across(g.incident[v][k], v)
			return s.arcs[g.incident[v][k]].flow.Scale(sign)
		})
		for k, i := range g.incident[v] {
			_, sign := g.across(i, v)
			s.narrow(&s.arcs[i].flow, s.stated.nodes[v].inflow.Sub(before[k].Add(after[k+1])).Scale(sign))
		}
	}
}

// narrowModes drops the modes that are impossible or needless, and narrows each arc and its ends to the rest.
func (s *presolved) narrowModes() {
	for i := range s.arcs {
		switch a := &s.arcs[i]; {
		case a.trimmed:
		case a.Kind == gaslib.Pipe:
			s.narrowPipe(a)
		default:
			s.dropModes(a)
			s.narrowTo(a, a.modes...)
		}
	}
}

// narrowPipe treats a pipe whose pressure falls along its flow as if it had a mode for each direction.
func (s *presolved) narrowPipe(a *arc) {
	if !s.falling {
		return
	}
	free, up := interval.All(), interval.NonNegative()
	if a.flow == zero || s.rise(*a) == zero {
		s.narrowTo(a, mode{flow: zero, rise: zero, inlet: free, outlet: free})
		return
	}
	var directions []mode
	if a.flow.Hi > 0 {
		directions = append(directions, mode{flow: up, rise: up.Neg(), inlet: free, outlet: free})
	}
	if a.flow.Lo < 0 {
		directions = append(directions, mode{flow: up.Neg(), rise: up, inlet: free, outlet: free})
	}
	s.narrowTo(a, directions...)
}

// narrowTo narrows an arc and its ends to the hull of some modes.
func (s *presolved) narrowTo(a *arc, modes ...mode) {
	flow, rise, inlet, outlet := interval.Empty(), interval.Empty(), interval.Empty(), interval.Empty()
	for _, m := range modes {
		if m, possible := s.reach(*a, m); possible {
			flow, rise, inlet, outlet = flow.Hull(m.flow), rise.Hull(m.rise), inlet.Hull(m.inlet), outlet.Hull(m.outlet)
		}
	}
	s.narrow(&a.flow, flow)
	s.narrow(&s.pressures[s.zone(a.From)], inlet)
	s.narrow(&s.pressures[s.zone(a.To)], outlet)
	if rise == zero {
		s.equate(*a)
	}
}

// reach returns a mode narrowed to what the ranges allow, and whether they allow anything.
func (s *presolved) reach(a arc, m mode) (mode, bool) {
	m.flow, m.inlet, m.outlet = m.flow.Meet(a.flow), m.inlet.Meet(s.pressure(a.From)), m.outlet.Meet(s.pressure(a.To))
	m.rise = m.rise.Meet(s.rise(a)).Meet(m.outlet.Sub(m.inlet))
	m.inlet, m.outlet = m.inlet.Meet(m.outlet.Sub(m.rise)), m.outlet.Meet(m.inlet.Add(m.rise))
	return m, !m.flow.IsEmpty() && !m.rise.IsEmpty() && !m.inlet.IsEmpty() && !m.outlet.IsEmpty()
}

// dropModes removes an arc's impossible modes, and those whose points another one holds at no greater cost. If that is
// true only of a mode's forward flows, as of a bypass beside a station that can idle, it keeps the backward ones.
func (s *presolved) dropModes(a *arc) {
	modes := slices.Clone(a.modes)
	covered := func(m mode) bool {
		return slices.ContainsFunc(modes, func(other mode) bool {
			return other.name != m.name && (!other.boosts || m.rise == zero) && m.flow.Within(other.flow) &&
				m.rise.Within(other.rise) && m.inlet.Within(other.inlet) && m.outlet.Within(other.outlet)
		})
	}
	for k := len(modes) - 1; k >= 0; k-- {
		m, possible := s.reach(*a, modes[k])
		if !possible || covered(m) {
			modes = slices.Delete(modes, k, k+1)
		} else if m.flow.Lo < 0 && m.flow.Hi > 0 {
			if m.flow.Lo = 0; covered(m) {
				modes[k].flow.Hi = 0
			}
		}
	}
	a.modes, s.infeasible = modes, s.infeasible || (len(modes) == 0 && a.Kind != gaslib.Pipe)
}
