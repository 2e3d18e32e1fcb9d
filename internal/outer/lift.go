package outer

import (
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// lifting brings a problem into the form of the papers. The arguments and the value of each call become variables,
// after the problem's own; what remains is the known part, in which no oracle occurs.
type lifting struct {
	known   *model.Problem
	terms   []*Term
	oracles model.Oracles

	lifted     map[*expr.Expr]*expr.Expr
	variableOf map[*expr.Expr]int32 // by argument
	outputOf   map[string]*expr.Expr
	err        error
}

func lift(p *model.Problem, oracles model.Oracles) (*lifting, error) {
	l := &lifting{
		known:   &model.Problem{Name: p.Name, Sense: p.Sense, Variables: slices.Clone(p.Variables)},
		oracles: oracles,
		lifted:  map[*expr.Expr]*expr.Expr{}, variableOf: map[*expr.Expr]int32{}, outputOf: map[string]*expr.Expr{},
	}
	if p.Objective != nil {
		l.known.Objective = l.expression(p.Objective)
	}
	constraints := l.constraints(p.Constraints)
	for _, d := range p.Disjunctions {
		lifted := model.Disjunction{Name: d.Name}
		for _, alternative := range d.Alternatives {
			lifted.Alternatives = append(lifted.Alternatives, l.constraints(alternative))
		}
		l.known.Disjunctions = append(l.known.Disjunctions, lifted)
	}
	l.known.Constraints = append(constraints, l.known.Constraints...)
	l.markImplicit()
	return l, l.err
}

func (l *lifting) constraints(constraints []model.Constraint) []model.Constraint {
	constraints = slices.Clone(constraints)
	for i := range constraints {
		constraints[i].Body = l.expression(constraints[i].Body)
	}
	return constraints
}

func (l *lifting) expression(e *expr.Expr) *expr.Expr {
	lifted, ok := l.lifted[e]
	switch {
	case ok:
		return lifted
	case e.Op == expr.OpCall:
		lifted = l.call(e)
	default:
		args := make([]*expr.Expr, len(e.Args))
		for k, arg := range e.Args {
			args[k] = l.expression(arg)
		}
		if lifted = e; !slices.Equal(args, e.Args) {
			lifted = e.With(args)
		}
	}
	l.lifted[e] = lifted
	return lifted
}

func (l *lifting) call(e *expr.Expr) *expr.Expr {
	t := &Term{Info: l.oracles.Info(e.Index), instance: e.Index, output: e.Output}
	for _, arg := range e.Args {
		t.columns = append(t.columns, l.argument(t.Info, arg))
	}
	key := fmt.Sprint(e.Index, e.Output, t.columns)
	if z, ok := l.outputOf[key]; ok {
		return z
	}
	if t.Info.Estimate[e.Output] {
		l.refuse(t.Info, "promises no Lipschitz constant, and this method needs one: state it, or use the method tree")
	}
	t.Known = t.Info.Known[e.Output]
	z := l.variable("the value of "+t.Info.Name, t.Known.Range)
	t.columns, t.value = append(t.columns, z), z
	for _, j := range t.columns {
		v := l.known.Variables[j]
		t.Stated, t.Integer = append(t.Stated, interval.New(v.Lower, v.Upper)), append(t.Integer, v.Integer)
	}
	l.terms, l.outputOf[key] = append(l.terms, t), expr.Var(int(z))
	return l.outputOf[key]
}

func (l *lifting) refuse(info *model.Info, reason string) {
	if l.err == nil {
		l.err = fmt.Errorf("the oracle %s %s", text.Safe(info.Name), reason)
	}
}

func (l *lifting) variable(name string, bounds interval.Interval) int32 {
	l.known.Variables = append(l.known.Variables, model.Variable{Name: name, Lower: bounds.Lo, Upper: bounds.Hi})
	return int32(len(l.known.Variables) - 1)
}

// argument returns the variable that stands for an argument.
func (l *lifting) argument(info *model.Info, e *expr.Expr) int32 {
	if e.Op == expr.OpVar {
		return int32(e.Index)
	}
	bounds, rounding, exact := l.rangeOf(e, info.WholeNumbers)
	if !exact {
		l.refuse(info, "has an argument whose range is not known exactly, and this method would ask for values outside it: "+
			"make that argument a variable with bounds, and tie it to its formula by a constraint")
	}
	j, ok := l.variableOf[e]
	if !ok {
		j = l.variable("an argument of "+info.Name, bounds)
		l.variableOf[e] = j
		tie := model.Constraint{Name: l.known.Variables[j].Name, Body: expr.Sub(expr.Var(int(j)), e), Lower: -rounding, Upper: rounding}
		l.known.Constraints = append(l.known.Constraints, tie)
	}
	return j
}

// rangeOf encloses an argument up to some rounding, and reports whether it takes every value there. It does if it is
// continuous, calls no oracle, and names no variable twice.
func (l *lifting) rangeOf(e *expr.Expr, wholeNumbers bool) (bounds interval.Interval, rounding float64, exact bool) {
	seen := map[int]bool{}
	var plain func(e *expr.Expr) bool
	plain = func(e *expr.Expr) bool {
		if e.Op == expr.OpVar {
			repeated := seen[e.Index]
			seen[e.Index] = true
			return !repeated && (!wholeNumbers || !l.known.Variables[e.Index].Integer)
		}
		return e.Op != expr.OpCall && !slices.ContainsFunc(e.Args, func(arg *expr.Expr) bool { return !plain(arg) })
	}
	if !plain(e) {
		return interval.All(), 0, false
	}
	box := make([]interval.Interval, len(l.known.Variables))
	for j := range seen {
		box[j] = interval.New(l.known.Variables[j].Lower, l.known.Variables[j].Upper)
	}
	enclosure := expr.NewTape(e).Enclose(box, nil)[0]
	bounds, rounding = bnb.ComputedRange(e, box, enclosure.Value)
	return bounds, rounding, enclosure.Continuous
}

// markImplicit finds the terms whose value occurs only in constraints of the form lower <= a·z + b <= upper.
func (l *lifting) markImplicit() {
	var others []*expr.Expr
	if l.known.Objective != nil {
		others = append(others, l.known.Objective)
	}
	for _, c := range l.known.Constraints {
		e := c.Body
		for e.Op == expr.OpSum && len(e.Args) == 1 {
			e = e.Args[0]
		}
		if e.Op != expr.OpVar {
			others = append(others, c.Body)
		}
	}
	for _, d := range l.known.Disjunctions {
		for _, c := range slices.Concat(d.Alternatives...) {
			others = append(others, c.Body)
		}
	}
	used := expr.NewTape(others...).Variables()
	for _, t := range l.terms {
		_, found := slices.BinarySearch(used, int(t.value))
		t.Implicit = !found
	}
}

// whole returns the known part together with the terms, which is equivalent to the problem.
func (l *lifting) whole() *model.Problem {
	p := *l.known
	p.Variables, p.Constraints = slices.Clone(p.Variables), slices.Clone(p.Constraints)
	for _, t := range l.terms {
		z := expr.Var(int(t.value))
		p.Constraints = append(p.Constraints, model.Constraint{Name: t.Info.Name, Body: expr.Sub(z, t.call())})
	}
	return &p
}

func (t *Term) call() *expr.Expr {
	args := make([]*expr.Expr, t.Inputs())
	for l := range args {
		args[l] = expr.Var(int(t.columns[l]))
	}
	return expr.Call(t.instance, t.output, args...)
}

// fixedShare is the width, relative to a variable's size or to its stated width, below which it counts as fixed.
const fixedShare = 1e-8

// restrict gives a term the presolved ranges of its variables.
func (t *Term) restrict(box []interval.Interval) {
	t.Domain, t.Fixed = nil, nil
	for l, j := range t.columns {
		r := box[j]
		t.Domain = append(t.Domain, r)
		t.Fixed = append(t.Fixed, r.Bounded() && r.Width() <= fixedShare*min(t.Stated[l].Width(), math.Max(1, r.Mag())))
	}
}
