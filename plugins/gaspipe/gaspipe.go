// Package gaspipe is the gas-pipe plugin: the stationary flow of gas through one level pipe, by the Euler equation of
// a real gas or by Weymouth's law. Pressures are in bar and flows in kg/s.
//
// The param "form" chooses what is served:
//
//	outlet     the outlet pressure from the inlet pressure and the flow (the default)
//	potential  the potential ψ of a pressure, times the param "scale"; for Weymouth's law, ψ = p²
//	pressure   its inverse
//	drop       the fall in potential from the flow and, for a real gas, the potentials at the inlet and the outlet
package gaspipe

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"strings"

	"github.com/lipsolve/lipsolve/sdk"
)

// params are in SI units, except for Compressibility, which is a in z = 1 + a·p, per bar.
type params struct {
	Law             string  `json:"law"`
	Form            string  `json:"form"`
	Scale           float64 `json:"scale"`
	Length          float64 `json:"length"`
	Diameter        float64 `json:"diameter"`
	Friction        float64 `json:"friction"`
	Sound           float64 `json:"sound"`
	GasConstant     float64 `json:"gas_constant"`
	Temperature     float64 `json:"temperature"`
	Compressibility float64 `json:"compressibility"`
	// These are accepted and unused: Friction holds the roughness, and Potentials is for the gas model.
	Roughness  float64 `json:"roughness"`
	Potentials bool    `json:"potentials"`
}

// form is a function with one output. Its methods report whether it is defined at the point, or anywhere in the box.
type form interface {
	at(x []float64) (sdk.Value, bool)
	over(box []sdk.Interval) (sdk.Knowledge, bool)
}

// New makes the oracle of one pipe.
func New(instance sdk.Instance) (*sdk.Oracle, error) {
	p := params{Law: "euler", Form: "outlet", Scale: 1}
	decoder := json.NewDecoder(bytes.NewReader(instance.Params))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&p); err != nil {
		return nil, fmt.Errorf("params: %s", strings.TrimPrefix(err.Error(), "json: "))
	}
	l, err := p.law()
	if err != nil {
		return nil, err
	}
	const hull = sdk.KindSlopes | sdk.KindRange | sdk.KindAffine
	switch s := (scaled{l, p.Scale}); p.Form {
	case "outlet":
		return serve(outlet{l}, sdk.KindSlopes|sdk.KindRange, "inlet_pressure", "flow"), nil
	case "potential":
		return serve(s.potentialCurve(), hull, "pressure"), nil
	case "pressure":
		return serve(s.pressureCurve(), hull, "potential"), nil
	case "drop":
		return serve(drop{s}, hull, drop{s}.inputs()...), nil
	}
	return nil, fmt.Errorf("params.form must be outlet, potential, pressure or drop, not %q", p.Form)
}

func (p params) law() (law, error) {
	var err error
	need := func(name string, value float64) float64 {
		if err == nil && !(value >= 1/largest && value <= largest) {
			err = fmt.Errorf("params.%s must be given, from %g to %g", name, 1/largest, largest)
		}
		return value
	}
	need("scale", p.Scale)
	area := math.Pi * need("diameter", p.Diameter) * p.Diameter / 4
	perSoundSquared := 1e-10 / (area * area) // 1e-10 turns Pa² into bar²
	drag := need("friction", p.Friction) * need("length", p.Length) / p.Diameter
	switch p.Law {
	case "weymouth":
		l := law{resistance: perSoundSquared * need("sound", p.Sound) * p.Sound * drag}
		return l, err
	case "euler":
		k := perSoundSquared * need("gas_constant", p.GasConstant) * need("temperature", p.Temperature)
		if math.Abs(p.Compressibility) > 1 {
			return law{}, fmt.Errorf("params.compressibility must be from -1 to 1, not %g", p.Compressibility)
		}
		return law{resistance: k * drag, k: k, a: p.Compressibility}, err
	}
	return law{}, fmt.Errorf("params.law must be euler or weymouth, not %q", p.Law)
}

func serve(f form, reports sdk.Kinds, inputs ...string) *sdk.Oracle {
	outcome := func(defined bool) error {
		if !defined {
			return sdk.ErrUndefined
		}
		return nil
	}
	return &sdk.Oracle{
		Inputs: inputs, Reports: reports, Cheap: true,
		Evaluate: func(_ context.Context, x []float64, out []sdk.Value) error {
			value, defined := f.at(x)
			out[0] = value
			return outcome(defined)
		},
		Bound: func(_ context.Context, box []sdk.Interval, out []sdk.Knowledge) error {
			knowledge, defined := f.over(box)
			out[0] = knowledge
			return outcome(defined)
		},
	}
}
