package sdktest

import (
	"errors"
	"fmt"
	"math"

	"github.com/lipsolve/lipsolve/sdk"
)

// rounding is the relative error that values and claims may carry without saying so.
const rounding = 1e-12

// observed is one output at one point, with all the error that it may have.
type observed struct {
	x        []float64
	y, slack float64
}

func checkClaims(claims []sdk.Knowledge, samples []sample) error {
	for output, claim := range claims {
		seen := make([]observed, len(samples))
		for i, s := range samples {
			v := s.values[output]
			seen[i] = observed{s.x, v.Y, v.Error + rounding*(1+math.Abs(v.Y))}
		}
		if err := checkClaim(claim, seen); err != nil {
			return fmt.Errorf("output %d: %w", output, err)
		}
	}
	return nil
}

func checkClaim(k sdk.Knowledge, seen []observed) error {
	for i, a := range seen {
		if err := checkPoint(k, a); err != nil {
			return fmt.Errorf("f%v = %v %w", a.x, a.y, err)
		}
		for _, b := range seen[:i] {
			if err := checkPair(k, a, b); err != nil {
				return fmt.Errorf("f%v = %v and f%v = %v %w", a.x, a.y, b.x, b.y, err)
			}
		}
		if i >= 2 {
			if err := checkCurvature(k.Curvature, seen[i-2], seen[i-1], a); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkPoint(k sdk.Knowledge, a observed) error {
	if k.Range != nil && !overlaps(*k.Range, a.y, a.slack) {
		return fmt.Errorf("lies outside the range %v", *k.Range)
	}
	for _, estimator := range k.Below {
		if value, slack := affineAt(estimator, a.x); !overlaps(sdk.Interval{Lo: value, Hi: math.Inf(1)}, a.y, a.slack+slack) {
			return fmt.Errorf("lies below the underestimator %v", estimator)
		}
	}
	for _, estimator := range k.Above {
		if value, slack := affineAt(estimator, a.x); !overlaps(sdk.Interval{Lo: math.Inf(-1), Hi: value}, a.y, a.slack+slack) {
			return fmt.Errorf("lies above the overestimator %v", estimator)
		}
	}
	return nil
}

// overlaps is false if an end is NaN.
func overlaps(allowed sdk.Interval, y, slack float64) bool {
	return allowed.Lo <= y+slack && y-slack <= allowed.Hi
}

func affineAt(f sdk.Affine, x []float64) (value, slack float64) {
	value, slack = f.Offset, rounding*math.Abs(f.Offset)
	for i, slope := range f.Slope {
		value += slope * x[i]
		slack += rounding * math.Abs(slope*x[i])
	}
	return value, slack
}

func checkPair(k sdk.Knowledge, a, b observed) error {
	var distance [3]float64
	var perInput float64
	var bySlopes sdk.Interval
	for i := range a.x {
		d := a.x[i] - b.x[i]
		if d == 0 {
			continue
		}
		distance[sdk.Norm1] += math.Abs(d)
		distance[sdk.Norm2] = math.Hypot(distance[sdk.Norm2], d)
		distance[sdk.NormInf] = max(distance[sdk.NormInf], math.Abs(d))
		if len(k.PerInput) > 0 {
			perInput += k.PerInput[i] * math.Abs(d)
		}
		if len(k.Slopes) > 0 {
			if k.Slopes[i].Lo > k.Slopes[i].Hi {
				return errors.New("meet an inverted slope range")
			}
			bySlopes.Lo += min(k.Slopes[i].Lo*d, k.Slopes[i].Hi*d)
			bySlopes.Hi += max(k.Slopes[i].Lo*d, k.Slopes[i].Hi*d)
		}
	}
	rise, slack := a.y-b.y, a.slack+b.slack
	within := func(limit float64) bool { return overlaps(sdk.Interval{Lo: -limit, Hi: limit}, rise, slack) }
	for _, constant := range k.Lipschitz {
		if d := distance[constant.Norm]; d > 0 && !within(constant.Value*d) {
			return fmt.Errorf("show a slope of %v, above the constant %v", math.Abs(rise)/d, constant.Value)
		}
	}
	if len(k.PerInput) > 0 && !within(perInput) {
		return fmt.Errorf("differ by more than the constants %v allow", k.PerInput)
	}
	if len(k.Slopes) > 0 && !overlaps(bySlopes, rise, slack) {
		return fmt.Errorf("contradict the slopes %v", k.Slopes)
	}
	return nil
}

// checkCurvature tests three points that lie on a line along one input: their second divided difference is at most
// half the curvature.
func checkCurvature(curvature []float64, a, b, c observed) error {
	axis, differing := 0, 0
	for i := range curvature {
		if a.x[i] != b.x[i] || a.x[i] != c.x[i] {
			axis, differing = i, differing+1
		}
	}
	if differing != 1 {
		return nil
	}
	ta, tb, tc := a.x[axis], b.x[axis], c.x[axis]
	wa, wb, wc := 2/((ta-tb)*(ta-tc)), 2/((tb-ta)*(tb-tc)), 2/((tc-ta)*(tc-tb))
	slack := math.Abs(wa)*a.slack + math.Abs(wb)*b.slack + math.Abs(wc)*c.slack
	second := wa*a.y + wb*b.y + wc*c.y
	if math.IsInf(slack, 0) || overlaps(sdk.Interval{Lo: -curvature[axis], Hi: curvature[axis]}, second, slack) {
		return nil
	}
	return fmt.Errorf("the values at %v, %v and %v show a curvature of %v along input %d, above %v",
		a.x, b.x, c.x, math.Abs(second), axis, curvature[axis])
}
