package follower

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// Cut says that at every x of a box where the follower is feasible, one of the escapes holds or it has an exactly
// feasible reply that costs at most Ceiling. Both are functions of x alone, defined throughout the box.
type Cut struct {
	Ceiling *expr.Expr
	Escapes []model.Constraint
}

// touching is the slack below which a row counts as active.
const touching = 1e-6

// Offer is a reply from which to make a cut.
type Offer struct {
	// Reply is nearly feasible for the follower.
	Reply []float64
	// Most is what the ceiling may be at the reply's x, and Box is where the cut must hold.
	Most    float64
	Box     []model.Interval
	Options model.Options
}

// Cut returns a cut whose escapes all fail at the reply's x, or nil if it can prove none.
func (l *Level) Cut(ctx context.Context, o Offer) (*Cut, error) {
	at := slices.Clone(o.Reply)
	for _, j := range l.Y {
		at[j] = l.Box[j].Clamp(snap(at[j], 1e-11))
	}
	equalities, active := l.tightRows(at)
	plain, err := l.pinnedCut(ctx, at, equalities, o)
	if err != nil {
		return nil, err
	}
	if switched := l.constantPolicy(at); !l.BlackBox && (plain == nil || len(plain.Escapes) > 0) && switched.giveWay() {
		if cut, err := switched.cut(ctx, o, touching); err != nil || cut != nil && (plain == nil || len(cut.Escapes) < len(plain.Escapes)) {
			return cut, err
		}
	}
	if plain == nil && len(active) > 0 {
		plain, err = l.pinnedCut(ctx, at, append(equalities, active...), o)
	}
	if plain != nil || err != nil {
		return plain, err
	}
	return l.exactCut(ctx, at, o)
}

// tightRows returns the equalities and the active inequalities.
func (l *Level) tightRows(at []float64) (equalities, active []*function) {
	for _, row := range l.reduction().rows {
		if row.Equal {
			equalities = append(equalities, row.function)
		} else if row.Body.At(at) > -touching {
			active = append(active, row.function)
		}
	}
	return equalities, active
}

// pinnedCut keeps some rows at zero. Where x enters them through integers alone, it suffices to do so at x̂.
func (l *Level) pinnedCut(ctx context.Context, at []float64, rows []*function, o Offer) (*Cut, error) {
	if l.tooManyToPin(rows) {
		return nil, nil
	}
	p, box := l.constantPolicy(at), o.Box
	p.pointwise = !slices.ContainsFunc(l.reduction().rows, func(r reducedRow) bool { return !r.lattice && slices.Contains(rows, r.function) })
	if p.pointwise {
		box = pointBox(at)
	} else {
		p.steer(rows)
	}
	if !p.pin(rows, box) {
		return nil, nil
	}
	return p.cut(ctx, o, touching)
}

// tooManyToPin reports whether the dense algebra on some rows would take more than seconds, which no time limit ends.
func (l *Level) tooManyToPin(rows []*function) bool {
	const mostWork = 1e9
	return float64(len(rows))*float64(len(rows))*float64(len(l.Box)) > mostWork
}

// SlackCut is Cut for a reply near the offered one that keeps as far from the follower's inequalities as the offer
// allows. It needs no derivatives, and covers a wide range of x at the price of a higher ceiling.
func (l *Level) SlackCut(ctx context.Context, o Offer) (*Cut, error) {
	const leastSlack = 1e-10
	equalities, active := l.tightRows(o.Reply)
	called, estimates, err := l.estimateActive(ctx, o.Reply, o.Options.Tol)
	if err != nil {
		return nil, err
	}
	for _, coupledOnly := range []bool{false, true} {
		at, err := l.slackReply(ctx, o, coupledOnly)
		if err != nil {
			return nil, err
		}
		if at == nil {
			continue
		}
		for _, rows := range [][]*function{slices.Concat(equalities, active, called), equalities} {
			if l.tooManyToPin(rows) {
				continue
			}
			p := l.constantPolicy(at)
			p.estimates = estimates
			if p.steer(rows); !p.pin(equalities, o.Box) {
				continue
			}
			if cut, err := p.cut(ctx, o, leastSlack); cut != nil || err != nil {
				return cut, err
			}
		}
	}
	return nil, nil
}

// sensitivity estimates how much a row changes when x crosses the box, so that slack is measured in steps of x.
func (l *Level) sensitivity(r reducedRow, o Offer) float64 {
	const least = 1e-3
	e, total := r.over(pointBox(o.Reply)), 0.0
	for _, j := range l.Linking {
		total += e.Slopes[j].Mag() * min(o.Box[j].Width(), 100*(1+math.Abs(o.Reply[j])))
	}
	if !(total < math.MaxFloat64) {
		return 1
	}
	return max(total, least)
}

