package tomlmodel

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

var senses = []string{string(model.Minimize), string(model.Maximize)}

// builder gathers a problem, and the names that its expressions may use.
type builder struct {
	problem model.Problem
	scope   expr.Scope
}

// Problem returns the problem that a model file states, for Finish to complete.
func (d *Document) Problem() (*model.Problem, error) {
	root := d.root
	if root.get("gas") != nil && root.get("variables") == nil {
		return d.Network("", "")
	}
	root.allow("minimize", "maximize", "parameters", "variables", "constraints", "oracles", "follower", "forall", "solver", "gas")
	b := &builder{scope: expr.Scope{Values: map[string]*expr.Expr{}}}
	p := &b.problem
	for _, n := range root.get("parameters").table() {
		b.parameter(n)
	}
	b.variables(root.get("variables"))
	follower := root.get("follower")
	followers := b.variables(follower.get("variables"))
	b.scope.Functions = d.Functions(func(j int) bool { return p.Variables[j].Integer })
	p.Sense, p.Objective = b.objective(root)
	p.Constraints = b.constraints(root.get("constraints"))
	if follower != nil {
		p.Follower = b.follower(follower, followers)
	}
	for _, block := range root.get("forall").table() {
		if follower != nil {
			block.fail("a model cannot have both a follower and forall blocks")
		}
		b.forAll(block)
	}
	if len(p.Variables) == 0 && p.Objective == nil && len(p.Constraints) == 0 {
		root.fail("this is no model: it has no variables, objective or constraints, and no [gas] table")
	}
	return p, d.err
}

func (b *builder) declare(n *node, meaning *expr.Expr) {
	switch name := n.key(); {
	case !expr.IsName(name), slices.Contains(senses, name):
		n.fail("expressions cannot use this name: begin with a letter, and go on with letters, digits and _")
	case b.scope.Values[text.Composed(name)] != nil:
		n.fail("this name is taken by a parameter or another variable")
	default:
		b.scope.Values[text.Composed(name)] = meaning
	}
}

func (b *builder) parameter(n *node) {
	v := b.constant(n)
	if math.IsInf(v, 0) {
		n.wrong("finite")
	}
	b.declare(n, expr.Const(v))
}

// constant returns a number, or the value of an expression in the parameters.
func (b *builder) constant(n *node) float64 {
	source, ok := n.value.(string)
	if _, err := text.Number(source); !ok || err == nil {
		return n.number()
	}
	e := b.expression(n)
	if e.Op != expr.OpConst {
		n.fail("must be constant: it may use parameters, but no variables or oracles")
	}
	return e.Value
}

// variables declares those of a table, which may be nil, and returns their positions.
func (b *builder) variables(table *node) []int {
	var positions []int
	for _, n := range table.table() {
		v := b.variable(n)
		positions = append(positions, len(b.problem.Variables))
		b.declare(n, expr.Var(len(b.problem.Variables)))
		b.problem.Variables = append(b.problem.Variables, v)
	}
	return positions
}

func (b *builder) variable(n *node) model.Variable {
	v := model.Variable{Name: n.key(), Lower: math.Inf(-1), Upper: math.Inf(1)}
	switch {
	case n.isList():
		v.Lower, v.Upper = n.interval(b.constant)
	case n.isTable():
		n.read(fields{
			"lower":   into(&v.Lower, b.constant),
			"upper":   into(&v.Upper, b.constant),
			"integer": into(&v.Integer, (*node).boolean),
		})
		n.requireOrder(v.Lower, v.Upper)
	default:
		n.wrong("[lower, upper] or { lower = ..., upper = ..., integer = true }")
	}
	return v
}

func (b *builder) expression(n *node) *expr.Expr {
	switch n.value.(type) {
	case int64, float64:
		if math.IsInf(n.number(), 0) {
			n.wrong("finite")
		}
		return expr.Const(n.number())
	}
	if source := n.text(); !n.failed() {
		e, err := expr.Parse(source, b.scope)
		if err == nil {
			return e
		}
		n.failInExpression(err)
	}
	return expr.Const(0)
}

func (n *node) failInExpression(err error) {
	below := 0
	if place, ok := errors.AsType[*expr.SyntaxError](err); ok {
		below = strings.Count(place.Source[:place.Offset], "\n")
	}
	n.failAt(below, err.Error())
}

// objective returns that of the root or the follower, or nil.
func (b *builder) objective(level *node) (model.Sense, *expr.Expr) {
	switch minimize, maximize := level.get("minimize"), level.get("maximize"); {
	case minimize != nil && maximize != nil:
		maximize.fail("give minimize or maximize, not both")
	case minimize != nil:
		return model.Minimize, b.expression(minimize)
	case maximize != nil:
		return model.Maximize, b.expression(maximize)
	}
	return model.Minimize, nil
}

func (b *builder) constraints(table *node) []model.Constraint {
	var all []model.Constraint
	for _, n := range table.table() {
		all = append(all, b.relations(n, n.key())...)
	}
	return all
}

func (b *builder) relations(n *node, name string) []model.Constraint {
	source := n.text()
	if n.failed() {
		return nil
	}
	relations, err := expr.ParseRelation(source, b.scope)
	if err != nil {
		n.failInExpression(err)
	}
	constraints := make([]model.Constraint, len(relations))
	for i, r := range relations {
		n.requireOrder(r.Lower, r.Upper)
		constraints[i] = model.Constraint{Name: name, Body: r.Body, Lower: r.Lower, Upper: r.Upper}
	}
	return constraints
}

func (b *builder) follower(n *node, variables []int) *model.Follower {
	n.allow("minimize", "maximize", "variables", "constraints")
	f := &model.Follower{Variables: variables}
	f.Sense, f.Objective = b.objective(n)
	f.Constraints = b.constraints(n.get("constraints"))
	switch {
	case len(variables) == 0:
		n.fail("the follower needs variables of its own, in [follower.variables]")
	case f.Objective == nil:
		n.fail("the follower needs minimize or maximize")
	}
	return f
}

// forAll adds a block. Its variables are known within it alone, so other blocks may use the same names.
func (b *builder) forAll(n *node) {
	n.allow("require", "variables", "where", "lipschitz")
	block := model.ForAll{Name: n.key(), Variables: b.variables(n.get("variables"))}
	block.Where = b.constraints(n.get("where"))
	if constant := n.get("lipschitz"); constant != nil {
		block.Lipschitz = constant.positive()
	}
	require := n.get("require")
	if require == nil || len(block.Variables) == 0 {
		n.fail("a forall block needs require = \"...\" and a table of variables")
		return
	}
	switch required := b.relations(require, block.Name); len(required) {
	case 1:
		block.Require = required[0]
	case 2:
		require.fail("the ends of this range must be constant; or give each side a block of its own")
	}
	for _, j := range block.Variables {
		delete(b.scope.Values, text.Composed(b.problem.Variables[j].Name))
	}
	b.problem.ForAll = append(b.problem.ForAll, block)
}
