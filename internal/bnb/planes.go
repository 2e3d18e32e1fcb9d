package bnb

import (
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/model"
)

// A plane bounds one output z of a call from one side: side·(z - Σ slope·x) >= Lower, with side 1 from below and -1
// from above. Its columns are the call's for that output.

// affinePlane restates an oracle's own estimator, keeping its coefficients at the end of store.
func affinePlane(columns []int32, side float64, a model.Affine, store *[]float64) lp.Row {
	first := len(*store)
	*store = append(*store, side)
	for _, slope := range a.Slope {
		*store = append(*store, -side*slope)
	}
	return lp.Row{Columns: columns, Coefs: slices.Clip((*store)[first:]), Lower: side * a.Offset, Upper: math.Inf(1)}
}

// samplePlane returns the plane that slope ranges give from a sample f(at) ∈ value, if they give one. For any slopes
// σ, f(x) - σ·x ∈ value - σ·at + Σ (slopes - σ)·(box - at); σ is the chord of the worst case along each input, which
// at a corner is an end of the slope range.
func samplePlane(columns []int32, side float64, slopes, box []iv.Interval, at []float64, value iv.Interval) (lp.Row, bool) {
	coefs := append(make([]float64, 0, len(columns)), side)
	lower := value.Scale(side).Lo
	for i, r := range box {
		slope, reach := slopes[i].Scale(side), r.Sub(iv.Point(at[i]))
		var sigma float64
		switch {
		case reach.Lo == 0 && reach.Hi == 0:
		case reach.Lo >= 0:
			sigma = slope.Lo
		case reach.Hi <= 0:
			sigma = slope.Hi
		default:
			sigma = (slope.Lo*reach.Hi - slope.Hi*reach.Lo) / reach.Width()
		}
		if !finite(sigma) {
			return lp.Row{}, false
		}
		coefs = append(coefs, -sigma)
		lower = iv.AddDown(iv.AddDown(lower, iv.MulDown(-sigma, at[i])), slope.Sub(iv.Point(sigma)).Mul(reach).Lo)
	}
	return lp.Row{Columns: columns, Coefs: coefs, Lower: lower, Upper: math.Inf(1)}, finite(lower)
}