// slackReply maximises the least slack of the inequalities, or of those that x enters. It is nil if it finds none.
func (l *Level) slackReply(ctx context.Context, o Offer, coupledOnly bool) ([]float64, error) {
	const nodes = 20
	reduced := l.reduction()
	rows := make([]Row, len(reduced.rows))
	for i, r := range reduced.rows {
		rows[i] = r.Row
	}
	cost, _, err := l.Measure(ctx, o.Reply)
	if err != nil || !(cost < o.Most) {
		return nil, err
	}
	q := Question{Point: o.Reply, Options: o.Options, NodeLimit: nodes}
	sub, slack := l.fixLeader(tapeOf(reduced.cost.Expr, rows), rows, q), expr.Var(len(l.Y))
	for i, r := range reduced.rows {
		coupled := l.HoldsX(r.Body)
		if !r.Equal && (coupled && !r.lattice || !coupledOnly && (r.tape.HasCalls() || holds(r.Body, l.movable))) {
			sub.Constraints[i].Body = expr.Add(sub.Constraints[i].Body, expr.Scale(l.sensitivity(r, o), slack))
		}
	}
	// The cost is scaled so that missing it by the search's tolerance stays within the offer.
	reserve := (o.Most - cost) / 2
	if l.Integers(l.Y) > 0 { // whole replies come in steps, so all of the offer may be needed
		reserve = min(reserve, o.Options.FollowerTol)
	}
	body := expr.Scale(max(1, 2*o.Options.Tol/reserve), expr.Sub(sub.Objective, expr.Const(o.Most-reserve)))
	sub.Constraints = append(sub.Constraints, Row{Name: "the follower's cost", Body: body}.Constraint(0))
	sub.Variables = append(sub.Variables, model.Variable{Name: "slack", Upper: 1})
	sub.Sense, sub.Objective = model.Maximize, slack
	options := l.precise(o.Options)
	options.Gap, options.AbsGap = 0.5, 1e-12
	out, err := l.search(ctx, sub, q, options)
	if err != nil || !(out.Objective > 0) {
		return nil, err
	}
	return out.Point, nil
}

// cut states what the policy proves, if the reply's x keeps leastSlack from every escape.
func (p *policy) cut(ctx context.Context, o Offer, leastSlack float64) (*Cut, error) {
	t := p.over(o.Box)
	ceiling, err := t.ceiling(ctx, p.reduction().cost, o.Most)
	if ceiling == nil {
		return nil, err
	}
	cut := &Cut{Ceiling: ceiling}
	for _, row := range p.rowsAndBounds() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if p.pinned[row.function] && (!p.pointwise || len(row.leader.Parts) == 0) {
			continue
		}
		if !definedOn(row.tape, t.ranges) {
			return nil, nil
		}
		c := t.follow(row.function)
		if row.tape.HasCalls() && !slices.ContainsFunc(row.variables, func(j int) bool { return t.ranges[j].Width() > 0 }) {
			if c.Value, err = t.oracles.enclose(ctx, row.tape, t.ranges); err != nil {
				return nil, err
			}
		}
		for _, sign := range row.signs() {
			if c.Value.Scale(sign).Hi <= 0 {
				continue
			}
			escape, err := t.escape(ctx, row, c, sign, o.Options.Tol, leastSlack)
			if escape == nil {
				return nil, err
			}
			cut.Escapes = append(cut.Escapes, *escape)
		}
	}
	return cut, nil
}

// ceiling returns a function of x that is at least the cost along the tube, and at most a limit at x̂; or nil.
func (t tube) ceiling(ctx context.Context, cost *function, most float64) (*expr.Expr, error) {
	if !definedOn(cost.tape, t.ranges) {
		return nil, nil
	}
	c := t.follow(cost)
	ceiling := expr.Add(t.substitute(cost), expr.Const(c.drift+t.rounding(cost, c)))
	if value, err := t.valueOf(ctx, ceiling); err != nil || !(value <= most) {
		return nil, err
	}
	return ceiling, nil
}

// rowsAndBounds returns the reduction's rows, and the bounds of the variables that the policy moves.
func (p *policy) rowsAndBounds() []reducedRow {
	rows := slices.Clone(p.reduction().rows)
	for _, j := range p.reduction().free {
		if p.k[j] != nil || p.drift[j] > 0 {
			for _, bound := range BoundRows(p.Problem.Variables[j].Name, expr.Var(j), p.Box[j]) {
				rows = append(rows, p.analyse(bound))
			}
		}
	}
	return rows
}

func (p *policy) valueOf(ctx context.Context, e *expr.Expr) (float64, error) {
	values, err := check.NewEvaluator(p.oracles, e).At(ctx, p.at)
	if err != nil {
		return math.NaN(), err
	}
	return values[0], nil
}

// escape returns a constraint that holds wherever sign·row is positive at the reply, and fails at x̂; or nil.
func (t tube) escape(ctx context.Context, row reducedRow, c course, sign, tol, leastSlack float64) (*model.Constraint, error) {
	body := expr.Scale(sign, t.substitute(row.function))
	if terms := Flatten(body); t.onLattice(terms) && (row.lattice || Flatten(row.Body).Affine() && c.drift == 0) && !row.tape.HasCalls() {
		// The row is a·x + b with a·x whole, so it is positive only if a·x >= ⌊-b⌋ + 1.
		most := c.start.Widen(c.drift).Scale(sign).Hi
		if t.pinned[row.function] {
			most = 0
		}
		if !(most <= 0) {
			return nil, nil
		}
		terms.Constant = 0
		threshold := newFunction(terms.Expr()).over(t.centre).Value.Sub(interval.Point(most)).Lo
		return &model.Constraint{Name: row.Name, Body: terms.Expr(), Lower: math.Floor(threshold) + 1, Upper: math.Inf(1)}, nil
	}
	margin := c.drift + t.rounding(row.function, c)
	value, err := t.valueOf(ctx, body)
	slack := -value - margin
	if err != nil || !(slack >= leastSlack) {
		return nil, err
	}
	scale := max(1, 10*tol/slack) // so that x̂ misses it by more than the search's tolerance
	return &model.Constraint{Name: row.Name, Body: expr.Scale(scale, body), Lower: -scale * margin, Upper: math.Inf(1)}, nil
}
