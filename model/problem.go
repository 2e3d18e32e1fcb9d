// Package model holds what readers, methods and printers share: the Problem, the Options, the Result, and the
// interface through which a method sees oracles.
package model

import (
	"context"

	"github.com/lipsolve/lipsolve/internal/expr"
)

// Sense is the direction of an objective.
type Sense string

// The senses.
const (
	Minimize Sense = "minimize"
	Maximize Sense = "maximize"
)

// Sign is the factor that turns the objective into one to minimise.
func (s Sense) Sign() float64 {
	if s == Maximize {
		return -1
	}
	return 1
}

// Problem is an optimisation problem as a reader gives it. Methods do not change it.
type Problem struct {
	Name string
	// Variables holds the variables of every level; expressions refer to them by position. Those that neither
	// Follower nor a ForAll block lists are the leader's.
	Variables []Variable
	Sense     Sense
	// Objective is nil if any feasible point will do.
	Objective    *expr.Expr
	Constraints  []Constraint
	Disjunctions []Disjunction
	Follower     *Follower
	ForAll       []ForAll

	Oracles []Oracle
	// Instances are the functions that expressions call, by position.
	Instances []Instance

	// Options are the defaults with the model's own settings laid over them.
	Options Options
	// Warnings are the reader's; they reach the result.
	Warnings []string

	// Reformulate, if set, returns an equivalent problem that is easier to search, with its Origin set; or nil if
	// the oracles do not allow one.
	Reformulate func(ctx context.Context, oracles Oracles, options Options) (*Problem, error)
	// Origin is set in a reformulation.
	Origin *Origin
	// Annotate, if set, adds what the reader knows about a solution to the finished result.
	Annotate func(result *Result)
}

// Origin leads from a reformulation back to the problem that the user stated. Every exactly feasible point there
// has one here with the same objective, so bounds carry over. Points do not: they are restored and checked there.
type Origin struct {
	Problem *Problem
	// Restore maps a point of the reformulation to one of Problem, or to nil if it has none.
	Restore func(ctx context.Context, oracles Oracles, point []float64) ([]float64, error)
	// Lift, if set, maps a feasible point of Problem to its counterpart. The debug solution needs it.
	Lift func(ctx context.Context, oracles Oracles, point []float64) ([]float64, error)
}

// Variable is one unknown. Its bounds may be infinite.
type Variable struct {
	Name         string
	Lower, Upper float64
	Integer      bool
}

// Constraint is Lower <= Body <= Upper; either side may be infinite. It also demands that Body is defined.
type Constraint struct {
	Name         string
	Body         *expr.Expr
	Lower, Upper float64
}

// Disjunction demands that all constraints of at least one alternative hold. The bodies of all alternatives must
// be defined at a feasible point, whichever of them holds.
type Disjunction struct {
	Name         string
	Alternatives [][]Constraint
}

// Follower is the lower level of an optimistic bilevel problem. The bounds of its variables are its own.
type Follower struct {
	Variables   []int
	Sense       Sense
	Objective   *expr.Expr
	Constraints []Constraint
}

// ForAll demands Require for every value of Variables that meets Where exactly.
type ForAll struct {
	Name      string
	Variables []int
	Require   Constraint
	Where     []Constraint
	// Lipschitz is the constant that the Lipschitz-based discretisation needs; zero if none is stated.
	Lipschitz float64
}
