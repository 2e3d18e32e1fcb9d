package interval

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestDirectedRoundingBracketsTheExactValue(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	exact := func(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }
	operations := []struct {
		name     string
		down, up func(a, b float64) float64
		rational func(z, a, b *big.Rat) *big.Rat
	}{
		{"+", AddDown, AddUp, (*big.Rat).Add},
		{"*", MulDown, MulUp, (*big.Rat).Mul},
		{"/", DivDown, DivUp, (*big.Rat).Quo},
	}
	for range 4000 {
		span := []int{3, 1060}[r.IntN(2)]
		a, b := math.Ldexp(r.NormFloat64(), r.IntN(2*span)-span-40), math.Ldexp(r.NormFloat64(), r.IntN(2*span)-span-40)
		if b == 0 || math.IsInf(a+b, 0) {
			continue
		}
		for _, op := range operations {
			lo, hi, want := op.down(a, b), op.up(a, b), op.rational(new(big.Rat), exact(a), exact(b))
			below := math.IsInf(lo, -1) || exact(lo).Cmp(want) <= 0
			above := math.IsInf(hi, 1) || exact(hi).Cmp(want) >= 0
			if !below || !above || hi > Next(Next(lo)) {
				t.Fatalf("%g %s %g gave [%g, %g]", a, op.name, b, lo, hi)
			}
		}
	}
}

func TestKnownRanges(t *testing.T) {
	inf := math.Inf(1)
	cases := []struct {
		name      string
		got, want Interval
	}{
		{"exact sum", Point(2).Add(Point(3)), Point(5)},
		{"exact cube", New(-2, 3).Pow(3), New(-8, 27)},
		{"even power", New(-2, 1).Pow(4), New(0, 16)},
		{"exact root", New(-1, 9).Sqrt(), New(0, 3)},
		{"zero times the line", Point(0).Mul(All()), Point(0)},
		{"pole at an end", Point(1).Div(New(0, 2)), New(0.5, inf)},
		{"pole inside", Point(1).Div(New(-1, 2)), All()},
		{"negative divisor", New(2, 4).Div(New(-2, -1)), New(-4, -1)},
		{"log up to one", New(-1, 1).Log(), New(-inf, 0)},
		{"both peaks", New(1, 5).Sin(), New(-1, 1)},
		{"tangent's pole", New(1, 2).Tan(), All()},
	}
	for _, c := range cases {
		if c.got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, c.got, c.want)
		}
	}
	for name, got := range map[string]Interval{"log": New(-2, 0).Log(), "sqrt": New(-2, -1).Sqrt(), "division": Point(1).Div(Point(0))} {
		if !got.IsEmpty() {
			t.Errorf("%s outside its domain gave %v", name, got)
		}
	}
}
