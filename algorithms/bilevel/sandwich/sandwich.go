// Package sandwich is Branch-and-Sandwich (Kleniati and Adjiman, "Branch-and-Sandwich: a deterministic global
// optimization algorithm for optimistic bilevel programming problems").
//
// One tree bisects the variables of both levels. Lists of its nodes keep track of where the follower's optima can
// lie for each part of the leader's space, and bound the follower's optimal value there from both sides.
package sandwich

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/bilevel/internal/master"
	"github.com/lipsolve/lipsolve/internal/follower"
	"github.com/lipsolve/lipsolve/model"
)

type search struct {
	*master.Ledger
	// axes are the variables that are bisected, in the order that breaks ties.
	axes  []int
	lists []list
	// settled is the least bound of the nodes that were outer fathomed, or are too small to split.
	settled float64
}

// Solve runs the method. It refuses a problem in which a variable of the follower's problem is unbounded.
func Solve(ctx context.Context, p *model.Problem, oracles model.Oracles, opt model.Options) (*model.Result, error) {
	l, err := follower.New(p, oracles)
	if err != nil {
		return nil, err
	}
	s := &search{Ledger: master.NewLedger(l, opt), axes: slices.Concat(l.Y, l.Linking), settled: math.Inf(1)}
	box := slices.Clone(l.Box)
	for _, j := range s.axes {
		if p.Variables[j].Integer {
			box[j].Lo, box[j].Hi = math.Ceil(box[j].Lo), math.Floor(box[j].Hi)
		}
		if !l.Box[j].Bounded() {
			return nil, fmt.Errorf("the method sandwich bisects %s, which needs finite bounds; value-cuts does without", p.Variables[j].Name)
		}
	}
	infinity := math.Inf(1)
	root := &node{box: box, open: true, innerLow: -infinity, innerHigh: infinity, ceiling: infinity, low: -infinity}
	s.Tree, s.lists = 1, []list{{{region: box, nodes: []*node{root}, ceiling: infinity}}}
	for err = s.bound(ctx, 0, []*node{root}); err == nil && len(s.lists) > 0; {
		k, least := s.lowest()
		s.Iterate(min(least, s.settled))
		err = s.bound(ctx, k, s.branch(k))
	}
	_, least := s.lowest()
	return s.Result(ctx, min(least, s.settled), err), nil
}

// lowest returns the list that holds the open node with the least bound, and that bound.
func (s *search) lowest() (position int, least float64) {
	least = math.Inf(1)
	for k, l := range s.lists {
		for _, sub := range l {
			for _, n := range sub.nodes {
				if n.open && !n.gone && n.low < least {
					position, least = k, n.low
				}
			}
		}
	}
	return position, least
}

// branch bisects an open node of a list, and an outer-fathomed one if it has any, and returns the new nodes.
func (s *search) branch(k int) []*node {
	var fresh []*node
	for _, parent := range []*node{s.lists[k].choose(true), s.lists[k].choose(false)} {
		if parent == nil {
			continue
		}
		j := s.longestEdge(parent)
		if j < 0 {
			s.outerFathom(parent)
			continue
		}
		below, above := *parent, *parent
		below.box, above.box = slices.Clone(parent.box), slices.Clone(parent.box)
		below.level, above.level = parent.level+1, parent.level+1
		middle := parent.box[j].Mid()
		if below.box[j].Hi, above.box[j].Lo = middle, middle; s.Problem.Variables[j].Integer {
			below.box[j].Hi, above.box[j].Lo = math.Floor(middle), math.Floor(middle)+1
		}
		halves := []*node{&below, &above}
		s.lists[k], fresh = s.lists[k].replace(parent, halves, j, s.IsY[j]), append(fresh, halves...)
	}
	s.Tree += len(fresh)
	return fresh
}

// longestEdge returns the first of the longest edges, or -1 if none can be split.
func (s *search) longestEdge(n *node) int {
	const thinnest = 1e-11
	best, longest := -1, 0.0
	for _, j := range s.axes {
		if r := n.box[j]; r.Width() > max(longest, thinnest*(1+r.Mag())) {
			best, longest = j, r.Width()
		}
	}
	return best
}

func (s *search) outerFathom(n *node) {
	if n.open {
		n.open, s.settled = false, min(s.settled, n.low)
	}
}

// bound takes new nodes of the list k through the bounding problems, and fathoms after each kind.
func (s *search) bound(ctx context.Context, k int, fresh []*node) error {
	lists, best := []list{s.lists[k]}, s.Best
	s.lists = slices.Delete(s.lists, k, k+1)
	steps := []func(n *node, l list) error{
		func(n *node, _ list) error { return s.innerLower(ctx, n) },
		func(n *node, _ list) error { return s.innerUpper(ctx, n) },
		func(n *node, l list) error {
			return s.ifOpen(n, func() error { return s.outerLower(ctx, n, l.ceiling()) })
		},
		func(n *node, l list) error { return s.ifOpen(n, func() error { return s.outerUpper(ctx, n, l) }) },
	}
	for _, step := range steps {
		lists = s.fathom(lists)
		for _, n := range fresh {
			if home := slices.IndexFunc(lists, func(l list) bool { return l.holds(n) }); home >= 0 {
				if err := step(n, lists[home]); err != nil {
					s.lists = append(s.lists, lists...)
					return err
				}
			}
		}
	}
	if s.lists = append(s.lists, s.fathom(lists)...); s.Best < best {
		s.lists = s.fathom(s.lists)
	}
	return ctx.Err()
}

func (s *search) ifOpen(n *node, solve func() error) error {
	if !n.open || s.Closes(n.low) {
		return nil
	}
	return solve()
}

// fathom applies the outer fathoming rules, and then the inner ones.
func (s *search) fathom(lists []list) []list {
	var remaining []list
	for _, l := range lists {
		for _, sub := range l {
			for _, n := range sub.nodes {
				if s.Closes(n.low) {
					s.outerFathom(n)
				}
			}
		}
		remaining = append(remaining, l.fathom(s.Options.FollowerTol/4)...)
	}
	return remaining
}
