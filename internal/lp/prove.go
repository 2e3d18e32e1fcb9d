package lp

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// Prover turns approximate row multipliers into rigorous statements, after Neumaier and Shcherbina, "Safe bounds in
// linear and mixed-integer linear programming". For any y and any feasible x,
//
//	c·x = y·(A·x) + d·x  with  d = c - Aᵀy,
//
// and each product on the right is bounded below over its row's or its column's range. Nothing is assumed of y.
// The zero value is ready for use, and a Proof's Gain is valid until the next call.
type Prover struct {
	problem      *Problem
	cost         []float64 // nil for a proof of infeasibility
	lower, upper []float64 // the problem's own, or with implied bounds for infinite ones
	support      []multiplier
	reduced      []sum
	gain         []float64

	implied   [2][]float64
	system    system
	enclosing eliminator[interval.Interval, enclosures]
}

// multiplier encloses a row's entry of y.
type multiplier struct {
	row   int32
	value interval.Interval
}

// Bound returns the bound on the objective that the multipliers y prove.
func (v *Prover) Bound(p *Problem, y []float64) Proof {
	bound := v.prove(p, p.Cost, y)
	if math.IsInf(bound, 0) {
		return Proof{Bound: bound}
	}
	return Proof{Bound: bound, Gain: v.gain}
}

// Infeasible reports whether the multipliers y prove that no point is feasible: whether they prove 0·x > 0.
func (v *Prover) Infeasible(p *Problem, y []float64) bool { return v.prove(p, nil, y) > 0 }

func (v *Prover) prove(p *Problem, cost, y []float64) float64 {
	v.problem, v.cost, v.lower, v.upper = p, cost, p.Lower, p.Upper
	v.support = v.support[:0]
	for i := range p.Rows {
		row := &p.Rows[i]
		if crossed(row.Lower, row.Upper) && row.sides().IsEmpty() {
			return math.Inf(1)
		}
		if (y[i] > 0 && row.Lower >= -math.MaxFloat64) || (y[i] < 0 && row.Upper <= math.MaxFloat64) {
			v.support = append(v.support, multiplier{int32(i), interval.Point(y[i])})
		}
	}
	for j, lower := range p.Lower {
		if crossed(lower, p.Upper[j]) {
			return math.Inf(1)
		}
	}
	v.computeReduced(v.support)
	bound, complete := v.evaluate(v.support)
	if complete {
		return bound
	}
	if cost == nil && bound <= 0 {
		return math.Inf(-1)
	}
	return v.proveOpen()
}

// sides returns the range that the row's activity has in proofs.
func (r *Row) sides() interval.Interval {
	if r.Error == 0 {
		return interval.New(r.Lower, r.Upper)
	}
	return interval.New(interval.AddDown(r.Lower, -r.Error), interval.AddUp(r.Upper, r.Error))
}

func (v *Prover) computeReduced(multipliers []multiplier) {
	v.reduced = zeroed(v.reduced, len(v.problem.Cost))
	for j, c := range v.cost {
		v.reduced[j].value = c
	}
	for _, y := range multipliers {
		row, width := &v.problem.Rows[y.row], y.value.Width()
		for k, j := range row.Columns {
			v.reduced[j].addProduct(-y.value.Lo, row.Coefs[k])
			if width != 0 && row.Coefs[k] != 0 {
				v.reduced[j].radius += width*math.Abs(row.Coefs[k]) + underflow
			}
		}
	}
}

// evaluate sums the least value of each product. It leaves out the columns for which that is -Inf, and reports whether
// there are none.
func (v *Prover) evaluate(multipliers []multiplier) (bound float64, complete bool) {
	p := v.problem
	var total sum
	for _, y := range multipliers {
		total.addLeast(y.value, p.Rows[y.row].sides())
	}
	v.gain, complete = zeroed(v.gain, len(v.reduced)), true
	for j, reduced := range v.reduced {
		if reduced == (sum{}) {
			continue
		}
		d := reduced.enclosure()
		if v.escapes(j, d) {
			complete = false
			continue
		}
		total.addLeast(d, interval.New(v.lower[j], v.upper[j]))
		if (d.Lo > 0 && v.lower[j] == p.Lower[j]) || (d.Hi < 0 && v.upper[j] == p.Upper[j]) {
			v.gain[j] = d.Clamp(0)
		}
	}
	return total.enclosure().Lo, complete
}

// escapes reports whether a reduced cost in d may point to a side on which column j has no bound.
func (v *Prover) escapes(j int, d interval.Interval) bool {
	return (d.Hi > 0 && v.lower[j] < -math.MaxFloat64) || (d.Lo < 0 && v.upper[j] > math.MaxFloat64)
}

// sum is a sum of products, which lies within radius of value. It tracks the exact rounding errors, so the radius of
// an exact sum is zero. Infinities and NaNs poison it.
type sum struct{ value, radius float64 }

// underflow is the size below which the rounding error of a product may not be representable.
const underflow = 1e-290

func (s *sum) addProduct(a, b float64) {
	product := float64(a * b)
	total := s.value + product
	part := total - s.value
	s.radius += math.Abs((s.value-(total-part))+(product-part)) + math.Abs(math.FMA(a, b, -product))
	if math.Abs(product) < underflow && a != 0 && b != 0 {
		s.radius += underflow
	}
	s.value = total
}

// addLeast adds at most the least product of a number in d and one in x.
func (s *sum) addLeast(d, x interval.Interval) {
	switch {
	case d.Lo > 0 && x.Lo >= 0:
		s.addProduct(d.Lo, x.Lo)
	case d.Lo > 0:
		s.addProduct(d.Hi, x.Lo)
	case d.Hi < 0 && x.Hi <= 0:
		s.addProduct(d.Hi, x.Hi)
	case d.Hi < 0:
		s.addProduct(d.Lo, x.Hi)
	default:
		s.addProduct(1, min(interval.MulDown(d.Lo, x.Hi), interval.MulDown(d.Hi, x.Lo)))
	}
}

func (s sum) enclosure() interval.Interval {
	if !(math.Abs(s.value)+s.radius <= math.MaxFloat64) {
		return interval.All()
	}
	if s.radius == 0 {
		return interval.Point(s.value)
	}
	// The factor covers the rounding of the radius itself, for up to 2^40 terms.
	radius := interval.Next(s.radius * (1 + 0x1p-10))
	return interval.New(interval.Prev(s.value-radius), interval.Next(s.value+radius))
}
