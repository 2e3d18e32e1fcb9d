package bnb

import (
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
)

// state is what is known in a part of the space. A stored state is shared by siblings and never changed.
type state struct {
	prog *program
	box  []iv.Interval
	// known holds, by call, what a boxed oracle said of a box around this one; entries may be nil.
	known []*knowledge
	// cuts hold on the box. In the LP they follow the program's rows.
	cuts []*lp.Row
	// point, columns and rows are the last LP's solution and basis, or empty.
	point         []float64
	columns, rows []lp.Place
}

// node is an open part of the space: a stored state, cut down by limits.
type node struct {
	state  *state
	limits []limit
	bound  float64
	depth  int
	// origin is the branching that made it, until its effect has been recorded.
	origin *split
	// rounds counts the Lazy constraint's inspections.
	rounds int
	// revisit marks a node that went back to the queue.
	revisit    bool
	holdsDebug bool
	order      int
}

func (st *state) copyFrom(other *state) {
	st.prog = other.prog
	st.box, st.known = append(st.box[:0], other.box...), append(st.known[:0], other.known...)
	st.cuts, st.point = append(st.cuts[:0], other.cuts...), append(st.point[:0], other.point...)
	st.columns, st.rows = append(st.columns[:0], other.columns...), append(st.rows[:0], other.rows...)
}

// store returns a copy of the working state, with the cuts that bind.
func (s *search) store() *state {
	s.dropSlackCuts()
	s.keepBasis()
	stored := &state{}
	stored.copyFrom(&s.cur)
	s.relaxed.holds = stored
	return stored
}

// load makes n the current node, and reports whether its limits leave any point.
func (s *search) load(n *node) bool {
	s.node, s.emptied = n, false
	if s.relaxed.holds != n.state {
		s.relaxed.built = false
	}
	s.relaxed.holds = nil
	s.cur.copyFrom(n.state)
	s.prop.use(s.cur.prog, s.cur.box)
	s.wakeSampled()
	return s.prop.narrowAll(n.limits)
}

// ranges returns the current ranges of some columns.
func (s *search) ranges(columns []int32) []iv.Interval { return gather(s.cur.box, columns) }

func gather[T any](all []T, columns []int32) []T {
	picked := make([]T, len(columns))
	for k, j := range columns {
		picked[k] = all[j]
	}
	return picked
}

func bounded(box []iv.Interval, columns []int32) bool {
	return !slices.ContainsFunc(columns, func(j int32) bool { return !box[j].Bounded() })
}
