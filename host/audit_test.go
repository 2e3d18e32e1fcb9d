package host_test

import (
	"context"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

// bare is an oracle that promises nothing itself.
func bare(f func(x []float64) float64) *sdk.Oracle {
	oracle := sdk.Func(f, 0)
	oracle.Known = nil
	return oracle
}

func serve(t *testing.T, oracle *sdk.Oracle, inputs int, level model.Level, stated ...model.Promise) *host.Host {
	t.Helper()
	h, err := host.InProcess(t.Context(), problemOf(model.Oracle{Stated: stated}, inputs), model.Options{Knowledge: level},
		func(sdk.Instance) (*sdk.Oracle, error) { return oracle, nil })
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(h.Close)
	return h
}

func TestEachPromiseIsAudited(t *testing.T) {
	plane := func(x []float64) float64 { return 3*x[0] + 4*x[1] }
	bowl := func(x []float64) float64 { return x[0] * x[0] }
	sample := points(2, 0, 0, 3, 4, 1, 1, 1, 0, 0.1, 0, 0, 7)
	for name, c := range map[string]struct {
		f            func([]float64) float64
		exact, wrong model.Promise
		says         string
	}{
		"2-norm":    {plane, model.Promise{Lipschitz: new(5.0)}, model.Promise{Lipschitz: new(4.99)}, "f(0, 0) = 0 and f(3, 4) = 25 show a slope of 5, but the promise was a Lipschitz constant of 4.99"},
		"1-norm":    {plane, model.Promise{Lipschitz: new(4.0), Norm: "1"}, model.Promise{Lipschitz: new(3.9), Norm: "1"}, "slope of 4 along input 2"},
		"inf-norm":  {plane, model.Promise{Lipschitz: new(7.0), Norm: "inf"}, model.Promise{Lipschitz: new(6.9), Norm: "inf"}, "slope of 7 in the inf-norm"},
		"per input": {plane, model.Promise{PerInput: []float64{3, 4}}, model.Promise{PerInput: []float64{2, 9}}, "slope of 3 along input 1"},
		"slopes":    {plane, model.Promise{Slopes: box(3, 3, 0, math.Inf(1)).X}, model.Promise{Slopes: box(3.5, 9, 4, 4).X}, "change of 25"},
		"curvature": {bowl, model.Promise{Curvature: []float64{2, 0}}, model.Promise{Curvature: []float64{1.9, 0}}, "curvature of 2 along input 1"},
		"error":     {plane, model.Promise{Lipschitz: new(4.9), Error: 0.26}, model.Promise{Lipschitz: new(4.9), Error: 0.24}, "slope of 5"},
	} {
		t.Run(name, func(t *testing.T) {
			evaluate(t, serve(t, bare(c.f), 2, 0, c.exact), sample)
			h := serve(t, bare(c.f), 2, 0, c.wrong)
			_, err := h.Evaluate(t.Context(), sample)
			wantError(t, err, true, c.says)
			evaluate(t, h, sample[:1])
			_, err = h.Evaluate(t.Context(), points(2, 9, 9))
			wantError(t, err, true, c.says)
			wantError(t, h.Err(), true, c.says)
		})
	}
}

func TestBoxPromisesAreAuditedInEitherOrder(t *testing.T) {
	for says, claim := range map[string]sdk.Knowledge{
		"slopes in [0, 1]":  {Slopes: []sdk.Interval{{Lo: 0, Hi: 1}}},
		"values in [0, 3]":  {Range: &sdk.Interval{Lo: 0, Hi: 3}},
		"at least 2 there":  {Below: []sdk.Affine{{Slope: []float64{2}}}},
		"at most 2 there":   {Above: []sdk.Affine{{Slope: []float64{1}}}},
		"curvature of 2 al": {Curvature: []float64{1}},
		"no value at all":   {},
	} {
		oracle := bare(func(x []float64) float64 { return x[0] * x[0] })
		oracle.Reports = sdk.KindSlopes | sdk.KindRange | sdk.KindAffine | sdk.KindCurvature
		oracle.Bound = func(_ context.Context, _ []sdk.Interval, out []sdk.Knowledge) error {
			if out[0] = claim; says == "no value at all" {
				return sdk.ErrUndefined
			}
			return nil
		}
		boxes, sample := []model.Box{box(0, 2)}, points(1, 0, 1, 2)
		h := serve(t, oracle, 1, 0)
		evaluate(t, h, sample)
		_, err := h.Bound(t.Context(), boxes)
		wantError(t, err, true, says, "on f([0, 2]) its plugin promised")

		h = serve(t, oracle, 1, 0)
		if _, err := h.Bound(t.Context(), boxes); err != nil {
			t.Fatal(err)
		}
		evaluate(t, h, points(1, -5, 5))
		_, err = h.Evaluate(t.Context(), sample)
		wantError(t, err, true, says)
	}
}

// The audit must stop at the very sample at which a comparison of all pairs does.
func TestAuditAgreesWithBruteForce(t *testing.T) {
	caught := 0
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		n := 1 + random.IntN(3)
		f := func(x []float64) float64 { return math.Sin(3*x[0]) + 2*x[n-1]*x[0] }
		lo, hi, constant := -4.5-3*random.Float64(), 4.5+random.Float64(), 4.5+4*random.Float64()
		promise := model.Promise{Lipschitz: &constant, Slopes: box(lo, hi, -2, 2, -2, 2).X[:n]}
		h := serve(t, bare(f), n, 0, promise)
		var earlier [][]float64
		for contradicted := false; !contradicted && len(earlier) < 400; {
			x := make([]float64, n)
			for i := range x {
				x[i] = 2*random.Float64() - 1
			}
			for _, other := range earlier {
				var least, most, distance float64
				for i, slope := range promise.Slopes {
					d, from, to := x[i]-other[i], max(slope.Lo, -constant), min(slope.Hi, constant)
					least, most, distance = least+min(from*d, to*d), most+max(from*d, to*d), math.Hypot(distance, d)
				}
				rise := f(x) - f(other)
				contradicted = contradicted || rise < least || rise > most || math.Abs(rise) > constant*distance
			}
			earlier = append(earlier, x)
			if _, err := h.Evaluate(t.Context(), points(n, x...)); (err != nil) != contradicted {
				t.Fatalf("seed %d, sample %d: contradicted = %v, but got %v", seed, len(earlier), contradicted, err)
			} else if contradicted {
				caught++
			}
		}
	}
	if caught < 5 || caught > 35 {
		t.Errorf("%d of 40 promises were false, so one side is hardly tested", caught)
	}
}

