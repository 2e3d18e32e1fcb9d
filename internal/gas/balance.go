package gas

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/text"
)

const (
	// maxImbalance is the share of the supply by which rounded nominations may miss the demand.
	maxImbalance = 1e-3
	// quietImbalance is the share that is spread without a warning.
	quietImbalance = 1e-9
	// hair covers the relative rounding in converting a flow to kg/s. Without it, flows that balance in the files
	// could miss by a unit in the last place, and a rigorous search would prove the network infeasible.
	hair = 1e-12
)

// loosen widens a range of flows by a hair. Zero stays exact.
func loosen(flow span) span {
	return interval.New(flow.Lo-float64(hair*math.Abs(flow.Lo)), flow.Hi+float64(hair*math.Abs(flow.Hi)))
}

// balance makes supply meet demand in each connected part of the network.
func (n *network) balance() error {
	connected := newPartition(len(n.nodes))
	for _, a := range n.arcs {
		connected.join(a.From, a.To)
	}
	parts := connected.members()
	for _, part := range parts {
		where := ""
		if len(parts) > 1 {
			where = " in the part that holds " + text.Quote(n.nodes[part[0]].ID)
		}
		if err := n.balancePart(part, where); err != nil {
			return err
		}
	}
	for i := range n.nodes {
		n.nodes[i].inflow = loosen(n.nodes[i].inflow)
	}
	return nil
}

func (n *network) balancePart(part []int, where string) error {
	supplies, demands := n.total(part, true), n.total(part, false).Neg()
	supply, demand, side := supplies.Lo, demands.Hi, "exceeds"
	switch {
	case supplies.Hi < demands.Lo:
		supply, demand, side = supplies.Hi, demands.Lo, "falls short of"
	case supply <= demand:
		return nil
	}
	amount := math.Abs(supply - demand)
	if amount <= hair/2*n.turnover(part) { // loosening covers it, even if flows of both signs cancel
		return nil
	}
	if amount > maxImbalance*supply {
		return text.Errorf(n.settings.Scenario, 0,
			"the nominations do not balance%s: the supply of %.6g kg/s %s the demand by %.4g kg/s, more than %g %%",
			where, supply, side, amount, 100*maxImbalance)
	}
	if amount > quietImbalance*supply {
		n.warn("The nominations do not balance%s: the supply %s the demand by %.2g kg/s. The entries were scaled to match.",
			where, side, amount)
	}
	for _, i := range part {
		if v := &n.nodes[i]; v.entry {
			v.inflow = v.inflow.Scale(demand / supply)
		}
	}
	return nil
}

// turnover returns the least that enters and leaves a part.
func (n *network) turnover(part []int) float64 {
	sum := 0.0
	for _, i := range part {
		sum += n.nodes[i].inflow.Abs().Lo
	}
	return sum
}

// total returns the sum of the inflows at the entries, or at the other nodes, of a part, well within a hair.
func (n *network) total(part []int, entries bool) span {
	var lows, highs []float64
	for _, i := range part {
		if v := n.nodes[i]; v.entry == entries {
			lows, highs = append(lows, v.inflow.Lo), append(highs, v.inflow.Hi)
		}
	}
	sum := func(terms []float64) float64 {
		if rough := floats.Sum(terms); math.IsInf(rough, 0) {
			return rough
		}
		return floats.SumCompensated(terms)
	}
	return interval.New(sum(lows), sum(highs))
}
