package lp

import "math"

const (
	primalTolerance = 1e-9  // both in true and in scaled terms, where rounding allows
	leastTolerance  = 1e-12 // in scaled terms
	boundRounding   = 1e-14 // relative to the bound
	dualTolerance   = 1e-10 // for scaled costs, the largest of which lies between 1 and 2^maxCostExponent
	maxCostExponent = 8
	maxScaling      = 20 // of a column, as an exponent of two
	wellScaled      = 6  // columns stay as they are if no row's entries differ by more, as an exponent of two
	negligibleEntry = 40 // entries so far below their row's largest do not steer the scaling, as an exponent of two
)

// exponent returns floor(log2 |x|) for a normal x.
func exponent(x float64) int { return int(math.Float64bits(x)>>52&0x7ff) - 1023 }

func powerOfTwo(e int) float64 {
	return math.Float64frombits(uint64(min(max(e, -900), 900)+1023) << 52)
}

// load brings the scaled matrix, and the factors if there are any, up to the problem's rows.
func (s *simplex) load() {
	m, loaded := len(s.problem.Rows), len(s.rows.spans)
	if s.scaled && loaded == m {
		return
	}
	for _, v := range [...]*vector{&s.rho, &s.column, &s.work} {
		v.reset(m)
	}
	s.y.value = resized(s.y.value, m)
	s.row.reset(s.n + m)
	if !s.scaled || loaded == 0 {
		s.scaleColumns()
		s.rows.reset(0)
		for i := range m {
			s.loadRow(i)
		}
		s.columns.transpose(&s.rows, s.n, 2)
		for k := range s.variables {
			s.variables[k].x = 0
		}
		s.scaled, s.factored, s.boundsKnown, s.costsKnown = true, false, false, false
		return
	}
	if s.factored {
		s.factor.extend(m)
	}
	for i := loaded; i < m; i++ {
		s.loadRow(i)
		s.attachRow(int32(i))
	}
}

type exponentSum struct{ sum, count, shift int32 }

// scaleColumns brings the geometric means of the rows and the columns near one.
func (s *simplex) scaleColumns() {
	s.scale, s.malformed = filled(s.scale, s.n, 1), false
	if s.evenRows() {
		return
	}
	s.exponents = zeroed(s.exponents, s.n)
	for range 2 {
		for i := range s.problem.Rows {
			s.addExponents(&s.problem.Rows[i])
		}
		for j, e := range s.exponents {
			if e.count > 0 {
				s.exponents[j] = exponentSum{shift: min(max(e.shift-e.sum/e.count, -maxScaling), maxScaling)}
			}
		}
	}
	for j, e := range s.exponents {
		s.scale[j] = powerOfTwo(int(e.shift))
	}
}

func (s *simplex) evenRows() bool {
	for i := range s.problem.Rows {
		least, most := math.MaxInt32, math.MinInt32
		for _, a := range s.problem.Rows[i].Coefs {
			if a != 0 {
				least, most = min(least, exponent(a)), max(most, exponent(a))
			}
		}
		if most > least+wellScaled {
			return false
		}
	}
	return true
}

// addExponents credits each column with how far its entry lies above the row's geometric mean.
func (s *simplex) addExponents(row *Row) {
	floor := -1000
	for _, a := range row.Coefs {
		floor = max(floor, exponent(a)-negligibleEntry)
	}
	var sum, count int32
	for k, j := range row.Columns {
		if e := exponent(row.Coefs[k]); e > floor {
			sum += int32(e) + s.exponents[j].shift
			count++
		}
	}
	if count < 2 {
		return
	}
	mean := sum / count
	for k, j := range row.Columns {
		if e := exponent(row.Coefs[k]); e > floor {
			column := &s.exponents[j]
			column.sum += int32(e) + column.shift - mean
			column.count++
		}
	}
}

