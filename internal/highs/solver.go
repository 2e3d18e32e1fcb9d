package highs

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/lp"
)

// NewSolver returns the LP solver for the setting lp, which is "auto", "highs" or "embedded", and about so many rows.
// If HiGHS is demanded and missing, the error says how to get it.
func NewSolver(setting string, rows int) (lp.Solver, error) {
	switch setting {
	case "highs":
		return newSolver()
	case "auto", "":
		if rows >= largeLP {
			if s, err := newSolver(); err == nil {
				return s, nil
			}
		}
		return lp.New(), nil
	case "embedded":
		return lp.New(), nil
	}
	return nil, fmt.Errorf("lp must be auto, highs or embedded, not %q", setting)
}

// largeLP is about the number of rows from which HiGHS is the faster; see BenchmarkBothSolvers.
const largeLP = 50_000

// solver is an lp.Solver on the simplex of HiGHS.
type solver struct {
	*instance
	prover lp.Prover

	places       []lp.Place // of the columns, then the rows
	placesSet    bool       // HiGHS does not have them yet
	statuses     []int32
	point, duals []float64
	ray          []float64
	infeasible   bool // proved
	iterations   int

	// HiGHS refuses huge entries, gives no rays for LPs that it solves by inspection, and sometimes gives up.
	// The embedded simplex then takes over for one solve.
	rescuer lp.Solver
	rescues int
}

func newSolver() (lp.Solver, error) {
	in, err := newInstance(onSimplexIteration)
	if err != nil {
		return nil, err
	}
	in.c.setString(in.h, "solver", "simplex")
	in.c.setString(in.h, "presolve", "off")
	in.c.setInt(in.h, "simplex_strategy", 0) // primal if the basis suits it, else dual
	in.c.setFloat(in.h, "primal_feasibility_tolerance", 1e-9)
	in.c.setFloat(in.h, "dual_feasibility_tolerance", 1e-9)
	return &solver{instance: in, rescuer: lp.New()}, nil
}

func (s *solver) Reset(columns int) {
	s.problem.Reset(columns)
	s.forget()
	s.places, s.placesSet, s.infeasible, s.duals = s.places[:0], false, false, s.duals[:0]
	for range columns {
		s.places = append(s.places, lp.AtLower)
	}
}

func (s *solver) SetCost(column int, cost float64) {
	s.problem.Cost[column], s.costsChanged = cost, true
}

func (s *solver) SetBounds(column int, lower, upper float64) {
	s.problem.Lower[column], s.problem.Upper[column] = lower, upper
	s.boundsChanged, s.infeasible = true, false
}

func (s *solver) AddRow(row lp.Row) {
	s.instance.AddRow(row)
	s.places = append(s.places, lp.Basic)
}

func (s *solver) SetRowBounds(row int, lower, upper float64) {
	s.problem.Rows[row].Lower, s.problem.Rows[row].Upper, s.infeasible = lower, upper, false
	if row < s.rows && s.c.changeRowBounds(s.h, int32(row), lower, upper) == callFailed {
		s.forget()
	}
}

func (s *solver) RemoveRows(drop []bool) {
	n, sent := len(s.problem.Cost), s.rows
	mask, kept := make([]int32, sent), s.places[:n]
	for i, place := range s.places[n:] {
		switch {
		case i >= len(drop) || !drop[i]:
			kept = append(kept, place)
		case i < sent:
			mask[i] = 1
			s.rows--
		}
	}
	if s.rows < sent && s.c.deleteRows(s.h, mask) == callFailed {
		s.forget()
	}
	s.problem.RemoveRows(drop)
	s.places, s.placesSet, s.infeasible, s.duals = kept, true, false, s.duals[:0]
}

func (s *solver) Basis() (columns, rows []lp.Place) {
	n := len(s.problem.Cost)
	return s.places[:n:n], s.places[n:]
}

func (s *solver) SetBasis(columns, rows []lp.Place) {
	ownColumns, ownRows := s.Basis()
	for j := copy(ownColumns, columns); j < len(ownColumns); j++ {
		ownColumns[j] = lp.AtLower
	}
	clear(ownRows[copy(ownRows, rows):])
	s.placesSet = true
}

