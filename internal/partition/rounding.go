package partition

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/interval"
)

const (
	// roundoff is the relative error that every value is granted.
	roundoff = 1e-14
	// Larger terms may have cancelled in a value, so it is also granted the share cancellation of what the function
	// spans, up to mostCancelled, which is below any tolerance.
	cancellation  = 1e-12
	mostCancelled = 1e-11
)

// TrueValue encloses the value at x of a function that gave y with a stated error, and has these slopes on a domain.
// Every proof from a sample must start here: an exact constant is a valid promise, and yet rounded values break it.
func TrueValue(y, stated float64, x []float64, slopes, domain []span) span {
	spanned := math.Abs(y)
	for i, s := range slopes {
		spanned += finiteSize(s) * finiteSize(domain[i])
	}
	rounding := max(roundoff*sizeAt(y, x, slopes), min(cancellation*spanned, mostCancelled))
	return interval.Point(y).Widen(interval.AddUp(stated, rounding))
}

// sizeAt adds to the size of a value what a relative change of the inputs does to it, as far as that is known.
func sizeAt(y float64, x []float64, slopes []span) float64 {
	size := math.Abs(y)
	for i, s := range slopes {
		size += finiteSize(s) * math.Abs(x[i])
	}
	return size
}

// finiteSize is the size of the larger finite end of a range, or zero.
func finiteSize(r span) (size float64) {
	for _, end := range [2]float64{r.Lo, r.Hi} {
		if finite(end) {
			size = max(size, math.Abs(end))
		}
	}
	return size
}
