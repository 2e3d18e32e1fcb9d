package lp

import (
	"math"
	"math/bits"
)

const (
	// dropTolerance is the size below which an entry of a solve with the scaled basis is taken for rounding noise.
	dropTolerance = 1e-14
	maxUpdates    = 1000
	// factorizeEffort is the cost of a factorisation for each of its entries, in multiply-adds.
	factorizeEffort = 40
)

// factor is a basis B in the form R·L⁻¹·B = U, where R is the product of the Forrest-Tomlin row transformations.
// A basic variable's position is the row of its pivot, so one index names a row, a column and a pivot.
type factor struct {
	lColumns, lRows lists // without the unit diagonal
	uColumns, uRows lists // without the diagonal
	diagonal        []float64
	lOrder, uOrder  ordering

	etas      lists   // list t holds the multiples of other rows that update t adds to row etaPivots[t]
	etaPivots []int32 // one for each update
	spike     []entry // R·L⁻¹·a for the entering column a
	inverse   []entry // the leaving position's row of U⁻¹
	freshSize int     // entries just after factorising
	wasted    int     // entries of updates that solves have gone through since

	pending []uint64 // by rank: the pivots that a triangular solve has yet to visit
}

// ordering is the sequence of pivots in which a factor is triangular. A pivot that moves leaves a stale slot behind.
type ordering struct{ pivots, rank []int32 }

func (o *ordering) moveLast(i int32) {
	o.rank[i] = int32(len(o.pivots))
	o.pivots = append(o.pivots, i)
}

// prepend puts the new pivots up to n-1 before all others.
func (o *ordering) prepend(n int) {
	old := len(o.rank)
	added := n - old
	o.pivots = resized(o.pivots, len(o.pivots)+added)
	copy(o.pivots[added:], o.pivots)
	for i := range o.rank {
		o.rank[i] += int32(added)
	}
	for k := range added {
		o.pivots[k] = int32(old + k)
		o.rank = append(o.rank, int32(k))
	}
}

func (f *factor) updates() int { return len(f.etaPivots) }

// stale reports whether factorising anew has become cheaper than solving with the updates.
func (f *factor) stale() bool {
	return f.updates() >= maxUpdates || f.size() > 3*f.freshSize+200 || f.wasted > factorizeEffort*f.freshSize+2000
}

func (f *factor) size() int {
	return len(f.diagonal) + len(f.lColumns.entries) + len(f.uColumns.entries) + len(f.etas.entries)
}

// solve overwrites v with B⁻¹·v. If v is the entering column, it keeps what update needs.
func (f *factor) solve(v *vector, entering bool) {
	if len(f.lColumns.entries) > 0 {
		f.sweep(v, &f.lColumns, &f.lOrder, nil, forward)
	}
	f.wasted += len(f.etas.entries) + 3*len(f.etaPivots)
	for t, p := range f.etaPivots {
		sum := 0.0
		for _, e := range f.etas.at(int32(t)) {
			sum += e.value * v.value[e.index]
		}
		if sum != 0 {
			v.add(p, sum)
		}
	}
	if entering {
		f.spike = v.pack(f.spike[:0])
	}
	f.sweep(v, &f.uColumns, &f.uOrder, f.diagonal, backward)
	for _, p := range f.etaPivots {
		if v.value[p] != 0 {
			f.wasted += 2 * int(f.uColumns.length(p)) // and as much again for the transposed solves
		}
	}
}

// solveTransposed overwrites v with B⁻ᵀ·v. If v is the leaving position's unit vector, it keeps what update needs.
func (f *factor) solveTransposed(v *vector, leaving bool) {
	f.sweep(v, &f.uRows, &f.uOrder, f.diagonal, forward)
	if leaving {
		f.inverse = v.pack(f.inverse[:0])
	}
	for t := len(f.etaPivots) - 1; t >= 0; t-- {
		if x := v.value[f.etaPivots[t]]; math.Abs(x) > dropTolerance {
			v.addScaled(f.etas.at(int32(t)), x)
		}
	}
	if len(f.lColumns.entries) > 0 {
		f.sweep(v, &f.lRows, &f.lOrder, nil, backward)
	}
}

// A direction is the mask that turns a rank into the sequence number of its visit.
type direction int32

const (
	forward  direction = 0
	backward direction = -1
)

// sweep solves with a triangular matrix; a nil diagonal is all ones. A bit set finds the next nonzero, so the work is
// that of the arithmetic plus one word for 64 rows.
func (f *factor) sweep(v *vector, matrix *lists, order *ordering, diagonal []float64, way direction) {
	words := (len(order.pivots) + 63) / 64
	f.pending = resized(f.pending, words)
	pending, value, rank := f.pending, v.value, order.rank
	mask := int32(way)
	offset := mask & int32(64*words) // rank^mask + offset counts from the far end when going backward
	for _, i := range v.index {
		k := (rank[i] ^ mask) + offset
		pending[k>>6] |= 1 << (k & 63)
	}
	index := v.index[:0]
	for w := range pending {
		for pending[w] != 0 {
			word := pending[w]
			pending[w] = word & (word - 1)
			i := order.pivots[(int32(w<<6+bits.TrailingZeros64(word))-offset)^mask]
			x := value[i]
			if math.Abs(x) <= dropTolerance {
				value[i] = 0
				continue
			}
			if diagonal != nil {
				x /= diagonal[i]
				value[i] = x
			}
			index = append(index, i)
			for _, e := range matrix.at(i) {
				value[e.index] -= x * e.value
				k := (rank[e.index] ^ mask) + offset
				pending[k>>6] |= 1 << (k & 63)
			}
		}
	}
	v.index = index
}

// update puts the last entering column at the last leaving position p, where B⁻¹ times that column is pivot.
func (f *factor) update(p int32, pivot float64) {
	for _, e := range f.uColumns.at(p) {
		f.uRows.remove(e.index, p)
	}
	for _, e := range f.uRows.at(p) {
		f.uColumns.remove(e.index, p)
	}
	f.uRows.empty(p)

	start := len(f.uColumns.entries)
	for _, e := range f.spike {
		if e.index != p && math.Abs(e.value) > dropTolerance {
			f.uColumns.entries = append(f.uColumns.entries, e)
			f.uRows.push(e.index, entry{p, e.value})
		}
	}
	f.uColumns.seal(p, start)

	start = len(f.etas.entries)
	for _, e := range f.inverse {
		if e.index != p {
			f.etas.entries = append(f.etas.entries, entry{e.index, e.value * f.diagonal[p]})
		}
	}
	f.etas.spans = append(f.etas.spans, span{})
	f.etas.seal(int32(len(f.etaPivots)), start)
	f.etaPivots = append(f.etaPivots, p)
	f.diagonal[p] *= pivot
	f.uOrder.moveLast(p)
}

// extend grows the basis to n rows, the new ones with their own logical variables; set gives their other entries.
func (f *factor) extend(n int) {
	for len(f.diagonal) < n {
		f.diagonal = append(f.diagonal, -1)
		for _, l := range [...]*lists{&f.lColumns, &f.lRows, &f.uColumns, &f.uRows} {
			l.spans = append(l.spans, span{})
		}
	}
	f.lOrder.prepend(n)
	f.uOrder.prepend(n)
}

func (f *factor) set(newRow, position int32, value float64) {
	f.uRows.push(newRow, entry{position, value})
	f.uColumns.push(position, entry{newRow, value})
}