func (s *solver) Solve(ctx context.Context, cutoff float64) lp.Status {
	s.infeasible = false
	s.point, s.duals = zeroed(s.point, len(s.problem.Cost)), zeroed(s.duals, len(s.problem.Rows))
	status := lp.Failed
	if s.send() {
		s.sendBasis()
		if status = s.solve(ctx, cutoff); status == lp.CutOff && s.Prove().Bound <= cutoff {
			status = s.solve(ctx, math.Inf(1))
		}
	}
	if status == lp.Failed && ctx.Err() == nil {
		return s.rescue(ctx, cutoff)
	}
	return status
}

func zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

func (s *solver) sendBasis() {
	if !s.placesSet {
		return
	}
	s.statuses, s.placesSet = s.statuses[:0], false
	for _, place := range s.places {
		s.statuses = append(s.statuses, [...]int32{lp.Basic: basisBasic, lp.AtLower: basisLower, lp.AtUpper: basisUpper}[place])
	}
	s.c.setBasis(s.h, s.statuses[:s.columns], s.statuses[s.columns:])
}

func (s *solver) solve(ctx context.Context, cutoff float64) lp.Status {
	s.c.setFloat(s.h, "objective_bound", cutoff)
	s.c.setInt(s.h, "simplex_iteration_limit", int32(1000+20*len(s.places)))
	status := s.run(ctx)
	var pivots, found int32
	s.c.intInfo(s.h, "simplex_iteration_count", &pivots)
	s.iterations += max(0, int(pivots))
	if status != statusOptimal && status != statusInfeasible && status != statusUnbounded && status != statusObjectiveBound {
		return lp.Failed
	}
	s.fetch()
	switch status {
	case statusObjectiveBound:
		return lp.CutOff
	case statusInfeasible:
		s.ray = zeroed(s.ray, s.rows)
		s.c.dualRay(s.h, &found, s.ray)
		if s.infeasible = s.prover.Infeasible(&s.problem, s.ray); !s.infeasible {
			return lp.Failed
		}
		return lp.Infeasible
	case statusUnbounded:
		s.ray = zeroed(s.ray, s.columns)
		var point int32
		s.c.intInfo(s.h, "primal_solution_status", &point)
		if s.c.primalRay(s.h, &found, s.ray); found == 0 || point != feasibleSolution {
			return lp.Failed
		}
		return lp.Unbounded
	}
	return lp.Optimal
}

// fetch copies the solution and the basis.
func (s *solver) fetch() {
	s.c.solution(s.h, s.point, nil, nil, s.duals)
	var valid int32
	if s.c.intInfo(s.h, "basis_validity", &valid); valid == 0 {
		return
	}
	s.statuses = zeroed(s.statuses, len(s.places))
	s.c.basis(s.h, s.statuses[:s.columns], s.statuses[s.columns:])
	for k, status := range s.statuses {
		switch status {
		case basisBasic:
			s.places[k] = lp.Basic
		case basisUpper:
			s.places[k] = lp.AtUpper
		default:
			s.places[k] = lp.AtLower
		}
	}
}

func (s *solver) rescue(ctx context.Context, cutoff float64) lp.Status {
	r := s.rescuer
	s.problem.Load(r)
	r.SetBasis(s.Basis())
	status := r.Solve(ctx, cutoff)
	s.infeasible = math.IsInf(r.Prove().Bound, 1)
	copy(s.point, r.Primal())
	copy(s.duals, r.Duals())
	s.ray = append(s.ray[:0], r.Ray()...)
	s.SetBasis(r.Basis())
	s.rescues++
	return status
}

func (s *solver) Primal() []float64 { return s.point }
func (s *solver) Ray() []float64    { return s.ray }
func (s *solver) Iterations() int   { return s.iterations + s.rescuer.Iterations() }

func (s *solver) Duals() []float64 {
	for len(s.duals) < len(s.problem.Rows) {
		s.duals = append(s.duals, 0)
	}
	return s.duals
}

func (s *solver) Prove() lp.Proof {
	if s.infeasible {
		return lp.Proof{Bound: math.Inf(1)}
	}
	return s.prover.Bound(&s.problem, s.Duals())
}
