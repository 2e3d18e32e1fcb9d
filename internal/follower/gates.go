package follower

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
)

// gate is a row by which a binary variable x of the leader limits one variable y of the follower, as in interdiction.
type gate struct {
	x, y int
	// side·y <= side·limit while x is shut, and less is demanded while it is 1 - shut.
	shut, side, limit float64
}

// findGates returns the first gate of each variable.
func (l *Level) findGates(rows []reducedRow) []gate {
	var gates []gate
	gated := make([]bool, len(l.Box))
	for _, row := range rows {
		terms := Flatten(row.Body)
		if row.Equal || !row.lattice || !terms.Affine() || len(terms.Parts) != 2 || len(row.leader.Parts) != 1 {
			continue
		}
		g := gate{x: row.leader.Parts[0].Index}
		if row.leader.Coefs[0] > 0 {
			g.shut = 1
		}
		own := slices.IndexFunc(terms.Parts, func(e *expr.Expr) bool { return e.Index != g.x })
		g.y, g.side = terms.Parts[own].Index, terms.Coefs[own]
		g.limit = -(terms.Constant + row.leader.Coefs[0]*g.shut) / g.side
		if l.Box[g.x] == interval.New(0, 1) && (whole(g.limit) || !l.Problem.Variables[g.y].Integer) && !gated[g.y] {
			gates, gated[g.y] = append(gates, g), true
		}
	}
	return gates
}

// giveWay makes the reply retreat to each gate's limit when that gate shuts, and reports whether any does.
func (p *policy) giveWay() bool {
	found := false
	for _, g := range p.reduction().gates {
		if p.at[g.x] == 1-g.shut && g.side*(p.at[g.y]-g.limit) > 0 {
			p.k[g.y], found = make([]float64, len(p.Linking)), true
			p.k[g.y][slices.Index(p.Linking, g.x)] = (g.limit - p.at[g.y]) / (g.shut - p.at[g.x])
		}
	}
	return found
}

// Gated reports whether the follower is linear, and the leader affects it through gates alone.
func (l *Level) Gated() bool {
	if l.BlackBox || len(l.Linking) == 0 || !l.IntegerLinking() || !Flatten(l.Cost).Affine() {
		return false
	}
	coupled := 0
	for _, row := range l.reduction().rows {
		if len(row.leader.Parts) > 0 || !row.separable {
			coupled++
		}
	}
	return coupled == len(l.reduction().gates)
}

// GateCut returns a cut without escapes that is deep at a point with fractional gates, or nil: the interdiction cut of
// Fischetti, Ljubić, Monaci and Sinnl, "Interdiction games and monotonicity". Its reply is chosen with all gates
// open, but counts each variable only as far as its gate is open at the point.
func (l *Level) GateCut(ctx context.Context, o Offer) (*Cut, error) {
	const leastShare = 1e-3 // so that the reply also uses shut gates where it has room, which lifts the cut
	q := Question{Point: slices.Clone(o.Reply[:len(l.Box)]), Options: o.Options, NodeLimit: 1}
	share := map[int]float64{}
	for _, g := range l.reduction().gates {
		q.Point[g.x], share[g.y] = 1-g.shut, max(math.Abs(o.Reply[g.x]-g.shut), leastShare)
	}
	cost := Flatten(l.Cost)
	for k, part := range cost.Parts {
		if open, gated := share[part.Index]; gated {
			cost.Coefs[k] *= open
		}
	}
	options := l.precise(o.Options)
	options.Gap = 0.02
	out, err := l.search(ctx, l.fixLeader(tapeOf(cost.Expr(), l.Rows), l.Rows, q), q, options)
	if err != nil || out.Point == nil || out.Objective > o.Most {
		return nil, err
	}
	p := l.constantPolicy(out.Point)
	p.giveWay()
	o.Most = math.MaxFloat64
	cut, err := p.cut(ctx, o, touching)
	if cut == nil || len(cut.Escapes) > 0 {
		return nil, err
	}
	return cut, err
}
