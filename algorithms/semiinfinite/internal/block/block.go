// Package block holds what the semi-infinite methods share: the normal form of a ForAll block, the global solves of
// its inner problems, and the state and result of a run.
package block

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// Kind says what a row demands of a violating point.
type Kind uint8

// The kinds of rows.
const (
	Equality  Kind = iota // body = 0; it holds a variable that can move
	Condition             // body >= 0
	Bound                 // body >= 0; a bound of a variable that can move
	Side                  // body > 0; one way to violate the requirement
)

// Row is one function of a block.
type Row struct {
	Kind Kind
	Body *expr.Expr
	// Coupled says that it holds a variable of the leader, and Movable lists its block variables that can move.
	Coupled bool
	Movable []int
	// Domain marks a side beyond which the requirement is undefined, and Open one where it is so already at zero, as
	// with the argument of log.
	Domain, Open bool
}

// Block is a ForAll block over its own numbering of the variables: first the NX of the leader that it mentions,
// then its own. A leader's point is infeasible if some point meets all rows but the sides, and one side.
type Block struct {
	Name      string
	Variables []model.Variable
	NX        int
	// Global gives each variable's number in the problem.
	Global    []int
	Rows      []Row
	Lipschitz float64
	// Calls says that the block calls an oracle.
	Calls bool
	// Free says that the coefficient of a variable without bounds depends on the witness.
	Free bool

	require *expr.Expr
	where   []model.Constraint
	// rounded says that a cut has had its constants multiplied out, and positiveBases that a power has lost its
	// values at bases up to zero.
	rounded, positiveBases bool
	// ceiling limits the violation of a witness where no limit is proved. It doubles with each use.
	ceiling float64
	// tolerance, if not zero, is what the searches need in order to meet the conditions.
	tolerance float64
	// verdicts remembers the answers of Judge by the leader's values.
	verdicts map[string]*Verdict
}

func newBlock(p *model.Problem, source model.ForAll) (*Block, error) {
	bodies := []*expr.Expr{source.Require.Body}
	for _, con := range source.Where {
		bodies = append(bodies, con.Body)
	}
	tape := expr.NewTape(bodies...)
	leader := slices.DeleteFunc(tape.Variables(), func(j int) bool { return slices.Contains(source.Variables, j) })
	b := &Block{
		Name: source.Name, NX: len(leader), Global: slices.Concat(leader, source.Variables),
		Lipschitz: source.Lipschitz, Calls: tape.HasCalls(), verdicts: map[string]*Verdict{}, ceiling: 1,
	}
	local := map[int]*expr.Expr{}
	for j, global := range b.Global {
		b.Variables, local[global] = append(b.Variables, p.Variables[global]), expr.Var(j)
	}
	bodies, err := b.withoutDoubtfulPowers(tape.Substitute(func(j int) *expr.Expr { return local[j] }))
	if err != nil {
		return nil, err
	}
	b.require = bodies[0]
	for k, con := range source.Where {
		con.Body = bodies[k+1]
		b.addWhere(con)
	}
	b.dropImplied()
	for j, v := range b.Variables {
		if b.CanMove(j) {
			b.addLimits(Bound, expr.Var(j), v.Lower, v.Upper, max(b.unit(expr.Var(j)), 1))
		}
	}
	b.addLimits(Side, b.require, source.Require.Lower, source.Require.Upper, -1)
	b.addDomainSides()
	b.Free = b.free()
	return b, nil
}

func (b *Block) addWhere(con model.Constraint) {
	// A power or an absolute value has the zeros of its argument, but does not change its sign there.
	for con.Lower <= 0 && con.Upper == 0 && vanishesWithArgument(con.Body) {
		con.Body, con.Lower = con.Body.Args[0], 0
	}
	if unit := b.unit(con.Body); !b.whole(con.Body) {
		con.Body, con.Lower, con.Upper = expr.Scale(unit, con.Body), unit*con.Lower, unit*con.Upper
	}
	b.where = append(b.where, con)
	if row := b.row(Equality, expr.Sub(con.Body, expr.Const(con.Lower))); con.Lower == con.Upper && len(row.Movable) > 0 {
		b.Rows = append(b.Rows, row)
		return
	}
	con.Body = b.guarded(con.Body)
	if b.whole(con.Body) { // half a unit of room costs nothing, and lets a cut tell "fails" from "just holds"
		con.Lower, con.Upper = math.Ceil(con.Lower)-0.5, math.Floor(con.Upper)+0.5
	}
	b.addLimits(Condition, con.Body, con.Lower, con.Upper, 1)
}

