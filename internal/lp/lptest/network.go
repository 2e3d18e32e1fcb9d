package lptest

import (
	"math"
	"math/rand/v2"

	"github.com/lipsolve/lipsolve/internal/lp"
)

// Network returns a feasible LP like the relaxation of a gas network: potentials at the nodes, flows on a tree with
// some loops, and for each pipe an envelope of four cuts around drop = resistance·flow·|flow|. It has about five rows
// a node.
func Network(nodes int, seed uint64) *lp.Problem {
	random := rand.New(rand.NewPCG(seed, 3))
	arcs := nodes - 1 + nodes/10
	p := &lp.Problem{}
	p.Reset(nodes + 2*arcs)
	potential, balances := make([]float64, nodes), make([]lp.Row, nodes)
	for v := range potential {
		potential[v] = 3600 + 100*random.NormFloat64()
		p.Lower[v], p.Upper[v] = potential[v]-1000*random.Float64(), potential[v]+1000*random.Float64()
	}
	for a := range arcs {
		to := a + 1
		if to >= nodes {
			to = 1 + random.IntN(nodes-1)
		}
		from := to - 1 - random.IntN(min(to, 20))
		flow, drop := int32(nodes+2*a), int32(nodes+2*a+1)
		resistance, difference := math.Pow(10, 3*random.Float64()-2), potential[from]-potential[to]
		q := math.Copysign(math.Sqrt(math.Abs(difference)/resistance), difference)
		lower, upper := q-50*random.Float64(), q+50*random.Float64()
		p.Lower[flow], p.Upper[flow], p.Lower[drop], p.Upper[drop] = lower, upper, 0, 0
		if a%20 == 0 { // a compressor
			p.Upper[drop], p.Cost[drop] = 2000, 1
			difference += 200
			q = math.Copysign(math.Sqrt(math.Abs(difference)/resistance), difference)
			p.Lower[flow], p.Upper[flow] = min(lower, q), max(upper, q)
			lower, upper = p.Lower[flow], p.Upper[flow]
		}
		for v, sign := range map[int]float64{from: 1, to: -1} {
			row := &balances[v]
			row.Columns, row.Coefs = append(row.Columns, flow), append(row.Coefs, sign)
			row.Lower, row.Upper = row.Lower+sign*q, row.Upper+sign*q
		}
		steepest, flattest := 2*resistance*max(-lower, upper), 2*resistance*max(0, lower, -upper)
		for k, slope := range []float64{flattest, steepest, steepest, flattest} {
			corner := []float64{lower, upper}[k%2]
			side := resistance*corner*math.Abs(corner) - slope*corner
			row := lp.Row{Columns: []int32{int32(from), int32(to), drop, flow}, Coefs: []float64{1, -1, 1, -slope}, Lower: side, Upper: math.Inf(1)}
			if k >= 2 {
				row.Lower, row.Upper = math.Inf(-1), side
			}
			p.Rows = append(p.Rows, row)
		}
	}
	p.Rows = append(p.Rows, balances[1:]...)
	return p
}
