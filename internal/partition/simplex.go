package partition

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// simplex solves the tiny programs min cost·x, A·x >= b, x in a box, by a dense dual simplex method from a cold start.
// A query solves one for every leaf that it visits, so it allocates nothing once it has grown.
type simplex struct {
	n    int
	a, b []float64
	// point is the last solution, and duals the multipliers of the rows.
	point, duals []float64

	// The basic variables are table times the changes of the others. Variables below n are the columns, scaled to
	// [0, 1]; the rest are the rows' slacks, divided by norm.
	table, reduced, value, norm []float64
	basic, other                []int
	guide                       []span
}

const (
	pivotTolerance       = 1e-11
	feasibilityTolerance = 1e-12
)

func (s *simplex) reset(columns int) { s.n, s.a, s.b = columns, s.a[:0], s.b[:0] }

// addRow appends a row with this right-hand side, and returns its coefficients to be filled in.
func (s *simplex) addRow(b float64) []float64 {
	start := len(s.a)
	s.a, s.b = slices.Grow(s.a, s.n)[:start+s.n], append(s.b, b)
	clear(s.a[start:])
	return s.a[start:]
}

func zeroed[T any](v []T, n int) []T {
	v = slices.Grow(v[:0], n)[:n]
	clear(v)
	return v
}

// solve returns a rigorous lower bound: +Inf if there is no solution. A column without cost stays as near to the
// middle of its range as the rows allow.
func (s *simplex) solve(cost []float64, box []span) float64 {
	s.start(cost, box)
	for range 20 + 4*len(s.b) {
		row, target := s.leaving()
		if row < 0 {
			break
		}
		direction := math.Copysign(1, target-s.value[s.basic[row]])
		column := s.entering(row, direction)
		if column < 0 {
			if s.refutes(row, direction, box) {
				return math.Inf(1)
			}
			break
		}
		s.pivot(row, column, target)
	}
	clear(s.duals)
	for k, v := range s.other {
		if v >= s.n {
			s.duals[v-s.n] = max(0, s.reduced[k]/s.norm[v-s.n])
		}
	}
	for j, r := range s.guide {
		s.point[j] = r.Clamp(r.Lo + s.value[j]*r.Width())
		if s.value[j] >= 1 {
			s.point[j] = r.Hi
		}
	}
	bound := s.proof(cost, box, 1)
	if math.IsInf(bound, -1) {
		// Rounding gave an unbounded column a cost of the wrong sign; slightly smaller multipliers do not.
		bound = s.proof(cost, box, 1-1e-12)
	}
	return max(bound, leastProduct(cost, box))
}

// bounded replaces an infinite end by a distant one, to guide the search only.
func bounded(r span) span {
	if r.Bounded() {
		return r
	}
	m := 0.0
	if finite(r.Lo) != finite(r.Hi) {
		m = max(r.Lo, -r.Hi)
	}
	return r.Meet(interval.Point(0).Widen(1e4 * (1 + math.Abs(m))))
}

func (s *simplex) start(cost []float64, box []span) {
	n, m := s.n, len(s.b)
	s.table, s.reduced, s.value, s.norm = zeroed(s.table, m*n), zeroed(s.reduced, n), zeroed(s.value, n+m), zeroed(s.norm, m)
	s.basic, s.other, s.guide = zeroed(s.basic, m), zeroed(s.other, n), zeroed(s.guide, n)
	s.point, s.duals = zeroed(s.point, n), zeroed(s.duals, m)
	for j := range n {
		s.guide[j], s.other[j] = bounded(box[j]), j
		s.reduced[j] = cost[j] * s.guide[j].Width()
		switch {
		case cost[j] < 0:
			s.value[j] = 1
		case cost[j] == 0 && box[j].Bounded():
			s.value[j] = 0.5
		case cost[j] == 0:
			s.value[j] = (box[j].Mid() - s.guide[j].Lo) / s.guide[j].Width()
		}
	}
	for i := range m {
		row, slack, norm := s.table[i*n:(i+1)*n], -s.b[i], 0.0
		for j, a := range s.a[i*n : (i+1)*n] {
			row[j] = a * s.guide[j].Width()
			slack += a*s.guide[j].Lo + row[j]*s.value[j]
			norm = max(norm, math.Abs(row[j]))
		}
		if norm == 0 {
			norm = 1
		}
		for j := range row {
			row[j] /= norm
		}
		s.basic[i], s.norm[i], s.value[n+i] = n+i, norm, slack/norm
	}
}