// loadRow appends row i to the scaled rows, with its largest entry between 1 and 2.
func (s *simplex) loadRow(i int) {
	row := &s.problem.Rows[i]
	start, largest := len(s.rows.entries), 0.0
	for k, j := range row.Columns {
		a := row.Coefs[k] * s.scale[j]
		if size := math.Abs(a); size > 0 && size <= math.MaxFloat64 {
			s.rows.entries = append(s.rows.entries, entry{j, a})
			largest = greater(largest, size)
		} else if a != 0 {
			s.malformed = true
		}
	}
	s.rows.spans = append(s.rows.spans, span{})
	s.rows.seal(int32(i), start)
	scale := 1.0
	if largest > 0 {
		scale = powerOfTwo(exponent(largest))
	}
	s.scale = append(s.scale, scale)
	inverse, entries := 1/scale, s.rows.entries[start:]
	for k := range entries {
		entries[k].value *= inverse
	}
}

// attachRow enters a new scaled row into the columns and the factors. The point and the reduced costs stay valid.
func (s *simplex) attachRow(i int32) {
	k := s.n + int(i)
	activity := 0.0
	for _, e := range s.rows.at(i) {
		v := &s.variables[e.index]
		activity += e.value * v.x
		s.columns.push(e.index, entry{i, e.value})
		if s.factored && v.state == basic {
			s.factor.set(i, v.position, e.value)
		}
	}
	s.variables[k].x, s.variables[k].position = activity, i
	if s.factored {
		s.head = append(s.head, int32(k))
	}
	if !s.loadBounds(k) {
		s.boundsKnown = false
	}
}

func (s *simplex) trueBounds(k int) (lower, upper float64) {
	if k < s.n {
		return s.problem.Lower[k], s.problem.Upper[k]
	}
	row := &s.problem.Rows[k-s.n]
	return row.Lower, row.Upper
}

// loadBounds gives variable k its true bounds and, if it is nonbasic, puts it on one. It reports whether they hold a point.
func (s *simplex) loadBounds(k int) bool {
	lower, upper := s.trueBounds(k)
	if !(lower <= upper) || crossed(lower, upper) {
		return false
	}
	v, inverse := &s.variables[k], 1/s.scale[k]
	v.lower, v.upper = lower*inverse, upper*inverse
	v.tolerance = primalTolerance
	if inverse < 1 {
		v.tolerance = greater(primalTolerance*inverse, leastTolerance)
	}
	if least := math.Abs(v.lower); least <= math.MaxFloat64 || v.upper <= math.MaxFloat64 {
		v.tolerance = greater(v.tolerance, -boundRounding*greater(-least, -math.Abs(v.upper)))
	}
	if v.state != basic {
		before := v.x
		v.rest(v.state == atUpper || (v.state == fixed && v.reduced < 0))
		s.primalKnown = s.primalKnown && v.x == before
	}
	return true
}

// rest makes v nonbasic on a finite bound, the upper one if there is a choice and high is set.
func (v *variable) rest(high bool) {
	hasLower, hasUpper := v.lower >= -math.MaxFloat64, v.upper <= math.MaxFloat64
	switch {
	case v.lower == v.upper:
		v.state, v.x = fixed, v.lower
	case hasUpper && (high || !hasLower):
		v.state, v.x = atUpper, v.upper
	case hasLower:
		v.state, v.x = atLower, v.lower
	default:
		v.state, v.x = free, 0
	}
}

// loadCosts gives the variables their true costs, and reports whether those are finite.
func (s *simplex) loadCosts() bool {
	largest := 0.0
	for j, c := range s.problem.Cost {
		if c != 0 {
			largest = max(largest, math.Abs(c*s.scale[j]))
		}
	}
	s.costScale = 1
	if e := exponent(largest); largest > 0 {
		s.costScale = powerOfTwo(min(max(e, 0), maxCostExponent) - e)
	}
	for j, c := range s.problem.Cost {
		s.variables[j].cost = c * s.scale[j] * s.costScale
	}
	for k := s.n; k < len(s.variables); k++ {
		s.variables[k].cost = 0
	}
	s.costsKnown, s.dualKnown = largest <= math.MaxFloat64, false
	return s.costsKnown
}
