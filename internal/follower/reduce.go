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
	cost, rows := l.withEdges()
	terms, free := Flatten(cost), slices.Clone(l.Y)
	var s system // the cost's terms, then the rows
	for _, part := range terms.Parts {
		s.add(Row{Body: part})
	}
	s.add(rows...)
	for i := len(terms.Parts); i < len(s.rows); i++ {
		j, value := l.solveFor(s.rows[i])
		if value == nil {
			continue
		}
		name := l.Problem.Variables[j].Name
		bounds := BoundRows(name, value, l.Box[j])
		if bounds == nil && !definedOn(expr.NewTape(value), l.Box) { // a row that holds wherever the value is defined
			bounds = []Row{{Name: name, Body: expr.Sum(-1, []float64{0}, []*expr.Expr{value})}}
		}
		s.rows[i].Body, s.uses[i] = nil, nil
		s.replace(j, value, l.Box[j])
		s.add(bounds...)
		free = slices.DeleteFunc(free, func(k int) bool { return k == j })
	}
	for k := range terms.Parts {
		terms.Parts[k] = s.rows[k].Body
	}
	l.reduced = &reduction{cost: newFunction(Flatten(terms.Expr()).Expr()), free: free}
	// A row that leaves the follower no choice holds wherever the follower has any reply. An edge may demand more than the follower does.
	rows = slices.DeleteFunc(s.rows[len(terms.Parts):], func(r Row) bool { return r.Body == nil || !holds(r.Body, l.chosen) && r.Name != edge })
	for _, r := range rows {
		l.reduced.rows = append(l.reduced.rows, l.analyse(r))
	}
	l.reduced.gates = l.findGates(l.reduced.rows)
	return l.reduced
}

// system holds rows with the variables that each uses, so that a substitution rebuilds only those that it changes.
type system struct {
	rows []Row
	uses [][]int
}

func (s *system) add(rows ...Row) {
	for _, r := range rows {
		s.rows, s.uses = append(s.rows, r), append(s.uses, expr.NewTape(r.Body).Variables())
	}
}

func (s *system) replace(variable int, value *expr.Expr, within model.Interval) {
	var touched []int
	var bodies []*expr.Expr
	for i, uses := range s.uses {
		if _, found := slices.BinarySearch(uses, variable); found {
			touched, bodies = append(touched, i), append(bodies, s.rows[i].Body)
		}
	}
	tape := expr.NewTape(bodies...)
	if reachesOracle(tape, variable) { // an oracle is never asked outside its range
		value = clamp(value, within)
	}
	bodies = tape.Substitute(func(j int) *expr.Expr {
		if j == variable {
			return value
		}
		return nil
	})
	for k, i := range touched {
		s.rows[i].Body = Flatten(bodies[k]).Expr()
		s.uses[i] = expr.NewTape(s.rows[i].Body).Variables()
	}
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
	nonlinear := t.nonlinear()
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

// chosen reports whether j is a variable of the follower that is not fixed.
func (l *Level) chosen(j int) bool { return l.IsY[j] && l.Box[j].Width() > 0 }

// movable reports whether it is also continuous.
func (l *Level) movable(j int) bool { return l.chosen(j) && !l.Problem.Variables[j].Integer }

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
