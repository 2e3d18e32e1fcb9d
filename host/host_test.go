package host_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

// scaled is factor·x·y, undefined where x < 0, with exact slopes on every box.
func scaled(in sdk.Instance) (*sdk.Oracle, error) {
	params := struct {
		Factor float64
		Cheap  bool
	}{Factor: 1}
	if err := json.Unmarshal(in.Params, &params); err != nil {
		return nil, err
	}
	c := params.Factor
	return &sdk.Oracle{
		Inputs: []string{"x", "y"}, Cheap: params.Cheap, Reports: sdk.KindSlopes | sdk.KindCurvature | sdk.KindAffine,
		Evaluate: func(_ context.Context, x []float64, out []sdk.Value) error {
			if out[0].Y = c * x[0] * x[1]; x[0] < 0 {
				return sdk.ErrUndefined
			}
			return nil
		},
		Bound: func(_ context.Context, box []sdk.Interval, out []sdk.Knowledge) error {
			x, y := box[0], box[1]
			if x.Hi < 0 {
				return sdk.ErrUndefined
			}
			out[0] = sdk.Knowledge{
				Slopes:    []sdk.Interval{{Lo: c * y.Lo, Hi: c * y.Hi}, {Lo: c * x.Lo, Hi: c * x.Hi}},
				Curvature: []float64{0, 0},
				Below:     []sdk.Affine{{Slope: []float64{c * y.Lo, c * x.Lo}, Offset: -c * x.Lo * y.Lo}},
			}
			return nil
		},
	}, nil
}

// problemOf has one instance of an oracle, named f.
func problemOf(oracle model.Oracle, inputs int) *model.Problem {
	oracle.Name = "f"
	return &model.Problem{Oracles: []model.Oracle{oracle}, Instances: []model.Instance{{Name: "f", Inputs: inputs}}}
}

