package bnb

import (
	"fmt"
	"math"
	"slices"
	"strings"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/partition"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// giveUp deals with a point whose faults neither a sample nor a split would mend.
func (r *round) giveUp() verdict {
	s := r.s
	if r.hole != nil {
		s.isolate(r.hole, r.hole.HoleAt(r.hole.region, r.holeVertex))
		return closed
	}
	for _, f := range s.weak.faults {
		name := text.Safe(f.call.info.Name)
		if s.blind(f) {
			advice := "state a constant for every input"
			if !f.call.free {
				advice += ", as its arguments do not let samples be placed where curvature or one-sided slopes need them"
			}
			s.setAside(fmt.Sprintf("nothing bounds the oracle %s between its samples; %s", name, advice))
			return closed
		}
		if args := s.tetheredArguments(f); args != nil {
			if v := s.valueAt(f.call.instance, args); v.Outcome == model.Failed || v.Outcome == model.Undefined {
				s.abandon(f.call, failureText(name, v, "near "+s.place(f.call.in)))
				return closed
			}
		}
	}
	if f := r.noisy; f != nil {
		for k, open := range f.open {
			if noise := f.at.Noise(k); open && noise > s.cutThreshold()/100 && noise > 1e-12*f.at.Envelope[k].Mag() {
				// The point lies at the edge of the error band, so a solution needs the values as they were given.
				if l := &s.weak.climbing; l.rescued != s.node {
					l.rescued, l.active = s.node, s.climbFrom(s.cur.point)
					return again
				}
				s.setAside(s.noiseReason(f.call, noise))
				return closed
			}
		}
	}
	return undecided
}

// An output that nothing bounds is granted so many samples an input, or splits, to find a good point.
const (
	blindSamples = 40
	blindDepth   = 14
)

// blind reports whether enough was spent on a call with an output that matters and that nothing bounds.
func (s *search) blind(f *fault) bool {
	if len(f.Samples()) <= blindSamples*len(f.call.in) && (f.call.free || s.node.depth <= blindDepth) {
		return false
	}
	for k, open := range f.open {
		if open && (f.Blind(k) || !f.call.free && math.IsInf(f.at.Doubt[k], 1) && s.node.depth > blindDepth) {
			return true
		}
	}
	return false
}

// pinTethered gives a call whose samples cannot be placed its value, once the variables behind it are fixed. The
// ranges of its inputs stay a little wider than a point, which not every kind of knowledge can bridge. Where they are
// wider than rounding, the error of an inner call leaves the true arguments open.
func (s *search) pinTethered() verdict {
	v := undecided
	for i, c := range s.cur.prog.calls {
		varies := func(j int32) bool { return s.cur.box[j].Width() > 0 }
		if c.free || slices.ContainsFunc(s.cur.prog.sources(c.in...), varies) {
			continue
		}
		args := s.argumentsAt(c, s.cur.point)
		uncertain := func(r iv.Interval) bool { return r.Width() > 1e-9*(1+math.Abs(r.Mid())) }
		if args == nil || slices.ContainsFunc(s.ranges(c.in), uncertain) {
			continue
		}
		values := s.evaluate([]probePoint{{i, args}})
		if values == nil || values[0].Outcome == model.Failed || values[0].Outcome == model.Undefined && c.boxed() {
			continue
		}
		before, left := s.ranges(c.out), values[0].Outcome == model.Defined
		for k, y := range values[0].Y {
			value := partition.TrueValue(y, values[0].Error[k], args, c.info.Known[k].Slopes, s.ranges(c.in))
			left = left && s.prop.narrow(c.out[k], value.Widen(1e-12*(1+math.Abs(y))))
		}
		if !left {
			s.closeNode("an oracle's value")
			return closed
		}
		if !slices.Equal(before, s.ranges(c.out)) {
			v = again
		}
	}
	return v
}

// tetheredArguments returns the arguments of a call whose samples cannot be placed, once its box is too small to be
// worth another split; otherwise nil.
func (s *search) tetheredArguments(f *fault) []float64 {
	variables := s.cur.prog.sources(f.call.in...)
	cells := 128.0
	if f.call.info.OnFailure == model.FailureInfeasible {
		cells = 1024
	}
	smallest := math.Pow(cells, -1/float64(max(1, len(variables))))
	if f.call.free || slices.ContainsFunc(variables, func(j int32) bool { return s.splittable(j) && s.share(j) > smallest }) {
		return nil
	}
	return s.argumentsAt(f.call, s.cur.point)
}

// abandon drops the current node or sets it aside, as the oracle's on_failure says.
func (s *search) abandon(c *call, reason string) {
	if c.info.OnFailure == model.FailureInfeasible {
		s.doubtFailures(c.instance)
	} else {
		s.setAside(reason)
	}
}

// resolution is the share of an input's range that is too narrow to matter to the gap.
func (s *search) resolution() float64 { return min(max(s.config.Options.Gap, 1e-6), 1e-2) / 4 }

func (s *search) doubtFailures(instance int) {
	s.doubt(fmt.Sprintf("the points where %s fails were taken to be infeasible", text.Safe(s.oracles.Info(instance).Name)))
}

func (s *search) noiseReason(c *call, noise float64) string {
	setting := "gap or abs_gap"
	if s.best.point == nil {
		setting = "tol"
	}
	return fmt.Sprintf("the values of %s have an error of %.3g near %s, which makes the tolerance unreachable; raise %s",
		text.Safe(c.info.Name), noise, s.place(c.in), setting)
}

// isolate splits the current node towards a hole, and sets it aside once it holds nothing else.
func (s *search) isolate(f *fault, hole partition.Hole) {
	if hole.Axis < 0 {
		s.setAside(s.holeReason(f, hole))
		return
	}
	parent, stored := s.node, s.store()
	var nodes []*node
	for _, c := range s.halves(f.call.in[hole.Axis], hole.Below, hole.Above, 0, 0) {
		nodes = append(nodes, &node{state: stored, limits: c.limits, bound: parent.bound, depth: parent.depth + 1})
	}
	s.passDebug(nodes)
	for _, n := range nodes {
		s.open.push(n)
	}
}

func (s *search) holeReason(f *fault, hole partition.Hole) string {
	name, place := text.Safe(f.call.info.Name), "near "+s.place(f.call.in)
	if hole.Failure == nil {
		return fmt.Sprintf("the oracle %s may jump %s, where its range is too small to split", name, place)
	}
	sides := make([]string, len(f.call.in))
	for k, r := range hole.Box {
		sides[k] = fmt.Sprintf("%.6g to %.6g", r.Lo, r.Hi)
	}
	return failureText(name, hole.Failure.Value, fmt.Sprintf("%s, in the cell %s(%s)", place, name, strings.Join(sides, ", ")))
}

func failureText(name string, v model.Value, place string) string {
	if v.Outcome == model.Undefined {
		return fmt.Sprintf("the oracle %s has no value %s, which says nothing of the points between its samples", name, place)
	}
	return fmt.Sprintf("the oracle %s fails %s (%s), and a better point may lie there", name, place, text.Safe(v.Reason))
}
