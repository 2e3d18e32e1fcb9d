package host

import (
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

var infinity = math.Inf(1)

// usable returns the kinds of knowledge from which a level can take something.
func usable(level model.Level) sdk.Kinds {
	switch level {
	case model.LevelValues:
		return 0
	case model.LevelAll:
		return sdk.KindLipschitz | sdk.KindSlopes | sdk.KindCurvature | sdk.KindRange | sdk.KindAffine
	default:
		return sdk.KindLipschitz | sdk.KindSlopes
	}
}

// levelOf returns the level that box-by-box reports reach.
func levelOf(reports sdk.Kinds) model.Level {
	switch {
	case reports&^usable(model.LevelSlopes) != 0:
		return model.LevelAll
	case reports&sdk.KindSlopes != 0:
		return model.LevelSlopes
	case reports != 0:
		return model.LevelLocal
	default:
		return model.LevelLipschitz
	}
}

// nothingKnown returns the empty promise, which keeps its slopes in the given slice.
func nothingKnown(slopes []model.Interval) model.Knowledge {
	for i := range slopes {
		slopes[i] = interval.All()
	}
	return model.Knowledge{Slopes: slopes, L2: infinity, LInf: infinity, Range: interval.All()}
}

func informative(k *model.Knowledge) bool {
	bounded := func(r model.Interval) bool { return r != interval.All() }
	return finite(k.L2) || finite(k.LInf) || slices.ContainsFunc(k.Slopes, bounded) ||
		slices.ContainsFunc(k.Curvature, finite) || bounded(k.Range) || len(k.Below)+len(k.Above) > 0
}

func symmetric(radius float64) model.Interval { return model.Interval{Lo: -radius, Hi: radius} }

// statedKnowledge translates what a model file promises of a function of n inputs.
func statedKnowledge(p model.Promise, n int) (model.Knowledge, error) {
	k := nothingKnown(make([]model.Interval, n))
	for i, length := range []int{len(p.PerInput), len(p.Slopes), len(p.Curvature)} {
		if length != 0 && length != n {
			key := []string{"lipschitz", "slopes", "curvature"}[i]
			return k, fmt.Errorf("%s has %d entries, but the model passes %d arguments", key, length, n)
		}
	}
	constant := infinity
	if p.Lipschitz != nil {
		constant = *p.Lipschitz
	}
	if slices.ContainsFunc(slices.Concat([]float64{constant, p.Error}, p.PerInput, p.Curvature), func(x float64) bool { return !(x >= 0) }) {
		return k, fmt.Errorf("a constant, curvature or error is negative or not a number")
	}
	switch p.Norm {
	case "inf":
		k.LInf = constant
	case "2", "":
		k.L2 = constant
	}
	copy(k.Slopes, p.Slopes)
	for i := range k.Slopes {
		if err := meetSlope(&k, i, symmetric(min(constant, entry(p.PerInput, i))), nil); err != nil {
			return k, err
		}
	}
	if len(p.Curvature) > 0 {
		k.Curvature = slices.Clone(p.Curvature)
	}
	return k, nil
}

// meet narrows k by other, on a box or, if that is nil, everywhere. It fails if they cannot both be true.
func meet(k, other *model.Knowledge, box []model.Interval) error {
	for i, slope := range other.Slopes {
		if err := meetSlope(k, i, slope, box); err != nil {
			return err
		}
	}
	both, ok := overlap(k.Range, other.Range)
	if !ok {
		return fmt.Errorf("the values cannot lie in both %s and %s", showRange(k.Range), showRange(other.Range))
	}
	k.Range, k.L2, k.LInf = both, min(k.L2, other.L2), min(k.LInf, other.LInf)
	if k.Curvature == nil {
		k.Curvature = other.Curvature
	} else {
		for i, curvature := range other.Curvature {
			k.Curvature[i] = min(k.Curvature[i], curvature)
		}
	}
	k.Below, k.Above = append(k.Below, other.Below...), append(k.Above, other.Above...)
	return nil
}

func meetSlope(k *model.Knowledge, i int, slope model.Interval, box []model.Interval) error {
	both, ok := overlap(k.Slopes[i], slope)
	switch {
	case ok:
		k.Slopes[i] = both
	case box != nil && box[i].Lo == box[i].Hi: // no two points differ in this input
		k.Slopes[i] = slope
	default:
		return fmt.Errorf("the slope along input %d cannot lie in both %s and %s", i+1, showRange(k.Slopes[i]), showRange(slope))
	}
	return nil
}

// overlap intersects two ranges. Ranges that miss each other by no more than rounding give the gap between them.
func overlap(a, b model.Interval) (model.Interval, bool) {
	const rounding = 1e-12
	lo, hi := max(a.Lo, b.Lo), min(a.Hi, b.Hi)
	if lo <= hi {
		return model.Interval{Lo: lo, Hi: hi}, true
	}
	return model.Interval{Lo: hi, Hi: lo}, finite(lo-hi) && lo-hi <= rounding*max(math.Abs(lo), math.Abs(hi))
}

// restrict strips k down to a level, and adds to its constants what the rest implies.
func restrict(k *model.Knowledge, level model.Level) {
	if level < model.LevelAll {
		k.Curvature, k.Range, k.Below, k.Above = nil, interval.All(), nil, nil
	}
	var sum, squares float64
	for i, slope := range k.Slopes {
		steepest := slope.Mag()
		if level < model.LevelSlopes {
			k.Slopes[i] = symmetric(steepest)
		}
		// The floor keeps a square from vanishing.
		sum, squares = sum+steepest, squares+max(steepest*steepest, min(steepest, 0x1p-1000))
	}
	// ‖d‖∞ <= ‖d‖₂ <= √n·‖d‖∞. The margin covers the rounding of n operations; one input needs none.
	n := float64(len(k.Slopes))
	margin := 1 + (n-1)*0x1p-50
	l2, lInf := min(k.L2, k.LInf, sum*margin), min(k.LInf, sum*margin)
	if n > 1 {
		l2 = min(l2, math.Sqrt(squares)*margin)
	}
	k.L2, k.LInf = l2, min(lInf, math.Sqrt(n)*k.L2*margin)
	if n == 0 {
		k.LInf = 0
	}
}

func showRange(r model.Interval) string { return fmt.Sprintf("[%v, %v]", r.Lo, r.Hi) }
