// Package bnb is the spatial branch-and-bound engine under the tree method, and under every method that needs a
// global solve. It minimises or maximises over a problem's variables, constraints and disjunctions; a follower or
// ForAll blocks reach it only as a Lazy constraint.
package bnb

import (
	"context"

	"github.com/lipsolve/lipsolve/model"
)

// Config steers one search.
type Config struct {
	// Options gives the tolerances, the LP, the memory limit, the debug solution and the progress callback.
	Options model.Options
	// Starts are points to try first. They need not be feasible.
	Starts [][]float64
	// Cutoff, if set, acts like a known solution of that objective: the search ends once nothing can beat it by
	// more than the gap. If it found no better point, the status is Infeasible, and Bound says what was proved.
	Cutoff *float64
	// Enough, if set, ends the search, with status Limit, once it returns true. Its arguments are in the problem's
	// own sense, and infinite while there is none.
	Enough func(best, bound float64) bool
	// NodeLimit ends the search with status Limit; zero is none.
	NodeLimit int
	// Lazy, if set, is one more constraint, enforced on demand.
	Lazy Lazy
}

// Lazy is a constraint too costly or too large to state in advance. Its methods may run searches of their own.
type Lazy interface {
	// Judge is asked about a point that meets everything stated so far within the tolerance and would improve on
	// the best. The point becomes the best only if the advice has Accept. Local, Prune and Branch are ignored.
	Judge(ctx context.Context, x []float64) (Advice, error)
	// Inspect is called whenever a node's relaxation is solved and the node is still open, after any Judge of its
	// point. If the advice adds anything, the node is solved and inspected again, so adding must stop at some time.
	Inspect(ctx context.Context, node Node) (Advice, error)
}

// Node is a read-only view of a node, valid during one call.
type Node struct {
	// Box holds the ranges of the problem's variables, and Point their values in the relaxation.
	Box   []model.Interval
	Point []float64
	// Bound is the node's, and Best the objective of the best point, in the problem's own sense.
	Bound, Best float64
	Depth       int
	// Round counts the earlier inspections of this node.
	Round int
	// Rejected says that Point meets everything stated, and Judge refused it. Unless the advice helps, the node is
	// split; one too small to split stays in the bound.
	Rejected bool
}

// Advice is what a Lazy constraint has learned. Constraints may be nonlinear and may call oracles.
type Advice struct {
	Accept bool
	// Constraints and Disjunctions hold at every feasible point. Their bodies must be defined there.
	Constraints  []model.Constraint
	Disjunctions []model.Disjunction
	// Local and LocalDisjunctions hold at the feasible points in this node's box, and bind only its subtree.
	Local             []model.Constraint
	LocalDisjunctions []model.Disjunction
	// Prune says that the node's box holds no feasible point.
	Prune bool
	// Points are candidates; each is checked and judged like any other.
	Points [][]float64
	// Solutions are points that the Lazy constraint vouches for. Only their objective is evaluated.
	Solutions [][]float64
	// Branch, if not empty, splits the node on the relatively widest of these variables, unless an integer is
	// fractional.
	Branch []int
}

// Outcome is the end of a search. Objective and Bound are in the problem's own sense, and infinite where there is
// none. Bound is valid whatever the status if Certified is set.
type Outcome struct {
	Status    model.Status
	Message   string
	Certified bool
	// Point is nil if no feasible point was found.
	Point                       []float64
	Objective, Bound, Violation float64
	Nodes                       int
	Assumptions, Warnings       []string
	// Err is the error from the oracles, the context or the Lazy constraint that stopped the search, if one did.
	Err error
}
