package gas

import (
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// graph holds some of a network's arcs.
type graph struct {
	arcs []arc
	// incident lists, by node, the positions of the chosen arcs that touch it.
	incident [][]int
}

func newGraph(nodes int, arcs []arc, chosen func(i int) bool) graph {
	g := graph{arcs, make([][]int, nodes)}
	for i, a := range arcs {
		if chosen(i) {
			g.incident[a.From], g.incident[a.To] = append(g.incident[a.From], i), append(g.incident[a.To], i)
		}
	}
	return g
}

// across returns the other end of arc i, and the sign that turns its flow into one that leaves v.
func (g graph) across(i, v int) (other int, sign float64) {
	if a := g.arcs[i]; a.From == v {
		return a.To, 1
	}
	return g.arcs[i].From, -1
}

// block is a biconnected component. Every cycle lies within one, and a block of one arc is a bridge.
type block struct {
	arcs []int
	// nodes lacks the one through which the search came in. The first of them roots the subtree beyond that one.
	nodes []int
}

// blockSearch is Hopcroft and Tarjan's depth-first search.
type blockSearch struct {
	graph
	// visited lists the nodes of one connected part, so that the subtree of v is visited[place[v]:end[v]].
	visited, place, end []int
	// below is the inflow to the subtree of a node, and hanging that to the node and the blocks that hang from it.
	below, hanging      []span
	openArcs, openNodes []int
	blocks              []block
}

// cutLimits returns a range for the flow on each arc of g, given the inflows. It holds on a bridge for every flow that
// balances. On other arcs it holds for flows without cycles, and is given only in blocks for which acyclic is true.
func (g graph) cutLimits(inflows []span, acyclic func(arcs []int) bool) []span {
	s := blockSearch{
		graph: g, place: slices.Repeat([]int{-1}, len(inflows)), end: make([]int, len(inflows)),
		below: slices.Clone(inflows), hanging: slices.Clone(inflows),
	}
	limits := slices.Repeat([]span{interval.All()}, len(g.arcs))
	for root := range inflows {
		if s.place[root] >= 0 || len(g.incident[root]) == 0 {
			continue
		}
		s.visited, s.blocks = s.visited[:0], s.blocks[:0]
		s.visit(root, -1)
		before, after := partialSums(len(s.visited), func(k int) span { return inflows[s.visited[k]] })
		for _, b := range s.blocks {
			top := b.nodes[0]
			leaving := s.below[top].Meet(before[s.place[top]].Add(after[s.end[top]]).Neg())
			if len(b.arcs) == 1 {
				_, sign := g.across(b.arcs[0], top)
				limits[b.arcs[0]] = leaving.Scale(sign)
			} else if acyclic(b.arcs) {
				most := s.throughput(b, leaving)
				for _, i := range b.arcs {
					limits[i] = interval.New(-most, most)
				}
			}
		}
	}
	return limits
}

// visit returns the earliest place that the subtree of v reaches by one arc other than via.
func (s *blockSearch) visit(v, via int) int {
	s.place[v], s.visited = len(s.visited), append(s.visited, v)
	low := s.place[v]
	for _, i := range s.incident[v] {
		switch w, _ := s.across(i, v); {
		case s.place[w] < 0:
			arcs, nodes := len(s.openArcs), len(s.openNodes)
			s.openArcs, s.openNodes = append(s.openArcs, i), append(s.openNodes, w)
			reach := s.visit(w, i)
			low, s.below[v] = min(low, reach), s.below[v].Add(s.below[w])
			if reach >= s.place[v] {
				s.blocks = append(s.blocks, block{slices.Clone(s.openArcs[arcs:]), slices.Clone(s.openNodes[nodes:])})
				s.openArcs, s.openNodes, s.hanging[v] = s.openArcs[:arcs], s.openNodes[:nodes], s.hanging[v].Add(s.below[w])
			}
		case i != via && s.place[w] < s.place[v]:
			low, s.openArcs = min(low, s.place[w]), append(s.openArcs, i)
		}
	}
	s.end[v] = len(s.visited)
	return low
}

// throughput returns the most that can pass through a block, given what leaves it where the search came in.
func (s *blockSearch) throughput(b block, leaving span) float64 {
	supply, demand := max(0, -leaving.Lo), max(0, leaving.Hi)
	for _, v := range b.nodes {
		supply, demand = interval.AddUp(supply, max(0, s.hanging[v].Hi)), interval.AddUp(demand, max(0, -s.hanging[v].Lo))
	}
	return min(supply, demand)
}

// partialSums returns, for each k up to count, the sums of the terms before k and from k on.
func partialSums(count int, term func(k int) span) (before, after []span) {
	sums := make([]span, 2*count+2)
	before, after = sums[:count+1], sums[count+1:]
	for k := range count {
		before[k+1], after[count-k-1] = before[k].Add(term(k)), after[count-k].Add(term(count-k-1))
	}
	return before, after
}
