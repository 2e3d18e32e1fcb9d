// Package follower knows the lower level of a bilevel problem: its structure, its optimal replies, and what a reply
// proves about the follower's optimal value φ(x) at other decisions x of the leader.
package follower

import (
	"errors"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// Level is a problem's follower in normal form. Points and boxes hold all of the problem's variables.
type Level struct {
	Problem *model.Problem
	// Y lists the follower's variables, and IsY marks them.
	Y   []int
	IsY []bool
	// Linking lists the leader's variables that the reply depends on.
	Linking []int
	// Cost is what the follower minimises, but for Offset, which its variables do not enter.
	Cost, Offset *expr.Expr
	Rows         []Row
	// Box holds the bounds of the variables.
	Box []model.Interval
	// BlackBox says that the cost or a row calls an oracle.
	BlackBox bool

	oracles              *watch
	tape                 *expr.Tape // Cost, then the bodies of Rows
	written, writtenCost written    // that tape, and the cost alone
	smooth, convex       bool
	reduced              *reduction // made when first needed
}

// Row is the constraint Body <= 0, or Body == 0.
type Row struct {
	Name  string
	Body  *expr.Expr
	Equal bool
}

// Constraint states the row, widened by slack.
func (r Row) Constraint(slack float64) model.Constraint {
	c := model.Constraint{Name: r.Name, Body: r.Body, Lower: math.Inf(-1), Upper: slack}
	if r.Equal {
		c.Lower = -slack
	}
	return c
}

// signs lists the multiples of Body that must not be positive.
func (r Row) signs() []float64 {
	if r.Equal {
		return []float64{1, -1}
	}
	return []float64{1}
}

// New analyses p's follower. The error is a refusal.
func New(p *model.Problem, oracles model.Oracles) (*Level, error) {
	switch {
	case p.Follower == nil || len(p.Follower.Variables) == 0:
		return nil, errors.New("the problem has no follower with variables")
	case len(p.ForAll) > 0:
		return nil, errors.New("a problem cannot have both a follower and forall constraints")
	}
	l := &Level{Problem: p, Y: p.Follower.Variables, IsY: make([]bool, len(p.Variables)), oracles: &watch{Oracles: oracles}}
	for _, j := range l.Y {
		l.IsY[j] = true
	}
	for _, v := range p.Variables {
		l.Box = append(l.Box, interval.New(v.Lower, v.Upper))
	}
	l.Cost, l.Offset = expr.Const(0), expr.Const(0)
	if f := p.Follower; f.Objective != nil {
		l.Cost, l.Offset = l.Separate(expr.Scale(f.Sense.Sign(), f.Objective))
	}
	for _, c := range p.Follower.Constraints {
		l.Rows = append(l.Rows, rowsOf(c)...)
	}
	l.tape = tapeOf(l.Cost, l.Rows)
	l.written, l.writtenCost = asWritten(l.tape, len(l.Box)), asWritten(expr.NewTape(l.Cost), len(l.Box))
	l.Linking = slices.DeleteFunc(l.tape.Variables(), func(j int) bool { return l.IsY[j] })
	l.BlackBox = l.tape.HasCalls()
	l.oracles.observe(l.tape)
	l.smooth = l.provedSmooth()
	l.convex = l.provedConvex()
	return l, nil
}

// Evaluations counts the evaluations of all oracles so far.
func (l *Level) Evaluations() int {
	if l.oracles.Oracles == nil {
		return 0
	}
	return l.oracles.Evaluations()
}

// Oracles returns the oracles that every search on this problem must use, so that Doubt can tell what they answered.
func (l *Level) Oracles() model.Oracles {
	if l.oracles.Oracles == nil {
		return nil
	}
	return l.oracles
}

func tapeOf(cost *expr.Expr, rows []Row) *expr.Tape {
	roots := []*expr.Expr{cost}
	for _, r := range rows {
		roots = append(roots, r.Body)
	}
	return expr.NewTape(roots...)
}

func rowsOf(c model.Constraint) []Row {
	if c.Lower == c.Upper {
		return []Row{{c.Name, expr.Sub(c.Body, expr.Const(c.Upper)), true}}
	}
	var rows []Row
	if !math.IsInf(c.Lower, -1) {
		rows = append(rows, Row{Name: c.Name, Body: expr.Sub(expr.Const(c.Lower), c.Body)})
	}
	if !math.IsInf(c.Upper, 1) {
		rows = append(rows, Row{Name: c.Name, Body: expr.Sub(c.Body, expr.Const(c.Upper))})
	}
	return rows
}

// BoundRows states that e lies in a range.
func BoundRows(name string, e *expr.Expr, within model.Interval) []Row {
	return rowsOf(model.Constraint{Name: name, Body: e, Lower: within.Lo, Upper: within.Hi})
}

// HighPoint returns the problem without the follower's optimality: the leader chooses everything, subject to the
// constraints of both levels. The caller may extend it.
func (l *Level) HighPoint() *model.Problem {
	p := l.Problem
	relaxed := &model.Problem{
		Name: p.Name, Variables: slices.Clone(p.Variables), Sense: p.Sense, Objective: p.Objective,
		Constraints: slices.Concat(p.Constraints, p.Follower.Constraints), Disjunctions: slices.Clone(p.Disjunctions),
		Oracles: p.Oracles, Instances: p.Instances, Options: p.Options,
	}
	if f := p.Follower.Objective; f != nil && !definedOn(expr.NewTape(f), l.Box) {
		defined := model.Constraint{Name: "the follower's objective", Body: f, Lower: math.Inf(-1), Upper: math.Inf(1)}
		relaxed.Constraints = append(relaxed.Constraints, defined)
	}
	return relaxed
}

// HighPointOn is HighPoint with the bounds of a box.
func (l *Level) HighPointOn(box []model.Interval) *model.Problem {
	p := l.HighPoint()
	for j, r := range box {
		p.Variables[j].Lower, p.Variables[j].Upper = r.Lo, r.Hi
	}
	return p
}