// whole reports whether an expression takes whole values only, by its form.
func (b *Block) whole(e *expr.Expr) bool {
	fraction := func(v float64) bool { return v != math.Trunc(v) }
	return !slices.ContainsFunc(expr.NewTape(e).Steps, func(s expr.Step) bool {
		switch s.Op {
		case expr.OpVar:
			return !b.Variables[s.Index].Integer
		case expr.OpConst, expr.OpSum, expr.OpMul, expr.OpAbs, expr.OpMin, expr.OpMax:
			return fraction(s.Value) || slices.ContainsFunc(s.Coefs, fraction)
		default:
			return s.Op != expr.OpPower || s.Value < 0 || fraction(s.Value)
		}
	})
}

func vanishesWithArgument(e *expr.Expr) bool {
	return e.Op == expr.OpAbs || (e.Op == expr.OpPower && e.Value > 0 && math.Mod(e.Value, 2) == 0)
}

// addLimits adds factor·(body - lower) and factor·(upper - body), where the limit is finite.
func (b *Block) addLimits(kind Kind, body *expr.Expr, lower, upper, factor float64) {
	if !math.IsInf(lower, 0) {
		b.Rows = append(b.Rows, b.row(kind, expr.Sum(-factor*lower, []float64{factor}, []*expr.Expr{body})))
	}
	if !math.IsInf(upper, 0) {
		b.Rows = append(b.Rows, b.row(kind, expr.Sum(factor*upper, []float64{-factor}, []*expr.Expr{body})))
	}
}

func (b *Block) row(kind Kind, body *expr.Expr) Row {
	variables := expr.NewTape(body).Variables()
	coupled := len(variables) > 0 && variables[0] < b.NX
	return Row{Kind: kind, Body: body, Coupled: coupled, Movable: slices.DeleteFunc(variables, func(j int) bool { return !b.CanMove(j) })}
}

// CanMove reports whether variable j is a continuous one of the block, with room between its bounds.
func (b *Block) CanMove(j int) bool {
	v := b.Variables[j]
	return j >= b.NX && !v.Integer && v.Lower < v.Upper
}

// Box returns the ranges of all variables.
func (b *Block) Box() []model.Interval {
	box := make([]model.Interval, len(b.Variables))
	for j, v := range b.Variables {
		box[j] = interval.New(v.Lower, v.Upper)
	}
	return box
}

// Couples reports whether a row of the kind holds a variable of the leader.
func (b *Block) Couples(kind Kind) bool {
	return slices.ContainsFunc(b.Rows, func(r Row) bool { return r.Kind == kind && r.Coupled })
}

// Coupled reports whether the block's conditions depend on the leader.
func (b *Block) Coupled() bool { return b.Couples(Equality) || b.Couples(Condition) }

// Bodies returns the bodies of the rows of the given kinds, or of all rows if none is given.
func (b *Block) Bodies(kinds ...Kind) []*expr.Expr {
	var bodies []*expr.Expr
	for _, r := range b.Rows {
		if len(kinds) == 0 || slices.Contains(kinds, r.Kind) {
			bodies = append(bodies, r.Body)
		}
	}
	return bodies
}

// Leader picks the entries of the block's leader variables from a slice over the problem's variables.
func Leader[T any](b *Block, all []T) []T {
	picked := make([]T, b.NX)
	for j := range picked {
		picked[j] = all[b.Global[j]]
	}
	return picked
}

// Spell writes out the variables of a point from the given one on.
func (b *Block) Spell(z []float64, first int) string {
	var parts []string
	for j := first; j < len(b.Variables); j++ {
		parts = append(parts, fmt.Sprintf("%s = %.6g", b.Variables[j].Name, z[j]+0))
	}
	return strings.Join(parts, ", ")
}

// Settle returns x within the bounds of the first variables, and whole where they are integers.
func (b *Block) Settle(x []float64) []float64 { return settle(b.Variables, x) }

func settle(variables []model.Variable, x []float64) []float64 {
	settled := make([]float64, len(x))
	for j, value := range x {
		v := variables[j]
		settled[j] = min(max(value, v.Lower), v.Upper)
		if v.Integer {
			settled[j] = min(max(math.Round(value), math.Ceil(v.Lower)), math.Floor(v.Upper))
		}
	}
	return settled
}
