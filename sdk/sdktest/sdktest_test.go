package sdktest

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/sdk"
)

var domain = []sdk.Interval{{Lo: 0, Hi: 2}, {Lo: -1, Hi: 1}}

// parabola is x² + y with the given claim on every box.
func parabola(claim func(x, y sdk.Interval) (sdk.Knowledge, error)) *sdk.Oracle {
	oracle := sdk.Func(func(x []float64) float64 { return x[0]*x[0] + x[1] }, math.Sqrt(17))
	oracle.Reports = sdk.KindSlopes
	oracle.Bound = func(_ context.Context, box []sdk.Interval, out []sdk.Knowledge) (err error) {
		out[0], err = claim(box[0], box[1])
		return err
	}
	return oracle
}

func TestExactClaimsPass(t *testing.T) {
	Check(t, func(sdk.Instance) (*sdk.Oracle, error) {
		return parabola(func(x, y sdk.Interval) (sdk.Knowledge, error) {
			return sdk.Knowledge{
				Lipschitz: []sdk.Constant{{Value: 2*x.Hi + 1, Norm: sdk.NormInf}, {Value: max(2*x.Hi, 1), Norm: sdk.Norm1}},
				PerInput:  []float64{2 * x.Hi, 1}, Slopes: []sdk.Interval{{Lo: 2 * x.Lo, Hi: 2 * x.Hi}, {Lo: 1, Hi: 1}},
				Curvature: []float64{2, 0}, Range: &sdk.Interval{Lo: x.Lo*x.Lo + y.Lo, Hi: x.Hi*x.Hi + y.Hi},
				Below: []sdk.Affine{{Slope: []float64{2 * x.Lo, 1}, Offset: -x.Lo * x.Lo}},
				Above: []sdk.Affine{{Slope: []float64{x.Lo + x.Hi, 1}, Offset: -x.Lo * x.Hi}},
			}, nil
		}), nil
	}, "{}", domain...)
}

func TestEachFalseClaimIsFound(t *testing.T) {
	for says, claim := range map[string]sdk.Knowledge{
		"above the constant 4": {Lipschitz: []sdk.Constant{{Value: 4}}},
		"constants [3.9 1]":    {PerInput: []float64{3.9, 1}},
		"contradict the slope": {Slopes: []sdk.Interval{{Lo: 0.1, Hi: 4}, {Lo: 1, Hi: 1}}},
		"show a curvature":     {Curvature: []float64{1.99, 0}},
		"outside the range":    {Range: &sdk.Interval{Lo: -1, Hi: math.NaN()}},
		"underestimator":       {Below: []sdk.Affine{{Slope: []float64{2, 1}, Offset: -0.99}}},
		"overestimator":        {Above: []sdk.Affine{{Slope: []float64{1.99, 1}}}},
		"undefined throughout": {},
	} {
		err := audit(t.Context(), parabola(func(_, _ sdk.Interval) (sdk.Knowledge, error) {
			if says == "undefined throughout" {
				return claim, sdk.ErrUndefined
			}
			return claim, nil
		}), domain)
		if err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("want %q, got %v", says, err)
		}
	}
	if audit(t.Context(), sdk.Func(func(x []float64) float64 { return math.Sin(3 * x[0]) }, 2.9), domain) == nil {
		t.Error("a false constant in Known passed")
	}
}
