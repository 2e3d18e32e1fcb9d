package expr

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// grow returns a random expression in two variables.
func grow(r *rand.Rand, depth int) *Expr {
	if depth == 0 {
		return Sum(float64(r.IntN(5)-2), []float64{float64(r.IntN(4)) - 1.5}, []*Expr{Var(r.IntN(2))})
	}
	a, b := grow(r, depth-1), grow(r, r.IntN(depth))
	switch op := OpSum + Op(r.IntN(int(OpCall-OpSum))); op {
	case OpSum:
		return Sub(a, b)
	case OpPower:
		return Power(a, []float64{-2, -1, -0.5, 0, 0.3, 1.5, 2, 3}[r.IntN(8)])
	case OpMul, OpDiv, OpPow, OpMin, OpMax:
		return Apply(op, a, b)
	default:
		return Apply(op, a)
	}
}

func TestEnclosureHoldsValuesAndSlopes(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	continuous := 0
	for range 5000 {
		e, box := grow(r, 1+r.IntN(3)), make([]interval.Interval, 2)
		for i := range box {
			lo := float64(r.IntN(9)-4) / 2
			box[i] = interval.New(lo, lo+math.Ldexp(4, -r.IntN(8)))
		}
		got := NewTape(e).Enclose(box, nil)[0]
		if got.Continuous {
			continuous++
		}
		sample := func() []float64 {
			return []float64{box[0].Lo + box[0].Width()*float64(r.IntN(9))/8, box[1].Lo + box[1].Width()*float64(r.IntN(9))/8}
		}
		for range 10 {
			a, b := sample(), sample()
			fa, fb := e.At(a), e.At(b)
			if math.IsNaN(fa) && got.Continuous && got.Value.Mag() < 1e300 {
				t.Fatalf("%s is undefined at %v in %v", Format(e, Names{}), a, box)
			}
			if !(math.Abs(fa) < 1e6 && math.Abs(fb) < 1e6) {
				continue
			}
			change := got.Slopes[0].Scale(a[0] - b[0]).Add(got.Slopes[1].Scale(a[1] - b[1]))
			if !got.Value.Widen(1e-8).Has(fa) || !change.Widen(1e-8).Has(fa-fb) {
				t.Fatalf("%s on %v: %+v misses f%v = %g, f%v = %g", Format(e, Names{}), box, got, a, fa, b, fb)
			}
		}
	}
	if continuous < 2000 {
		t.Errorf("only %d expressions were proved continuous", continuous)
	}
}

func TestEnclosurePromisesNothingAcrossAPole(t *testing.T) {
	got := NewTape(Power(Var(0), -1)).Enclose([]interval.Interval{{Lo: -1, Hi: 1}, {Lo: 0, Hi: 1}}, nil)[0]
	if got.Continuous || got.Slopes[0] != interval.All() || got.Slopes[1] != interval.Point(0) {
		t.Errorf("got %+v", got)
	}
}

func TestEnclosureChainsThroughCalls(t *testing.T) {
	calls := func(_ *Step, args []interval.Interval) Enclosure {
		return Enclosure{Value: args[0].Scale(3), Continuous: true, Slopes: []interval.Interval{interval.Point(3)}}
	}
	got := NewTape(Call(0, 0, Power(Var(0), 2))).Enclose([]interval.Interval{{Lo: 1, Hi: 2}}, calls)[0]
	if !got.Continuous || got.Value != interval.New(3, 12) || got.Slopes[0] != interval.New(6, 12) {
		t.Errorf("got %+v", got)
	}
}

func TestDerivativeLiesInTheSlopes(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	compared := 0
	for range 5000 {
		e, x := grow(r, 1+r.IntN(3)), []float64{r.NormFloat64(), r.NormFloat64()}
		got := NewTape(e).Enclose([]interval.Interval{interval.Point(x[0]), interval.Point(x[1])}, nil)[0]
		d := e.Derivative(0)
		if d == nil || !got.Continuous || got.Slopes[0].Mag() > 1e6 || got.Value.Mag() > 1e6 {
			continue
		}
		if compared++; got.Slopes[0].Distance(d.At(x)) > 1e-7 {
			t.Fatalf("%s at %v: derivative %g, slopes %v", Format(e, Names{}), x, d.At(x), got.Slopes[0])
		}
	}
	if compared < 1500 {
		t.Errorf("only %d derivatives were compared", compared)
	}
}

func TestDerivativeMindsOnlyKinksInItsVariable(t *testing.T) {
	e := Mul(Apply(OpMax, Const(0), Var(0)), Var(1))
	if e.Derivative(0) != nil || e.Derivative(1).At([]float64{3, 7}) != 3 {
		t.Errorf("by x: %v, by y: %v", e.Derivative(0), e.Derivative(1))
	}
}
