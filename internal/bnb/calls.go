package bnb

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/check"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// observer shows the search every evaluation, whoever asks for it.
type observer struct {
	model.Oracles
	search *search
}

func (o observer) Evaluate(ctx context.Context, points []model.Point) ([]model.Value, error) {
	values, err := o.Oracles.Evaluate(ctx, points)
	for k, v := range values {
		if v.Outcome != model.Skipped {
			o.search.observeSampled(points[k], v)
		}
	}
	return values, err
}

// probePoint is a point at which to evaluate the call with this index.
type probePoint struct {
	call int
	x    []float64
}

func (s *search) hasCostlyCall() bool {
	return slices.ContainsFunc(s.cur.prog.calls, func(c *call) bool { return c.info.Costly || !c.boxed() })
}

// evaluate returns the values at the points, or nil if the search has to stop.
func (s *search) evaluate(points []probePoint) []model.Value {
	if len(points) == 0 || s.err != nil {
		return nil
	}
	batch := make([]model.Point, len(points))
	for k, p := range points {
		batch[k] = model.Point{Instance: s.cur.prog.calls[p.call].instance, X: p.x}
	}
	values, err := s.oracles.Evaluate(s.ctx, batch)
	if s.fail(err) {
		return nil
	}
	for k, v := range values {
		if v.Outcome == model.Failed {
			if s.weak.failing == nil {
				s.weak.failing = map[int]bool{}
			}
			s.weak.failing[batch[k].Instance] = true
		}
	}
	return values
}

// sample evaluates boxed calls, and adds the planes that follow to their knowledge.
func (s *search) sample(points []probePoint) []model.Value {
	values := s.evaluate(points)
	for k, v := range values {
		i := points[k].call
		c, known := s.cur.prog.calls[i], s.cur.known[i]
		switch {
		case known == nil:
		case v.Outcome == model.Undefined: // however tight the values, smaller boxes may be ruled out
			loose := *known
			loose.looseness = math.Inf(1)
			s.cur.known[i] = &loose
		case v.Outcome == model.Defined && known.wantsSamples() && within(points[k].x, known.box):
			s.cur.known[i] = known.withSample(c, s.ranges(c.in), gather(s.cur.prog.domain, c.in), points[k].x, v)
			s.prop.wake(watch(kindCall, i))
		}
	}
	return values
}

// appendCorners adds the corners worth sampling on a box of a call: the two between which it varies most, and with two
// cheap free inputs the other two as well.
func (s *search) appendCorners(points []probePoint, index int, box []iv.Interval) []probePoint {
	c, known := s.cur.prog.calls[index], s.cur.known[index]
	if box = c.askable(box); box == nil {
		return points
	}
	low, high := make([]float64, len(c.in)), make([]float64, len(c.in))
	var varying []int
	for i, r := range box {
		if low[i], high[i] = r.Lo, r.Hi; known.outputs[0].Slopes[i].Mid() < 0 {
			low[i], high[i] = r.Hi, r.Lo
		}
		if r.Lo < r.Hi {
			varying = append(varying, i)
		}
	}
	points = append(points, probePoint{index, low}, probePoint{index, high})
	if len(varying) == 2 && !c.info.Costly {
		left, right, i := slices.Clone(low), slices.Clone(high), varying[0]
		left[i], right[i] = high[i], low[i]
		points = append(points, probePoint{index, left}, probePoint{index, right})
	}
	return points
}

// askable returns the part of a box in which a call may be asked, or nil.
func (c *call) askable(box []iv.Interval) []iv.Interval {
	if c.free {
		return box
	}
	if c.reached == nil || c.info.WholeNumbers {
		return nil
	}
	part := make([]iv.Interval, len(box))
	for k, r := range box {
		if part[k] = r.Meet(c.reached[k]); part[k].IsEmpty() {
			return nil
		}
	}
	return part
}

// argumentsAt returns where a call may be asked for a point x of all columns, or nil if nowhere.
func (s *search) argumentsAt(c *call, x []float64) []float64 {
	if c.free {
		args := gather(x, c.in)
		for k, j := range c.in {
			if s.cur.prog.integer[j] && c.info.WholeNumbers {
				args[k] = math.Round(args[k])
			}
			args[k] = s.whole(j).Clamp(args[k])
		}
		return args
	}
	args, err := check.NewEvaluator(s.oracles, c.source.Args...).At(s.ctx, s.variablesAt(x))
	if s.fail(err) || slices.ContainsFunc(args, func(a float64) bool { return !finite(a) }) {
		return nil
	}
	if c.reached == nil {
		c.reached = slices.Repeat([]iv.Interval{iv.Empty()}, len(args))
	}
	for k, a := range args {
		c.reached[k] = c.reached[k].Hull(iv.Point(a))
	}
	return args
}

// measuredAt returns where to compare a call with the relaxation's point: at the point's own inputs if that is
// allowed, since the error of an argument is its own term's to mend.
func (s *search) measuredAt(c *call) []float64 {
	args := s.argumentsAt(c, s.cur.point)
	if c.free {
		return args
	}
	if part := c.askable(s.ranges(c.in)); part != nil {
		args = make([]float64, len(part))
		for k, j := range c.in {
			args[k] = part[k].Clamp(s.cur.point[j])
		}
	}
	return args
}

// measureCalls returns, by call, the values of the boxed oracles at the relaxation's point; the others are Skipped.
// It returns nil if the search has to stop.
func (s *search) measureCalls() []model.Value {
	var points []probePoint
	for i, c := range s.cur.prog.calls {
		if !c.boxed() {
			continue
		}
		if args := s.measuredAt(c); args != nil {
			points = append(points, probePoint{i, args})
		}
	}
	byCall := make([]model.Value, len(s.cur.prog.calls))
	for k, v := range s.sample(points) {
		byCall[points[k].call] = v
	}
	if s.err != nil {
		return nil
	}
	return byCall
}
