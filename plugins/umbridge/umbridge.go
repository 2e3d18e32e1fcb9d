// Package umbridge serves a model on a UM-Bridge server, protocol 1.0, as an oracle.
package umbridge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/sdk"
)

// describeTimeout is long because a load balancer may have to start a job before it can answer.
const describeTimeout = 5 * time.Minute

// A model takes and gives lists of vectors. The oracle's inputs and outputs are their entries, in order.
type model struct {
	*client
	request                 request
	inputSizes, outputSizes []int
	integer                 []bool
}

type request struct {
	Name   string          `json:"name"`
	Config json.RawMessage `json:"config"`
	Input  [][]json.Number `json:"input,omitempty"`
}

// New connects to the server that the instance's parameters name, and checks that its model fits the calls.
func New(in sdk.Instance) (*sdk.Oracle, error) {
	params := struct {
		URL, Model string
		Config     json.RawMessage
	}{Config: json.RawMessage("{}")}
	if err := json.Unmarshal(in.Params, &params); err != nil {
		return nil, fmt.Errorf("the server's settings: %w", err)
	}
	c, err := newClient(params.URL)
	if err != nil {
		return nil, err
	}
	m := &model{client: c, request: request{Name: params.Model, Config: params.Config}, integer: in.Integer}
	ctx, cancel := context.WithTimeout(context.Background(), describeTimeout)
	defer cancel()
	if err := m.choose(ctx); err != nil {
		return nil, err
	}
	if err := m.describe(ctx, in); err != nil {
		return nil, fmt.Errorf("the model %q: %w", m.request.Name, err)
	}
	return &sdk.Oracle{Outputs: in.Outputs, WholeNumbers: true, Evaluate: m.evaluate}, nil
}

func (m *model) choose(ctx context.Context) error {
	var info struct {
		ProtocolVersion float64
		Models          []string
	}
	if err := m.call(ctx, "Info", nil, &info); err != nil {
		return err
	}
	switch name := m.request.Name; {
	case info.ProtocolVersion != 1:
		return fmt.Errorf("%s does not speak version 1.0 of the UM-Bridge protocol", m.base.Redacted())
	case name == "" && len(info.Models) == 1:
		m.request.Name = info.Models[0]
	case name == "":
		return fmt.Errorf("the server has the models %q; name one in model", info.Models)
	case !slices.Contains(info.Models, name):
		return fmt.Errorf("the server has the models %q, but not %q%s", info.Models, name, text.Suggest(name, info.Models))
	}
	return nil
}

func (m *model) describe(ctx context.Context, in sdk.Instance) error {
	var reply struct {
		Support                 struct{ Evaluate bool }
		InputSizes, OutputSizes []int
	}
	for _, route := range []string{"ModelInfo", "InputSizes", "OutputSizes"} {
		if err := m.call(ctx, route, m.request, &reply); err != nil {
			return err
		}
	}
	m.inputSizes, m.outputSizes = reply.InputSizes, reply.OutputSizes
	switch outputs := max(1, len(in.Outputs)); {
	case !reply.Support.Evaluate:
		return errors.New("it does not support Evaluate")
	case !addUpTo(m.inputSizes, in.Inputs):
		return fmt.Errorf("it takes vectors of the sizes %v, but the calls pass %d in all", m.inputSizes, in.Inputs)
	case !addUpTo(m.outputSizes, outputs):
		return fmt.Errorf("it gives vectors of the sizes %v, not %d in all; name every entry in outputs", m.outputSizes, outputs)
	}
	return nil
}

func addUpTo(sizes []int, total int) bool {
	for _, size := range sizes {
		if size < 0 || size > total {
			return false
		}
		total -= size
	}
	return total == 0
}

func (m *model) evaluate(ctx context.Context, x []float64, out []sdk.Value) error {
	var reply struct{ Output [][]*float64 }
	if err := m.callPatiently(ctx, "Evaluate", m.withInput(x), &reply); err != nil {
		return err
	}
	if !slices.EqualFunc(reply.Output, m.outputSizes, func(vector []*float64, size int) bool { return len(vector) == size }) {
		return sdk.Fatal(fmt.Errorf("at %v the server's output does not have the sizes %v that it declared", x, m.outputSizes))
	}
	for i, y := range slices.Concat(reply.Output...) {
		if y == nil {
			return fmt.Errorf("the server gave no finite number for output %d", i+1)
		}
		out[i] = sdk.Value{Y: *y}
	}
	return nil
}

// withInput writes 2.0 for a real and 2 for an integer, as a Python model's arithmetic depends on the difference.
func (m *model) withInput(x []float64) request {
	numbers := make([]json.Number, len(x))
	for i, v := range x {
		s := strconv.FormatFloat(v, 'g', -1, 64)
		if i < len(m.integer) && m.integer[i] && v == math.Trunc(v) {
			s = strconv.FormatFloat(v, 'f', 0, 64)
		} else if !strings.ContainsAny(s, ".e") {
			s += ".0"
		}
		numbers[i] = json.Number(s)
	}
	r := m.request
	for _, size := range m.inputSizes {
		r.Input, numbers = append(r.Input, numbers[:size]), numbers[size:]
	}
	return r
}