func start(t *testing.T, p *model.Problem, options model.Options) *host.Host {
	t.Helper()
	h, err := host.Start(t.Context(), p, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(h.Close)
	return h
}

// points cuts numbers into points of instance 0.
func points(inputs int, numbers ...float64) []model.Point {
	var list []model.Point
	for x := range slices.Chunk(numbers, inputs) {
		list = append(list, model.Point{X: x})
	}
	return list
}

func evaluate(t *testing.T, h *host.Host, batch []model.Point) []model.Value {
	t.Helper()
	values, err := h.Evaluate(t.Context(), batch)
	if err != nil {
		t.Fatal(err)
	}
	return values
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func box(ends ...float64) model.Box {
	var b model.Box
	for side := range slices.Chunk(ends, 2) {
		b.X = append(b.X, model.Interval{Lo: side[0], Hi: side[1]})
	}
	return b
}

func wantError(t *testing.T, err error, broken bool, words ...string) {
	t.Helper()
	if err == nil || errors.Is(err, host.ErrBroken) != broken {
		t.Fatalf("got error %v; want one with broken = %v", err, broken)
	}
	wantWords(t, err.Error(), words...)
}

func wantWords(t *testing.T, message string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(message, word) {
			t.Errorf("%q is missing from: %s", word, message)
		}
	}
}

func TestNoPointIsEvaluatedTwice(t *testing.T) {
	h := start(t, problemOf(model.Oracle{Plugin: "scaled"}, 2), model.Options{Workers: 2})
	first := evaluate(t, h, points(2, 2, 3, 0, 1, math.Copysign(0, -1), 1, 2, 3, -1, 1))
	if first[0].Y[0] != 6 || first[3].Y[0] != 6 || first[2].Outcome != model.Defined || first[4].Outcome != model.Undefined {
		t.Fatalf("values: %v", first)
	}
	var many []float64
	for i := range 500 {
		many = append(many, 2, float64(i))
	}
	for i, value := range evaluate(t, h, points(2, many...)) {
		if value.Y[0] != 2*float64(i) {
			t.Fatalf("f(2, %d) = %v", i, value)
		}
	}
	if use := h.Usage()["f"]; use.Evaluations != 502 || use.Cached != 3 || first[0].Y[0] != 6 {
		t.Errorf("use %+v, first answer now %v", use, first[0])
	}
}

func TestBudgetIsNeverExceeded(t *testing.T) {
	h := start(t, problemOf(model.Oracle{Plugin: "scaled"}, 2), model.Options{MaxEvals: 2})
	values, err := h.Evaluate(t.Context(), points(2, 1, 1, 1, 2, 1, 3, 1, 1))
	var outcomes []model.Outcome
	for _, value := range values {
		outcomes = append(outcomes, value.Outcome)
	}
	want := []model.Outcome{model.Defined, model.Defined, model.Skipped, model.Defined}
	if !errors.Is(err, model.ErrBudget) || !slices.Equal(outcomes, want) || h.Evaluations() != 2 {
		t.Errorf("got %v, %v after %d evaluations", outcomes, err, h.Evaluations())
	}
	evaluate(t, h, points(2, 1, 2))
}

func TestOneRoundTripServesManyInstances(t *testing.T) {
	p := problemOf(model.Oracle{Plugin: "scaled", Params: map[string]any{"cheap": true}}, 2)
	h := start(t, p, model.Options{Workers: 8})
	var batch []model.Point
	var boxes []model.Box
	for i := 1; i <= 1000; i++ {
		p.Instances = append(p.Instances, model.Instance{Inputs: 2, Params: map[string]any{"factor": i}})
		batch = append(batch, model.Point{Instance: i, X: []float64{2, 3}})
		boxes = append(boxes, model.Box{Instance: i, X: box(1, 2, 3, 4).X})
	}
	if err := h.Extend(t.Context(), p); err != nil {
		t.Fatal(err)
	}
	values := evaluate(t, h, batch)
	bounds, err := h.Bound(t.Context(), boxes)
	if err != nil {
		t.Fatal(err)
	}
	for i := range batch {
		c, k := float64(i+1), bounds[i].Outputs[0]
		if values[i].Y[0] != 6*c || k.Slopes[0].Hi != 4*c || k.Below[0].Offset != -3*c {
			t.Fatalf("instance %d: %v, %+v", i+1, values[i], k)
		}
	}
	if use := h.Usage()["f"]; use.RoundTrips != 4 || h.Info(7).Workers != 1 || h.Info(7).Costly {
		t.Errorf("use %+v, info %+v", use, h.Info(7))
	}
}

func TestACheapCacheStaysWithinTheMemoryLimit(t *testing.T) {
	for cheap, wantAgain := range map[bool]int{true: 1, false: 0} {
		oracle := model.Oracle{Plugin: "scaled", Params: map[string]any{"cheap": cheap}, Stated: []model.Promise{{Lipschitz: new(1e4)}}}
		h := start(t, problemOf(oracle, 2), model.Options{MemoryLimit: 64 << 10})
		var many []float64
		for i := range 1000 {
			many = append(many, 2, float64(i))
		}
		first := evaluate(t, h, points(2, many...))
		if again := evaluate(t, h, points(2, 2, 7)); again[0].Y[0] != 14 || first[0].Y[0] != 0 || h.Evaluations() != 1000+wantAgain {
			t.Errorf("cheap %v: %v after %d evaluations", cheap, again, h.Evaluations())
		}
	}
}

func TestBadInputIsRefused(t *testing.T) {
	for name, c := range map[string]struct {
		oracle model.Oracle
		inputs int
		says   string
	}{
		"unknown plugin":  {model.Oracle{Plugin: "scaed"}, 2, "scaled"},
		"missing program": {model.Oracle{Program: []string{"./absent"}}, 2, "absent"},
		"bad params":      {model.Oracle{Plugin: "scaled", Params: map[string]any{"factor": math.Inf(1)}}, 2, "actor"},
		"inputs":          {model.Oracle{Plugin: "scaled"}, 3, "passes 3 arguments, but the plugin takes 2: x, y"},
		"outputs":         {model.Oracle{Plugin: "scaled", Outputs: []string{"a", "b"}}, 2, "expects 2 outputs"},
		"constants":       {model.Oracle{Plugin: "scaled", Stated: []model.Promise{{PerInput: []float64{1}}}}, 2, "lipschitz has 1 entries"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := host.Start(t.Context(), problemOf(c.oracle, c.inputs), model.Options{})
			wantError(t, err, false, "oracle f: ", c.says)
		})
	}
}
