package bnb

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// holes are the nodes that can be neither closed nor split. They stay in the bound.
type holes struct {
	bound float64
	count int
	// firstNode is the number of nodes when the first one was met, and reason explains the one with the least bound.
	firstNode int
	reason    string
}

// setAside gives up on the current node. The reason completes "The gap cannot close: ...".
func (s *search) setAside(reason string) {
	s.holes.add(holes{bound: s.node.bound, count: 1, reason: reason}, s.nodes)
}

func (h *holes) add(more holes, nodes int) {
	if h.count == 0 {
		h.firstNode = nodes
	}
	if h.count += more.count; more.bound < h.bound || h.reason == "" {
		h.bound, h.reason = min(h.bound, more.bound), more.reason
	}
}

// hopeless reports whether enough has been spent on a search whose gap cannot close.
func (h *holes) hopeless(nodes int, cutoff float64) bool {
	return h.bound < cutoff && nodes > 3*h.firstNode+20000
}

func (h *holes) message() string { return "The gap cannot close: " + h.reason + "." }

// stuckReason says why the current node cannot be split.
func (s *search) stuckReason() string {
	if reason := s.boxedTrouble(); reason != "" {
		return reason
	}
	var open []string
	for j := range s.problem.Variables {
		if !s.root[j].Bounded() && math.Abs(s.cur.point[j]) >= 1e8 {
			open = append(open, s.name(int32(j)))
		}
	}
	if len(open) > 0 {
		return "nothing limits " + list(open) + ", and the problem may be unbounded; add bounds"
	}
	var columns []int32
	for j, nonlinear := range s.cur.prog.nonlinear {
		if nonlinear {
			columns = append(columns, int32(j))
		}
	}
	if len(columns) == 0 {
		return "rounding errors in the LP exceed the tolerances; rescale the model or widen the gap"
	}
	return "the box around " + s.place(columns) + " is too small to split; a pole, the edge of a domain or rounding errors keep it open"
}

// place describes the relaxation's point by the variables on which some columns depend.
func (s *search) place(columns []int32) string {
	var parts []string
	for _, j := range s.cur.prog.sources(columns...) {
		if int(j) < len(s.problem.Variables) {
			parts = append(parts, fmt.Sprintf("%s = %.6g", s.name(j), s.cur.point[j]))
		}
	}
	return list(parts)
}

func list(parts []string) string {
	const most = 6
	if len(parts) > most {
		parts = append(slices.Clip(parts[:most]), fmt.Sprintf("and %d more", len(parts)-most))
	}
	return strings.Join(parts, ", ")
}
