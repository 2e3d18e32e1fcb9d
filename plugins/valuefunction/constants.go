package valuefunction

import (
	"context"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

// nodes limits the searches that serve a box. What they prove holds wherever they stop.
const nodes = 10

func (f *function) bound(ctx context.Context, sides []sdk.Interval, out []sdk.Knowledge) error {
	box, err := f.boxOf(sides)
	if err != nil {
		return err
	}
	if out[0], err = f.slopesOn(ctx, box); err != nil {
		return err
	}
	reply, err := f.Respond(ctx, follower.Question{Point: f.centreOf(box), Options: f.options, NodeLimit: nodes})
	if err != nil || reply.Point == nil {
		return err
	}
	if reply.Status == model.Unbounded && f.SameRays() {
		return sdk.ErrUndefined
	}
	if out[0].Above, err = f.ceilingOn(ctx, reply.Point, box); err != nil {
		return err
	}
	if out[0].Below, err = f.floorOn(ctx, reply.Point, box); f.sign < 0 {
		out[0].Above, out[0].Below = out[0].Below, out[0].Above
	}
	return err
}

// slopesOn returns the constants on a box. When x moves, an optimal reply has a feasible one within the Hoffman
// distance H, so the slope of φ along an input is that of the objective, give or take H·max‖∇y objective‖₁. Where x
// enters no constraint, as for a follower on a box, H is zero.
func (f *function) slopesOn(ctx context.Context, box []model.Interval) (sdk.Knowledge, error) {
	e := f.objective.Enclose(box, nil)[0]
	if e.Value.IsEmpty() {
		return sdk.Knowledge{}, sdk.ErrUndefined
	}
	steepest := 0.0
	for _, j := range f.Y {
		steepest = interval.AddUp(steepest, e.Slopes[j].Mag())
	}
	if f.slow && f.Coupled() {
		feasible, err := f.steepestFeasible(ctx, box)
		if err != nil {
			return sdk.Knowledge{}, err
		}
		steepest = min(steepest, feasible)
	}
	values := e.Value.Scale(f.sign)
	known := sdk.Knowledge{Range: (*sdk.Interval)(&values)}
	var squares model.Interval
	for j := range f.inputs {
		slope := e.Slopes[j].Scale(f.sign)
		if h := f.hoffman.PerInput[j]; h > 0 {
			slope = slope.Widen(interval.MulUp(h, steepest))
		}
		known.Slopes, squares = append(known.Slopes, sdk.Interval(slope)), squares.Add(slope.Sqr())
	}
	if squares.Bounded() {
		known.Lipschitz = []sdk.Constant{{Value: squares.Sqrt().Hi, Norm: sdk.Norm2}}
	}
	return known, nil
}

// steepestFeasible is the slow bound: it maximises the gradient's norm over the constraints and not the box alone. It
// also filters boxes, as φ is undefined on one where that is infeasible.
func (f *function) steepestFeasible(ctx context.Context, box []model.Interval) (float64, error) {
	p := f.HighPointOn(box)
	var sizes []*expr.Expr
	for _, j := range f.Y {
		if f.Smooth() {
			sizes = append(sizes, expr.Apply(expr.OpAbs, f.objective.Derivatives(j)[0]))
		}
	}
	p.Sense, p.Objective = model.Maximize, expr.Add(sizes...)
	opt := f.options
	opt.Gap = 0.01
	out, err := bnb.Solve(ctx, p, nil, bnb.Config{Options: opt, NodeLimit: nodes})
	switch {
	case err != nil:
		return 0, err
	case out.Status == model.Infeasible:
		return 0, sdk.ErrUndefined
	case !f.Smooth():
		return interval.All().Hi, out.Err
	}
	return out.Bound * (1 + 1e-12), out.Err // the derivatives' constants are rounded
}
