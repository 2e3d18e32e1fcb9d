package audit

import (
	"fmt"
	"math"

	"github.com/lipsolve/lipsolve/model"
)

// A value may be off by so much of the numbers involved, and by so much of the largest value so far, which stands
// in for the terms that may have cancelled in it.
const (
	rounding     = 1e-12
	cancellation = 1e-13
)

// Finding is a contradiction: the values at Rows show something that the promise rules out.
type Finding struct {
	Output int
	Rows   []int32
	// Box is where the promise was made for; nil is everywhere.
	Box []model.Interval
	// Shows is a predicate of the values; Promise is a noun.
	Shows, Promise string
}

// value returns output j at a row, and how far the true value may be from it.
func (a *Auditor) value(row int32, j int) (x []float64, y, slack float64) {
	x, values, errorBounds := a.table.At(row)
	return x, values[j], errorBounds[j] + rounding*math.Abs(values[j]) + cancellation*a.largest[j] + a.floor/2
}

func (a *Auditor) checkValue(k *model.Knowledge, j int, row int32) *Finding {
	x, y, slack := a.value(row, j)
	found := func(shows, format string, args ...any) *Finding {
		return &Finding{Output: j, Rows: []int32{row}, Shows: shows, Promise: fmt.Sprintf(format, args...)}
	}
	if y+slack < k.Range.Lo || y-slack > k.Range.Hi {
		return found("is out of range", "values in [%v, %v]", k.Range.Lo, k.Range.Hi)
	}
	for _, estimator := range k.Below {
		if bound, margin := affineAt(estimator, x); y+slack < bound-margin {
			return found("is too low", "an affine bound of at least %v there", bound)
		}
	}
	for _, estimator := range k.Above {
		if bound, margin := affineAt(estimator, x); y-slack > bound+margin {
			return found("is too high", "an affine bound of at most %v there", bound)
		}
	}
	return nil
}

func affineAt(f model.Affine, x []float64) (value, margin float64) {
	value, size := f.Offset, math.Abs(f.Offset)
	for i, slope := range f.Slope {
		value, size = value+slope*x[i], size+math.Abs(slope*x[i])
	}
	return value, rounding * size
}

// step is the way from one point to another.
type step struct {
	l1, l2, lInf float64
	moved, axis  int // the number of inputs that differ, and the last of them
}

func stepBetween(a, b []float64) step {
	var s step
	for i := range a {
		if d := math.Abs(a[i] - b[i]); d > 0 {
			s.l1, s.l2, s.moved, s.axis = s.l1+d, s.l2+d*d, s.moved+1, i
			if d > s.lInf {
				s.lInf = d
			}
		}
	}
	if s.l2 = math.Sqrt(s.l2); s.l2 < s.lInf { // a square vanished
		s.l2 = s.l1
	}
	return s
}

// checkPair tests two rows against the slopes and the constants.
func (a *Auditor) checkPair(k *model.Knowledge, j int, row, other int32) *Finding {
	xa, ya, slackA := a.value(row, j)
	xb, yb, slackB := a.value(other, j)
	rise, slack := ya-yb, slackA+slackB
	var lo, hi float64
	for i, slope := range k.Slopes {
		d := xa[i] - xb[i]
		if d > 0 {
			lo, hi = lo+slope.Lo*d, hi+slope.Hi*d
		} else if d < 0 {
			lo, hi = lo+slope.Hi*d, hi+slope.Lo*d
		}
	}
	s := stepBetween(xa, xb)
	reach := min(k.L2*s.l2, k.LInf*s.lInf)
	excess := max(lo-rise, rise-hi, math.Abs(rise)-reach) - slack
	if !(excess > 0) {
		return nil
	}
	// The function may round its inputs too, as in 1e6·x - 1e6·c.
	for i, slope := range k.Slopes {
		for _, end := range [...]float64{slope.Lo, slope.Hi} {
			if !math.IsInf(end, 0) {
				excess -= 0x1p-48 * math.Abs(end) * (math.Abs(xa[i]) + math.Abs(xb[i]))
			}
		}
	}
	if !(excess > 0) {
		return nil
	}
	f := &Finding{Output: j, Rows: []int32{other, row}}
	switch slope := k.Slopes[s.axis]; {
	case s.moved == 1:
		f.Shows = "show a slope of " + show(rise/(xa[s.axis]-xb[s.axis]), slope.Lo, slope.Hi)
		if len(xa) > 1 {
			f.Shows += fmt.Sprintf(" along input %d", s.axis+1)
		}
		if f.Promise = fmt.Sprintf("slopes in [%v, %v]", slope.Lo, slope.Hi); slope.Lo == -slope.Hi {
			f.Promise = fmt.Sprintf("a Lipschitz constant of %v", slope.Hi)
		}
	case max(lo-rise, rise-hi) > slack && (math.Abs(rise)-reach <= slack || k.L2 > maxMagnitude(k.Slopes)):
		f.Shows = fmt.Sprintf("show a slope of %s, a change of %s", show(math.Abs(rise)/s.l2), show(rise, lo, hi))
		f.Promise = fmt.Sprintf("slopes that allow a change in [%.6g, %.6g]", lo, hi)
	case math.Abs(rise)-k.L2*s.l2 > slack && k.L2 < k.LInf:
		f.Shows, f.Promise = "show a slope of "+show(math.Abs(rise)/s.l2, k.L2), fmt.Sprintf("a Lipschitz constant of %.12g", k.L2)
	default:
		f.Shows = "show a slope of " + show(math.Abs(rise)/s.lInf, k.LInf) + " in the inf-norm"
		f.Promise = fmt.Sprintf("a Lipschitz constant of %.12g", k.LInf)
	}
	return f
}

func maxMagnitude(slopes []model.Interval) float64 {
	largest := 0.0
	for _, slope := range slopes {
		largest = max(largest, slope.Mag())
	}
	return largest
}

// show writes a number briefly, unless that would hide how it differs from a limit.
func show(x float64, limits ...float64) string {
	for _, limit := range limits {
		if math.Abs(x-limit) < 1e-4*math.Abs(x) {
			return fmt.Sprint(x)
		}
	}
	return fmt.Sprintf("%.6g", x)
}

// observe adds a pair to what has been seen.
func (a *Auditor) observe(row, other int32) {
	s := stepBetween(a.table.X(row), a.table.X(other))
	for j := range a.Seen {
		xa, ya, slackA := a.value(row, j)
		xb, yb, slackB := a.value(other, j)
		seen, rise := &a.Seen[j], math.Abs(ya-yb)-slackA-slackB
		if seen.Pairs++; !(rise > 0 && rise/s.lInf <= math.MaxFloat64) {
			continue
		}
		seen.L1, seen.L2, seen.LInf = max(seen.L1, rise/s.l1), max(seen.L2, rise/s.l2), max(seen.LInf, rise/s.lInf)
		if s.moved == 1 {
			seen.Along[s.axis] = max(seen.Along[s.axis], rise/s.l1)
			continue
		}
		// What the other inputs cannot account for is left to this one.
		for i, slope := range a.known[j].Slopes {
			if d := math.Abs(xa[i] - xb[i]); d > 0 {
				rise -= slope.Mag() * d
			}
		}
		for i, slope := range a.known[j].Slopes {
			if own := slope.Mag() + rise/math.Abs(xa[i]-xb[i]); rise <= 0 && own > seen.Along[i] {
				seen.Along[i] = own
			}
		}
	}
}
