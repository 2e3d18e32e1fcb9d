package krawczyk

import (
	"math"
	"testing"

	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// root is the system y² = x, with y = guess + b·u.
func root(x iv.Interval, guess, b float64) func([]iv.Interval) []Row {
	return func(u []iv.Interval) []Row {
		y := u[0].Scale(b).Add(iv.Point(guess))
		return []Row{{iv.Point(guess).Sqr().Sub(x), []iv.Interval{y.Scale(2 * b)}}}
	}
}

func TestTheBoxHoldsTheZeroForEachParameter(t *testing.T) {
	box, ok := Zero(1, root(iv.New(3.9, 4.2), 2, 0.25))
	if !ok {
		t.Fatal("no proof")
	}
	for _, x := range []float64{3.9, 4, 4.2} {
		if u := 4 * (math.Sqrt(x) - 2); !box[0].Has(u) {
			t.Errorf("%v misses %v", box, u)
		}
	}
}

func TestAnExactZeroNeedsNoRoom(t *testing.T) {
	if box, ok := Zero(1, root(iv.Point(4), 2, 0.25)); !ok || box[0] != iv.Point(0) {
		t.Errorf("%v, %t", box, ok)
	}
}

func TestNoZeroIsProvedBeyondAFold(t *testing.T) {
	for _, guess := range []float64{1e-9, 1e-3, 0.1, 1} {
		for _, b := range []float64{0.5 / guess, 0, -1, 1e-12} {
			if box, ok := Zero(1, root(iv.New(-1e-20, guess*guess), guess, b)); ok {
				t.Errorf("from %v with B = %v: %v", guess, b, box)
			}
		}
	}
}
