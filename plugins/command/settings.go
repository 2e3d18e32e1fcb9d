package command

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/lipsolve/lipsolve/sdk"
)

// keys are those of the model file. Other parameters belong to the instance, and matter only as extra inputs.
type keys struct {
	Command        []string `json:"command"`
	Protocol       string   `json:"protocol"`
	Inputs         []string `json:"inputs"`
	ExtraInputs    list     `json:"extra_inputs"`
	Deck           list     `json:"deck"`
	Files          list     `json:"files"`
	Links          list     `json:"links"`
	KeepFailed     string   `json:"keep_failed"`
	Stdin          string   `json:"stdin"`
	ResultsFile    string   `json:"results_file"`
	ParametersFile string   `json:"parameters_file"`
	Pattern        any      `json:"pattern"`
	Match          string   `json:"match"`
	DakotaFormat   string   `json:"dakota_format"`
}

// settings are the keys with their defaults, and what the host says. Inputs and Integer cover the extra inputs too.
type settings struct {
	keys
	Outputs      []string
	Integer      []bool
	Dir, Scratch string
	Tolerance    float64
	Error        []float64
	warn         func(string)
}

// A list is written as an array of strings or as one string.
type list []string

func (l *list) UnmarshalJSON(data []byte) error {
	var one string
	if json.Unmarshal(data, &one) == nil {
		*l = list{one}
		return nil
	}
	return json.Unmarshal(data, (*[]string)(l))
}

// readSettings also returns the values of the instance's extra inputs.
func readSettings(in sdk.Instance) (*settings, []float64, error) {
	s := &settings{Outputs: in.Outputs, Dir: in.Dir, Scratch: in.Scratch, Tolerance: in.Tolerance, Error: in.Error, warn: in.Warn}
	if err := json.Unmarshal(in.Params, &s.keys); err != nil {
		return nil, nil, fmt.Errorf("the command's settings: %w", err)
	}
	if err := s.checkKeys(); err != nil {
		return nil, nil, err
	}
	if err := s.nameInputs(in); err != nil {
		return nil, nil, err
	}
	if len(s.Outputs) == 0 {
		s.Outputs = []string{"f"}
	}
	s.nameFiles()
	extra, err := extraInputs(in, s.ExtraInputs)
	return s, extra, err
}

func (s *settings) checkKeys() error {
	if len(s.Command) == 0 || s.Command[0] == "" {
		return errors.New(`command must name a program, as in command = ["./simulator", "--fast"]`)
	}
	if err := choose("protocol", &s.Protocol, "nomad", "stream", "dakota", "template"); err != nil {
		return err
	}
	for _, key := range []struct {
		name      string
		given     bool
		protocols []string
	}{
		{"deck", len(s.Deck) > 0, []string{"template"}},
		{"dakota_format", s.DakotaFormat != "", []string{"dakota"}},
		{"parameters_file", s.ParametersFile != "", []string{"nomad", "dakota"}},
		{"pattern", s.Pattern != nil, []string{"nomad", "template"}},
		{"results_file", s.ResultsFile != "", []string{"nomad", "dakota", "template"}},
		{"stdin", s.Stdin != "", []string{"nomad", "dakota", "template"}},
	} {
		if key.given && !slices.Contains(key.protocols, s.Protocol) {
			return fmt.Errorf("%s goes with protocol = %s, not %q", key.name, alternatives(key.protocols), s.Protocol)
		}
	}
	if s.Match != "" && s.Pattern == nil {
		return errors.New("match chooses among the matches of a pattern, but there is no pattern")
	}
	for _, name := range []string{s.Stdin, s.ResultsFile, s.ParametersFile} {
		if name != "" && !filepath.IsLocal(name) {
			return fmt.Errorf("%q is outside the run's folder: stdin, results_file and parameters_file name files in it", name)
		}
	}
	return errors.Join(
		choose("match", &s.Match, "only", "first", "last"),
		choose("dakota_format", &s.DakotaFormat, "standard", "aprepro", "json"))
}

// choose checks that value is one of the choices, of which the first is the default.
func choose(key string, value *string, choices ...string) error {
	if *value = strings.ToLower(*value); *value == "" {
		*value = choices[0]
	}
	if !slices.Contains(choices, *value) {
		return fmt.Errorf("%s must be %s, not %q", key, alternatives(choices), *value)
	}
	return nil
}

func alternatives(choices []string) string { return `"` + strings.Join(choices, `" or "`) + `"` }

func (s *settings) nameInputs(in sdk.Instance) error {
	if s.Inputs == nil {
		for i := range in.Inputs {
			s.Inputs = append(s.Inputs, "x"+strconv.Itoa(i+1))
		}
	}
	if len(s.Inputs) != in.Inputs {
		return fmt.Errorf("inputs has %s, but the model passes %s", count(len(s.Inputs), "name"), count(in.Inputs, "argument"))
	}
	s.Inputs = append(s.Inputs, s.ExtraInputs...)
	for i, name := range s.Inputs {
		if name == "" || slices.Index(s.Inputs, name) != i {
			return fmt.Errorf("each input needs a name of its own, but they are %q", s.Inputs)
		}
	}
	s.Integer = make([]bool, len(s.Inputs))
	copy(s.Integer, in.Integer)
	return nil
}

func (s *settings) nameFiles() {
	switch s.Protocol {
	case "nomad":
		s.ParametersFile = cmp.Or(s.ParametersFile, "point.txt")
	case "dakota":
		s.ParametersFile = cmp.Or(s.ParametersFile, "params.in")
		s.ResultsFile = cmp.Or(s.ResultsFile, "results.out")
	}
}

func extraInputs(in sdk.Instance, names []string) ([]float64, error) {
	if len(names) == 0 {
		return nil, nil
	}
	var params map[string]any
	if err := json.Unmarshal(in.Params, &params); err != nil {
		return nil, err
	}
	values := make([]float64, len(names))
	for i, name := range names {
		var ok bool
		if values[i], ok = params[name].(float64); !ok {
			return nil, fmt.Errorf("extra_inputs names %q, but %s has no numeric parameter of that name", name, in.Name)
		}
	}
	return values, nil
}

// key is equal for settings that can share one running program.
func (s *settings) key() string {
	shared := *s
	shared.warn = nil
	return fmt.Sprintf("%#v", shared)
}

// path resolves a path of the model file.
func (s *settings) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(s.Dir, name)
}

// allowedRounding is the rounding of an output that needs no warning.
func (s *settings) allowedRounding(output int) float64 {
	if output < len(s.Error) {
		return max(s.Tolerance, s.Error[output])
	}
	return s.Tolerance
}

// appendInput writes input i so that it reads back exactly: with 17 digits, or as an integer.
func (s *settings) appendInput(b []byte, i int, x float64) []byte {
	if s.Integer[i] {
		return strconv.AppendFloat(b, x+0, 'f', 0, 64) // Adding zero turns -0 into 0.
	}
	return strconv.AppendFloat(b, x, 'g', 17, 64)
}

// appendPoint writes the line that the nomad and stream protocols send.
func (s *settings) appendPoint(b []byte, x []float64) []byte {
	for i, v := range x {
		if i > 0 {
			b = append(b, ' ')
		}
		b = s.appendInput(b, i, v)
	}
	return append(b, '\n')
}

func (s *settings) describePoint(x []float64) string {
	parts := make([]string, len(x))
	for i, v := range x {
		parts[i] = fmt.Sprintf("%s = %v", s.Inputs[i], v)
	}
	return strings.Join(parts, ", ")
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
