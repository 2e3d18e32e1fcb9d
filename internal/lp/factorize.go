package lp

import "math"

const (
	singularPivot    = 1e-11 // a column whose remaining entries are all smaller depends on the others
	pivotThreshold   = 0.1   // the least ratio of a Markowitz pivot to the largest entry of its column
	markowitzColumns = 4     // how many of the shortest columns compete for a pivot
	none             = -1
)

// factorizer computes a sparse LU factorisation: singletons first, then Markowitz elimination of the kernel.
// It takes any set of columns, leaves out those that depend on others, and fills up with logical ones.
type factorizer struct {
	f             *factor
	rows, columns *lists
	head          []int32 // by position: its variable, with the logical of row i numbered columns + i

	rowCount, columnCount []int32 // entries in the part not yet pivoted; none for a line outside that part
	stack                 []int32

	active, pattern lists   // the kernel's columns, and the indices in its rows
	finished        lists   // by column: the entries of U that the kernel has produced
	first           []int32 // by count: the first of a doubly linked list of the kernel's columns
	next, previous  []int32
	multiplier      []float64 // by row: the current column of L
	seen            []bool
}

// begin starts a factorisation of some columns of [A -I] into f; addLogical and addColumn choose them.
func (z *factorizer) begin(f *factor, rows, columns *lists) {
	m, n := len(rows.spans), len(columns.spans)
	z.f, z.rows, z.columns = f, rows, columns
	z.head = resized(z.head, m)
	z.rowCount = zeroed(z.rowCount, m)
	z.columnCount = filled(z.columnCount, n, none)
	z.stack = z.stack[:0]
	f.lColumns.reset(m)
	f.uColumns.reset(m)
	f.etas.reset(0)
	f.etaPivots = f.etaPivots[:0]
	f.diagonal = resized(f.diagonal, m)
	f.uOrder.pivots = f.uOrder.pivots[:0]
	f.uOrder.rank = filled(f.uOrder.rank, m, math.MaxInt32)
}

func (z *factorizer) addLogical(i int32) { z.record(i, int32(len(z.columnCount))+i, -1) }

// addColumn must follow every addLogical.
func (z *factorizer) addColumn(j int32) {
	var count int32
	for _, e := range z.columns.at(j) {
		if z.rowCount[e.index] != none {
			z.rowCount[e.index]++
			count++
		}
	}
	z.columnCount[j] = count
	if count == 1 {
		z.stack = append(z.stack, j)
	}
}

func (z *factorizer) record(i, variable int32, pivot float64) {
	z.head[i] = variable
	z.rowCount[i] = none
	z.f.diagonal[i] = pivot
	z.f.uOrder.moveLast(i)
}

// finish completes the factors and returns the basic variables by position.
func (z *factorizer) finish() []int32 {
	f, m := z.f, len(z.head)
	z.columnSingletons()
	z.rowSingletons()
	if len(f.uOrder.pivots) < m {
		z.eliminateKernel()
		for i, count := range z.rowCount {
			if count != none {
				z.addLogical(int32(i))
			}
		}
	}
	f.lOrder.pivots = append(f.lOrder.pivots[:0], f.uOrder.pivots...)
	f.lOrder.rank = append(f.lOrder.rank[:0], f.uOrder.rank...)
	f.lRows.transpose(&f.lColumns, m, 0)
	f.uRows.transpose(&f.uColumns, m, 2)
	f.freshSize, f.wasted = f.size(), 0
	return z.head
}

func (z *factorizer) pop() int32 {
	top := z.stack[len(z.stack)-1]
	z.stack = z.stack[:len(z.stack)-1]
	return top
}

func (z *factorizer) columnSingletons() {
	for len(z.stack) > 0 {
		j := z.pop()
		for _, e := range z.columns.at(j) {
			if z.rowCount[e.index] == none || math.Abs(e.value) < singularPivot {
				continue
			}
			z.takeColumn(e.index, j, e.value, math.MaxInt32, nil)
			for _, other := range z.rows.at(e.index) {
				if count := &z.columnCount[other.index]; *count > 0 {
					if *count--; *count == 1 {
						z.stack = append(z.stack, other.index)
					}
				}
			}
			break
		}
	}
}

func (z *factorizer) rowSingletons() {
	for i, count := range z.rowCount {
		if count == 1 {
			z.stack = append(z.stack, int32(i))
		}
	}
	l := &z.f.lColumns
	for len(z.stack) > 0 {
		i := z.pop()
		for _, e := range z.rows.at(i) {
			// A small pivot would make large multipliers; the kernel weighs it against its column.
			if z.columnCount[e.index] == none || math.Abs(e.value) < 1e-4 {
				continue
			}
			z.takeColumn(i, e.index, e.value, math.MaxInt32, nil)
			start := len(l.entries)
			for _, other := range z.columns.at(e.index) {
				if count := &z.rowCount[other.index]; *count != none {
					l.entries = append(l.entries, entry{other.index, other.value / e.value})
					if *count--; *count == 1 {
						z.stack = append(z.stack, other.index)
					}
				}
			}
			l.seal(i, start)
			break
		}
	}
}

