package weaktest

import (
	"math"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/partition/waves"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

// facts is all that is known of a function on a box.
type facts struct {
	waves.Bounds
	box []iv.Interval
	// middle is the value at the centre of the box.
	middle float64
}

// promise is one kind of knowledge.
type promise struct {
	name  string
	state func(facts) sdk.Knowledge
	// reports is set if the promise is made box by box, and level caps it.
	reports sdk.Kinds
	level   model.Level
	// noise is the stated error of the values, and jitter a relative one that is not stated, as it is only rounding.
	noise, jitter float64
	// smooth and monotone say which functions can keep the promise.
	smooth, monotone bool
	// holed makes evaluations fail in a ball, and edged leaves the function undefined in a half space.
	holed, edged bool
	onFailure    model.OnFailure
}

func inNorm(norm sdk.Norm) func(facts) sdk.Knowledge {
	return func(f facts) sdk.Knowledge {
		value := map[sdk.Norm]float64{sdk.Norm2: f.L2, sdk.NormInf: f.LInf}[norm]
		for _, s := range f.Slopes {
			value = max(value, s.Mag())
		}
		return sdk.Knowledge{Lipschitz: []sdk.Constant{{Value: value, Norm: norm}}}
	}
}

func perInput(f facts) (k sdk.Knowledge) {
	for _, s := range f.Slopes {
		k.PerInput = append(k.PerInput, s.Mag())
	}
	return k
}

func slopeRanges(f facts) (k sdk.Knowledge) {
	for _, s := range f.Slopes {
		k.Slopes = append(k.Slopes, sdk.Interval(s))
	}
	return k
}

// oneSided keeps the end of each slope range that is nearer to zero.
func oneSided(f facts) (k sdk.Knowledge) {
	for _, s := range f.Slopes {
		k.Slopes = append(k.Slopes, sdk.Interval(s.Add(iv.NonNegative().Scale(math.Copysign(1, s.Lo+s.Hi)))))
	}
	return k
}

func signsOnly(f facts) (k sdk.Knowledge) {
	for _, s := range f.Slopes {
		k.Slopes = append(k.Slopes, sdk.Interval(iv.NonNegative().Scale(math.Copysign(1, s.Lo+s.Hi))))
	}
	return k
}

func curvature(f facts) sdk.Knowledge { return sdk.Knowledge{Curvature: f.Curvature} }

func valueRange(f facts) sdk.Knowledge { return sdk.Knowledge{Range: new(sdk.Interval(f.Range))} }

func constantAndCurvature(f facts) sdk.Knowledge {
	return sdk.Knowledge{PerInput: perInput(f).PerInput, Curvature: f.Curvature}
}

// affine gives the two planes of the mean-value form.
func affine(f facts) sdk.Knowledge {
	slope, offset := make([]float64, len(f.box)), iv.Point(f.middle).Widen(1e-15*math.Abs(f.middle))
	for i, s := range f.Slopes {
		centre := iv.Point(f.box[i].Mid())
		slope[i] = s.Mid()
		offset = offset.Sub(centre.Scale(slope[i])).Add(s.Sub(iv.Point(slope[i])).Mul(f.box[i].Sub(centre)))
	}
	return sdk.Knowledge{Below: []sdk.Affine{{Slope: slope, Offset: offset.Lo}}, Above: []sdk.Affine{{Slope: slope, Offset: offset.Hi}}}
}

func everything(f facts) sdk.Knowledge {
	k := affine(f)
	k.Slopes, k.Curvature, k.Range = slopeRanges(f).Slopes, f.Curvature, valueRange(f).Range
	k.Lipschitz = []sdk.Constant{{Value: f.L2}, {Value: f.LInf, Norm: sdk.NormInf}}
	return k
}

const allKinds = sdk.KindLipschitz | sdk.KindSlopes | sdk.KindCurvature | sdk.KindRange | sdk.KindAffine

var promises = []promise{
	{name: "1-norm", state: inNorm(sdk.Norm1)},
	{name: "2-norm", state: inNorm(sdk.Norm2)},
	{name: "maximum norm", state: inNorm(sdk.NormInf)},
	{name: "per input", state: perInput},
	{name: "slopes", state: slopeRanges},
	{name: "one-sided", state: oneSided},
	{name: "monotone", state: signsOnly, monotone: true},
	{name: "curvature", state: curvature, smooth: true},
	{name: "constant and curvature", state: constantAndCurvature},
	{name: "everything", state: everything},
	{name: "constant per box", state: inNorm(sdk.Norm2), reports: sdk.KindLipschitz},
	{name: "curvature per box", state: curvature, reports: sdk.KindCurvature, smooth: true},
	{name: "range per box", state: valueRange, reports: sdk.KindRange},
	{name: "slopes per box", state: slopeRanges, reports: sdk.KindSlopes},
	{name: "monotone per box", state: slopeRanges, reports: sdk.KindSlopes, monotone: true},
	{name: "affine per box", state: affine, reports: sdk.KindAffine},
	{name: "everything per box", state: everything, reports: allKinds},
	{name: "capped at local", state: slopeRanges, reports: sdk.KindSlopes, level: model.LevelLocal},
	{name: "capped at lipschitz", state: slopeRanges, reports: sdk.KindSlopes, level: model.LevelLipschitz},
	{name: "estimate", state: perInput, level: model.LevelValues, smooth: true},
	{name: "error", state: constantAndCurvature, noise: 1e-3},
	{name: "error per box", state: slopeRanges, reports: sdk.KindSlopes, noise: 1e-3},
	{name: "rounding", state: slopeRanges, jitter: 4e-15},
	{name: "rounding per box", state: slopeRanges, reports: sdk.KindSlopes, jitter: 4e-15},
	{name: "failures", state: perInput, holed: true},
	{name: "failures per box", state: slopeRanges, reports: sdk.KindSlopes, holed: true},
	{name: "failures dropped", state: perInput, holed: true, onFailure: model.FailureInfeasible},
	{name: "failures dropped per box", state: slopeRanges, reports: sdk.KindSlopes, holed: true, onFailure: model.FailureInfeasible},
	{name: "undefined", state: constantAndCurvature, edged: true},
	{name: "undefined per box", state: slopeRanges, reports: sdk.KindSlopes, edged: true},
	{name: "undefined, constant per box", state: perInput, reports: sdk.KindLipschitz, edged: true},
}
