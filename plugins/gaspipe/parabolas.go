package gaspipe

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/sdk"
)

// parabolas returns the range and the convex hull of c·q|q|, where q is the first of some inputs, and c > 0 lies in
// backward for q < 0 and in forward for q > 0.
func parabolas(inputs int, q, backward, forward span) sdk.Knowledge {
	// The upper edge is the lower edge of the graph turned by half a circle.
	below, above := edge{q, backward.Hi, forward.Lo}, edge{q.Neg(), forward.Hi, backward.Lo}
	k := sdk.Knowledge{Range: &sdk.Interval{Lo: below.at(q.Lo), Hi: -above.at(-q.Hi)}}
	if q.Width() > noise*q.Mag()+negligible {
		k.Below, k.Above = below.lines(inputs, 1), above.lines(inputs, -1)
	}
	return k
}

// edge is the function -backward·q² for q < 0 and forward·q² for q > 0, on a range of q.
type edge struct {
	q                 span
	backward, forward float64
}

// at returns the value, rounded down.
func (e edge) at(q float64) float64 {
	if q < 0 {
		return -interval.MulUp(e.backward, interval.MulUp(q, q))
	}
	return interval.MulDown(e.forward, interval.MulDown(q, q))
}

// lines traces the convex envelope, with each offset multiplied by sign.
func (e edge) lines(inputs int, sign float64) []sdk.Affine {
	curved := e.q
	if e.q.Lo < 0 { // the tangent here passes through the left end
		curved.Lo *= 1 - math.Sqrt(1+e.backward/e.forward)
	}
	if !(curved.Lo < curved.Hi) {
		secant := (e.at(e.q.Hi) - e.at(e.q.Lo)) / e.q.Width()
		return []sdk.Affine{line(inputs, secant, sign*e.offset(secant))}
	}
	lines := make([]sdk.Affine, tangents)
	for i := range lines {
		slope := 2 * e.forward * spread(curved, i)
		lines[i] = line(inputs, slope, sign*e.offset(slope))
	}
	return lines
}

// offset returns the least value of e(q) - slope·q, rounded down. It lies at an end, or at the vertex of the convex
// part.
func (e edge) offset(slope float64) float64 {
	at := func(q float64) float64 { return interval.AddDown(e.at(q), interval.MulDown(-slope, q)) }
	least := min(at(e.q.Lo), at(e.q.Hi))
	if vertex := around(slope/(2*e.forward), noise); vertex.Lo <= e.q.Hi && vertex.Hi >= e.q.Lo {
		least = min(least, -interval.DivUp(interval.MulUp(slope, slope), 4*e.forward))
	}
	return least
}
