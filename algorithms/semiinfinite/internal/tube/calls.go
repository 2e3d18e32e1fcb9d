package tube

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

const (
	// mostCornerInputs limits the corners that are evaluated for an oracle known by its curvature.
	mostCornerInputs = 5
	// caution multiplies the slopes that are estimated for an oracle without promises.
	caution = 2
)

// encloseCall encloses a call by a value in the middle of its arguments and what is promised around it. It takes
// an oracle that has a value there to have one throughout; the run lists that as an assumption, and watches it.
func (p *Prover) encloseCall(ctx context.Context, step *expr.Step, args []iv.Interval) (expr.Enclosure, error) {
	info, unknown := p.oracles.Info(step.Index), expr.Enclosure{Value: iv.All()}
	centre := middle(args)
	for k, arg := range args {
		if info.WholeNumbers && arg.Lo == math.Trunc(arg.Lo) && arg.Hi == math.Trunc(arg.Hi) {
			centre[k] = math.Round(centre[k])
		}
	}
	values, err := p.sample(ctx, step, centre)
	if values == nil {
		return unknown, err
	}
	if !slices.ContainsFunc(args, func(arg iv.Interval) bool { return arg.Width() > 0 }) {
		return expr.Enclosure{Value: values[0], Continuous: true}, nil
	}
	known, err := p.knowledge(ctx, step, args)
	if known == nil {
		return unknown, err
	}
	slopes := known.Slopes
	if info.Estimate[step.Output] {
		if slopes, err = p.estimateSlopes(ctx, step, args, centre); slopes == nil {
			return unknown, err
		}
	}
	var change, distance iv.Interval
	furthest := 0.0
	for k, arg := range args {
		step := arg.Sub(iv.Point(centre[k]))
		change, distance, furthest = change.Add(slopes[k].Mul(step)), distance.Add(step.Sqr()), max(furthest, step.Mag())
	}
	radius := min(iv.MulUp(known.L2, distance.Sqrt().Hi), iv.MulUp(known.LInf, furthest))
	value := values[0].Add(change.Meet(iv.New(-radius, radius))).Meet(known.Range)
	for _, a := range known.Below {
		value.Lo = max(value.Lo, dot(a.Slope, args).Add(iv.Point(a.Offset)).Lo)
	}
	for _, a := range known.Above {
		value.Hi = min(value.Hi, dot(a.Slope, args).Add(iv.Point(a.Offset)).Hi)
	}
	if !change.Bounded() && known.Curvature != nil {
		corners, err := p.byCurvature(ctx, step, args, known.Curvature)
		if value = value.Meet(corners); err != nil {
			return unknown, err
		}
	}
	// Only slopes, a constant or a curvature promise continuity.
	continuous := !slices.ContainsFunc(indexes(len(args)), func(k int) bool {
		return args[k].Width() > 0 && !slopes[k].Bounded() && (known.Curvature == nil || math.IsInf(known.Curvature[k], 0))
	})
	if value.IsEmpty() {
		return unknown, nil
	}
	return expr.Enclosure{Value: value, Continuous: continuous, Slopes: slopes}, nil
}

func indexes(n int) []int {
	all := make([]int, n)
	for k := range all {
		all[k] = k
	}
	return all
}

// sample encloses the call's output at each point. It returns nil unless all have a value.
func (p *Prover) sample(ctx context.Context, step *expr.Step, xs ...[]float64) ([]iv.Interval, error) {
	asked := make([]model.Point, len(xs))
	for k, x := range xs {
		asked[k] = model.Point{Instance: step.Index, X: x}
	}
	answers, err := p.oracles.Evaluate(ctx, asked)
	if err != nil {
		return nil, err
	}
	values := make([]iv.Interval, len(xs))
	for k, a := range answers {
		if a.Outcome != model.Defined {
			return nil, nil
		}
		values[k] = iv.Point(a.Y[step.Output]).Widen(a.Error[step.Output])
	}
	return values, nil
}

// knowledge returns what is promised on a box of arguments, or nil if the oracle is undefined there.
func (p *Prover) knowledge(ctx context.Context, step *expr.Step, args []iv.Interval) (*model.Knowledge, error) {
	info, box := p.oracles.Info(step.Index), slices.Clone(args)
	if info.Level == model.LevelLipschitz {
		for k, whole := range expr.NewTape(step.Args...).Enclose(p.Box(), nil) {
			box[k] = whole.Value.Hull(args[k])
		}
	}
	if !info.Bounds || slices.ContainsFunc(box, func(side iv.Interval) bool { return !side.Bounded() }) {
		return &info.Known[step.Output], nil
	}
	answers, err := p.oracles.Bound(ctx, []model.Box{{Instance: step.Index, X: box}})
	if err != nil || answers[0].Undefined {
		return nil, err
	}
	return &answers[0].Outputs[step.Output], nil
}

// byCurvature encloses a call by its corners: it lies within Σ Mᵢwᵢ²/8 of their multilinear interpolant.
func (p *Prover) byCurvature(ctx context.Context, step *expr.Step, args []iv.Interval, curvature []float64) (iv.Interval, error) {
	corners, sag := [][]float64{make([]float64, 0, len(args))}, iv.Interval{}
	for k, arg := range args {
		var longer [][]float64
		for _, corner := range corners {
			for _, end := range slices.Compact([]float64{arg.Lo, arg.Hi}) {
				longer = append(longer, append(slices.Clip(corner), end))
			}
		}
		corners, sag = longer, sag.Add(iv.Point(arg.Hi).Sub(iv.Point(arg.Lo)).Sqr().Scale(curvature[k]/8))
		if len(corners) > 1<<mostCornerInputs || !arg.Bounded() {
			return iv.All(), nil
		}
	}
	values, err := p.sample(ctx, step, corners...)
	if values == nil {
		return iv.All(), err
	}
	hull := iv.Empty()
	for _, value := range values {
		hull = hull.Hull(value)
	}
	return hull.Widen(sag.Hi), nil
}

// estimateSlopes guesses slope ranges from the secants through the centre. The engine never certifies a run with
// such an oracle.
func (p *Prover) estimateSlopes(ctx context.Context, step *expr.Step, args []iv.Interval, centre []float64) ([]iv.Interval, error) {
	slopes := make([]iv.Interval, len(args))
	for k, arg := range args {
		if !arg.Bounded() {
			return nil, nil
		}
		secants := iv.Empty()
		for _, end := range []float64{arg.Lo, arg.Hi} {
			moved := slices.Clone(centre)
			moved[k] = end
			values, err := p.sample(ctx, step, centre, moved)
			if values == nil {
				return nil, err
			}
			secants = secants.Hull(iv.Point(values[1].Mid() - values[0].Mid()).Div(iv.Point(end - centre[k])))
		}
		if !secants.IsEmpty() {
			slopes[k] = iv.Point(0).Widen(caution * secants.Mag())
		}
	}
	return slopes, nil
}
