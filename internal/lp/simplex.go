package lp

import "math"

// state says how a variable may move.
type state uint8

const (
	basic state = iota
	fixed
	atLower
	atUpper
	free // nonbasic at zero, with no bounds
)

// variable is a column, or the logical variable r of a row A·x - r = 0, in scaled terms.
type variable struct {
	x, lower, upper float64
	tolerance       float64 // by how much x may miss its bounds
	cost, reduced   float64 // the cost may be shifted or perturbed
	weight          float64 // pricing: dual steepest edge while basic, devex while not
	position        int32   // in the basis
	state           state
	listed, leading bool // in pricing.all, and in pricing.leaders
}

// simplex is the embedded solver: a bounded dual simplex, and a primal one for bases that are only primal feasible.
// It follows Koberstein, "The dual simplex method, techniques for a fast and stable implementation".
type simplex struct {
	problem Problem
	n       int // columns

	variables     []variable // the columns, then the logicals
	scale         []float64  // by variable: its true value over its scaled one, a power of two
	costScale     float64    // scaled costs over true ones
	rows, columns lists      // the scaled matrix, which may lack the newest rows
	head          []int32    // the basic variables by position
	factor        factor
	factorizer    factorizer

	// What is up to date.
	scaled, factored        bool
	boundsKnown, costsKnown bool // the variables hold the problem's own
	primalKnown, dualKnown  bool // x and the reduced costs were computed from the factors, not by updates
	malformed               bool // a coefficient is not finite

	rho, column, row, work vector // a row of B⁻¹, B⁻¹ times a column, rho times [A -I], and scratch by row
	y                      vector
	pricing                pricing
	breakpoints            []breakpoint
	exponents              []exponentSum

	iterations, limit int
	slack             float64 // widens all tolerances when a solve goes round in circles
	objective         float64 // scaled, during the dual simplex
	random            uint64

	prover            Prover
	proof             Proof
	proved            bool // proof belongs to the last solve
	point, ray, duals []float64
	places            []Place
	pointSet          bool
}

// New returns the embedded solver, with an empty LP.
func New() Solver { return &simplex{} }

func (s *simplex) Reset(columns int) {
	s.problem.Reset(columns)
	s.n = columns
	s.variables = filled(s.variables, columns, variable{state: atLower, weight: 1})
	s.scaled, s.factored = false, false
	s.y.clear()
	s.random = 0
	s.proved = false
}

func (s *simplex) SetCost(column int, cost float64) {
	if s.problem.Cost[column] != cost {
		s.problem.Cost[column] = cost
		s.costsKnown, s.proved = false, false
	}
}

func (s *simplex) SetBounds(column int, lower, upper float64) {
	s.problem.Lower[column], s.problem.Upper[column] = lower, upper
	s.boundsChanged(column)
}

func (s *simplex) SetRowBounds(row int, lower, upper float64) {
	r := &s.problem.Rows[row]
	r.Lower, r.Upper = lower, upper
	s.boundsChanged(s.n + row)
}

func (s *simplex) boundsChanged(k int) {
	s.proved = false
	if s.scaled && k < len(s.scale) && !s.loadBounds(k) {
		s.boundsKnown = false
	}
}

func (s *simplex) AddRow(row Row) {
	s.problem.Rows = append(s.problem.Rows, row)
	s.variables = append(s.variables, variable{state: basic, weight: 1})
	s.proved = false
}

func (s *simplex) RemoveRows(drop []bool) {
	before := len(s.variables)
	s.problem.RemoveRows(drop)
	s.variables = without(s.variables, s.n, drop)
	if len(s.variables) < before {
		s.scaled, s.factored, s.proved = false, false, false
		s.y.clear()
	}
}

func (s *simplex) Basis() (columns, rows []Place) {
	s.places = resized(s.places, len(s.variables))
	for k := range s.variables {
		switch v := &s.variables[k]; {
		case v.state == basic:
			s.places[k] = Basic
		case v.state == atUpper || (v.state == fixed && v.reduced < 0):
			s.places[k] = AtUpper
		default:
			s.places[k] = AtLower
		}
	}
	return s.places[:s.n:s.n], s.places[s.n:]
}

func (s *simplex) SetBasis(columns, rows []Place) {
	setPlaces(s.variables[:s.n], columns, AtLower)
	setPlaces(s.variables[s.n:], rows, Basic)
	s.factored, s.boundsKnown = false, false
}

func setPlaces(variables []variable, places []Place, otherwise Place) {
	states := [...]state{Basic: basic, AtLower: atLower, AtUpper: atUpper}
	for k := range variables {
		place := otherwise
		if k < len(places) {
			place = places[k]
		}
		v := &variables[k]
		v.state, v.x, v.weight = states[place], 0, 1
	}
}

func (s *simplex) Primal() []float64 {
	if s.pointSet && len(s.point) == s.n {
		return s.point
	}
	s.point, s.pointSet = zeroed(s.point, s.n), true
	if len(s.scale) < s.n {
		return s.point
	}
	for j := range s.point {
		x := s.variables[j].x * s.scale[j]
		if lower := s.problem.Lower[j]; x < lower && lower-x < primalTolerance*1e-3 {
			x = lower
		} else if upper := s.problem.Upper[j]; x > upper && x-upper < primalTolerance*1e-3 {
			x = upper
		}
		s.point[j] = x
	}
	return s.point
}

func (s *simplex) Ray() []float64 { return s.ray }

func (s *simplex) Duals() []float64 { return s.unscaledRows(&s.y, 1/s.costScale) }

// unscaledRows returns multipliers of the scaled rows as multipliers of the true ones, times a factor.
func (s *simplex) unscaledRows(v *vector, factor float64) []float64 {
	s.duals = zeroed(s.duals, len(s.problem.Rows))
	for _, i := range v.index {
		if y := v.value[i]; math.Abs(y) > dropTolerance {
			s.duals[i] = factor * y / s.scale[s.n+int(i)]
		}
	}
	return s.duals
}

func (s *simplex) Iterations() int { return s.iterations }

func (s *simplex) Prove() Proof {
	if !s.proved {
		s.proof, s.proved = s.prover.Bound(&s.problem, s.Duals()), true
	}
	return s.proof
}

func (s *simplex) Close() {}