func TestAuditFindsOneSpikeAmongManySortedSamples(t *testing.T) {
	const spike = 0.1234567
	oracle := bare(func(x []float64) float64 {
		if x[0] == spike {
			return math.Sin(spike) + 1e-4
		}
		return math.Sin(x[0])
	})
	oracle.Cheap = true
	h := serve(t, oracle, 1, 0, model.Promise{Lipschitz: new(1.0)})
	x := make([]float64, 100_000)
	for i := range x {
		x[i] = float64(i) * 1e-4
	}
	evaluate(t, h, points(1, x...))
	wantWords(t, h.Assumptions()[0], "f: Lipschitz constant 1, from the model file; largest slope seen 1")
	if use := h.Usage()["f"]; len(use.Samples) != 200 || use.Samples[199].X[0] < 9.9 || *use.Outputs[0].Lipschitz != 1 {
		t.Errorf("use: %+v", use)
	}
	_, err := h.Evaluate(t.Context(), points(1, spike))
	wantError(t, err, true, "f(0.1234567)")
}

func TestLightAuditStillCatchesACheapPlugin(t *testing.T) {
	oracle := sdk.Func(func(x []float64) float64 { return max(x[0], 2*x[0]-5000) }, 1)
	oracle.Cheap = true
	x := make([]float64, 5020)
	for i := range x {
		x[i] = float64(i)
	}
	_, err := serve(t, oracle, 1, 0).Evaluate(t.Context(), points(1, x...))
	wantError(t, err, true, "Lipschitz constant of 1")
}

func TestCheckSuggestsConstantsThatHold(t *testing.T) {
	p := problemOf(model.Oracle{Plugin: "bare"}, 2)
	p.Variables = []model.Variable{{Name: "n", Lower: 1, Upper: 4, Integer: true}, {Name: "t", Lower: 0, Upper: 1}}
	p.Objective = expr.Call(0, 0, expr.Var(0), expr.Var(1))
	_, err := host.Start(t.Context(), p, model.Options{})
	wantError(t, err, false, "nothing is known", "lipschitz = [L, L]", "slopes", "curvature", `"estimate"`)

	report, err := host.Check(t.Context(), p, model.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if o := report.Oracles[0]; o.Failed > 0 || o.Defined < 50 {
		t.Errorf("sampled: %+v", o)
	}
	wantWords(t, strings.Join(report.Oracles[0].Outputs[0].Suggestions, "\n"), "lipschitz = [3, 3]", "curvature = [0, 3]")

	p.Oracles[0].Stated = []model.Promise{{PerInput: []float64{2, 1.5}}}
	report, err = host.Check(t.Context(), p, model.Options{})
	wantError(t, err, true, "contradict")
	wantWords(t, strings.Join(report.Oracles[0].Outputs[0].Suggestions, "\n"), "lipschitz = [3, 3]")
}

// bareOnItsDomain is 2n + t², and fails at a fraction of n or outside [1, 4] × [0, 1].
func bareOnItsDomain(sdk.Instance) (*sdk.Oracle, error) {
	return bare(func(x []float64) float64 {
		if n, t := x[0], x[1]; n == math.Round(n) && n >= 1 && n <= 4 && t >= 0 && t <= 1 {
			return 2*n + t*t
		}
		return math.NaN()
	}), nil
}
