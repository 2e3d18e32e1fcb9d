package gas

import (
	"path/filepath"
	"strings"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// builder adds variables and constraints to a problem.
type builder struct{ *model.Problem }

func (b builder) variable(prefix, id string, bounds span) *expr.Expr {
	b.Variables = append(b.Variables, model.Variable{Name: label(prefix, id), Lower: bounds.Lo, Upper: bounds.Hi})
	return expr.Var(len(b.Variables) - 1)
}

func (b builder) binary(prefix, id string) *expr.Expr {
	z := b.variable(prefix, id, interval.New(0, 1))
	b.Variables[z.Index].Integer = true
	return z
}

func (b builder) require(prefix, id string, body *expr.Expr, bounds span) {
	b.Constraints = append(b.Constraints, constraint(prefix, id, body, bounds))
}

func constraint(prefix, id string, body *expr.Expr, bounds span) model.Constraint {
	return model.Constraint{Name: label(prefix, id), Body: body, Lower: bounds.Lo, Upper: bounds.Hi}
}

func label(prefix, id string) string { return prefix + "[" + id + "]" }

// sum collects the terms of a linear expression.
type sum struct {
	coefs []float64
	terms []*expr.Expr
}

func (s *sum) add(coef float64, term *expr.Expr) {
	s.coefs, s.terms = append(s.coefs, coef), append(s.terms, term)
}

func (s *sum) expr() *expr.Expr { return expr.Sum(0, s.coefs, s.terms) }

// plain is the model as stated. Its variables are the pressures by node, the flows by arc, and the boosts.
type plain struct {
	*network
	builder
	law pipeLaw
	p   []*expr.Expr
	// q, boost and instance go by arc. Only compressors have a boost, and only pipes an instance.
	q, boost []*expr.Expr
	instance []int
	// leastLayer is the constant of that name, except in tests.
	leastLayer int
}

func (n *network) state(law pipeLaw) *plain {
	name := filepath.Base(n.settings.Network)
	m := &plain{network: n, law: law, leastLayer: leastLayer, boost: make([]*expr.Expr, len(n.arcs)), instance: make([]int, len(n.arcs))}
	m.Problem = &model.Problem{
		Name: strings.TrimSuffix(name, filepath.Ext(name)), Sense: model.Minimize, Options: model.DefaultOptions(),
		Oracles: []model.Oracle{law.oracle}, Warnings: n.warnings, Annotate: m.annotate, Reformulate: m.reformulate,
	}
	for _, v := range n.nodes {
		m.p = append(m.p, m.variable("p", v.ID, v.pressure))
	}
	for _, a := range n.arcs {
		m.q = append(m.q, m.variable("q", a.ID, a.flow))
	}
	var objective sum
	outflows := make([]sum, len(n.nodes))
	for i, a := range n.arcs {
		outflows[a.From].add(1, m.q[i])
		outflows[a.To].add(-1, m.q[i])
		if a.Kind == gaslib.Compressor {
			most := min(n.settings.boosts().Hi, n.nodes[a.To].pressure.Sub(n.nodes[a.From].pressure).Hi)
			m.boost[i] = m.variable("boost", a.ID, interval.New(0, max(0, most)))
			objective.add(1, m.boost[i])
		}
		if a.Kind == gaslib.Pipe {
			m.addPipe(i)
		} else {
			m.addModes(i)
		}
	}
	for i, v := range n.nodes {
		m.require("balance", v.ID, outflows[i].expr(), v.inflow)
	}
	m.Objective = objective.expr()
	return m
}

func (m *plain) addPipe(i int) {
	a := m.arcs[i]
	// Without params, all pipes are the same function.
	if params := m.law.params(a.Arc); params != nil {
		m.Instances = append(m.Instances, model.Instance{Name: label("pipe", a.ID), Params: params, Inputs: 2})
	} else if len(m.Instances) == 0 {
		m.Instances = []model.Instance{{Name: "pipe", Inputs: 2}}
	}
	m.instance[i] = len(m.Instances) - 1
	m.require("pipe", a.ID, expr.Sub(m.p[a.To], expr.Call(m.instance[i], 0, m.p[a.From], m.q[i])), zero)
}

func (m *plain) addModes(i int) {
	a := m.arcs[i]
	if len(a.modes) == 1 {
		m.Constraints = append(m.Constraints, m.conditions(i, a.modes[0])...)
		return
	}
	choice := model.Disjunction{Name: label("mode", a.ID)}
	for _, mode := range a.modes {
		choice.Alternatives = append(choice.Alternatives, m.conditions(i, mode))
	}
	m.Disjunctions = append(m.Disjunctions, choice)
}

// conditions returns what a mode of arc i demands beyond the bounds of the variables.
func (m *plain) conditions(i int, mode mode) []model.Constraint {
	a := m.arcs[i]
	var conditions []model.Constraint
	add := func(what string, body *expr.Expr, wanted, given span) {
		if wanted.IsEmpty() { // said by two constraints, since one must have its bounds in order
			conditions = append(conditions,
				constraint(what, a.ID, body, interval.Point(wanted.Lo)), constraint(what, a.ID, body, interval.Point(wanted.Hi)))
		} else if !given.Within(wanted) {
			conditions = append(conditions, constraint(what, a.ID, body, wanted))
		}
	}
	rise := expr.Sub(m.p[a.To], m.p[a.From])
	add("flow", m.q[i], mode.flow, a.flow)
	add("rise", rise, mode.rise, m.nodes[a.To].pressure.Sub(m.nodes[a.From].pressure))
	add("inlet", m.p[a.From], mode.inlet, m.nodes[a.From].pressure)
	add("outlet", m.p[a.To], mode.outlet, m.nodes[a.To].pressure)
	if mode.boosts {
		add("boost", expr.Sub(m.boost[i], rise), zero, interval.All())
	} else if m.boost[i] != nil {
		add("boost", m.boost[i], zero, interval.All())
	}
	return conditions
}
