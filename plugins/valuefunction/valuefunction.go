// Package valuefunction is the value-function plugin: the optimal value φ(x) of a parametric problem as an oracle.
// Each evaluation is a global solve.
package valuefunction

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

// function is φ. The inputs are the first variables of its level.
type function struct {
	*follower.Level
	inputs  int
	options model.Options
	hoffman *follower.Hoffman
	slow    bool
	// objective is the tape of the objective as one to minimise, which sign turns back.
	objective *expr.Tape
	sign      float64
}

// New makes an oracle from the params inputs, domain, minimize or maximize, variables, constraints, constants and
// error. It warns if the problem is infeasible somewhere in the domain; φ is undefined there.
func New(instance sdk.Instance) (*sdk.Oracle, error) {
	p, err := readParams(instance)
	if err != nil {
		return nil, err
	}
	problem, err := p.problem()
	if err != nil {
		return nil, err
	}
	f := &function{inputs: len(p.Inputs), options: model.DefaultOptions(), slow: p.Constants == "slow", sign: problem.Follower.Sense.Sign()}
	f.options.FollowerTol, f.options.LP = 7*p.Error, "embedded" // the gap is a quarter of that, and the error half the gap
	if f.Level, err = follower.New(problem, nil); err == nil {
		err = f.CheckSensitivity()
	}
	if err == nil {
		f.hoffman, err = f.Hoffman()
	}
	if err != nil {
		return nil, fmt.Errorf("no Lipschitz constant can be derived, as %w", err)
	}
	f.objective = expr.NewTape(expr.Add(f.Cost, f.Offset))
	warning, err := f.checkFeasibility(context.Background())
	if err != nil {
		return nil, err
	}
	if warning != "" && instance.Warn != nil {
		instance.Warn(warning)
	}
	known, err := f.slopesOn(context.Background(), f.Box)
	if err != nil && !errors.Is(err, sdk.ErrUndefined) {
		return nil, err
	}
	return &sdk.Oracle{
		Inputs: p.Inputs, Evaluate: f.evaluate, Known: []sdk.Knowledge{known}, Bound: f.bound,
		Reports: sdk.KindLipschitz | sdk.KindSlopes | sdk.KindRange | sdk.KindAffine,
	}, nil
}

// checkFeasibility tests the assumption that every x of the domain has a feasible reply. The x that have one form a
// convex set, so the corners decide.
func (f *function) checkFeasibility(ctx context.Context) (warning string, err error) {
	const mostInputs = 12
	var bodies []*expr.Expr
	for _, r := range f.Rows {
		bodies = append(bodies, r.Body)
	}
	coupled := slices.DeleteFunc(expr.NewTape(bodies...).Variables(), func(j int) bool { return f.IsY[j] })
	if len(coupled) > mostInputs {
		return fmt.Sprintf("with more than %d inputs in the constraints, it is not checked that every point has a feasible reply", mostInputs), nil
	}
	for corner := range 1 << len(coupled) {
		point := f.centreOf(f.Box)
		for k, j := range coupled {
			if point[j] = f.Box[j].Lo; corner>>k&1 == 1 {
				point[j] = f.Box[j].Hi
			}
		}
		out, err := f.Respond(ctx, follower.Question{Point: point, Options: f.options, NodeLimit: 1})
		if err != nil {
			return "", err
		}
		if out.Status == model.Infeasible {
			return fmt.Sprintf("the assumption that the follower is feasible for all inputs fails at %v; the value is undefined there", point[:f.inputs]), nil
		}
	}
	return "", nil
}

func (f *function) centreOf(box []model.Interval) []float64 {
	point := make([]float64, len(box))
	for j, r := range box {
		point[j] = r.Mid()
	}
	return point
}

// boxOf returns the box of all variables for a box of the inputs.
func (f *function) boxOf(sides []sdk.Interval) ([]model.Interval, error) {
	box := slices.Clone(f.Box)
	for j, side := range sides {
		if box[j] = model.Interval(side); !box[j].Within(f.Box[j].Widen(1e-9 * (1 + f.Box[j].Mag()))) {
			return nil, sdk.Fatal(fmt.Errorf("the model takes %s beyond params.domain, [%g, %g]", f.Problem.Variables[j].Name, f.Box[j].Lo, f.Box[j].Hi))
		}
	}
	return box, nil
}

func (f *function) evaluate(ctx context.Context, x []float64, values []sdk.Value) error {
	sides := make([]sdk.Interval, len(x))
	for j, v := range x {
		sides[j] = sdk.Interval{Lo: v, Hi: v}
	}
	box, err := f.boxOf(sides)
	if err != nil {
		return err
	}
	out, err := f.Respond(ctx, follower.Question{Point: f.centreOf(box), Options: f.options})
	switch {
	case err != nil:
		return err
	case out.Status == model.Infeasible || out.Status == model.Unbounded:
		return sdk.ErrUndefined
	case out.Point == nil:
		return fmt.Errorf("no feasible reply was found: %s", out.Message)
	}
	upper, err := f.upperBound(ctx, out.Point, box)
	if err != nil {
		return err
	}
	offset := expr.NewTape(f.Offset).Enclose(box, nil)[0].Value
	if offset.IsEmpty() {
		return sdk.ErrUndefined
	}
	value := interval.New(min(out.Bound, upper), upper).Add(offset).Scale(f.sign)
	if !value.Bounded() {
		return errors.New("the optimal value could not be bounded from both sides")
	}
	values[0] = sdk.Value{Y: value.Mid(), Error: value.Sub(interval.Point(value.Mid())).Mag()}
	return nil
}

// upperBound bounds the optimal cost at a point from a reply that is only nearly feasible: by Hoffman's lemma, or by
// a proof that an exactly feasible one is near.
func (f *function) upperBound(ctx context.Context, reply []float64, box []model.Interval) (float64, error) {
	if !f.Coupled() {
		ceiling, err := f.CeilingOn(ctx, reply, box, f.options)
		if ceiling == nil {
			return math.Inf(1), err
		}
		return expr.NewTape(ceiling).Enclose(box, nil)[0].Value.Hi, err
	}
	near, violation := slices.Clone(box), 0.0
	for _, j := range f.Y {
		near[j] = interval.Point(reply[j])
	}
	for _, r := range f.Rows {
		value := expr.NewTape(r.Body).Enclose(near, nil)[0].Value
		if violation = max(violation, value.Hi); r.Equal {
			violation = max(violation, -value.Lo)
		}
	}
	for _, j := range f.Y {
		near[j] = near[j].Widen(interval.MulUp(violation, f.hoffman.Residual)).Meet(f.Box[j])
	}
	return expr.NewTape(f.Cost).Enclose(near, nil)[0].Value.Hi, nil
}
