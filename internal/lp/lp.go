// Package lp solves the linear programs min c·x, Lower <= A·x <= Upper, l <= x <= u, and proves bounds on them.
//
// A Solver's floating-point answers only guide a search. What a proof may rest on comes from its Proof.
package lp

import "context"

// Row is Lower <= Σ Coefs[k]·x[Columns[k]] <= Upper, with distinct columns. Either side may be infinite.
type Row struct {
	Columns      []int32
	Coefs        []float64
	Lower, Upper float64
	// Error widens both sides in proofs only: the true constraint may differ from this one by so much.
	Error float64
}

// Status is the outcome of a solve, within floating-point tolerances.
type Status uint8

// The statuses.
const (
	Failed Status = iota // numerical trouble, too many iterations, or the context ended
	Optimal
	Infeasible
	Unbounded
	CutOff // the objective passed the cutoff
)

// Place says where a column, or a row's activity, stands in a basis.
type Place uint8

// The places. A free nonbasic column counts as AtLower, and rests at zero.
const (
	Basic Place = iota
	AtLower
	AtUpper
)

// Solver holds one LP and its last basis, from which each Solve starts. Slices that it returns are valid until the
// next call that changes or solves the LP.
type Solver interface {
	// Reset starts a new LP with this many free columns at no cost and no rows, reusing the memory.
	Reset(columns int)
	SetCost(column int, cost float64)
	SetBounds(column int, lower, upper float64)
	// AddRow appends a row, basic. The solver may keep the row's slices, and does not change them.
	AddRow(row Row)
	SetRowBounds(row int, lower, upper float64)
	// RemoveRows deletes the rows marked in drop and renumbers the rest in order.
	RemoveRows(drop []bool)
	// Basis returns the places of the columns and rows. SetBasis takes any places as a start: it repairs a wrong
	// count or a singular basis.
	Basis() (columns, rows []Place)
	SetBasis(columns, rows []Place)

	// Solve may stop with CutOff once the objective is known to exceed cutoff; pass +Inf for never.
	Solve(ctx context.Context, cutoff float64) Status
	// Primal returns the last point. After Unbounded it is feasible, and Ray is an improving direction.
	Primal() []float64
	Ray() []float64
	// Duals returns the row multipliers y, with reduced costs c - Aᵀy.
	Duals() []float64
	// Iterations counts pivots since the solver was made.
	Iterations() int
	// Prove returns what the last Solve proves, whatever its status.
	Prove() Proof
	Close()
}

// Proof is a rigorous statement about an LP, with rounding and each Row.Error accounted for.
type Proof struct {
	// Bound is at most c·x for every feasible x: +Inf if there is none, -Inf if nothing is proved.
	Bound float64
	// Gain, if not nil, sharpens it by column: c·x >= Bound + Σ g·(x - l) over the entries g > 0, plus Σ g·(x - u)
	// over the entries g < 0. The bounds l and u in these sums are finite.
	Gain []float64
}
