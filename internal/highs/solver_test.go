package highs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/internal/lp/lptest"
)

func needHiGHS(t *testing.T) {
	t.Helper()
	if _, err := Version(); err != nil {
		casetest.Missing(t, "%v", err)
	}
}

func TestAgreesWithTheEmbeddedSimplex(t *testing.T) {
	needHiGHS(t)
	for _, family := range lptest.Families {
		t.Run(family.Name, func(t *testing.T) {
			theirs, err := NewSolver("highs", 0)
			if err != nil {
				t.Fatal(err)
			}
			defer theirs.Close()
			ours, solves, weak := lp.New(), 0, 0
			for seed := range uint64(100) {
				family.Session(theirs, seed, func(p *lp.Problem, status lp.Status) {
					solves++
					p.Load(ours)
					if own := ours.Solve(t.Context(), math.Inf(1)); own != status {
						t.Fatalf("seed %d: status %d, and %d from the embedded simplex", seed, status, own)
					}
					if err := lptest.Check(theirs, p, status); errors.Is(err, lptest.ErrUnproved) {
						weak++
					} else if err != nil {
						t.Fatalf("seed %d: %v", seed, err)
					}
					if a, b := lptest.Objective(p, theirs.Primal()), lptest.Objective(p, ours.Primal()); status == lp.Optimal &&
						!family.Parallel && math.Abs(a-b) > 1e-7*(1+math.Abs(a)) {
						t.Errorf("seed %d: objective %v, and %v from the embedded simplex", seed, a, b)
					}
				})
			}
			// Nearly parallel rows can leave HiGHS with duals that prove little.
			if rescues := theirs.(*solver).rescues; rescues > solves/10 || weak > solves/200 || (weak > 0 && !family.Parallel) {
				t.Errorf("of %d solves, %d fell to the embedded simplex and %d had weak proofs", solves, rescues, weak)
			}
		})
	}
}

// knapsack adds random items and a capacity, and returns their values and weights.
func knapsack(m *MILP, random *rand.Rand, items int, capacity float64) (values, weights []float64) {
	row := lp.Row{Lower: math.Inf(-1), Upper: capacity}
	for range items {
		values = append(values, random.Float64())
		row.Columns = append(row.Columns, m.AddColumn(-values[len(values)-1], 0, 1, true))
		row.Coefs = append(row.Coefs, random.Float64())
	}
	m.AddRow(row)
	return values, row.Coefs
}

func bestPacking(values, weights []float64, capacity float64) float64 {
	if len(values) == 0 {
		return 0
	}
	best := bestPacking(values[1:], weights[1:], capacity)
	if weights[0] <= capacity {
		best = max(best, values[0]+bestPacking(values[1:], weights[1:], capacity-weights[0]))
	}
	return best
}

func newMILP(t *testing.T) *MILP {
	t.Helper()
	needHiGHS(t)
	m, err := NewMILP()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	return m
}

func TestGrowingMILPMatchesEnumeration(t *testing.T) {
	m, random := newMILP(t), rand.New(rand.NewPCG(1, 1))
	var want float64
	var start []float64
	for range 4 {
		values, weights := knapsack(m, random, 10, 2)
		want -= bestPacking(values, weights, 2)
		answer := m.Solve(t.Context(), Limits{Tolerance: 1e-8, Start: append(start, make([]float64, 10)...)})
		if got := lptest.Objective(&m.problem, answer.Point); answer.Status != lp.Optimal || math.Abs(got-want)+math.Abs(answer.Bound-want) > 1e-7 {
			t.Fatalf("status %d, objective %v, bound %v; want %v", answer.Status, got, answer.Bound, want)
		}
		start = answer.Point
	}
	m.AddRow(lp.Row{Columns: []int32{0}, Coefs: []float64{2}, Lower: 1, Upper: 1})
	if answer := m.Solve(t.Context(), Limits{Tolerance: 1e-8}); answer.Status != lp.Infeasible {
		t.Errorf("2x = 1 has status %d", answer.Status)
	}
}

func TestMILPWithoutIntegersHasItsBound(t *testing.T) {
	m := newMILP(t)
	m.AddColumn(2, 1.5, 4, false)
	if answer := m.Solve(t.Context(), Limits{Tolerance: 1e-8}); answer.Status != lp.Optimal || answer.Bound != 3 {
		t.Errorf("got %+v", answer)
	}
}

// countdown is a context that ends after it has been asked so many times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

// A market split problem of this size takes branching hours, so only the interruption can end the test.
func TestMILPIsInterruptedAndKeepsItsStart(t *testing.T) {
	m, random := newMILP(t), rand.New(rand.NewPCG(1, 1))
	const items, rows = 60, 7
	start := make([]float64, items)
	for range items {
		m.AddColumn(0, 0, 1, true)
	}
	for range rows {
		row, total := lp.Row{}, 0
		for j := range int32(items) {
			weight := random.IntN(100)
			row.Columns, row.Coefs, total = append(row.Columns, j), append(row.Coefs, float64(weight)), total+weight
		}
		row.Columns, row.Coefs = append(row.Columns, m.AddColumn(1, 0, math.Inf(1), false)), append(row.Coefs, 1)
		row.Lower, row.Upper = float64(total/2), float64(total/2)
		m.AddRow(row)
		start = append(start, row.Lower)
	}
	answer := m.Solve(&countdown{t.Context(), 4}, Limits{Tolerance: 1e-8, Start: start})
	if answer.Status != lp.Failed || answer.Point == nil || answer.Bound > 1e-6 {
		t.Errorf("got %+v", answer)
	}
}

func TestALibraryThatCannotBeUsedIsNamed(t *testing.T) {
	path := filepath.Join(t.TempDir(), fileName())
	if err := os.WriteFile(path, []byte("no library"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv(locationVariable, filepath.Dir(path))
	if _, err := load(); err == nil || !strings.Contains(err.Error(), locationVariable+"="+path) {
		t.Errorf("got %v", err)
	}
}

// BenchmarkBothSolvers is the ground for largeLP.
func BenchmarkBothSolvers(b *testing.B) {
	for _, nodes := range []int{20, 200, 4000, 20000} {
		for _, setting := range []string{"embedded", "highs"} {
			b.Run(fmt.Sprint(nodes, "/", setting), func(b *testing.B) {
				p := lptest.Network(nodes, 1)
				s, err := NewSolver(setting, len(p.Rows))
				if err != nil {
					b.Skip(err)
				}
				defer s.Close()
				for b.Loop() {
					p.Load(s)
					s.Solve(b.Context(), math.Inf(1))
				}
				b.ReportMetric(float64(s.Iterations())/float64(b.N), "pivots/op")
			})
		}
	}
}