// leaving returns the row whose basic variable is farthest outside its range, and the end that it misses.
func (s *simplex) leaving() (row int, target float64) {
	row = -1
	worst := feasibilityTolerance
	for i, v := range s.basic {
		if x := s.value[v]; -x > worst {
			row, target, worst = i, 0, -x
		} else if v < s.n && x-1 > worst {
			row, target, worst = i, 1, x-1
		}
	}
	return row, target
}

// entering returns the column that moves a row's basic variable in the given direction at the least cost.
func (s *simplex) entering(row int, direction float64) int {
	column, least, largest := -1, math.Inf(1), 0.0
	for k, v := range s.other {
		rate := direction * s.table[row*s.n+k]
		size := math.Abs(rate)
		if size < pivotTolerance || rate < 0 && s.value[v] <= 0 || rate > 0 && v < s.n && s.value[v] >= 1 {
			continue
		}
		if ratio := math.Abs(s.reduced[k]) / size; ratio < least || ratio == least && size > largest {
			column, least, largest = k, ratio, size
		}
	}
	return column
}

func (s *simplex) pivot(row, column int, target float64) {
	n := s.n
	r := s.table[row*n : (row+1)*n]
	leaves, enters := s.basic[row], s.other[column]
	step := (target - s.value[leaves]) / r[column]
	for i, v := range s.basic {
		s.value[v] += step * s.table[i*n+column]
	}
	s.value[enters] += step
	s.value[leaves] = target
	inverse := 1 / r[column]
	for k := range r {
		r[k] *= -inverse
	}
	r[column] = inverse
	eliminate := func(t []float64) {
		factor := t[column]
		if factor == 0 {
			return
		}
		t[column] = 0
		for k, v := range r {
			t[k] += factor * v
		}
	}
	for i := range s.basic {
		if i != row {
			eliminate(s.table[i*n : (i+1)*n])
		}
	}
	eliminate(s.reduced)
	s.basic[row], s.other[column] = enters, leaves
}

// refutes reports whether the multipliers in a row that cannot be repaired prove that there is no solution.
func (s *simplex) refutes(row int, direction float64, box []span) bool {
	if v := s.basic[row]; v >= s.n {
		s.duals[v-s.n] = 1 / s.norm[v-s.n]
	}
	for k, v := range s.other {
		if v >= s.n {
			s.duals[v-s.n] = max(0, -direction*s.table[row*s.n+k]/s.norm[v-s.n])
		}
	}
	return s.proof(nil, box, 1) > 0
}

// proof evaluates y·b + min (cost - Aᵀy)·x over the box with outward rounding, for y = scale·duals. A nil cost is zero.
func (s *simplex) proof(cost []float64, box []span, scale float64) float64 {
	bound := 0.0
	for i, y := range s.duals {
		if y > 0 {
			bound = interval.AddDown(bound, interval.MulDown(scale*y, s.b[i]))
		}
	}
	for j := range s.n {
		var rest span
		if cost != nil {
			rest = interval.Point(cost[j])
		}
		for i, y := range s.duals {
			if a := s.a[i*s.n+j]; y > 0 && a != 0 {
				rest = rest.Add(interval.Point(-a).Scale(scale * y))
			}
		}
		bound = interval.AddDown(bound, rest.Mul(box[j]).Lo)
	}
	if !finite(bound) {
		return math.Inf(-1)
	}
	return bound
}
