package decimal

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestShortDecimalsCombineExactly(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	draw := func() *big.Rat { return big.NewRat(r.Int64N(2e5)*2-199999, int64(math.Pow10(r.IntN(7)))) }
	nearest := func(x *big.Rat) float64 { f, _ := x.Float64(); return f }
	for range 5000 {
		x, y := draw(), draw()
		a, b := nearest(x), nearest(y)
		got := [...]float64{Add(a, b), Mul(a, b), Div(a, b), Pow(a, 2)}
		for k, want := range []*big.Rat{new(big.Rat).Add(x, y), new(big.Rat).Mul(x, y), new(big.Rat).Quo(x, y), new(big.Rat).Mul(x, x)} {
			if got[k] != nearest(want) {
				t.Fatalf("operation %d on %v and %v: got %v, want %v", k, a, b, got[k], nearest(want))
			}
		}
	}
}

func TestOtherNumbersCombineAsFloats(t *testing.T) {
	same := func(got, want float64) bool { return got == want || (math.IsNaN(got) && math.IsNaN(want)) }
	for _, a := range []float64{math.Pi, 1e300, 5e-324, 1<<53 + 2, math.Inf(1), math.NaN()} {
		for _, b := range []float64{0, 0.1, 3, -1 << 53, math.Inf(-1)} {
			if !same(Add(a, b), a+b) || !same(Mul(a, b), a*b) || !same(Div(a, b), a/b) || !same(Pow(a, b), math.Pow(a, b)) {
				t.Errorf("%v and %v: got %v, %v, %v, %v", a, b, Add(a, b), Mul(a, b), Div(a, b), Pow(a, b))
			}
		}
	}
}

func TestFractionsThatCancelLeaveNothing(t *testing.T) {
	sum := 0.0
	for range 7 {
		sum = Add(sum, Div(1, 7))
	}
	if Add(Add(1e15, 0.25), -1e15) != 0.25 {
		t.Error("an exact difference was taken for noise")
	}
	if sum == 1 || Add(sum, -1) != 0 {
		t.Errorf("seven sevenths are %v, and less one %v", sum, Add(sum, -1))
	}
}
