package gas

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/internal/interval"
)

// mostTerminals keeps the number of transfers in a station small.
const mostTerminals = 6

// station is a meshed set of valves, control valves and compressors. Its terminals are the zones where gas can enter
// or leave it.
//
// With fractional modes, a relaxation moves gas uphill for free, and has many ways through a station to do so. So the
// station is also stated as a whole: its flow is a sum of transfers between terminals, and along a transfer the
// potential rises by no more than the station's boosts pay for. One branching then closes all those ways.
type station struct {
	arcs, terminals []int
	transfers       []transfer
}

// transfer is the flow from one zone to another, with a binary variable that is 1 if it goes that way.
type transfer struct {
	from, to      int
	flow, forward *expr.Expr
}

func (r *reduced) addStations(slopes []span) {
	inside := func(i int) bool {
		a := r.arcs[i]
		return a.Kind != gaslib.Pipe && r.q[i] != nil && r.zone(a.From) != r.zone(a.To) && !r.gone(a) && slopes[i].Bounded()
	}
	// fed is the range of what each zone can feed into its station.
	joined, fed := newPartition(len(r.zones)), make([]span, len(r.zones))
	for v, node := range r.stated.nodes {
		fed[r.zone(v)] = fed[r.zone(v)].Add(node.inflow)
	}
	for i, a := range r.arcs {
		if from, to := r.zone(a.From), r.zone(a.To); inside(i) {
			joined.join(from, to)
		} else if from != to {
			fed[from], fed[to] = fed[from].Sub(a.flow), fed[to].Add(a.flow)
		}
	}
	arcs := make([][]int, len(r.zones))
	for i, a := range r.arcs {
		if name := joined.find(r.zone(a.From)); inside(i) {
			arcs[name] = append(arcs[name], i)
		}
	}
	for _, zones := range joined.members() {
		s, meshed := station{arcs: arcs[zones[0]]}, len(arcs[zones[0]]) >= len(zones)
		s.terminals = slices.DeleteFunc(zones, func(v int) bool { return fed[v] == zero })
		if meshed && len(s.terminals) >= 2 && len(s.terminals) <= mostTerminals {
			r.addStation(s, fed, slopes)
		}
	}
}

func (r *reduced) addStation(s station, fed, slopes []span) {
	var paid sum
	balances, taken := make([]sum, len(s.terminals)), make([]span, len(s.terminals))
	for _, i := range s.arcs {
		a := r.arcs[i]
		for end, v := range [...]int{r.zone(a.From), r.zone(a.To)} {
			if k, sign := slices.Index(s.terminals, v), float64(1-2*end); k >= 0 {
				balances[k].add(sign, r.q[i])
				taken[k] = taken[k].Add(a.flow.Scale(sign))
			}
		}
		if r.boost[i] != nil {
			paid.add(slopes[i].Hi, r.boost[i])
		}
	}
	for k, from := range s.terminals {
		for l := k + 1; l < len(s.terminals); l++ {
			to := s.terminals[l]
			given, wanted := taken[k].Meet(fed[from]), taken[l].Meet(fed[to]).Neg()
			t := r.addTransfer(from, to, interval.New(max(given.Lo, wanted.Lo), min(given.Hi, wanted.Hi)), paid.expr())
			balances[k].add(-1, t.flow)
			balances[l].add(1, t.flow)
			s.transfers = append(s.transfers, t)
		}
		r.require("station", r.stated.nodes[from].ID, balances[k].expr(), zero)
	}
	r.stations = append(r.stations, s)
}

// addTransfer adds a transfer that goes no further in either direction than the ends of limits.
func (r *reduced) addTransfer(from, to int, limits span, paid *expr.Expr) transfer {
	id, flow := r.stated.nodes[from].ID+","+r.stated.nodes[to].ID, interval.New(min(0, limits.Lo), max(0, limits.Hi))
	t := transfer{from, to, r.variable("transfer", id, flow), r.binary("forward", id)}
	// atMost demands body <= backward or body <= forward, by the direction; one of the two is zero.
	atMost := func(what string, body *expr.Expr, backward, forward float64) {
		r.require(what, id, expr.Sub(body, expr.Scale(forward-backward, t.forward)), interval.New(math.Inf(-1), backward))
	}
	gain, gains := expr.Sub(r.psi[to], r.psi[from]), r.potentials.of(r.pressures[to]).Sub(r.potentials.of(r.pressures[from]))
	atMost("transfer", t.flow, 0, flow.Hi)
	atMost("transfer", expr.Neg(t.flow), -flow.Lo, 0)
	atMost("uphill", expr.Sub(gain, paid), gains.Hi, 0)
	atMost("uphill", expr.Sub(expr.Neg(gain), paid), 0, -gains.Lo)
	return t
}

// liftStation sets a station's transfers in x, by taking its flows apart into paths between terminals.
func (r *reduced) liftStation(s station, x, flows []float64) {
	excess := map[int]float64{}
	for _, i := range s.arcs {
		excess[r.zone(r.arcs[i].From)] += flows[i]
		excess[r.zone(r.arcs[i].To)] -= flows[i]
	}
	left, moved := slices.Clone(flows), map[[2]int]float64{}
	for _, from := range s.terminals {
		for excess[from] > r.margin {
			to, path := r.pathToDeficit(s, from, left, excess, map[int]bool{})
			if to < 0 {
				break
			}
			amount := drainPath(left, path, min(excess[from], -excess[to]))
			excess[from], excess[to] = excess[from]-amount, excess[to]+amount
			moved[[2]int{from, to}] += amount
		}
	}
	for _, t := range s.transfers {
		flow := moved[[2]int{t.from, t.to}] - moved[[2]int{t.to, t.from}]
		if x[t.flow.Index] = flow; flow > 0 || (flow == 0 && x[r.psi[t.to].Index] <= x[r.psi[t.from].Index]) {
			x[t.forward.Index] = 1
		}
	}
}

// pathToDeficit follows the flows from zone v to one that gas leaves. It returns that zone and the arcs, or -1.
func (r *reduced) pathToDeficit(s station, v int, flows []float64, excess map[int]float64, seen map[int]bool) (int, []int) {
	if seen[v] = true; excess[v] < -r.margin {
		return v, nil
	}
	for _, i := range s.arcs {
		from, to := r.zone(r.arcs[i].From), r.zone(r.arcs[i].To)
		if flows[i] < 0 {
			from, to = to, from
		}
		if from == v && !seen[to] && math.Abs(flows[i]) > r.margin {
			if end, path := r.pathToDeficit(s, to, flows, excess, seen); end >= 0 {
				return end, append(path, i)
			}
		}
	}
	return -1, nil
}
