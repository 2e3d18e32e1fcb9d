package lp_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/internal/lp/lptest"
)

func exact(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }

// inequality is Σ a[j]·x[j] + a[n]·t + a[n+1] >= 0.
type inequality []*big.Rat

// inequalities states the LP, with its rows widened by their errors, and t >= cost·x.
func inequalities(p *lp.Problem, cost []*big.Rat) (system []inequality) {
	n := len(cost)
	add := func(row lp.Row) {
		for side, bound := range []float64{row.Lower, row.Upper} {
			if math.IsInf(bound, 0) {
				continue
			}
			sign, a := float64(1-2*side), slices.Repeat(inequality{exact(0)}, n+2)
			for k, j := range row.Columns {
				a[j] = exact(sign * row.Coefs[k])
			}
			a[n+1] = new(big.Rat).Sub(exact(row.Error), exact(sign*bound))
			system = append(system, a)
		}
	}
	for _, row := range p.Rows {
		add(row)
	}
	var objective inequality
	for j, c := range cost {
		add(lp.Row{Columns: []int32{int32(j)}, Coefs: []float64{1}, Lower: p.Lower[j], Upper: p.Upper[j]})
		objective = append(objective, new(big.Rat).Neg(c))
	}
	return append(system, append(objective, exact(1), exact(0)))
}

// minimum solves the LP by Fourier-Motzkin elimination. The value is nil if it is infeasible or unbounded.
func minimum(p *lp.Problem, cost []*big.Rat) (value *big.Rat, feasible bool) {
	system := inequalities(p, cost)
	for range cost {
		var next []inequality
		for _, a := range system {
			if a[0].Sign() == 0 {
				next = append(next, a[1:])
			}
			for _, b := range system {
				if a[0].Sign() <= 0 || b[0].Sign() >= 0 {
					continue
				}
				var c inequality
				for k := range a[1:] {
					left := new(big.Rat).Mul(b[k+1], a[0])
					c = append(c, left.Sub(left, new(big.Rat).Mul(a[k+1], b[0])))
				}
				next = append(next, c)
			}
		}
		system = next
	}
	for _, a := range system {
		if a[0].Sign() == 0 && a[1].Sign() < 0 {
			return nil, false
		}
		if a[0].Sign() > 0 {
			if t := new(big.Rat).Quo(new(big.Rat).Neg(a[1]), a[0]); value == nil || t.Cmp(value) > 0 {
				value = t
			}
		}
	}
	return value, true
}

// holds checks a proof, its gains included, in exact arithmetic.
func holds(p *lp.Problem, proof lp.Proof) bool {
	if math.IsInf(proof.Bound, -1) {
		return true
	}
	cost, claimed := make([]*big.Rat, len(p.Cost)), exact(0)
	for j, c := range p.Cost {
		cost[j] = exact(c)
		if proof.Gain != nil && proof.Gain[j] != 0 {
			g, bound := proof.Gain[j], p.Lower[j]
			if g < 0 {
				bound = p.Upper[j]
			}
			cost[j].Sub(cost[j], exact(g))
			claimed.Sub(claimed, new(big.Rat).Mul(exact(g), exact(bound)))
		}
	}
	value, feasible := minimum(p, cost)
	return !feasible || (value != nil && !math.IsInf(proof.Bound, 1) && value.Cmp(claimed.Add(claimed, exact(proof.Bound))) >= 0)
}

func TestProofsHoldInExactArithmetic(t *testing.T) {
	solver, random := lp.New(), rand.New(rand.NewPCG(1, 1))
	var prover lp.Prover
	finite := 0
	for _, family := range lptest.Families {
		family.Size = 3
		for seed := range uint64(120) {
			p := family.Generate(seed)
			p.Rows = p.Rows[:min(len(p.Rows), 4)]
			for i := range p.Rows {
				p.Rows[i].Error = []float64{0, 0, 0, 1e-12, 0.5}[random.IntN(5)]
			}
			p.Load(solver)
			solver.Solve(t.Context(), math.Inf(1))
			if proof := solver.Prove(); !holds(p, proof) {
				t.Fatalf("%s, seed %d: %+v is false", family.Name, seed, proof)
			}
			y := slices.Clone(solver.Duals())
			for i := range y {
				y[i] *= 1 + 1e-9*random.NormFloat64()
			}
			proof := prover.Bound(p, y)
			if !holds(p, proof) || (prover.Infeasible(p, y) && !holds(p, lp.Proof{Bound: math.Inf(1)})) {
				t.Fatalf("%s, seed %d: a proof from disturbed multipliers is false", family.Name, seed)
			}
			if !math.IsInf(proof.Bound, 0) {
				finite++
			}
		}
	}
	if finite < 600 {
		t.Errorf("only %d disturbed multipliers proved a bound", finite)
	}
}

func freeProblem(cost []float64, rows ...lp.Row) *lp.Problem {
	p := &lp.Problem{}
	p.Reset(len(cost))
	p.Cost, p.Rows = cost, rows
	return p
}

func atLeast(lower float64, coefs ...float64) lp.Row {
	row := lp.Row{Coefs: coefs, Lower: lower, Upper: math.Inf(1)}
	for j := range coefs {
		row.Columns = append(row.Columns, int32(j))
	}
	return row
}

func TestProofsOnTheEdge(t *testing.T) {
	above := math.Nextafter(3, 4)
	near := atLeast(1e-3, -1)
	near.Error = 1e-2
	for name, c := range map[string]struct {
		problem   *lp.Problem
		low, high float64
	}{
		"free columns that cancel only exactly": {freeProblem([]float64{1, -1}, atLeast(1, 3, -3)), 0.333333333, 1.0 / 3},
		"unbounded by one rounding error":       {freeProblem([]float64{1, -1}, atLeast(1, 3, -above)), math.Inf(-1), math.Inf(-1)},
		"feasible only far away":                {freeProblem([]float64{0, 0}, atLeast(1, 3, -3), atLeast(1, -3, above)), math.Inf(-1), 0},
		"infeasible with free columns":          {freeProblem([]float64{0, 0}, atLeast(1, 3, -3), atLeast(1, -7, 7)), math.Inf(1), math.Inf(1)},
		"feasible within a row's error":         {freeProblem([]float64{1}, atLeast(0, 1), near), math.Inf(-1), 0},
		"an empty row that cannot hold":         {freeProblem([]float64{1}, atLeast(1)), math.Inf(1), math.Inf(1)},
		"a coefficient that is no number":       {freeProblem([]float64{1}, atLeast(1, math.NaN())), math.Inf(-1), math.Inf(-1)},
		"a side that is no number":              {freeProblem([]float64{1}, atLeast(math.NaN(), 1)), math.Inf(-1), math.Inf(-1)},
		"an infinite cost":                      {freeProblem([]float64{math.Inf(1)}, atLeast(1, 1)), math.Inf(-1), math.Inf(-1)},
	} {
		solver := lp.New()
		c.problem.Load(solver)
		solver.Solve(t.Context(), math.Inf(1))
		if bound := solver.Prove().Bound; !(c.low <= bound && bound <= c.high) {
			t.Errorf("%s: bound %v, want it in [%v, %v]", name, bound, c.low, c.high)
		}
	}
}
