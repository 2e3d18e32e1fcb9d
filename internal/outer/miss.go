package outer

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
)

// Miss is a term's part of a point.
type Miss struct {
	Term *Term
	// X holds the inputs and z. For an implicit term, z is the allowed value nearest to f(x).
	X []float64
	// Cell is the position in Term.Cells of a cell that holds a master problem's point.
	Cell int
	// Value encloses f(x); it is empty if there is none.
	Value interval.Interval
}

// Size returns |f(x) - z| as the oracle reports it, or +Inf if f has no value.
func (m *Miss) Size() float64 {
	if m.Value.IsEmpty() {
		return math.Inf(1)
	}
	return math.Abs(m.Value.Mid() - m.X[m.Term.Inputs()])
}

// Measure evaluates the terms at X, and sets the values.
func (r *Run) Measure(misses []Miss) {
	samples := make([]Sample, len(misses))
	for k, m := range misses {
		samples[k] = Sample{m.Term, m.X}
	}
	for k, value := range r.Evaluate(samples) {
		m := &misses[k]
		if m.Value = value; m.Term.Implicit && !value.IsEmpty() {
			m.X[m.Term.Inputs()] = m.Term.Domain[m.Term.Inputs()].Clamp(value.Mid())
		}
	}
}

func gather(point []float64, columns []int32) []float64 {
	x := make([]float64, len(columns))
	for l, j := range columns {
		x[l] = point[j]
	}
	return x
}

func domainOf(t *Term) Box { return t.Domain }

func (r *Run) measure(point []float64, within func(*Term) Box) []Miss {
	misses := make([]Miss, len(r.Terms))
	for i, t := range r.Terms {
		misses[i] = Miss{Term: t, X: t.Snap(within(t), gather(point, t.columns))}
	}
	r.Measure(misses)
	return misses
}

// nearest returns the cell nearest to a point, and the distance. Among those that hold it, it takes the last.
func nearest(cells []Box, x []float64) (cell int, distance float64) {
	distance = math.Inf(1)
	for k, box := range cells {
		d := 0.0
		for l := range x {
			d = max(d, box[l].Distance(x[l]))
		}
		if d <= distance {
			cell, distance = k, d
		}
	}
	return cell, distance
}

// locate finds the cells of a master problem's point, moves it into them and within its bounds, and evaluates it.
func (r *Run) locate(point []float64) []Miss {
	cells := make([]int, len(r.Terms))
	for i, t := range r.Terms {
		cells[i], _ = nearest(t.Cells, gather(point, t.restricted()))
		t.last = t.Cells[cells[i]]
		for l, j := range t.columns {
			point[j] = t.last[l].Clamp(point[j])
		}
	}
	for j, v := range r.problem.Variables {
		if point[j] = interval.New(v.Lower, v.Upper).Clamp(point[j]) + 0; v.Integer {
			point[j] = math.Round(point[j]) + 0
		}
	}
	misses := r.measure(point, func(t *Term) Box { return t.last })
	for i := range misses {
		misses[i].Cell = cells[i]
	}
	return misses
}

// worthRefining returns the terms that miss by more than the tolerance, as in the papers, unless that harms nothing.
// If there are none, the model weighs misses by more than one, or the gap is finer than the tolerance; then it returns
// the largest.
func (r *Run) worthRefining(point []float64, misses []Miss) []Miss {
	harmless := r.harmless(point, misses)
	misses = slices.DeleteFunc(misses, func(m Miss) bool {
		z := m.X[m.Term.Inputs()]
		return !m.Value.IsEmpty() && m.Size() <= m.Value.Width()+r.masterTolerance()+1e-13*math.Abs(z)
	})
	if harmful := slices.DeleteFunc(slices.Clone(misses), harmless); len(harmful) > 0 {
		misses = harmful
	}
	largest := 0.0
	for _, m := range misses {
		largest = max(largest, m.Size())
	}
	threshold := r.options.Tol
	if largest <= threshold {
		threshold = largest / 2
	}
	if r.Accept != nil {
		threshold = 0
		if unmet := slices.DeleteFunc(slices.Clone(misses), func(m Miss) bool { return r.Accept([]Miss{m}) }); len(unmet) > 0 {
			misses = unmet
		}
	}
	misses = slices.DeleteFunc(misses, func(m Miss) bool { return m.Size() <= threshold })
	for _, m := range misses {
		r.Epsilon = min(r.Epsilon, m.Size())
	}
	return misses
}

// harmless returns a test for the terms whose true value leaves each constraint in which it occurs within the
// tolerance, and which occur nowhere else: an inequality may hold although z is wrong.
func (r *Run) harmless(point []float64, misses []Miss) func(Miss) bool {
	exact := slices.Clone(point)
	for _, m := range misses {
		exact[m.Term.value] = m.Value.Mid() + m.Term.Trend(m.X)
	}
	var harmed []*expr.Expr
	if r.known.Objective != nil {
		harmed = append(harmed, r.known.Objective)
	}
	for _, d := range r.known.Disjunctions {
		for _, c := range slices.Concat(d.Alternatives...) {
			harmed = append(harmed, c.Body)
		}
	}
	for _, c := range r.known.Constraints[:len(r.problem.Constraints)] {
		if value := c.Body.At(exact); r.Accept != nil || !interval.New(c.Lower, c.Upper).Widen(r.options.Tol).Has(value) {
			harmed = append(harmed, c.Body)
		}
	}
	variables := expr.NewTape(harmed...).Variables()
	return func(m Miss) bool {
		_, found := slices.BinarySearch(variables, int(m.Term.value))
		return !found && !m.Value.IsEmpty()
	}
}
