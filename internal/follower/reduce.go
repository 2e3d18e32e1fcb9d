package follower

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

// reduction is the follower after its explicit equalities are solved, each for a variable that occurs in it
// linearly. A reply in the remaining variables meets those equalities for every x.
type reduction struct {
	cost *function
	rows []reducedRow
	// free lists the remaining variables.
	free  []int
	gates []gate
}

type reducedRow struct {
	Row
	*function
	// leader is the part without y. separable says that x occurs in no other part, and lattice also that this part
	// is a constant plus whole multiples of integer variables.
	leader             Terms
	separable, lattice bool
}

// smallestPivot keeps a coefficient that is rounding noise from being solved for.
const smallestPivot = 1e-9

func (l *Level) reduction() *reduction {
	if l.reduced != nil {
		return l.reduced
	}
	cost, rows, free := l.Cost, slices.Clone(l.Rows), slices.Clone(l.Y)
	for i := 0; i < len(rows); i++ {
		j, value := l.solveFor(rows[i])
		if value == nil {
			continue
		}
		bounds := BoundRows(l.Problem.Variables[j].Name, value, l.Box[j])
		if bounds == nil && !definedOn(expr.NewTape(value), l.Box) {
			bounds = domainRows(l.Problem.Variables[j].Name, value)
		}
		rows = slices.Delete(rows, i, i+1)
		tape, substitute := tapeOf(cost, rows), value
		if reachesOracle(tape, j) { // an oracle is never asked outside its range
			substitute = clamp(value, l.Box[j])
		}
		roots := tape.Substitute(func(k int) *expr.Expr {
			if k == j {
				return substitute
			}
			return nil
		})
		cost = Flatten(roots[0]).Expr()
		for k := range rows {
			rows[k].Body = Flatten(roots[k+1]).Expr()
		}
		rows = append(rows, bounds...)
		free, i = slices.DeleteFunc(free, func(k int) bool { return k == j }), i-1
	}
	l.reduced = &reduction{cost: newFunction(cost), free: free}
	for _, r := range rows {
		l.reduced.rows = append(l.reduced.rows, l.analyse(r))
	}
	l.reduced.gates = l.findGates(l.reduced.rows)
	return l.reduced
}

// domainRows returns rows that hold just where e is defined. The first says so itself; the others name the edges of
// that domain, so that a reply can keep its distance from them.
func domainRows(name string, e *expr.Expr) []Row {
	rows := []Row{{Name: name, Body: expr.Sum(-1, []float64{0}, []*expr.Expr{e})}}
	for _, s := range expr.NewTape(e).Steps {
		if s.Op == expr.OpSqrt || s.Op == expr.OpLog || s.Op == expr.OpPow || s.Op == expr.OpPower && !whole(s.Value) {
			rows = append(rows, Row{Name: name, Body: expr.Neg(s.Args[0])})
		}
	}
	return rows
}

func (l *Level) analyse(r Row) reducedRow {
	terms := Flatten(r.Body)
	if slices.ContainsFunc(terms.Parts, func(e *expr.Expr) bool { return e.Op == expr.OpVar && l.Problem.Variables[e.Index].Integer }) {
		terms = clearDecimals(terms)
	}
	r.Body = terms.Expr()
	own, rest := l.Separate(r.Body)
	row := reducedRow{Row: r, function: newFunction(r.Body), leader: Flatten(rest), separable: !l.HoldsX(own)}
	row.lattice = row.separable && l.onLattice(row.leader)
	return row
}

// solveFor solves an equality for the continuous variable with the largest coefficient among those that occur in it
// only linearly. The value is nil if there is none.
func (l *Level) solveFor(r Row) (variable int, value *expr.Expr) {
	if !r.Equal {
		return 0, nil
	}
	t, best := Flatten(r.Body), -1
	nonlinear := expr.NewTape(t.keep(func(k int) bool { return t.Parts[k].Op != expr.OpVar }).Parts...).Variables()
	for k, part := range t.Parts {
		if part.Op == expr.OpVar && l.movable(part.Index) && !slices.Contains(nonlinear, part.Index) &&
			math.Abs(t.Coefs[k]) > smallestPivot && (best < 0 || math.Abs(t.Coefs[k]) >= math.Abs(t.Coefs[best])) {
			best = k
		}
	}
	if best < 0 {
		return 0, nil
	}
	return t.Parts[best].Index, expr.Div(t.keep(func(k int) bool { return k != best }).Expr(), expr.Const(-t.Coefs[best]))
}

// movable reports whether j is a continuous variable of the follower with room to move.
func (l *Level) movable(j int) bool {
	return l.IsY[j] && !l.Problem.Variables[j].Integer && l.Box[j].Width() > 0
}

func reachesOracle(tape *expr.Tape, variable int) bool {
	return slices.ContainsFunc(tape.Steps, func(s expr.Step) bool {
		return s.Op == expr.OpCall && holds(s.Expr, func(j int) bool { return j == variable })
	})
}

func clamp(e *expr.Expr, within model.Interval) *expr.Expr {
	if !math.IsInf(within.Lo, 0) {
		e = expr.Apply(expr.OpMax, e, expr.Const(within.Lo))
	}
	if !math.IsInf(within.Hi, 0) {
		e = expr.Apply(expr.OpMin, e, expr.Const(within.Hi))
	}
	return e
}
