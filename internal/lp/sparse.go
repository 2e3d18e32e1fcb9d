package lp

import "slices"

// placeholder stands in a vector for a sum that cancelled, so that its index is not listed twice.
const placeholder = 1e-100

// vector is a dense array with a list of its nonzeros.
type vector struct {
	value []float64
	index []int32
}

func (v *vector) clear() {
	for _, i := range v.index {
		v.value[i] = 0
	}
	v.index = v.index[:0]
}

// reset makes v the zero vector of length n.
func (v *vector) reset(n int) {
	v.clear()
	v.value = resized(v.value, n)
}

func (v *vector) add(i int32, x float64) {
	old := v.value[i]
	if old == 0 {
		v.index = append(v.index, i)
	}
	if x += old; x == 0 {
		x = placeholder
	}
	v.value[i] = x
}

// addScaled adds factor times a sparse vector.
func (v *vector) addScaled(entries []entry, factor float64) {
	for _, e := range entries {
		v.add(e.index, factor*e.value)
	}
}

// pack appends the nonzeros to out.
func (v *vector) pack(out []entry) []entry {
	for _, i := range v.index {
		out = append(out, entry{i, v.value[i]})
	}
	return out
}

type entry struct {
	index int32
	value float64
}

// lists holds the rows or the columns of a sparse matrix in one array. A list that outgrows its room moves to the end.
type lists struct {
	spans   []span
	entries []entry
}

type span struct{ start, end, limit int32 }

// reset leaves n empty lists.
func (l *lists) reset(n int) {
	l.spans = zeroed(l.spans, n)
	l.entries = l.entries[:0]
}

func (l *lists) at(i int32) []entry {
	s := &l.spans[i]
	return l.entries[s.start:s.end]
}

func (l *lists) length(i int32) int32 { return l.spans[i].end - l.spans[i].start }

// seal makes list i the entries appended since the array had the given length.
func (l *lists) seal(i int32, start int) {
	end := int32(len(l.entries))
	l.spans[i] = span{int32(start), end, end}
}

// push appends to list i. Slices of the other lists stay readable.
func (l *lists) push(i int32, e entry) {
	s := &l.spans[i]
	if s.end == s.limit {
		l.relocate(s)
	}
	l.entries[s.end] = e
	s.end++
}

func (l *lists) relocate(s *span) {
	start, length := int32(len(l.entries)), s.end-s.start
	limit := start + 2*length + 4
	l.entries = resized(l.entries, int(limit))
	copy(l.entries[start:], l.entries[s.start:s.end])
	*s = span{start, start + length, limit}
}

// remove takes the entry with this index out of list i, which must hold it, and returns its value.
func (l *lists) remove(i, index int32) float64 {
	list := l.at(i)
	k := 0
	for list[k].index != index {
		k++
	}
	value := list[k].value
	list[k] = list[len(list)-1]
	l.spans[i].end--
	return value
}

// empty drops the entries of list i.
func (l *lists) empty(i int32) { l.spans[i].end = l.spans[i].start }

// transpose makes l the n lists of the transpose of a, each with some spare room.
func (l *lists) transpose(a *lists, n int, spare int32) {
	l.reset(n)
	spans := l.spans
	for _, s := range a.spans {
		for _, e := range a.entries[s.start:s.end] {
			spans[e.index].limit++
		}
	}
	var next int32
	for i := range spans {
		limit := next + spans[i].limit + spare
		spans[i] = span{next, next, limit}
		next = limit
	}
	l.entries = resized(l.entries, int(next))
	for i, s := range a.spans {
		for _, e := range a.entries[s.start:s.end] {
			to := &spans[e.index]
			l.entries[to.end] = entry{int32(i), e.value}
			to.end++
		}
	}
}

// resized returns s with length n. It keeps the whole backing array's contents, and fresh memory is zero.
func resized[T any](s []T, n int) []T {
	if n > cap(s) {
		s = slices.Grow(s[:cap(s)], n-cap(s))
	}
	return s[:n]
}

func zeroed[T any](s []T, n int) []T {
	s = resized(s, n)
	clear(s)
	return s
}

func filled[T any](s []T, n int, value T) []T {
	s = resized(s, n)
	for i := range s {
		s[i] = value
	}
	return s
}
