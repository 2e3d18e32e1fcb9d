// Package gasgen makes seeded random gas networks in GasLib's format, for tests and benchmarks.
package gasgen

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/lipsolve/lipsolve/internal/gaslib"
)

// Shape says what each connected part of a network holds.
type Shape struct {
	// These arcs form a tree, which is fed at its root.
	Pipes, ShortPipes, Compressors, ControlValves int
	// Loops and Valves count the pipes and valves that join random nodes of the tree.
	Loops, Valves int
	// Entries counts the sources besides the root.
	Entries int
	// Parts is the number of connected parts; zero is one.
	Parts int
	// Ranged lets every entry supply from half to twice its share.
	Ranged bool
}

// Network is a network with one nomination. Flows are in 1000 m³/h.
type Network struct {
	Nodes []Node
	Arcs  []Arc
}

// Node is a junction. Flow is what enters at a source or leaves at a sink.
type Node struct {
	ID             string
	Kind           gaslib.Kind
	X, Y           float64
	Pressure, Flow gaslib.Range
}

// Arc is a connection. Length and Diameter, in metres, describe a pipe.
type Arc struct {
	ID, From, To     string
	Kind             gaslib.Kind
	Length, Diameter float64
}

// Generate returns the network of a seed. Its pipes are sized for their flows, and sinks behind a compressor need
// more pressure than arrives without it. Small meshed networks may be infeasible.
func Generate(seed uint64, shape Shape) *Network {
	n, random := &Network{}, rand.New(rand.NewPCG(seed, 0))
	for part := range max(1, shape.Parts) {
		t := &tree{Rand: random, prefix: fmt.Sprint(string(rune('a'+part%26)), part/26)}
		t.grow(shape)
		t.nominate(shape)
		t.connect(shape)
		n.Nodes, n.Arcs = append(n.Nodes, t.nodes...), append(n.Arcs, t.arcs...)
	}
	return n
}

// tree is one part. Node v > 0 hangs from parent[v] < v by arc v-1.
type tree struct {
	*rand.Rand
	prefix string
	nodes  []Node
	arcs   []Arc
	parent []int
	// carried is the flow into the subtree of a node, and height the greatest depth.
	carried []float64
	height  int
}

func (t *tree) between(lo, hi float64) float64 { return lo + (hi-lo)*t.Float64() }

func (t *tree) addArc(kind gaslib.Kind, from, to int) *Arc {
	t.arcs = append(t.arcs, Arc{ID: fmt.Sprint(kind, "_", t.prefix, "_", len(t.arcs)), Kind: kind, From: t.nodes[from].ID, To: t.nodes[to].ID})
	return &t.arcs[len(t.arcs)-1]
}

func (t *tree) grow(shape Shape) {
	var kinds []gaslib.Kind
	for k, count := range []int{shape.Pipes, shape.ShortPipes, shape.Compressors, shape.ControlValves} {
		for range count {
			kinds = append(kinds, []gaslib.Kind{gaslib.Pipe, gaslib.ShortPipe, gaslib.Compressor, gaslib.ControlValve}[k])
		}
	}
	t.Shuffle(len(kinds), func(i, j int) { kinds[i], kinds[j] = kinds[j], kinds[i] })
	t.nodes = []Node{{ID: t.prefix + "_0", Kind: gaslib.Source, X: t.between(0, 1000), Pressure: gaslib.Range{Lo: 30, Hi: 60}}}
	t.parent = []int{0}
	depth, needs := []int{0}, []float64{30}
	for _, kind := range kinds {
		v := len(t.nodes)
		parent := max(t.IntN(v), t.IntN(v))
		node := Node{
			ID: fmt.Sprint(t.prefix, "_", v), Kind: gaslib.Sink, Pressure: gaslib.Range{Lo: 20, Hi: 80},
			X: t.nodes[parent].X + t.between(-50, 50), Y: t.nodes[parent].Y + t.between(10, 50),
		}
		need := needs[parent]
		switch kind {
		case gaslib.Compressor:
			need = 64
		case gaslib.ControlValve:
			need, node.Pressure.Hi = 30, 55
		}
		if kind == gaslib.Pipe {
			node.Pressure.Lo = math.Round(t.between(0.85, 1) * need)
		}
		t.nodes, t.parent = append(t.nodes, node), append(t.parent, parent)
		depth, needs, t.height = append(depth, depth[parent]+1), append(needs, need), max(t.height, depth[parent]+1)
		t.addArc(kind, parent, v)
	}
}

// nominate draws whole numbers, so that supply and demand agree exactly.
func (t *tree) nominate(shape Shape) {
	t.carried = make([]float64, len(t.nodes))
	for range shape.Entries {
		t.nodes[t.IntN(len(t.nodes))].Kind = gaslib.Source
	}
	unit := math.Ldexp(1, -max(0, int(math.Log2(float64(len(t.nodes))))-4)) // keeps the total near 1000
	for v := len(t.nodes) - 1; v >= 0; v-- {
		node, flow := &t.nodes[v], unit*float64(10+t.IntN(90))
		switch {
		case v == 0:
			flow = t.carried[0]
		case node.Kind == gaslib.Source:
			flow = min(flow, t.carried[v])
			t.carried[v] -= flow
		case t.IntN(4) == 0:
			node.Kind, flow = gaslib.Innode, 0
		default:
			t.carried[v] += flow
		}
		if node.Flow = (gaslib.Range{Lo: flow, Hi: flow}); shape.Ranged && node.Kind == gaslib.Source {
			node.Flow = gaslib.Range{Lo: flow / 2, Hi: 2 * flow}
		}
		t.carried[t.parent[v]] += t.carried[v]
	}
}

// connect sizes the pipes of the tree, and closes loops between nodes of about the same age.
func (t *tree) connect(shape Shape) {
	for v := 1; v < len(t.nodes); v++ {
		t.size(&t.arcs[v-1], t.carried[v])
	}
	for k := 0; k < shape.Loops+shape.Valves && len(t.nodes) > 1; k++ {
		to, kind := 1+t.IntN(len(t.nodes)-1), gaslib.Pipe
		if k >= shape.Loops {
			kind = gaslib.Valve
		}
		t.size(t.addArc(kind, max(t.IntN(to), t.IntN(to)), to), t.carried[to]/2)
	}
}

// size makes a pipe wide enough that no path loses more than about 1500 bar², by Weymouth's law.
func (t *tree) size(pipe *Arc, flow float64) {
	if pipe.Kind != gaslib.Pipe {
		return
	}
	const resistance = 1.2e-8 // bar² per metre, at a diameter of 1 m and a flow of 1
	loss := t.between(0.3, 1) * 1500 / float64(t.height)
	pipe.Length = math.Round(t.between(5e3, 60e3))
	pipe.Diameter = max(0.05, math.Ceil(1e3*math.Pow(resistance*pipe.Length*flow*flow/loss, 0.2))/1e3)
}
