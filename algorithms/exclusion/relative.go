package exclusion

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/outer"
)

// zero is the size up to which a variable or a miss is only the master problem's rounding.
const zero = 1e-7

// relativelyClose is the stopping rule of Section 4.2: solving F = 0 for any one variable, with the others kept, moves
// that variable by less than a share of its new value. The paper solves by formula; an oracle allows a secant step.
// A variable that is zero, or on which F does not depend there, has no relative error, and is left out. F is f(x) - z.
func (m method) relativelyClose(misses []outer.Miss) bool {
	share := m.options.RelativeStop
	near := func(x, solved float64) bool { return math.Abs(solved-x) <= share*math.Abs(solved) }
	var samples []outer.Sample
	var owners []*outer.Miss
	var moved []int
	for k := range misses {
		miss, t := &misses[k], misses[k].Term
		z := miss.X[t.Inputs()]
		if miss.Value.Widen(zero * max(1, math.Abs(z))).Has(z) {
			continue
		}
		trend := t.Trend(miss.X)
		if miss.Value.IsEmpty() || (math.Abs(z+trend) > zero && !near(z+trend, miss.Value.Mid()+trend)) {
			return false
		}
		for l, x := range miss.X[:t.Inputs()] {
			probe := slices.Clone(miss.X)
			probe[l] = t.Stated[l].Clamp(x + math.Copysign(share*x, t.Stated[l].Mid()-x))
			if !t.Integer[l] && math.Abs(probe[l]-x) > share*zero/2 {
				samples, owners, moved = append(samples, outer.Sample{Term: t, X: probe}), append(owners, miss), append(moved, l)
			}
		}
	}
	for k, value := range m.Evaluate(samples) {
		miss, l := owners[k], moved[k]
		slope := (value.Mid() + miss.Term.Trend(samples[k].X) - miss.Value.Mid() - miss.Term.Trend(miss.X)) / (samples[k].X[l] - miss.X[l])
		residual := miss.Value.Mid() - miss.X[miss.Term.Inputs()]
		if !value.IsEmpty() && slope != 0 && !near(miss.X[l], miss.X[l]-residual/slope) {
			return false
		}
	}
	return true
}
