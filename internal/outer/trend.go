package outer

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// trendGain is the share of its spread that a term must at most keep for its trend to be worth taking out.
const trendGain = 0.5

// removeTrend moves the linear part of a term into the known constraints. With s in the middle of the slope ranges,
// z = f(x) becomes z = s·x + w and w = f(x) - s·x, and the new term's constant is only the radius of those ranges.
// It returns the box with the range of w appended.
func (r *Run) removeTrend(t *Term, box []interval.Interval) []interval.Interval {
	trend, d := make([]float64, t.Inputs()), t.Inputs()
	for l, slopes := range t.Known.Slopes {
		if slopes.Bounded() && !t.Fixed[l] {
			trend[l] = slopes.Mid()
		}
	}
	centre, rest := t.Centre(t.Domain), withoutTrend(t.Known, trend, t.Domain)
	if spread := Spread(&t.Known, t.Domain, centre); !(Spread(&rest, t.Domain, centre) < trendGain*spread) {
		return box
	}
	w := int32(len(r.known.Variables))
	coefs, variables := []float64{1, -1}, []*expr.Expr{expr.Var(int(w)), expr.Var(int(t.value))}
	for l, s := range trend {
		coefs, variables = append(coefs, s), append(variables, expr.Var(int(t.columns[l])))
	}
	name := "the rest of " + t.Info.Name
	r.known.Variables = append(r.known.Variables, model.Variable{Name: name})
	r.known.Constraints = append(r.known.Constraints, model.Constraint{Name: name, Body: expr.Sum(0, coefs, variables)})
	t.trend, t.Known, t.columns[d], t.Implicit, t.Fixed[d] = trend, rest, w, false, false
	t.Domain[d] = t.Domain[d].Sub(over(trend, t.Domain))
	return append(box, t.Domain[d])
}

// Trend returns what has been taken out of the term's value at x.
func (t *Term) Trend(x []float64) float64 { return at(t.trend, x).Mid() }

// over encloses s·x on a box.
func over(s []float64, box Box) (sum interval.Interval) {
	for l, slope := range s {
		sum = sum.Add(box[l].Scale(slope))
	}
	return sum
}

// at encloses s·x at a point.
func at(s, x []float64) (sum interval.Interval) {
	for l, slope := range s {
		sum = sum.Add(interval.Point(x[l]).Scale(slope))
	}
	return sum
}

// withoutTrend turns what is known of f on a box into what is known of f(x) - s·x.
func withoutTrend(known model.Knowledge, s []float64, box Box) model.Knowledge {
	if s == nil {
		return known
	}
	rest := model.Knowledge{Slopes: slices.Clone(known.Slopes), L2: math.Inf(1), LInf: math.Inf(1), Range: known.Range.Sub(over(s, box))}
	for l, slope := range s {
		rest.Slopes[l] = rest.Slopes[l].Sub(interval.Point(slope))
	}
	return rest
}

// withRests returns a point of the lifted variables with each w appended.
func (r *Run) withRests(point []float64) []float64 {
	point = slices.Clip(point)
	for _, t := range r.Terms {
		if t.trend != nil {
			point = append(point, point[t.value]-t.Trend(gather(point, t.columns[:t.Inputs()])))
		}
	}
	return point
}
