package valuefunction

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

type params struct {
	Inputs      []string            `json:"inputs"`
	Domain      [][]float64         `json:"domain"`
	Minimize    string              `json:"minimize"`
	Maximize    string              `json:"maximize"`
	Variables   map[string]variable `json:"variables"`
	Constraints map[string]string   `json:"constraints"`
	Constants   string              `json:"constants"`
	Error       float64             `json:"error"`
}

// variable is written as in a model file: [lower, upper], or a table with lower, upper and integer.
type variable struct {
	Lower   float64 `json:"lower"`
	Upper   float64 `json:"upper"`
	Integer bool    `json:"integer"`
}

func (v *variable) UnmarshalJSON(data []byte) error {
	var pair []float64
	if json.Unmarshal(data, &pair) == nil && len(pair) == 2 {
		v.Lower, v.Upper = pair[0], pair[1]
		return nil
	}
	type table variable
	v.Lower, v.Upper = math.Inf(-1), math.Inf(1)
	if decode(data, (*table)(v)) != nil {
		return fmt.Errorf("a variable is [lower, upper], or a table with lower, upper and integer, not %s", data)
	}
	return nil
}

func decode(data []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	return decoder.Decode(into)
}

func readParams(instance sdk.Instance) (*params, error) {
	const defaultError = 1e-7
	p := &params{Constants: "fast", Error: defaultError}
	if instance.Tolerance > 0 {
		p.Error = instance.Tolerance / 10
	}
	switch err := decode(instance.Params, p); {
	case err != nil:
		return nil, fmt.Errorf("params: %w; the keys are inputs, domain, minimize or maximize, variables, constraints, constants and error", err)
	case len(p.Inputs) == 0 || len(p.Domain) != len(p.Inputs):
		return nil, errors.New("params needs inputs, a list of names, and domain, a list with [lower, upper] for each")
	case (p.Minimize == "") == (p.Maximize == ""):
		return nil, errors.New("params needs either minimize or maximize")
	case len(p.Variables) == 0:
		return nil, errors.New("params needs variables, a table of ranges")
	case p.Constants != "fast" && p.Constants != "slow":
		return nil, fmt.Errorf(`params.constants is "fast" or "slow", not %q`, p.Constants)
	case !(p.Error > 0):
		return nil, errors.New("params.error must be positive")
	}
	return p, nil
}

// problem returns a problem whose first variables are the inputs, and whose follower is the one described.
func (p *params) problem() (*model.Problem, error) {
	f := &model.Follower{Sense: model.Minimize}
	problem := &model.Problem{Sense: model.Minimize, Follower: f}
	for k, name := range p.Inputs {
		if len(p.Domain[k]) != 2 {
			return nil, fmt.Errorf("params.domain needs [lower, upper] for %s", name)
		}
		problem.Variables = append(problem.Variables, model.Variable{Name: name, Lower: p.Domain[k][0], Upper: p.Domain[k][1]})
	}
	for _, name := range slices.Sorted(maps.Keys(p.Variables)) {
		v := p.Variables[name]
		f.Variables = append(f.Variables, len(problem.Variables))
		problem.Variables = append(problem.Variables, model.Variable{Name: name, Lower: v.Lower, Upper: v.Upper, Integer: v.Integer})
	}
	var names []string
	for _, v := range problem.Variables {
		if slices.Contains(names, v.Name) || v.Lower > v.Upper {
			return nil, fmt.Errorf("params: %s is named twice, or its lower bound is above its upper one", v.Name)
		}
		names = append(names, v.Name)
	}
	if p.Maximize != "" {
		f.Sense = model.Maximize
	}
	scope := expr.ScopeOf(names)
	var err error
	if f.Objective, err = expr.Parse(p.Minimize+p.Maximize, scope); err != nil {
		return nil, fmt.Errorf("params.%s: %w", f.Sense, err)
	}
	for _, name := range slices.Sorted(maps.Keys(p.Constraints)) {
		relations, err := expr.ParseRelation(p.Constraints[name], scope)
		if err != nil {
			return nil, fmt.Errorf("params.constraints.%s: %w", name, err)
		}
		for _, r := range relations {
			f.Constraints = append(f.Constraints, model.Constraint{Name: name, Body: r.Body, Lower: r.Lower, Upper: r.Upper})
		}
	}
	return problem, nil
}