// takeColumn pivots on (i, j). The column of U is that of A in the rows ranked before the limit, and then computed.
func (z *factorizer) takeColumn(i, j int32, pivot float64, limit int32, computed []entry) {
	u, rank := &z.f.uColumns, z.f.uOrder.rank
	start := len(u.entries)
	for _, e := range z.columns.at(j) {
		if rank[e.index] < limit {
			u.entries = append(u.entries, e)
		}
	}
	u.entries = append(u.entries, computed...)
	u.seal(i, start)
	z.columnCount[j] = none
	z.record(i, j, pivot)
}

func (z *factorizer) eliminateKernel() {
	singletons := int32(len(z.f.uOrder.pivots))
	for left := z.loadKernel(); left > 0; left-- {
		i, j := z.choosePivot()
		z.unlink(j)
		for _, e := range z.active.at(j) {
			z.pattern.remove(e.index, j)
		}
		if i == none {
			continue
		}
		pivot := z.active.remove(j, i)
		z.takeColumn(i, j, pivot, singletons, z.finished.at(j))
		z.eliminate(i, j, pivot)
	}
}

// loadKernel copies what the singletons left, and returns its number of columns.
func (z *factorizer) loadKernel() (columns int) {
	m, n := len(z.rowCount), len(z.columnCount)
	z.active.reset(n)
	z.finished.reset(n)
	z.first = filled(z.first, m+1, none)
	z.next, z.previous = resized(z.next, n), resized(z.previous, n)
	z.multiplier, z.seen = resized(z.multiplier, m), resized(z.seen, m)
	for j, count := range z.columnCount {
		if count <= 0 {
			continue
		}
		start := len(z.active.entries)
		for _, e := range z.columns.at(int32(j)) {
			if z.rowCount[e.index] != none {
				z.active.entries = append(z.active.entries, e)
			}
		}
		z.active.seal(int32(j), start)
		z.link(int32(j))
		columns++
	}
	z.pattern.transpose(&z.active, m, 2)
	return columns
}

func (z *factorizer) link(j int32) {
	first := &z.first[z.active.length(j)]
	z.next[j], z.previous[j] = *first, none
	if *first != none {
		z.previous[*first] = j
	}
	*first = j
}

func (z *factorizer) unlink(j int32) {
	next, previous := z.next[j], z.previous[j]
	if next != none {
		z.previous[next] = previous
	}
	if previous != none {
		z.next[previous] = next
	} else {
		z.first[z.active.length(j)] = next
	}
}

// choosePivot returns a stable pivot with little fill, or no row and a column that is dependent.
func (z *factorizer) choosePivot() (row, column int32) {
	bestFill, bestRatio, tried := math.MaxInt, 0.0, 0
	for count, first := range z.first {
		for j := first; j != none; j = z.next[j] {
			largest := 0.0
			for _, e := range z.active.at(j) {
				largest = greater(largest, math.Abs(e.value))
			}
			if largest < singularPivot || largest > math.MaxFloat64 {
				return none, j
			}
			for _, e := range z.active.at(j) {
				fill, ratio := (count-1)*int(z.pattern.length(e.index)-1), math.Abs(e.value)/largest
				if ratio >= pivotThreshold && (fill < bestFill || (fill == bestFill && ratio > bestRatio)) {
					row, column, bestFill, bestRatio = e.index, j, fill, ratio
				}
			}
			if tried++; tried == markowitzColumns || bestFill <= (count-1)*(count-1) {
				return row, column
			}
		}
	}
	return row, column
}

// eliminate subtracts multiples of row i from the other rows of column j.
func (z *factorizer) eliminate(i, j int32, pivot float64) {
	l := &z.f.lColumns
	start := len(l.entries)
	for _, e := range z.active.at(j) {
		if ratio := e.value / pivot; math.Abs(ratio) > placeholder {
			l.entries = append(l.entries, entry{e.index, ratio})
			z.multiplier[e.index] = ratio
		}
	}
	l.seal(i, start)
	below := l.at(i)
	for _, other := range z.pattern.at(i) {
		k := other.index
		z.unlink(k)
		if top := z.active.remove(k, i); math.Abs(top) > dropTolerance*dropTolerance {
			z.finished.push(k, entry{i, top})
			z.subtract(k, top, below)
		}
		z.link(k)
	}
	for _, e := range below {
		z.multiplier[e.index] = 0
	}
}

// subtract takes top times the multipliers from the kernel's column k.
func (z *factorizer) subtract(k int32, top float64, multipliers []entry) {
	column := z.active.at(k)
	for t, e := range column {
		if ratio := z.multiplier[e.index]; ratio != 0 {
			column[t].value -= top * ratio
			z.seen[e.index] = true
		}
	}
	for _, e := range multipliers {
		if !z.seen[e.index] {
			z.active.push(k, entry{e.index, -top * e.value})
			z.pattern.push(e.index, entry{index: k})
		}
		z.seen[e.index] = false
	}
}

// greater is max without its care for NaN and signed zeros, which costs time in inner loops. It ignores a NaN in b.
func greater(a, b float64) float64 {
	if b > a {
		return b
	}
	return a
}
