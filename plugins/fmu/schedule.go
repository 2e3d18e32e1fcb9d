package fmu

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// A schedule lists the communication points: equal steps, but for a shorter last one.
type schedule struct {
	start, stop, step float64
	steps             int
	// equal says that the FMU needs the same length in every step, to the last bit.
	equal bool
	// tolerance is that of the FMU's own solver, or zero.
	tolerance float64
}

const (
	defaultSteps = 500
	maxSteps     = 1e9
	// stepRounding is the part of a step that counts as rounding, not as a step of its own.
	stepRounding = 1e-6
)

// newSchedule takes what the model file leaves out from the FMU's default experiment.
func newSchedule(d *description, k keys) (schedule, error) {
	experiment := d.DefaultExperiment
	stop := cmp.Or(k.StopTime, experiment.StopTime)
	if stop == nil {
		return schedule{}, errors.New("it suggests no stop time, so stop_time is needed")
	}
	s := schedule{start: *cmp.Or(k.StartTime, experiment.StartTime, new(0.0)), stop: *stop, tolerance: experiment.Tolerance}
	span := s.stop - s.start
	if !(span >= 0) || math.IsInf(span, 0) {
		return s, fmt.Errorf("stop_time, %g, must be finite and not before start_time, %g", s.stop, s.start)
	}
	if span == 0 {
		return s, nil
	}
	s.step = *cmp.Or(k.Step, new(cmp.Or(d.CoSimulation.FixedStep, experiment.StepSize, span/defaultSteps)))
	steps := span / s.step
	if !(steps > 0 && steps <= maxSteps) {
		return s, fmt.Errorf("step, %g, must be positive and give at most %g steps", s.step, maxSteps)
	}
	s.steps = max(1, int(math.Ceil(steps-stepRounding)))
	s.equal = !d.CoSimulation.VariableStep && s.steps > 1
	if s.equal && float64(s.steps)-steps > stepRounding {
		return s, fmt.Errorf("it needs equal steps, but step, %g, does not divide the time from %g to %g", s.step, s.start, s.stop)
	}
	return s, nil
}

func (s schedule) time(k int) float64 {
	if k == s.steps {
		return s.stop
	}
	return s.start + float64(k)*s.step
}

func (s schedule) length(k int) float64 {
	if s.equal {
		return s.step
	}
	return s.time(k+1) - s.time(k)
}

// end is the stop time that the FMU is told. It must refuse to step beyond it, if only by rounding.
func (s schedule) end() float64 {
	if s.steps == 0 {
		return s.stop
	}
	return max(s.stop, s.time(s.steps-1)+s.length(s.steps-1))
}
