package exclusion

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/outer"
)

// zero is the size up to which a variable or a miss is only the master problem's rounding.
const zero = 1e-7

// relativelyClose is the stopping rule of Section 4.2: solving F = 0 for any one variable, with the others kept, moves
// that variable by less than a share of its size. The paper solves by formula; an oracle allows one Newton step.
// A variable that is zero, or on which F does not depend there, has no relative error, and is left out.
func (m method) relativelyClose(misses []outer.Miss) bool {
	misses = slices.DeleteFunc(slices.Clone(misses), func(miss outer.Miss) bool {
		z := miss.X[miss.Term.Inputs()]
		return miss.Value.Widen(zero * max(1, math.Abs(z))).Has(z)
	})
	if slices.ContainsFunc(misses, func(miss outer.Miss) bool { return miss.Value.IsEmpty() }) {
		return false
	}
	for k, slopes := range m.steepness(misses) {
		miss := &misses[k]
		x := slices.Clone(miss.X)
		x[miss.Term.Inputs()] += miss.Term.Trend(x)
		for l, slope := range append(slopes, 1) {
			if size := math.Abs(x[l]); size > zero && slope > 0 && miss.Size() > m.options.RelativeStop*size*slope {
				return false
			}
		}
	}
	return true
}

// steepness returns the size of the slope of each call along each input, or zero where it is unknown. It takes the
// oracle's word if that has constants by box, which also covers fixed inputs, and a secant otherwise.
func (m method) steepness(misses []outer.Miss) [][]float64 {
	var regions []outer.Region
	for _, miss := range misses {
		region := outer.Region{Term: miss.Term}
		for _, x := range miss.X {
			region.Box = append(region.Box, interval.Point(x))
		}
		regions = append(regions, region)
	}
	all := make([][]float64, len(misses))
	for k, known := range m.Know(regions) {
		t := misses[k].Term
		if !t.Local() {
			all[k] = m.secants(&misses[k])
			continue
		}
		for l, slopes := range known.Slopes {
			unit := make([]float64, t.Inputs())
			unit[l] = 1
			all[k] = append(all[k], slopes.Add(interval.Point(t.Trend(unit))).Mag())
		}
	}
	return all
}

func (m method) secants(miss *outer.Miss) []float64 {
	t := miss.Term
	samples := make([]outer.Sample, t.Inputs())
	for l, x := range miss.X[:t.Inputs()] {
		samples[l] = outer.Sample{Term: t, X: slices.Clone(miss.X)}
		if !t.Integer[l] {
			samples[l].X[l] = t.Stated[l].Clamp(x + math.Copysign(m.options.RelativeStop*x, t.Stated[l].Mid()-x))
		}
	}
	slopes := make([]float64, t.Inputs())
	for l, value := range m.Evaluate(samples) {
		change := math.Abs(value.Mid() - miss.Value.Mid() + t.Trend(samples[l].X) - t.Trend(miss.X))
		if !value.IsEmpty() && change > value.Width()+miss.Value.Width() {
			slopes[l] = change / math.Abs(samples[l].X[l]-miss.X[l])
		}
	}
	return slopes
}
