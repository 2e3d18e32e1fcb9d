package valuefunction

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

// Both planes here start from the reply at the centre of a box, and are named for a minimum. Their error falls as the
// square of the box's width wherever one set of active constraints serves the whole box.

// plane returns offset + slopes·x in the objective's own sense, if it is finite.
func (f *function) plane(slopes []float64, offset float64) []sdk.Affine {
	if !interval.Point(offset).Bounded() {
		return nil
	}
	a := sdk.Affine{Offset: f.sign * offset}
	for _, slope := range slopes {
		a.Slope = append(a.Slope, f.sign*slope)
	}
	return []sdk.Affine{a}
}

// centred returns the box with the inputs at a point's values.
func (f *function) centred(box []model.Interval, point []float64) []model.Interval {
	box = slices.Clone(box)
	for j := range f.inputs {
		box[j] = interval.Point(point[j])
	}
	return box
}

// ceilingOn bounds the cost of replies that are feasible throughout the box, by the mean value theorem.
func (f *function) ceilingOn(ctx context.Context, reply []float64, box []model.Interval) ([]sdk.Affine, error) {
	ceiling, err := f.CeilingOn(ctx, reply, box, f.options)
	if ceiling == nil {
		return nil, err
	}
	tape, centre := expr.NewTape(expr.Add(ceiling, f.Offset)), f.centred(box, reply)
	ranges, offset := tape.Enclose(box, nil)[0].Slopes, tape.Enclose(centre, nil)[0].Value
	slopes := make([]float64, f.inputs)
	for j := range slopes {
		slopes[j] = ranges[j].Mid()
		offset = offset.Sub(centre[j].Scale(slopes[j])).Add(ranges[j].Sub(interval.Point(slopes[j])).Mul(box[j].Sub(centre[j])))
	}
	return f.plane(slopes, offset.Hi), nil
}

// floorOn takes the slopes of φ at the centre, and lowers that plane until a search over both x and y proves it.
func (f *function) floorOn(ctx context.Context, reply []float64, box []model.Interval) ([]sdk.Affine, error) {
	centre := f.centred(box, reply)
	cut, err := f.Cut(ctx, follower.Offer{Reply: reply, Most: math.MaxFloat64, Box: box, Options: f.options})
	if err != nil {
		return nil, err
	}
	slopes, tilt := make([]float64, f.inputs), make([]*expr.Expr, f.inputs)
	for j := range tilt {
		tilt[j] = expr.Var(j)
	}
	if cut != nil {
		for j, slope := range expr.NewTape(expr.Add(cut.Ceiling, f.Offset)).Enclose(centre, nil)[0].Slopes[:f.inputs] {
			slopes[j] = slope.Mid()
		}
	}
	p, opt := f.HighPointOn(box), f.options
	p.Objective = expr.Sub(expr.Add(f.Cost, f.Offset), expr.Sum(0, slopes, tilt))
	opt.Gap, opt.AbsGap = 0, opt.FollowerTol/4
	out, err := bnb.Solve(ctx, p, nil, bnb.Config{Options: opt, Starts: [][]float64{reply}, NodeLimit: 1})
	if err != nil {
		return nil, err
	}
	return f.plane(slopes, out.Bound-0x1p-48*math.Abs(out.Bound)), out.Err
}
