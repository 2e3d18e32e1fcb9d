package squares

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

func exactly(e *expr.Expr, x []float64) *big.Rat {
	number := func(v float64) *big.Rat { return new(big.Rat).SetFloat64(v) }
	switch e.Op {
	case expr.OpVar:
		return number(x[e.Index])
	case expr.OpMul, expr.OpPower:
		return new(big.Rat).Mul(exactly(e.Args[0], x), exactly(e.Args[len(e.Args)-1], x))
	}
	total := number(e.Value)
	for k, arg := range e.Args {
		total.Add(total, new(big.Rat).Mul(number(e.Coefs[k]), exactly(arg, x)))
	}
	return total
}

// gram returns xᵀAᵀAx product by product, for a random A of this many rows whose columns differ widely in scale.
func gram(r *rand.Rand, rows int, scales []float64) *expr.Expr {
	a := make([]float64, rows*len(scales))
	for k := range a {
		a[k] = float64(r.IntN(30)-9) + 0.5
	}
	var form sum
	for i := range scales {
		for j := range scales {
			entry := 0.0
			for row := range slices.Chunk(a, len(scales)) {
				entry += row[i] * row[j]
			}
			form.add(entry/scales[i]/scales[j], expr.Mul(expr.Var(i), expr.Var(j)))
		}
	}
	return form.expr()
}

func TestSquaresLieJustBelowTheForm(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for trial := range 300 {
		n := 2 + r.IntN(6)
		scales, ranges, integer := make([]float64, n), make([]iv.Interval, n), make([]bool, n)
		for j := range n {
			scales[j], integer[j] = math.Ldexp(1, r.IntN(9)), r.IntN(9) == 0
			ranges[j] = []iv.Interval{iv.All(), iv.New(-scales[j], scales[j])}[r.IntN(2)]
		}
		e := gram(r, 1+r.IntN(2*n), scales)
		lower := new(Rewriter).Below(e, ranges, integer)
		if lower == nil {
			t.Fatalf("trial %d: %s is convex", trial, expr.Format(e, expr.Names{}))
		}
		for range 5 {
			x := make([]float64, n)
			for j := range x {
				x[j] = scales[j] * (2*r.Float64() - 1)
			}
			if lost, _ := new(big.Rat).Sub(exactly(e, x), exactly(lower, x)).Float64(); lost < 0 || lost > 1e-7 {
				t.Fatalf("trial %d: %g is lost at %v", trial, lost, x)
			}
		}
	}
}

func TestWhichFormsAreRewritten(t *testing.T) {
	x, y, z := expr.Var(0), expr.Var(1), expr.Var(2)
	form := func(cross float64) *expr.Expr {
		return expr.Add(expr.Power(expr.Add(x, expr.Const(3)), 2), expr.Mul(y, expr.Add(y, expr.Scale(cross, x))))
	}
	box := slices.Repeat([]iv.Interval{iv.New(0, 1)}, 3)
	for name, c := range map[string]struct {
		e            *expr.Expr
		binary, want bool
	}{
		"definite":             {e: form(1), want: true},
		"singular":             {e: form(2), want: true},
		"barely indefinite":    {e: form(2.000001)},
		"beside a concave one": {e: expr.Sub(form(1), expr.Power(z, 2)), want: true},
		"binary":               {e: form(1), binary: true},
		"squares already":      {e: expr.Add(expr.Power(expr.Sub(x, y), 2), expr.Power(y, 2))},
	} {
		lower, at := new(Rewriter).Below(c.e, box, slices.Repeat([]bool{c.binary}, 3)), []float64{0.3, 0.7, 0.9}
		if (lower != nil) != c.want || (c.want && math.Abs(lower.At(at)-c.e.At(at)) > 1e-12) {
			t.Errorf("%s: got %v", name, lower)
		}
	}
}
