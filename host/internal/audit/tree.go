package audit

import (
	"cmp"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

const leafSize = 12

// node is part of a k-d tree over the rows. A part that grows lopsided is rebuilt, so any order of arrival is fine.
type node struct {
	// box holds the points. By output, some true value is at most values.Lo, and some at least values.Hi.
	box, values []model.Interval
	size        int
	rows        []int32 // of a leaf
	low, high   *node
	axis        int
	cut         float64
}

func (n *node) side(x []float64) (near, far *node) {
	if x[n.axis] < n.cut {
		return n.low, n.high
	}
	return n.high, n.low
}

func (n *node) leafOf(x []float64) *node {
	for n.low != nil {
		n, _ = n.side(x)
	}
	return n
}

func (n *node) allRows(rows []int32) []int32 {
	if n.low == nil {
		return append(rows, n.rows...)
	}
	return n.high.allRows(n.low.allRows(rows))
}

func (a *Auditor) cover(n *node, row int32) {
	x, y, errorBounds := a.table.At(row)
	for i, v := range x {
		n.box[i] = model.Interval{Lo: min(n.box[i].Lo, v), Hi: max(n.box[i].Hi, v)}
	}
	for j, v := range y {
		n.values[j] = model.Interval{Lo: min(n.values[j].Lo, v+errorBounds[j]), Hi: max(n.values[j].Hi, v-errorBounds[j])}
	}
	n.size++
}

func (a *Auditor) insert(row int32) {
	if a.tree == nil {
		a.tree = a.build([]int32{row})
		return
	}
	x := a.table.X(row)
	for n := a.tree; ; n, _ = n.side(x) {
		if n.low == nil && n.size >= leafSize || n.low != nil && 5*max(n.low.size, n.high.size) > 4*n.size {
			*n = *a.build(n.allRows(append(make([]int32, 0, n.size+1), row)))
			return
		}
		if a.cover(n, row); n.low == nil {
			n.rows = append(n.rows, row)
			return
		}
	}
}

func (a *Auditor) build(rows []int32) *node {
	inputs := len(a.table.X(rows[0]))
	ranges := slices.Repeat([]model.Interval{interval.Empty()}, inputs+len(a.known))
	n := &node{box: ranges[:inputs], values: ranges[inputs:]}
	for _, row := range rows {
		a.cover(n, row)
	}
	if len(rows) <= leafSize {
		n.rows = slices.Clip(rows)
		return n
	}
	widest := 0.0
	for i, side := range n.box { // measured against the whole, so that units do not matter
		if share := side.Width() / max(side.Width(), a.tree.box[i].Width()); share > widest {
			widest, n.axis = share, i
		}
	}
	slices.SortFunc(rows, func(p, q int32) int { return cmp.Compare(a.table.X(p)[n.axis], a.table.X(q)[n.axis]) })
	half := len(rows) / 2
	n.cut = a.table.X(rows[half])[n.axis]
	n.low, n.high = a.build(rows[:half]), a.build(rows[half:])
	return n
}

// search tests a row against those under n that could contradict what is known everywhere.
func (a *Auditor) search(n *node, row int32, budget *int) *Finding {
	if *budget <= 0 || a.rulesOut(n, row) {
		return nil
	}
	if n.low == nil {
		*budget -= len(n.rows)
		return a.check(a.known, nil, row, n.rows, nil)
	}
	near, far := n.side(a.table.X(row))
	if finding := a.search(near, row, budget); finding != nil {
		return finding
	}
	return a.search(far, row, budget)
}

// rulesOut reports whether the promises allow every value under n, wherever in its box it lies.
func (a *Auditor) rulesOut(n *node, row int32) bool {
	for j := range a.known {
		k := &a.known[j]
		x, y, slack := a.value(row, j)
		var mayRise, mayFall, squares, farthest float64
		for i, side := range n.box {
			from, to := x[i]-side.Hi, x[i]-side.Lo
			mayRise += leastReach(k.Slopes[i], from, to)
			mayFall += leastReach(k.Slopes[i], -to, -from)
			distance := side.Distance(x[i])
			squares, farthest = squares+distance*distance, max(farthest, distance)
		}
		reach := min(times(k.L2, math.Sqrt(squares)), times(k.LInf, farthest))
		if math.IsInf(k.L2, 1) && math.IsInf(k.LInf, 1) {
			reach = k.L2
		}
		if !(y-n.values[j].Lo-slack <= min(mayRise, reach) && n.values[j].Hi-y-slack <= min(mayFall, reach)) &&
			slices.ContainsFunc(k.Slopes, func(slope model.Interval) bool { return slope != interval.All() }) {
			return false
		}
	}
	return true
}

// leastReach returns the least, for d between from and to, of the most that the slopes let f rise over a step d.
// That most is convex in d, with its kink at zero.
func leastReach(slope model.Interval, from, to float64) float64 {
	most := func(d float64) float64 { return max(times(slope.Lo, d), times(slope.Hi, d)) }
	return min(most(from), most(to), most(max(from, min(to, 0))))
}

// times is the product in which zero beats infinity.
func times(slope, d float64) float64 {
	if d == 0 {
		return 0
	}
	return slope * d
}

// collect appends rows under n that lie in a box, as many as the effort allows.
func (a *Auditor) collect(n *node, box []model.Interval, rows []int32) []int32 {
	for i, side := range box {
		if len(rows) >= a.effort.Witnesses || side.Hi < n.box[i].Lo || side.Lo > n.box[i].Hi {
			return rows
		}
	}
	if n.low != nil {
		return a.collect(n.high, box, a.collect(n.low, box, rows))
	}
	for _, row := range n.rows {
		if holds(box, a.table.X(row)) {
			rows = append(rows, row)
		}
	}
	return rows
}
