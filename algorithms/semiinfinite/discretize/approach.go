package discretize

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/tube"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/text"
)

// The approaches. They differ in how a discretisation point follows the leader along coupled equalities.
const (
	automatic       = "auto"
	blankenshipFalk = "blankenship-falk"
	lipschitz       = "lipschitz"
	polyakFixed     = "polyak-fixed"
	polyakVariable  = "polyak-variable"
	projection      = "projection"
)

// mostCurved limits the systems whose second derivatives are all formed.
const mostCurved = 50

var approachNames = []string{automatic, blankenshipFalk, lipschitz, polyakFixed, polyakVariable, projection}

// approach makes the discretisation points of one block.
type approach struct {
	*tube.Prover
	run  *block.Run
	name string
	// constant is the Lipschitz constant in use.
	constant   float64
	equalities []*expr.Expr
	// moving lists the variables that follow the leader, and jacobian the equalities' derivatives by them. It is nil
	// if they are not smooth.
	moving   []int
	jacobian [][]*expr.Expr
	// known holds the constants, once they are needed.
	known *constants
}

// newApproach takes the approach that the options name, if the block has coupled equalities. Its error is a refusal.
func newApproach(run *block.Run, b *block.Block) (*approach, error) {
	a := &approach{Prover: tube.NewProver(b, run.Oracles), run: run, name: run.Options.Approach, constant: b.Lipschitz}
	if !slices.Contains(approachNames, a.name) {
		return nil, fmt.Errorf("unknown approach %s%s", text.Quote(a.name), text.Suggest(a.name, approachNames))
	}
	if !b.Couples(block.Equality) {
		a.name = blankenshipFalk
		return a, nil
	}
	a.equalities = a.Bodies(block.Equality)
	a.moving = slices.DeleteFunc(expr.NewTape(a.equalities...).Variables(), func(j int) bool { return !a.CanMove(j) })
	a.jacobian = a.differentiate(a.equalities)
	switch {
	case a.name != automatic:
	case b.Lipschitz > 0:
		a.name = lipschitz
	case a.affine():
		a.name = projection
	default:
		a.name = polyakVariable
	}
	var lacking string
	switch {
	case a.name == blankenshipFalk:
		lacking = "cannot follow equalities that hold the model's variables"
	case a.name == lipschitz && b.Lipschitz <= 0:
		lacking = "needs the block to state lipschitz"
	case a.name == projection && !a.affine():
		lacking = "needs equalities that are linear in the block's variables"
	case a.name != lipschitz && a.jacobian == nil:
		lacking = "needs equalities that are formulas with second derivatives by the block's variables"
	case a.name != lipschitz && !a.affine() && max(len(a.equalities), len(a.moving)) > mostCurved:
		lacking = fmt.Sprintf("takes nonlinear equalities in at most %d rows and variables", mostCurved)
	default:
		return a, nil
	}
	return nil, fmt.Errorf("forall.%s: the approach %s %s; choose another, or the method existence", b.Name, a.name, lacking)
}

// differentiate returns the gradient of each expression by the moving variables, or nil if one is not smooth.
func (a *approach) differentiate(bodies []*expr.Expr) [][]*expr.Expr {
	zero, rows := expr.Const(0), make([][]*expr.Expr, len(bodies))
	for i, e := range bodies {
		rows[i] = slices.Repeat([]*expr.Expr{zero}, len(a.moving))
		tape := expr.NewTape(e)
		for _, j := range tape.Variables() {
			if k, moves := slices.BinarySearch(a.moving, j); moves {
				if rows[i][k] = tape.Derivatives(j)[0]; rows[i][k] == nil {
					return nil
				}
			}
		}
	}
	return rows
}

// affine reports whether the equalities are linear in the moving variables.
func (a *approach) affine() bool {
	return a.jacobian != nil && !slices.ContainsFunc(expr.NewTape(slices.Concat(a.jacobian...)...).Variables(), func(j int) bool {
		return slices.Contains(a.moving, j)
	})
}

// discretize returns what excludes the leader's values in a worst case: a cut, or a statement with variables of its
// own, or neither.
func (a *approach) discretize(ctx context.Context, worst *block.Witness) (*tube.Cut, statement, error) {
	if a.name == blankenshipFalk {
		cut, err := a.fixedPoint(ctx, worst)
		return cut, nil, err
	}
	w, err := a.run.Deepest(ctx, a.Block, worst, a.Loose)
	if err == nil && a.name == projection {
		if cut, err := a.affineCut(ctx, cmp.Or(w, worst)); cut != nil || err != nil {
			return cut, nil, err
		}
	}
	if w == nil {
		return nil, nil, err
	}
	var state statement
	switch a.name {
	case lipschitz:
		state, err = a.withinBall(ctx, w)
	case projection:
		state, err = a.projected(ctx, w)
	default:
		state, err = a.withinErrorBound(ctx, w)
	}
	return nil, state, err
}

// fixedPoint is the step of Blankenship and Falk. Under coupled conditions it takes a point with room in them.
func (a *approach) fixedPoint(ctx context.Context, worst *block.Witness) (cut *tube.Cut, err error) {
	if !a.Coupled() {
		cut, err = a.affineCut(ctx, worst)
	}
	for _, roomy := range []func(block.Row) bool{a.Roomy, a.Loose} {
		if cut == nil && err == nil && slices.ContainsFunc(a.Rows, roomy) {
			var w *block.Witness
			if w, err = a.run.Deepest(ctx, a.Block, worst, roomy); w != nil {
				cut, err = a.affineCut(ctx, w)
			}
		}
	}
	return cut, err
}

// affineCut returns the cut by the projection of a witness onto the equalities, if that is affine in the leader's
// variables. Unless an approach is named, the witness may also move so as to keep its room, if that reaches further.
func (a *approach) affineCut(ctx context.Context, w *block.Witness) (best *tube.Cut, err error) {
	styles := []tube.Style{tube.Nearest}
	if a.run.Options.Approach == automatic && a.Coupled() {
		styles = append(styles, tube.Active)
	}
	for _, style := range styles {
		var cut *tube.Cut
		path, err := a.Follow(ctx, w, style)
		if path != nil {
			cut, err = path.Everywhere(ctx)
		}
		if err != nil {
			return nil, err
		}
		if cut != nil && cut.Excess > -math.Sqrt(block.Exact) && (best == nil || cut.Distance > best.Distance) {
			best = cut
		}
	}
	return best, nil
}
