// Package fmu serves a Functional Mock-up Unit for co-simulation, FMI 2 or 3, as an oracle.
package fmu

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"

	"github.com/lipsolve/lipsolve/sdk"
)

type keys struct {
	FMU       string         `json:"fmu"`
	Inputs    []string       `json:"inputs"`
	StartTime *float64       `json:"start_time"`
	StopTime  *float64       `json:"stop_time"`
	Step      *float64       `json:"step"`
	Values    map[string]any `json:"values"`
}

// A simulation sets the inputs, runs from the start time to the stop time, and reads the outputs.
type simulation struct {
	*unit
	schedule
	inputs, outputs []element
	fixed           []assignment
}

type assignment struct {
	element
	value any // float64 or string
}

// New loads the FMU that the instance's parameters name.
func New(in sdk.Instance) (*sdk.Oracle, error) {
	var k keys
	if err := json.Unmarshal(in.Params, &k); err != nil {
		return nil, fmt.Errorf("the FMU's settings: %w", err)
	}
	path := k.FMU
	if !filepath.IsAbs(path) {
		path = filepath.Join(in.Dir, path)
	}
	s, err := newSimulation(path, k, in)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", k.FMU, err)
	}
	return &sdk.Oracle{
		Inputs: names(s.inputs), Outputs: names(s.outputs), WholeNumbers: true, Files: []string{path},
		Evaluate: func(ctx context.Context, x []float64, out []sdk.Value) error {
			return onLibraryThread(func() error { return s.run(ctx, x, out) })
		},
	}, nil
}

func newSimulation(path string, k keys, in sdk.Instance) (s *simulation, err error) {
	s = &simulation{}
	if s.unit, err = openUnit(path, in.Scratch); err != nil {
		return nil, err
	}
	if s.schedule, err = newSchedule(s.description, k); err != nil {
		return nil, err
	}
	if s.inputs, err = s.choose("input", k.Inputs, in.Inputs); err != nil {
		return nil, err
	}
	if s.outputs, err = s.choose("output", in.Outputs, max(1, len(in.Outputs))); err != nil {
		return nil, err
	}
	if err := s.fix("", k.Values); err != nil {
		return nil, err
	}
	if err := s.checkAssignments(in.Warn); err != nil {
		return nil, err
	}
	return s, onLibraryThread(s.load)
}

// choose finds the named variables, or without names those of the causality.
func (s *simulation) choose(causality string, chosen []string, count int) ([]element, error) {
	if len(chosen) == 0 {
		if chosen = s.withCausality(causality); len(chosen) != count {
			return nil, fmt.Errorf("its %ss are %.40q, but the model uses %d; name the variables in %[1]ss",
				causality, chosen[:min(len(chosen), 20)], count)
		}
	}
	if len(chosen) != count {
		return nil, fmt.Errorf("%ss names %d variables, but the calls pass %d", causality, len(chosen), count)
	}
	elements := make([]element, count)
	for i, name := range chosen {
		var err error
		if elements[i], err = s.find(name); err != nil {
			return nil, err
		}
		if elements[i].kind.size == 0 {
			return nil, fmt.Errorf("%q is of type %s, not a number", name, elements[i].kind.name)
		}
	}
	return elements, nil
}

// fix reads the values table. TOML takes an unquoted tank.area for a table within it.
func (s *simulation) fix(prefix string, values map[string]any) error {
	for _, key := range slices.Sorted(maps.Keys(values)) {
		name, value := prefix+key, values[key]
		switch v := value.(type) {
		case map[string]any:
			if err := s.fix(name+".", v); err != nil {
				return err
			}
			continue
		case bool:
			value = map[bool]float64{true: 1}[v]
		}
		e, err := s.find(name)
		if err != nil {
			return err
		}
		_, isText := value.(string)
		number, isNumber := value.(float64)
		if !(isText && e.kind.name == "String" && e.size == 1 || isNumber && e.kind.size > 0 && e.kind.holds(number)) {
			return fmt.Errorf("%q is of type %s, and cannot be %v", name, e.kind.name, value)
		}
		s.fixed = append(s.fixed, assignment{e, value})
	}
	return nil
}

func (s *simulation) checkAssignments(warn func(string)) error {
	all := slices.Clone(s.inputs)
	for _, a := range s.fixed {
		all = append(all, a.element)
	}
	for i, e := range all {
		if !e.settable() {
			return fmt.Errorf("%q cannot be set: it is neither an input nor a parameter, and has no start value to replace", e.name)
		}
		if j := slices.IndexFunc(all[:i], e.sameAs); j >= 0 {
			return fmt.Errorf("%q and %q would set the same variable", all[j].name, e.name)
		}
		if i < len(s.inputs) && e.kind.name == "Float32" {
			warn(fmt.Sprintf("The FMU rounds its input %q to 7 digits; state an error that covers the effect.", e.name))
		}
	}
	return nil
}

// run makes a new instance for each point, as many FMUs do not reset all of their state.
func (s *simulation) run(ctx context.Context, x []float64, out []sdk.Value) error {
	assignments := slices.Clone(s.fixed)
	for i, e := range s.inputs {
		if !e.kind.holds(x[i]) {
			return sdk.Fatal(fmt.Errorf("the FMU's %q is of type %s, and cannot be %v; declare the variable integer, "+
				"with bounds in its range", e.name, e.kind.name, x[i]))
		}
		assignments = append(assignments, assignment{e, x[i]})
	}
	in, err := s.instantiate()
	if err != nil {
		return err
	}
	defer in.free()
	if err := in.initialize(s.schedule, assignments); err != nil {
		return err
	}
	for k := range s.steps {
		if ctx.Err() != nil {
			return fmt.Errorf("the simulation timed out at time %g", s.time(k))
		}
		if err := in.step(s.time(k), s.length(k), k == s.steps-1); err != nil {
			return fmt.Errorf("at time %g: %w", s.time(k), err)
		}
	}
	return s.readOutputs(in, out)
}

func (s *simulation) readOutputs(in *instance, out []sdk.Value) error {
	for i, e := range s.outputs {
		data, err := in.get(e)
		if err != nil {
			return err
		}
		y := e.kind.decode(data[e.index*e.kind.size:])
		if math.IsNaN(y) || math.IsInf(y, 0) {
			return fmt.Errorf("the FMU's %q is %v", e.name, y)
		}
		if out[i] = (sdk.Value{Y: y}); e.kind.name == "Float32" {
			out[i].Error = math.Abs(y) * 0x1p-24
		}
	}
	return in.check("Terminate", in.terminate(in.handle))
}

func names(elements []element) []string {
	list := make([]string, len(elements))
	for i, e := range elements {
		list[i] = e.name
	}
	return list
}
