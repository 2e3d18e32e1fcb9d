package exclusion

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/outer"
	"github.com/lipsolve/lipsolve/internal/text"
)

// maxPresamples limits the grid of one term.
const maxPresamples = 100_000

// presample excludes boxes around a grid of points, the largest first, unless their point is already gone (Remark 3.6).
func (m method) presample(t *outer.Term) error {
	n, free := m.options.Presamples, coordinates(t)
	if n == 0 {
		return nil
	}
	if size := math.Pow(float64(n), float64(len(free))); size > maxPresamples {
		return fmt.Errorf("presamples = %d makes a grid of %.3g points for the oracle %s, and the most is %d",
			n, size, text.Safe(t.Info.Name), maxPresamples)
	}
	grid := []outer.Miss{{Term: t, X: append(t.Centre(t.Domain), t.Domain[t.Inputs()].Mid())}}
	for _, l := range free {
		var finer []outer.Miss
		for _, point := range grid {
			for k := range n {
				point.X[l] = t.Domain[l].Lo + (float64(k)+0.5)/float64(n)*t.Domain[l].Width()
				finer = append(finer, outer.Miss{Term: t, X: t.Snap(t.Domain, point.X)})
			}
		}
		grid = finer
	}
	m.Measure(grid)
	found := m.exclusions(slices.DeleteFunc(grid, func(point outer.Miss) bool { return point.Size() <= m.options.Tol && m.Accept == nil }))
	slices.SortStableFunc(found, func(a, b *exclusion) int { return cmp.Compare(b.radius, a.radius) })
	for _, e := range found {
		if e.radius > 0 && !m.Over() && slices.ContainsFunc(t.Cells, func(cell outer.Box) bool { return holds(cell, e.miss.X) }) {
			m.exclude(t, m.box(e))
		}
	}
	return nil
}

func holds(box []interval.Interval, x []float64) bool {
	for l, r := range box {
		if !r.Has(x[l]) {
			return false
		}
	}
	return true
}
