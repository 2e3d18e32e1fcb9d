package gaspipe

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/sdk"
	"github.com/lipsolve/lipsolve/sdk/sdktest"
)

func pipeParams(law, form string, length, a float64) string {
	return fmt.Sprintf(`{"law": %q, "form": %q, "length": %g, "compressibility": %g, "scale": 0.0078125, "diameter": 0.5,
		"friction": 0.012, "sound": 340, "gas_constant": 450, "temperature": 285}`, law, form, length, a)
}

func TestAudit(t *testing.T) {
	p, psi, q := sdk.Interval{Lo: 0, Hi: 90}, sdk.Interval{Lo: 0, Hi: 60}, sdk.Interval{Lo: -300, Hi: 300}
	for _, length := range []float64{10, 50e3} {
		for _, law := range []string{"euler", "weymouth"} {
			sdktest.Check(t, New, pipeParams(law, "outlet", length, -0.0024), p, q)
			sdktest.Check(t, New, pipeParams(law, "potential", length, -0.0024), p)
			sdktest.Check(t, New, pipeParams(law, "pressure", length, -0.0024), psi)
		}
		sdktest.Check(t, New, pipeParams("weymouth", "drop", length, 0), q)
		sdktest.Check(t, New, pipeParams("euler", "drop", length, -0.0024), q, psi, psi)
	}
}

var rounds = flag.Int("rounds", 8000, "the number of random pipes in each test")

// randomLaw ranges from a millimetre of a wide pipe to thousands of kilometres of a thin one, and from cold natural gas
// to hydrogen.
func randomLaw(r *rand.Rand) scaled {
	k := math.Pow(10, -7+9*r.Float64())
	l := law{resistance: k * math.Pow(10, -5+11*r.Float64()), k: k, a: []float64{-0.0024, -0.009, 0.002, 0.015, 1e-9, 0}[r.IntN(6)]}
	if r.IntN(5) == 0 {
		l.k, l.a = 0, 0
	}
	return scaled{l, 1.0 / 128}
}

// randomPoint returns an inlet pressure and a flow: zero, tiny, ordinary, or at the edge of the domain.
func randomPoint(r *rand.Rand, l law) (from, q float64) {
	from = 100 * math.Pow(r.Float64(), 2)
	sign := float64(2*r.IntN(2) - 1)
	edge := newton(0, 1e9, 1, func(q float64) (value, slope float64) {
		if _, defined := (outlet{l}).at([]float64{from, sign * q}); defined {
			return -1, 0
		}
		return 1, 0
	})
	share := []float64{0, 1e-9, r.Float64(), r.Float64(), 1 - math.Pow(10, -12*r.Float64())}[r.IntN(5)]
	return from, sign * share * min(edge, 1e5)
}

// checkBox compares what f promises on a random box around x with its values there.
func checkBox(t *testing.T, r *rand.Rand, f form, x ...float64) {
	t.Helper()
	box, size := make([]sdk.Interval, len(x)), math.Pow(10, 0.5-7*math.Pow(r.Float64(), 2))
	for i := range box {
		reach := size * (math.Abs(x[i]) + r.Float64())
		box[i] = sdk.Interval{Lo: x[i] - reach*float64(r.IntN(3)), Hi: x[i] + reach*float64(r.IntN(3))}
	}
	k, defined := f.over(box)
	var previous []float64
	var before span
	for range 12 {
		if v, ok := f.at(x); ok {
			y := interval.Point(v.Y).Widen(v.Error)
			if !defined || y.Meet(span(*k.Range)).IsEmpty() {
				t.Fatalf("%+v on %v: the range %v misses %v at %v", f, box, k.Range, v, x)
			}
			for _, line := range k.Below {
				if interval.Point(x[0]).Scale(line.Slope[0]).Add(interval.Point(line.Offset)).Lo > y.Hi {
					t.Fatalf("%+v on %v: %v is above %v at %v", f, box, line, v, x)
				}
			}
			for _, line := range k.Above {
				if interval.Point(x[0]).Scale(line.Slope[0]).Add(interval.Point(line.Offset)).Hi < y.Lo {
					t.Fatalf("%+v on %v: %v is below %v at %v", f, box, line, v, x)
				}
			}
			for i := range previous {
				before = before.Add(span(k.Slopes[i]).Mul(interval.Point(x[i]).Sub(interval.Point(previous[i]))))
			}
			if previous != nil && before.Meet(y).IsEmpty() {
				t.Fatalf("%+v on %v: the slopes %v fail from %v to %v", f, box, k.Slopes, previous, x)
			}
			previous, before = x, y
		}
		x = append([]float64(nil), x...)
		i := r.IntN(len(x))
		x[i] = span(box[i]).Clamp(box[i].Lo + (box[i].Hi-box[i].Lo)*(2*r.Float64()-0.5))
	}
}

