package host

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// suggestionMargin allows for the steeper places that a sample misses. It is a guess, as is every suggestion.
const suggestionMargin = 1.5

// CheckReport is what a sample shows of a problem's oracles.
type CheckReport struct {
	Oracles  []OracleCheck `json:"oracles"`
	Warnings []string      `json:"warnings"`
}

// OracleCheck is what a sample shows of one oracle.
type OracleCheck struct {
	Name      string `json:"name"`
	Instances int    `json:"instances"`
	// The points sampled, by outcome.
	Defined   int `json:"defined"`
	Undefined int `json:"undefined"`
	Failed    int `json:"failed"`
	// Seconds is the wall time of all its calls.
	Seconds float64       `json:"seconds"`
	Outputs []OutputCheck `json:"outputs"`
	// Contradiction is the first that the audit found, if any.
	Contradiction string `json:"contradiction,omitempty"`
}

// OutputCheck is what a sample shows of one output.
type OutputCheck struct {
	Name string `json:"name"`
	// Promised says what is known of it and from where; it is empty if nothing is.
	Promised []string `json:"promised"`
	// Seen describes its values, slopes and curvature in the sample.
	Seen []string `json:"seen"`
	// Suggestions are lines for the model file that fit the sample with a margin. A sample proves none of them.
	Suggestions []string `json:"suggestions"`
}

// Check starts a problem's oracles, samples every call, audits the promises and suggests constants. It accepts an
// oracle of which nothing is known. If an oracle breaks or is contradicted, there is both a report and an error.
func Check(ctx context.Context, problem *model.Problem, options model.Options) (*CheckReport, error) {
	h := &Host{options: options, surveying: true}
	h.connector = h.processes
	if _, err := h.start(ctx, problem); err != nil {
		return nil, err
	}
	defer h.Close()
	survey := newSurvey(h, problem)
	err := survey.run(ctx)
	if errors.Is(err, model.ErrBudget) {
		err = nil
	}
	report := &CheckReport{Warnings: append(survey.warnings, h.Warnings()...)}
	for _, o := range h.oracles {
		checked := o.check()
		if o.contradiction != nil {
			checked.Contradiction = o.contradiction.Error()
		}
		if err == nil {
			err = o.contradiction
		}
		if err == nil && checked.Failed > 0 && checked.Defined+checked.Undefined == 0 {
			err = o.blame(brokenf("every evaluation failed, first at %s", o.firstFailure))
		}
		report.Oracles = append(report.Oracles, checked)
	}
	return report, err
}

func (o *oracle) check() OracleCheck {
	checked := OracleCheck{Name: o.spec.Name, Instances: len(o.instances), Failed: o.use.Failed, Seconds: o.use.Seconds}
	if len(o.instances) == 0 {
		return checked
	}
	values := slices.Repeat([]model.Interval{interval.Empty()}, o.instances[0].info.Outputs)
	for _, in := range o.instances {
		for row := range int32(in.samples.Len()) {
			value := in.samples.Value(row)
			switch value.Outcome {
			case model.Defined:
				checked.Defined++
			case model.Undefined:
				checked.Undefined++
			}
			for j, y := range value.Y {
				values[j] = values[j].Hull(interval.Point(y))
			}
		}
	}
	for j := range values {
		checked.Outputs = append(checked.Outputs, o.checkOutput(j, values[j]))
	}
	return checked
}

func (o *oracle) checkOutput(j int, values model.Interval) OutputCheck {
	checked := OutputCheck{Name: o.outputName(j)}
	if first := o.instances[0]; !first.unknown[j] && !first.info.Estimate[j] {
		checked.Promised = o.promised(j)
	}
	if !values.IsEmpty() {
		checked.Seen = append(checked.Seen, fmt.Sprintf("values from %.6g to %.6g", values.Lo, values.Hi))
	}
	kin, _ := o.busiestKin()
	seen := seenIn(kin, j)
	if seen.L2 == 0 {
		return checked
	}
	suggest := func(x float64) string { return showNumber(rounded(suggestionMargin*x, 2)) }
	checked.Seen = append(checked.Seen, "largest slope "+showRough(seen.L2))
	gradient := 0.0
	for _, slope := range seen.Along {
		gradient = math.Hypot(gradient, slope)
	}
	checked.Suggestions = append(checked.Suggestions, "lipschitz = "+suggest(max(seen.L2, gradient)))
	// Where arguments move together, no pair shows one input alone.
	if slices.Contains(seen.Along, 0) {
		return checked
	}
	if len(seen.Along) > 1 {
		checked.Seen = append(checked.Seen, "largest slopes by input "+showList(seen.Along, showRough))
		checked.Suggestions = append(checked.Suggestions, "lipschitz = "+showList(seen.Along, suggest))
	}
	if slices.Max(seen.Curvature) > 0 {
		checked.Seen = append(checked.Seen, "largest curvature "+showList(seen.Curvature, showRough))
		checked.Suggestions = append(checked.Suggestions, "curvature = "+showList(seen.Curvature, suggest))
	}
	return checked
}
