package gas

import (
	"context"
	"errors"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// reduced is the problem that the search sees: a presolved network with one potential for each zone, one balance
// for each junction, and binary variables for the modes. For a law without potentials, they are the pressures.
type reduced struct {
	*presolved
	builder
	origin     *plain
	potentials *potentials
	// junctions joins the nodes between which flow moves freely.
	junctions partition
	// psi and p go by zone; p is nil where no arc needs the pressure.
	psi, p []*expr.Expr
	// q is nil for an arc within a junction, or without flow. switches holds the binary variable of each mode of an arc
	// that has a choice; the first mode may go without.
	q, boost []*expr.Expr
	switches [][]*expr.Expr
	stations []station
	// layers holds the twigs that were cut off, outermost first. margin is an error that the tolerance dwarfs.
	layers [][]twig
	margin float64
}

func (m *plain) reformulate(ctx context.Context, oracles model.Oracles, options model.Options) (*model.Problem, error) {
	r, err := m.reduce(ctx, oracles, options)
	if err != nil {
		return nil, err
	}
	return r.Problem, nil
}

func (m *plain) reduce(ctx context.Context, oracles model.Oracles, options model.Options) (*reduced, error) {
	_, extensible := oracles.(extender)
	hasPotentials := m.law.hasPotentials() && extensible && len(m.Instances) > 0
	r := &reduced{presolved: presolve(m.network, hasPotentials), origin: m, margin: options.Tol / 100}
	r.Problem = &model.Problem{
		Name: m.Name, Sense: m.Sense, Options: m.Options, Warnings: m.Warnings, Oracles: m.Oracles,
		Instances: slices.Clone(m.Instances), Origin: &model.Origin{Problem: m.Problem, Restore: r.restore, Lift: r.lift},
	}
	if hasPotentials && !r.infeasible {
		if err := r.usePotentials(ctx, oracles); errors.Is(err, errNoPotential) {
			r.potentials = nil
		} else if err != nil {
			return nil, err
		}
	}
	if r.infeasible {
		r.Objective = r.variable("flow", "impossible", zero)
		r.require("balance", "impossible", r.Objective, interval.Point(1))
		return r, nil
	}
	slopes, err := r.potentials.slopes(ctx, r.presolved)
	if err != nil {
		return nil, err
	}
	r.addZones()
	r.addJunctions()
	var objective sum
	r.boost, r.switches = make([]*expr.Expr, len(r.arcs)), make([][]*expr.Expr, len(r.arcs))
	for i, a := range r.arcs {
		switch {
		case r.gone(a):
		case a.Kind == gaslib.Pipe:
			r.addPipe(i)
		default:
			r.addModes(i, slopes[i])
		}
		if r.boost[i] != nil {
			objective.add(1, r.boost[i])
		}
	}
	r.addStations(slopes)
	r.Objective = objective.expr()
	return r, nil
}

func (r *reduced) usePotentials(ctx context.Context, oracles model.Oracles) (err error) {
	// Ranges of the outlet pressure and the shape of the drop are more than slopes tell.
	knowsAll := oracles.Info(0).Level == model.LevelAll
	if knowsAll {
		if err := r.trim(ctx, oracles); err != nil || r.infeasible {
			return err
		}
		r.run()
	}
	if r.potentials, err = r.origin.newPotentials(ctx, r.presolved, r.Problem, oracles); err != nil {
		return err
	}
	if err := r.potentials.learn(ctx, r.presolved); err != nil || !knowsAll {
		return err
	}
	if err := r.potentials.limitPipes(ctx, r.presolved); err != nil {
		return err
	}
	r.run()
	return r.potentials.learn(ctx, r.presolved)
}

func (r *reduced) addZones() {
	r.psi, r.p = make([]*expr.Expr, len(r.zones)), make([]*expr.Expr, len(r.zones))
	for v, node := range r.stated.nodes {
		switch {
		case r.zone(v) != v || r.tips[v]:
		case r.potentials == nil:
			r.p[v] = r.variable("p", node.ID, r.pressures[v])
			r.psi[v] = r.p[v]
		default:
			r.psi[v] = r.variable("potential", node.ID, r.potentials.of(r.pressures[v]))
		}
	}
}

// pressureOf returns the pressure variable of a node's zone, which it adds when first asked.
func (r *reduced) pressureOf(node int) *expr.Expr {
	v := r.zone(node)
	if id := r.stated.nodes[v].ID; r.p[v] == nil {
		r.p[v] = r.variable("p", id, r.pressures[v])
		r.require("potential", id, expr.Sub(r.psi[v], expr.Call(r.potentials.potential, 0, r.p[v])), zero)
	}
	return r.p[v]
}

// free reports whether arc i takes whatever flow the balances ask of it, without a say in the pressures.
func (r *reduced) free(i int) bool {
	a, limit := r.arcs[i], r.limits[i]
	switch {
	case a.flow == zero:
		return false
	case a.Kind == gaslib.Pipe:
		return a.trimmed && limit.Width() <= r.margin && limit.Within(r.stated.arcs[i].flow)
	}
	return len(a.modes) == 1 && (a.trimmed || a.modes[0].rise == zero) && r.drainable(i) && limit.Within(a.modes[0].flow)
}

func (r *reduced) addJunctions() {
	r.junctions, r.q = newPartition(len(r.zones)), make([]*expr.Expr, len(r.arcs))
	for i, a := range r.arcs {
		if r.free(i) {
			r.junctions.join(a.From, a.To)
		} else if a.flow != zero {
			r.q[i] = r.variable("q", a.ID, a.flow)
		}
	}
	outflows := make([]sum, len(r.zones))
	for i, a := range r.arcs {
		if from, to := r.junctions.find(a.From), r.junctions.find(a.To); r.q[i] != nil && from != to {
			outflows[from].add(1, r.q[i])
			outflows[to].add(-1, r.q[i])
		}
	}
	for _, members := range r.junctions.members() {
		inflow := zero
		for _, v := range members {
			inflow = inflow.Add(r.stated.nodes[v].inflow)
		}
		if v := members[0]; len(outflows[v].terms) > 0 || !inflow.Has(0) {
			r.require("balance", r.stated.nodes[v].ID, outflows[v].expr(), inflow)
		}
	}
}

// flow returns the flow on an arc that is not free.
func (r *reduced) flow(i int) *expr.Expr {
	if r.q[i] == nil {
		return expr.Const(0)
	}
	return r.q[i]
}

func (r *reduced) addPipe(i int) {
	a := r.arcs[i]
	from, to := r.psi[r.zone(a.From)], r.psi[r.zone(a.To)]
	switch t := r.potentials; {
	case r.falling && a.flow == zero && from == to:
	case t == nil:
		r.require("pipe", a.ID, expr.Sub(to, expr.Call(r.origin.instance[i], 0, from, r.flow(i))), zero)
	case a.flow == zero:
		r.require("pipe", a.ID, expr.Sub(from, to), zero)
	default:
		drop := expr.Call(t.drop[i], 0, []*expr.Expr{r.q[i], from, to}[:t.dropInputs]...)
		r.require("pipe", a.ID, expr.Sum(0, []float64{1, -1, -1}, []*expr.Expr{from, to, drop}), zero)
	}
}
