package host_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

func bound(t *testing.T, oracles model.Oracles, b model.Box) model.BoxKnowledge {
	t.Helper()
	answers, err := oracles.Bound(t.Context(), []model.Box{b})
	if err != nil {
		t.Fatal(err)
	}
	return answers[0]
}

func TestKnowledgeIsMetAndCapped(t *testing.T) {
	inf := math.Inf(1)
	for level, want := range map[model.Level]struct {
		slopes          model.Box
		rich, narrowing bool
	}{
		model.LevelAll:       {box(3, 3.5, 1, 2), true, true},
		model.LevelSlopes:    {box(3, 3.5, 1, 2), false, true},
		model.LevelLocal:     {box(-3.5, 3.5, -2, 2), false, false},
		model.LevelLipschitz: {box(-3.5, 3.5, -2, 2), false, false},
		model.LevelValues:    {box(-inf, inf, -inf, inf), false, false},
	} {
		oracle, _ := scaled(sdk.Instance{Params: []byte("{}")})
		h := serve(t, oracle, 2, level, model.Promise{PerInput: []float64{3.5, 9}, Error: 0.5})
		k, info := bound(t, h, box(1, 2, 3, 4)).Outputs[0], h.Info(0)
		if !slices.Equal(k.Slopes, want.slopes.X) || (k.Curvature != nil) != want.rich || (k.Below != nil) != want.rich {
			t.Errorf("level %d: %+v", level, k)
		}
		estimate := level == model.LevelValues
		if info.Estimate[0] != estimate || info.Bounds == estimate || info.Narrowing != want.narrowing || info.Level != level {
			t.Errorf("level %d: %+v", level, info)
		}
		if !estimate && (k.L2 < math.Hypot(3.5, 2) || k.L2 > 4.04 || k.LInf < 5.5 || k.LInf > 5.51) {
			t.Errorf("level %d: constants %v and %v", level, k.L2, k.LInf)
		}
		if values := evaluate(t, h, points(2, -1, 0, 1, 3)); values[0].Outcome != model.Undefined || values[1].Error[0] != 0.5 {
			t.Errorf("level %d: %v", level, values)
		}
	}
}

func TestConstantsInEveryNormImplyTheOthers(t *testing.T) {
	for norm, want := range map[sdk.Norm][2]float64{sdk.Norm1: {6, 12}, sdk.Norm2: {3, 6}, sdk.NormInf: {3, 3}} {
		oracle := bare(func([]float64) float64 { return 0 })
		oracle.Known = []sdk.Knowledge{{Lipschitz: []sdk.Constant{{Value: 3, Norm: norm}}}}
		k := serve(t, oracle, 4, 0).Info(0).Known[0]
		for i, got := range []float64{k.L2, k.LInf} {
			if got < want[i] || got > want[i]*(1+1e-12) || k.Slopes[3] != (model.Interval{Lo: -3, Hi: 3}) {
				t.Errorf("norm %d: %+v", norm, k)
			}
		}
	}
}

func TestACapThatLeavesNothingMeansAnEstimate(t *testing.T) {
	h := serve(t, bare(func([]float64) float64 { return 0 }), 1, model.LevelLocal, model.Promise{Curvature: []float64{1}})
	if !h.Info(0).Estimate[0] || len(h.Warnings()) != 1 {
		t.Errorf("%+v, warnings %q", h.Info(0), h.Warnings())
	}
}

func TestImpossibleBoundsEndTheRun(t *testing.T) {
	claiming := func(claim sdk.Knowledge) *sdk.Oracle {
		oracle := sdk.Func(func([]float64) float64 { return 0 }, 5)
		oracle.Reports = sdk.KindSlopes
		oracle.Bound = func(_ context.Context, _ []sdk.Interval, out []sdk.Knowledge) error {
			out[0] = claim
			return nil
		}
		return oracle
	}
	for says, claim := range map[string]sdk.Knowledge{
		"[2, 1] is inverted":     {Slopes: []sdk.Interval{{Lo: 2, Hi: 1}}},
		"[4, 3] is inverted":     {Range: &sdk.Interval{Lo: 4, Hi: 3}},
		"-1 is negative":         {PerInput: []float64{-1}},
		"both [6, 7] and [-5, 5": {Slopes: []sdk.Interval{{Lo: 6, Hi: 7}}},
		"2 entries for 1 inputs": {Curvature: []float64{1, 1}},
	} {
		_, err := serve(t, claiming(claim), 1, 0).Bound(t.Context(), []model.Box{box(0, 1)})
		wantError(t, err, true, says, "f([0, 1])")
	}
	h := serve(t, claiming(sdk.Knowledge{Slopes: []sdk.Interval{{Lo: math.NaN(), Hi: 1}}}), 1, 0)
	if got := bound(t, h, box(0, 1)).Outputs[0].Slopes[0]; got != (model.Interval{Lo: -5, Hi: 1}) || len(h.Warnings()) != 1 {
		t.Errorf("NaN gave %v, warnings %q", got, h.Warnings())
	}
}

// Boxes that say different things must not take each other's numbers from the packed lists.
func TestMixedBoxesKeepTheirOwnKnowledge(t *testing.T) {
	oracle := bare(func([]float64) float64 { return 0 })
	oracle.Cheap, oracle.Reports = true, sdk.KindLipschitz|sdk.KindSlopes|sdk.KindRange|sdk.KindAffine
	oracle.Bound = func(_ context.Context, b []sdk.Interval, out []sdk.Knowledge) error {
		switch c := b[0].Lo; int(c) % 5 {
		case 0:
			return sdk.ErrUndefined
		case 1:
			out[0].Lipschitz = []sdk.Constant{{Value: c}}
		case 2:
			out[0].Slopes = []sdk.Interval{{Lo: 0, Hi: 1}, {Lo: 0, Hi: c}}
		case 3:
			out[0].Range = &sdk.Interval{Lo: 0, Hi: c}
		case 4:
			out[0].Above = slices.Repeat([]sdk.Affine{{Slope: []float64{1, 2}, Offset: c}}, int(c))
		}
		return nil
	}
	var boxes []model.Box
	for c := range 12 {
		boxes = append(boxes, box(float64(c), 20, 0, 1))
	}
	answers, err := serve(t, oracle, 2, 0).Bound(t.Context(), boxes)
	if err != nil {
		t.Fatal(err)
	}
	for c, answer := range answers {
		k, v := answer.Outputs[0], float64(c)
		says := []bool{
			answer.Undefined, k.Slopes[0].Lo == -v, k.Slopes[1] == model.Interval{Lo: 0, Hi: v}, k.Range.Hi == v,
			c > 0 && len(k.Above) == c && k.Above[c-1].Offset == v,
		}
		for kind, said := range says {
			if said != (kind == c%5) {
				t.Errorf("box %d: %+v", c, answer)
			}
		}
	}
}
