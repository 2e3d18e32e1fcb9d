package sandwich

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/model"
)

// node is a box X × Y.
type node struct {
	box   []model.Interval
	level int
	// open marks a node of the list L. The others are in the list Lᴵ: outer fathomed, and kept for the follower's sake.
	open bool
	// gone marks a node that is fully fathomed, or was split.
	gone bool
	// innerLow and innerHigh enclose the cost of the follower's optimal replies in the box.
	innerLow, innerHigh float64
	// ceiling bounds the follower's optimal value from above throughout X.
	ceiling float64
	// low bounds the leader's objective in the box, and at is where the lower bounding problem attained it.
	low float64
	at  []float64
}

// sublist holds, for all x in its region, nodes that cover every optimal reply and do not overlap in y.
type sublist struct {
	region []model.Interval
	nodes  []*node
	// ceiling bounds the follower's optimal value from above throughout the region.
	ceiling float64
}

// list is an independent list: sublists that share no node with those of any other.
type list []*sublist

// ceiling is the best inner upper bound: the greatest over the sublists of the least over their nodes.
func (l list) ceiling() float64 {
	most := math.Inf(-1)
	for _, s := range l {
		highest := math.Inf(-1)
		for _, n := range s.nodes {
			s.ceiling, highest = min(s.ceiling, n.ceiling), max(highest, n.innerHigh)
		}
		s.ceiling = min(s.ceiling, highest)
		most = max(most, s.ceiling)
	}
	return most
}

func (l list) holds(n *node) bool {
	return slices.ContainsFunc(l, func(s *sublist) bool { return slices.Contains(s.nodes, n) })
}

// choose returns the open or the outer-fathomed node of the lowest level, and among those of the lowest inner bound.
func (l list) choose(open bool) *node {
	var best *node
	for _, s := range l {
		for _, n := range s.nodes {
			if n.open == open && (best == nil || n.level < best.level || n.level == best.level && n.innerLow < best.innerLow) {
				best = n
			}
		}
	}
	return best
}

// replace puts the halves of a node in its place. A split in y refines its sublists; one in x divides them.
func (l list) replace(parent *node, halves []*node, variable int, inY bool) list {
	var next list
	for _, s := range l {
		k := slices.Index(s.nodes, parent)
		if k < 0 || inY {
			if k >= 0 {
				s.nodes = slices.Replace(s.nodes, k, k+1, halves...)
			}
			next = append(next, s)
			continue
		}
		for _, half := range halves {
			side := s.region[variable].Meet(half.box[variable])
			if side.IsEmpty() || side.Width() == 0 && halves[0].box[variable].Hi == halves[1].box[variable].Lo {
				continue
			}
			part := &sublist{slices.Clone(s.region), slices.Clone(s.nodes), s.ceiling}
			part.region[variable], part.nodes[k] = side, half
			next = append(next, part)
		}
	}
	return next
}

// fathom applies the inner fathoming rules and the list deletion procedure until nothing changes, and returns the
// independent lists that remain. Costs that differ by no more than tie may be equal as written.
func (l list) fathom(tie float64) []list {
	ceiling, changed := l.ceiling(), false
	for _, s := range l {
		s.nodes = slices.DeleteFunc(s.nodes, func(n *node) bool {
			n.gone = n.gone || n.innerLow > ceiling+tie || math.IsInf(n.innerLow, 1)
			changed = changed || n.gone
			return n.gone
		})
	}
	count := len(l)
	l = slices.DeleteFunc(l, func(s *sublist) bool { return !slices.ContainsFunc(s.nodes, func(n *node) bool { return n.open }) })
	parts := l.independent()
	if len(parts) == 1 && !changed && len(l) == count {
		return parts
	}
	var remaining []list
	for _, part := range parts {
		remaining = append(remaining, part.fathom(tie)...)
	}
	return remaining
}

// independent groups the sublists that are connected by shared nodes.
func (l list) independent() []list {
	holders := map[*node][]*sublist{}
	for _, s := range l {
		for _, n := range s.nodes {
			holders[n] = append(holders[n], s)
		}
	}
	var parts []list
	placed := map[*sublist]bool{}
	for _, first := range l {
		if placed[first] {
			continue
		}
		part := list{first}
		placed[first] = true
		for k := 0; k < len(part); k++ {
			for _, n := range part[k].nodes {
				for _, s := range holders[n] {
					if !placed[s] {
						part, placed[s] = append(part, s), true
					}
				}
				delete(holders, n)
			}
		}
		parts = append(parts, part)
	}
	return parts
}
