package bnb

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// mendBoxed deals with the faults of boxed calls that splitting would not mend.
func (s *search) mendBoxed() verdict {
	for i, c := range s.cur.prog.calls {
		if !c.boxed() {
			continue
		}
		if failure := s.failureThroughout(i); failure != nil {
			s.abandon(c, failureText(text.Safe(c.info.Name), *failure, "near "+s.place(c.in)))
			return closed
		}
		// A call that is not free is sampled only after the LP, and no child will use what that showed.
		if !c.free && s.weak.retried != s.node && !slices.ContainsFunc(c.in, s.splittable) {
			s.weak.retried = s.node
			s.measureCalls()
			return again
		}
	}
	return undecided
}

// failureThroughout returns a call's failure at the relaxation's point if that is taken to cover the node: its box is
// too narrow to matter, or is small and fails at its corners too. Otherwise it returns nil.
func (s *search) failureThroughout(index int) *model.Value {
	c := s.cur.prog.calls[index]
	if !s.weak.failing[c.instance] {
		return nil
	}
	columns := c.in
	if !c.free {
		columns = s.cur.prog.sources(c.in...)
	}
	size, free := 0.0, 0.0
	for _, j := range columns {
		if s.splittable(j) {
			size, free = max(size, s.share(j)), free+1
		}
	}
	args := s.argumentsAt(c, s.cur.point)
	if args == nil || free > 0 && size > math.Pow(1024*free, -1/free) {
		return nil
	}
	points := []probePoint{{index, args}}
	if size > s.resolution() && s.cur.known[index] != nil {
		points = s.appendCorners(points, index, s.ranges(c.in))
	}
	values := s.evaluate(points)
	if values == nil || slices.ContainsFunc(values, func(v model.Value) bool { return v.Outcome != model.Failed }) {
		return nil
	}
	return &values[0]
}

// boxedTrouble says how a boxed call keeps a node open that cannot be split, if one does.
func (s *search) boxedTrouble() string {
	for i, v := range s.branching.measured {
		switch c := s.cur.prog.calls[i]; {
		case v.Outcome == model.Failed:
			return failureText(text.Safe(c.info.Name), v, "near "+s.place(c.in))
		case v.Outcome == model.Defined && slices.Max(v.Error) > s.tol/2:
			return s.noiseReason(c, slices.Max(v.Error))
		}
	}
	return ""
}
