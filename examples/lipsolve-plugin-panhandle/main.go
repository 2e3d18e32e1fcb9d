// Lipsolve-plugin-panhandle is a pipe law in a program of its own: the Panhandle A equation, whose friction falls with
// the Reynolds number. configs/panhandle.toml chooses it.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"math"

	"github.com/lipsolve/lipsolve/sdk"
)

const (
	viscosity = 1.1e-5 // Pa·s
	// The friction factor is 0.085/Re^0.147, so the loss grows with this power of the flow.
	power = 2 - 0.147
	// slack covers rounding, relative to the terms of a formula.
	slack = 1e-13
)

func main() { sdk.Serve(newPipe) }

// pipe is the law to² = from² - resistance·sign(q)·|q|^power, in bar and kg/s.
type pipe struct{ resistance float64 }

func newPipe(instance sdk.Instance) (*sdk.Oracle, error) {
	// The gas model gives the first three for each pipe; the model file may give the last.
	p := struct{ Length, Diameter, Sound, Efficiency float64 }{Efficiency: 1}
	if err := json.Unmarshal(instance.Params, &p); err != nil {
		return nil, err
	}
	if min(p.Length, p.Diameter, p.Sound, p.Efficiency) <= 0 {
		return nil, errors.New("length, diameter, sound and efficiency must be positive")
	}
	area := math.Pi * p.Diameter * p.Diameter / 4
	friction := 0.085 * math.Pow(p.Diameter/(area*viscosity), power-2) / (p.Efficiency * p.Efficiency) // at 1 kg/s
	law := pipe{1e-10 * friction * p.Sound * p.Sound * p.Length / (p.Diameter * area * area)}
	return &sdk.Oracle{
		Inputs: []string{"inlet_pressure", "flow"}, Cheap: true,
		Evaluate: law.evaluate, Bound: law.bound, Reports: sdk.KindSlopes | sdk.KindRange,
	}, nil
}

// outlet encloses the outlet pressure. Its upper end is NaN if the pipe cannot carry the flow.
func (p pipe) outlet(from, q float64) sdk.Interval {
	loss := p.resistance * math.Copysign(math.Pow(math.Abs(q), power), q)
	square, doubt := from*from-loss, slack*(from*from+math.Abs(loss))
	return sdk.Interval{Lo: math.Sqrt(max(0, square-doubt)), Hi: math.Sqrt(square + doubt)}
}

func (p pipe) evaluate(_ context.Context, x []float64, out []sdk.Value) error {
	to := p.outlet(x[0], x[1])
	if x[0] < 0 || math.IsNaN(to.Hi) {
		return sdk.ErrUndefined
	}
	out[0] = sdk.Value{Y: (to.Lo + to.Hi) / 2, Error: to.Hi - to.Lo}
	return nil
}

// bound uses that the outlet pressure rises with the inlet pressure and falls with the flow.
func (p pipe) bound(_ context.Context, box []sdk.Interval, out []sdk.Knowledge) error {
	from, q := sdk.Interval{Lo: max(0, box[0].Lo), Hi: box[0].Hi}, box[1]
	to := sdk.Interval{Lo: p.outlet(from.Lo, q.Hi).Lo, Hi: p.outlet(from.Hi, q.Lo).Hi}
	if from.Hi < 0 || math.IsNaN(to.Hi) {
		return sdk.ErrUndefined
	}
	// The derivatives are from/to and -steepness(|q|)/to.
	steepness := func(size float64) float64 { return p.resistance * power / 2 * math.Pow(size, power-1) }
	least, most := steepness(max(0, q.Lo, -q.Hi))*(1-slack), steepness(max(-q.Lo, q.Hi))*(1+slack)
	out[0] = sdk.Knowledge{Range: &to, Slopes: []sdk.Interval{{Lo: 0, Hi: math.Inf(1)}, {Lo: math.Inf(-1), Hi: 0}}}
	if to.Lo > 0 {
		out[0].Slopes[0] = sdk.Interval{Lo: from.Lo / to.Hi * (1 - slack), Hi: from.Hi / to.Lo * (1 + slack)}
		out[0].Slopes[1] = sdk.Interval{Lo: -most / to.Lo, Hi: -least / to.Hi}
	}
	return nil
}
