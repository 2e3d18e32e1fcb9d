package lp_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/internal/lp/lptest"
)

func TestRandomProgramsAgreeWithTheirDuals(t *testing.T) {
	solver := lp.New()
	seen := map[lp.Status]int{}
	for _, family := range lptest.Families {
		for seed := range uint64(3000) {
			family.Session(solver, seed, func(p *lp.Problem, status lp.Status) {
				seen[status]++
				if err := lptest.Check(solver, p, status); err != nil {
					t.Fatalf("%s, seed %d: %v", family.Name, seed, err)
				}
			})
		}
	}
	if min(seen[lp.Optimal], seen[lp.Infeasible], seen[lp.Unbounded]) < 1000 {
		t.Errorf("the statuses are not all covered: %v", seen)
	}
}

func TestCutoffIsProved(t *testing.T) {
	solver, stops := lp.New(), 0
	for seed := range uint64(500) {
		p := lptest.Families[0].Generate(seed)
		p.Load(solver)
		if solver.Solve(t.Context(), math.Inf(1)) != lp.Optimal {
			continue
		}
		optimum := lptest.Objective(p, solver.Primal())
		for _, cutoff := range []float64{optimum - 1, optimum + 1e-6} {
			p.Load(solver)
			if solver.Solve(t.Context(), cutoff) != lp.CutOff {
				continue
			}
			if bound := solver.Prove().Bound; bound <= cutoff || bound > optimum+1e-9 {
				t.Fatalf("seed %d: cut off at %v with bound %v; the optimum is %v", seed, cutoff, bound, optimum)
			}
			stops++
		}
	}
	if stops < 50 {
		t.Errorf("only %d solves stopped early", stops)
	}
}

// tighten minimises and maximises some columns in turn.
func tighten(solver lp.Solver, p *lp.Problem, columns int, visit func(lp.Status)) {
	for j := range p.Cost {
		p.Cost[j] = 0
		solver.SetCost(j, 0)
	}
	for k := range 2 * columns {
		j := k % columns * (len(p.Cost) / columns)
		p.Cost[j] = float64(1 - 2*(k/columns))
		solver.SetCost(j, p.Cost[j])
		visit(solver.Solve(context.Background(), math.Inf(1)))
		p.Cost[j] = 0
		solver.SetCost(j, 0)
	}
}

func TestNetworkIsSolvedAndTightened(t *testing.T) {
	solver, p := lp.New(), lptest.Network(600, 1)
	check := func(status lp.Status) {
		if err := lptest.Check(solver, p, status); err != nil || status != lp.Optimal {
			t.Fatalf("status %d: %v", status, err)
		}
	}
	p.Load(solver)
	check(solver.Solve(t.Context(), math.Inf(1)))
	cold := solver.Iterations()
	tighten(solver, p, 100, check)
	if warm := solver.Iterations() - cold; cold > len(p.Rows) || warm > 200*20 {
		t.Errorf("%d pivots from a cold start, and %d for 200 bounds", cold, warm)
	}
}

func TestAnEndedContextStopsTheSolve(t *testing.T) {
	solver := lp.New()
	lptest.Network(600, 1).Load(solver)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if status := solver.Solve(ctx, math.Inf(1)); status != lp.Failed || solver.Iterations() > 100 || solver.Prove().Bound > 1e6 {
		t.Errorf("status %d after %d pivots", status, solver.Iterations())
	}
}

func TestASolverInUseDoesNotAllocate(t *testing.T) {
	for _, p := range []*lp.Problem{lptest.Network(30, 1), lptest.Families[2].Generate(1)} {
		solver := lp.New()
		if allocations := testing.AllocsPerRun(5, func() {
			p.Load(solver)
			solver.Solve(context.Background(), math.Inf(1))
			solver.Prove()
			solver.Primal()
			solver.SetBasis(solver.Basis())
		}); allocations > 0 {
			t.Errorf("%v allocations a solve", allocations)
		}
	}
}

func BenchmarkCold(b *testing.B) {
	for _, nodes := range []int{2, 20, 200, 4000} {
		b.Run(fmt.Sprint(nodes), func(b *testing.B) {
			solver, p := lp.New(), lptest.Network(nodes, 1)
			for b.Loop() {
				p.Load(solver)
				solver.Solve(context.Background(), math.Inf(1))
				solver.Prove()
			}
			b.ReportMetric(float64(solver.Iterations())/float64(b.N), "pivots/op")
		})
	}
}

func BenchmarkTighten(b *testing.B) {
	for _, nodes := range []int{20, 200, 4000} {
		b.Run(fmt.Sprint(nodes), func(b *testing.B) {
			solver, p := lp.New(), lptest.Network(nodes, 1)
			p.Load(solver)
			solver.Solve(context.Background(), math.Inf(1))
			cold := solver.Iterations()
			for b.Loop() {
				tighten(solver, p, 50, func(lp.Status) { solver.Prove() })
			}
			b.ReportMetric(float64(solver.Iterations()-cold)/float64(b.N), "pivots/op")
		})
	}
}
