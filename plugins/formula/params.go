package formula

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/sdk"
)

// definition is what the params say.
type definition struct {
	inputs, outputs []string
	values          []*expr.Expr
}

func define(instance sdk.Instance) (*definition, error) {
	var params map[string]json.RawMessage
	if err := json.Unmarshal(instance.Params, &params); err != nil {
		return nil, fmt.Errorf("params must be a table: %w", err)
	}
	known := []string{"inputs", "value", "constants"}
	for _, key := range slices.Sorted(maps.Keys(params)) {
		if !slices.Contains(known, key) {
			return nil, fmt.Errorf("unknown key %s in params%s", text.Quote(key), text.Suggest(key, known))
		}
	}
	d := &definition{}
	if json.Unmarshal(params["inputs"], &d.inputs) != nil || len(d.inputs) == 0 {
		return nil, errors.New(`params.inputs must list the names of the inputs, such as ["x", "y"]`)
	}
	scope := expr.ScopeOf(d.inputs)
	if len(scope.Values) < len(d.inputs) {
		return nil, errors.New("params.inputs holds a name twice")
	}
	var constants map[string]float64
	if given, ok := params["constants"]; ok && json.Unmarshal(given, &constants) != nil {
		return nil, errors.New("params.constants must be a table of finite numbers")
	}
	for name, value := range constants {
		if scope.Values[name] == nil { // an input hides a constant
			scope.Values[name] = expr.Const(value)
		}
	}
	sources, err := d.sources(params["value"], instance.Outputs)
	if err != nil {
		return nil, err
	}
	for j, source := range sources {
		value, err := expr.Parse(source, scope)
		if err != nil && len(sources) > 1 {
			return nil, fmt.Errorf("params.value, for %s: %w", d.outputs[j], err)
		}
		if err != nil {
			return nil, fmt.Errorf("params.value: %w", err)
		}
		d.values = append(d.values, value)
	}
	return d, nil
}

// sources names the outputs, and returns their expressions in the order in which the model lists them.
func (d *definition) sources(value json.RawMessage, outputs []string) ([]string, error) {
	var single string
	if json.Unmarshal(value, &single) == nil {
		return []string{single}, nil
	}
	var list []string
	if d.outputs = outputs; json.Unmarshal(value, &list) == nil && len(list) > 0 {
		if len(list) != max(1, len(outputs)) {
			return nil, fmt.Errorf("params.value has %d expressions, but outputs has %d names", len(list), len(outputs))
		}
		return list, nil
	}
	var table map[string]string
	if json.Unmarshal(value, &table) != nil || len(table) == 0 {
		return nil, errors.New("params.value must be an expression in quotes, or a list or table of them by output")
	}
	if len(outputs) == 0 {
		d.outputs = slices.Sorted(maps.Keys(table))
	}
	list = nil
	for _, name := range d.outputs {
		source, ok := table[name]
		if !ok {
			return nil, fmt.Errorf("params.value has no expression for the output %s", text.Quote(name))
		}
		list = append(list, source)
	}
	return list, nil
}