func TestBoundsHoldFromZeroFlowToChoking(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range *rounds {
		s := randomLaw(r)
		from, q := randomPoint(r, s.law)
		to := outlet{s.law}.solve(from, q).Y
		checkBox(t, r, outlet{s.law}, from, q)
		checkBox(t, r, s.potentialCurve(), from)
		checkBox(t, r, s.pressureCurve(), s.potentialAt(from).Mid())
		x := []float64{q, s.potentialAt(from).Mid(), s.potentialAt([]float64{to, s.sonic(q), from}[r.IntN(3)]).Mid()}
		checkBox(t, r, drop{s}, x[:len(drop{s}.inputs())]...)
	}
}

func TestFormsAgree(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range *rounds {
		s := randomLaw(r)
		from, q := randomPoint(r, s.law)
		to, _ := outlet{s.law}.at([]float64{from, q})
		psiFrom, psiTo := s.potentialAt(from).Mid(), s.potentialAt(to.Y).Mid()
		fall, defined := drop{s}.at([]float64{q, psiFrom, psiTo})
		if !defined || math.Abs(psiFrom-psiTo-fall.Y) > 1e-8*(psiFrom+psiTo)+fall.Error {
			t.Fatalf("%+v from %g to %v at %g: the drop is %v, not %g", s, from, to, q, fall, psiFrom-psiTo)
		}
		if !s.pressureAt(psiFrom).Has(from) {
			t.Fatalf("%+v: the inverse at %g is %v", s, from, s.pressureAt(psiFrom))
		}
	}
}

// The differential equation is (1 - kq²/p²)·2p/(1 + a·p)·dp = -resistance·q|q|·dx, for x from 0 to 1.
func TestOutletSolvesTheDifferentialEquation(t *testing.T) {
	for _, l := range []law{{0.4, 3e-4, -0.0024}, {0.4, 3e-4, 1e-10}, {0.001, 3e-4, 0.002}, {0.4, 0, 0}} {
		for _, q := range []float64{-150, -1, 0, 40, 90} {
			slope := func(p float64) float64 {
				return -l.resistance * q * math.Abs(q) * (1 + l.a*p) / (2 * (p - l.k*q*q/p))
			}
			const h = 1.0 / 4096
			p := 70.0
			for range 4096 {
				k1 := slope(p)
				k2 := slope(p + h/2*k1)
				k3 := slope(p + h/2*k2)
				p += h / 6 * (k1 + 2*k2 + 2*k3 + slope(p+h*k3))
			}
			if got, ok := (outlet{l}).at([]float64{70, q}); !ok || math.Abs(got.Y-p) > got.Error+1e-11 || got.Error > 1e-9 {
				t.Errorf("%+v at %g: got %v, want %.13f", l, q, got, p)
			}
		}
	}
}

func TestChokingIsUndefined(t *testing.T) {
	o := outlet{law{0.4, 3e-4, -0.0024}}
	if _, defined := o.at([]float64{50, 100}); defined {
		t.Error("a choked point is defined")
	}
	if _, defined := o.over([]sdk.Interval{{Lo: 20, Hi: 50}, {Lo: 100, Hi: 200}}); defined {
		t.Error("a choked box is defined")
	}
}

func TestDropIsTightUpToChoking(t *testing.T) {
	d := drop{scaled{law{0.4, 3e-4, -0.0024}, 1}}
	k, _ := d.over([]sdk.Interval{{Lo: -500, Hi: 500}, {Lo: 0, Hi: 7000}, {Lo: 0, Hi: 7000}})
	if friction := 0.4 * 500 * 500; k.Range.Hi > 1.07*friction || len(k.Below) != tangents || len(k.Above) != tangents {
		t.Errorf("range %v, lines %v and %v", k.Range, k.Below, k.Above)
	}
}

func TestRefusals(t *testing.T) {
	for params, want := range map[string]string{
		`{}`:                                  "params.diameter must be given",
		`{"lenght": 1}`:                       `unknown field "lenght"`,
		pipeParams("darcy", "outlet", 1, 0):   "params.law must be",
		pipeParams("euler", "inlet", 1, 0):    "params.form must be",
		pipeParams("euler", "outlet", -1, 0):  "params.length must be",
		pipeParams("euler", "outlet", 1, -10): "params.compressibility must be",
	} {
		if _, err := New(sdk.Instance{Params: []byte(params)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", params, err, want)
		}
	}
}

func BenchmarkBound(b *testing.B) {
	s := scaled{law{0.4, 3e-4, -0.0024}, 1.0 / 128}
	b.Run("outlet", func(b *testing.B) {
		for b.Loop() {
			outlet{s.law}.over([]sdk.Interval{{Lo: 50, Hi: 70}, {Lo: -20, Hi: 60}})
		}
	})
	b.Run("drop", func(b *testing.B) {
		for b.Loop() {
			drop{s}.over([]sdk.Interval{{Lo: -20, Hi: 60}, {Lo: 20, Hi: 40}, {Lo: 15, Hi: 40}})
		}
	})
}
