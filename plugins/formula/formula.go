// Package formula is the formula plugin: it serves expressions as a black box, with what interval arithmetic proves
// of them.
package formula

import (
	"context"
	"errors"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/sdk"
)

// New makes an oracle from the params inputs (a list of names), value (an expression, or a table of them by output)
// and constants (a table of numbers).
func New(instance sdk.Instance) (*sdk.Oracle, error) {
	d, err := define(instance)
	if err != nil {
		return nil, err
	}
	tape := expr.NewTape(d.values...)
	f := &formula{tape: tape, values: make([]float64, len(tape.Steps))}
	return &sdk.Oracle{
		Inputs: d.inputs, Outputs: d.outputs, Evaluate: f.evaluate, Bound: f.bound,
		Reports: sdk.KindSlopes | sdk.KindRange, Cheap: true,
	}, nil
}

// formula is defined where all its outputs are.
type formula struct {
	tape   *expr.Tape
	values []float64
}

func (f *formula) evaluate(_ context.Context, x []float64, out []sdk.Value) error {
	point := make([]interval.Interval, len(x))
	for i := range x {
		point[i] = interval.Point(x[i])
	}
	f.tape.Eval(x, f.values)
	var failure error
	for j, e := range f.tape.Enclose(point, nil) {
		y := f.values[f.tape.Roots[j]]
		if !e.Value.Has(y) { // rounding has left the domain
			y = e.Value.Mid()
		}
		switch {
		case e.Value.IsEmpty():
			return sdk.ErrUndefined
		case !e.Value.Bounded():
			failure = errors.New("the value overflows, or the point is within rounding of a pole")
		}
		out[j] = sdk.Value{Y: y, Error: e.Value.Sub(interval.Point(y)).Mag()}
	}
	return failure
}

func (f *formula) bound(_ context.Context, sides []sdk.Interval, out []sdk.Knowledge) error {
	box, centre := make([]interval.Interval, len(sides)), make([]interval.Interval, len(sides))
	for i, side := range sides {
		box[i] = interval.Interval(side)
		centre[i] = interval.Point(box[i].Mid())
	}
	atCentre := f.tape.Enclose(centre, nil)
	for j, e := range f.tape.Enclose(box, nil) {
		if e.Value.IsEmpty() {
			return sdk.ErrUndefined
		}
		meanValue := atCentre[j].Value
		for i, slope := range e.Slopes {
			meanValue = meanValue.Add(slope.Mul(box[i].Sub(centre[i])))
			out[j].Slopes = append(out[j].Slopes, sdk.Interval(slope))
		}
		if e.Continuous {
			e.Value = e.Value.Meet(meanValue).Meet(f.monotoneRange(j, box, e.Slopes))
		}
		out[j].Range = (*sdk.Interval)(&e.Value)
	}
	return nil
}

// monotoneRange encloses a continuous output on the faces where its monotone inputs make it least and greatest.
func (f *formula) monotoneRange(output int, box, slopes []interval.Interval) interval.Interval {
	low, high := make([]interval.Interval, len(box)), make([]interval.Interval, len(box))
	monotone := false
	for i, side := range box {
		low[i], high[i] = side, side
		if side.Bounded() && (slopes[i].Lo >= 0 || slopes[i].Hi <= 0) {
			low[i], high[i], monotone = interval.Point(side.Lo), interval.Point(side.Hi), true
			if slopes[i].Lo < 0 {
				low[i], high[i] = high[i], low[i]
			}
		}
	}
	if !monotone {
		return interval.All()
	}
	return interval.New(f.tape.Enclose(low, nil)[output].Value.Lo, f.tape.Enclose(high, nil)[output].Value.Hi)
}
