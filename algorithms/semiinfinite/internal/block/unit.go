package block

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
)

// A condition is exact, so its unit means nothing, while the searches meet it within an absolute tolerance. One that
// varies less than faint would be met by too much. One with slopes beyond steep, or terms beyond loud, would be met by
// nothing, for their rounding.
const (
	faint = 0x1p-7
	steep = 0x1p8
	loud  = 0x1p12
)

// unit returns the power of two that brings a condition between those sizes. It samples the diagonal of the box and
// its point nearest to zero, and scales only if all agree, as wide ranges say little of where the solutions are.
func (b *Block) unit(body *expr.Expr) float64 {
	tape, box := expr.NewTape(body), b.Box()
	variation, size := 0.0, math.Inf(1)
	for _, fraction := range []float64{math.NaN(), 0.1, 0.4, 0.65, 0.9} {
		z := make([]interval.Interval, len(box))
		for j, side := range box {
			if z[j] = interval.Point(side.Clamp(0)); side.Bounded() && !math.IsNaN(fraction) {
				z[j] = interval.Point(side.Clamp(side.Lo + fraction*side.Width()))
			}
		}
		e := tape.Enclose(z, nil)[0]
		if !e.Continuous {
			continue
		}
		across, terms := 0.0, 0.0
		for j, slope := range e.Slopes {
			across = max(across, interval.MulUp(slope.Mag(), box[j].Width()))
			terms = max(terms, interval.MulUp(slope.Mag(), max(z[j].Mag(), loud/steep*min(box[j].Width(), 1))))
		}
		variation, size = max(variation, across), min(size, terms)
	}
	factor := 1.0
	if variation > 0 && variation < faint {
		factor = 1 / variation
	}
	if size*factor > loud && !math.IsInf(size, 1) {
		factor = loud / size
	}
	return math.Exp2(min(max(math.Round(math.Log2(factor)), -60), 60))
}
