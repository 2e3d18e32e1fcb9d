package command

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// dakota writes the parameters file of Dakota's fork interface and reads its results file.
type dakota struct {
	*settings
	// order lists the inputs as Dakota does: reals, then integers.
	order       []int
	reals       int
	evaluations int
}

func newDakota(s *settings) (*dakota, error) {
	d := &dakota{settings: s}
	var integers []int
	for i, name := range s.Inputs {
		if strings.ContainsFunc(name, unicode.IsSpace) {
			return nil, fmt.Errorf("the input %q has a blank in its name, which Dakota's files cannot hold", name)
		}
		if s.Integer[i] {
			integers = append(integers, i)
		} else {
			d.order = append(d.order, i)
		}
	}
	d.reals, d.order = len(d.order), append(d.order, integers...)
	return d, nil
}

func (d *dakota) write(dir folder, x []float64) error {
	d.evaluations++
	if d.DakotaFormat == "json" {
		data, err := json.MarshalIndent(d.jsonParameters(x), "", "  ")
		if err != nil {
			return err
		}
		return dir.write(d.ParametersFile, data)
	}
	return dir.write(d.ParametersFile, d.textParameters(x))
}

func (d *dakota) value(i int, x []float64) string {
	if d.Integer[i] {
		return string(d.appendInput(nil, i, x[i]))
	}
	return strconv.FormatFloat(x[i], 'e', 16, 64)
}

func (d *dakota) textParameters(x []float64) (b []byte) {
	heading := func(value any, standardTag, apreproTag string) {
		if d.DakotaFormat == "aprepro" {
			b = fmt.Appendf(b, "%20s{ %-15s = %23v }\n", "", apreproTag, value)
		} else {
			b = fmt.Appendf(b, "%43v %s\n", value, standardTag)
		}
	}
	entry := func(value any, tag string) { heading(value, tag, tag) }
	heading(len(x), "variables", "DAKOTA_VARS")
	for _, i := range d.order {
		entry(d.value(i, x), d.Inputs[i])
	}
	heading(len(d.Outputs), "functions", "DAKOTA_FNS")
	for k, name := range d.Outputs {
		entry(1, fmt.Sprintf("ASV_%d:%s", k+1, name))
	}
	heading(d.reals, "derivative_variables", "DAKOTA_DER_VARS")
	for k, i := range d.order[:d.reals] {
		entry(k+1, fmt.Sprintf("DVV_%d:%s", k+1, d.Inputs[i]))
	}
	heading(0, "analysis_components", "DAKOTA_AN_COMPS")
	heading(d.evaluations, "eval_id", "DAKOTA_EVAL_ID")
	heading(0, "metadata", "DAKOTA_METADATA")
	return b
}

func (d *dakota) jsonParameters(x []float64) map[string]any {
	type object = map[string]any
	variables, responses, derivatives := []object{}, []object{}, []int{}
	for k, i := range d.order {
		variables = append(variables, object{"label": d.Inputs[i], "value": json.Number(d.value(i, x))})
		if k < d.reals {
			derivatives = append(derivatives, k+1)
		}
	}
	for _, name := range d.Outputs {
		responses = append(responses, object{"label": name, "active_set": 1})
	}
	return object{
		"variables": variables, "responses": responses, "derivative_variables": derivatives,
		"analysis_components": []object{}, "eval_id": strconv.Itoa(d.evaluations), "metadata": []string{},
	}
}

// read takes values, each with an optional label. Gradients, which follow in brackets, were not asked for.
func (d *dakota) read(results string) ([]number, error) {
	results = strings.TrimSpace(plain(results))
	switch {
	case results == "":
		return nil, errors.New("the results file is empty")
	case strings.EqualFold(results[:min(4, len(results))], "fail"):
		return nil, errFailWord
	case results[0] == '{':
		return d.readJSON(results)
	}
	var numbers []number
	labels := map[string]int{}
	labelled := true
	for field := range strings.FieldsFuncSeq(results, isSeparator) {
		if field[0] == '[' || len(numbers) > maxNumbers {
			break
		}
		if more, ok := appendField(numbers, field); ok {
			numbers, labelled = more, false
			continue
		}
		if labelled {
			return nil, notANumber(field)
		}
		labels[field], labelled = len(numbers)-1, true
	}
	if err := checkAnswer(numbers, len(d.Outputs), results); err != nil {
		return nil, err
	}
	for k, name := range d.Outputs {
		if at, ok := labels[name]; ok && at != k {
			return nil, fatalf("value %d is labelled %s, but outputs has that name in place %d", at+1, name, k+1)
		}
	}
	return numbers, nil
}

// maxJSON is less than maxOutput, since JSON takes many times its size once it is read.
const maxJSON = 16 << 20

func (d *dakota) readJSON(results string) ([]number, error) {
	if len(results) > maxJSON {
		return nil, fatalf("the results file is larger than the limit of %d MiB for JSON", maxJSON>>20)
	}
	var file struct {
		Fail      json.RawMessage
		Functions map[string]json.RawMessage
	}
	if err := json.Unmarshal([]byte(results), &file); err != nil {
		if troubleWord.MatchString(results) { // Python writes a bare NaN.
			return nil, errFailWord
		}
		return nil, fatalf("the results file is not valid JSON: %w", err)
	}
	if !slices.Contains([]string{"", "null", "false", "0"}, strings.ToLower(strings.Trim(string(file.Fail), `"`))) {
		return nil, errFailWord
	}
	numbers := make([]number, len(d.Outputs))
	for k, name := range d.Outputs {
		value := strings.Trim(string(file.Functions[name]), `"`)
		switch numbers[k] = scanNumber(value); {
		case value == "":
			return nil, fatalf("the results file has no entry %q under functions", name)
		case value == "null":
			return nil, errFailWord
		case numbers[k].text != value:
			return nil, notANumber(value)
		}
	}
	return numbers, checkAnswer(numbers, len(numbers), "")
}
