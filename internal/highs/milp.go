package highs

import (
	"context"
	"math"
	"time"

	"github.com/lipsolve/lipsolve/internal/lp"
)

// MILP is a mixed-integer linear program to minimise. Rows and columns may be added between solves.
// Its answers hold within the tolerances of HiGHS; they are not proofs.
type MILP struct {
	*instance
	types []int32
}

// Limits steer one solve of a MILP.
type Limits struct {
	// Gap and AbsGap end the search. Tolerance is that for rows and integrality.
	Gap, AbsGap, Tolerance float64
	// Start gives values to try for the first columns; HiGHS completes it. It turns presolve off.
	Start []float64
}

// Answer is the outcome of a solve. Failed means that it was stopped or gave up, and Unbounded that the relaxation is.
type Answer struct {
	Status lp.Status
	// Point is the best one found, or nil.
	Point []float64
	Bound float64
	Nodes int
}

// NewMILP returns an empty MILP, or an error that says how to get HiGHS.
func NewMILP() (*MILP, error) {
	in, err := newInstance(onMILPStep)
	if err != nil {
		return nil, err
	}
	// These cost more than they save on small MILPs that are solved over and over. Older versions ignore some.
	for _, option := range []string{
		"mip_heuristic_run_feasibility_jump", "mip_heuristic_run_rins", "mip_heuristic_run_rens",
		"mip_heuristic_run_root_reduced_cost", "mip_detect_symmetry", "mip_allow_restart",
	} {
		in.c.setBool(in.h, option, 0)
	}
	in.c.setInt(in.h, "mip_pscost_minreliable", 0)
	in.c.setFloat(in.h, "dual_feasibility_tolerance", 1e-9) // presolve takes a smaller cost for zero
	return &MILP{instance: in}, nil
}

// Reset removes all rows and columns.
func (m *MILP) Reset() {
	m.problem.Reset(0)
	m.types = m.types[:0]
	m.forget()
}

// AddColumn appends a column and returns its number.
func (m *MILP) AddColumn(cost, lower, upper float64, integer bool) int32 {
	p := &m.problem
	p.Cost, p.Lower, p.Upper = append(p.Cost, cost), append(p.Lower, lower), append(p.Upper, upper)
	m.types = append(m.types, 0)
	if integer {
		m.types[len(m.types)-1] = 1
	}
	return int32(len(m.types) - 1)
}

// Solve searches until the gap is closed or the context ends.
func (m *MILP) Solve(ctx context.Context, limits Limits) Answer {
	answer := Answer{Bound: math.Inf(-1)}
	if len(m.types) == 0 {
		m.AddColumn(0, 0, 0, false) // HiGHS does not look at the rows of a model without columns
	}
	if !m.send() || m.c.changeTypes(m.h, 0, int32(m.columns-1), m.types) == callFailed {
		return answer
	}
	m.c.setFloat(m.h, "mip_rel_gap", limits.Gap)
	m.c.setFloat(m.h, "mip_abs_gap", limits.AbsGap)
	m.c.setFloat(m.h, "mip_feasibility_tolerance", max(limits.Tolerance, 1e-10))
	m.c.setFloat(m.h, "primal_feasibility_tolerance", min(max(limits.Tolerance, 1e-10), 1e-7))
	m.sendStart(limits.Start)
	if ctx.Err() != nil {
		return answer
	}
	switch status := m.runOrAbandon(ctx); status {
	case statusInfeasible:
		return Answer{Status: lp.Infeasible, Bound: math.Inf(1)}
	case statusUnbounded, statusNoOptimum:
		answer.Status = lp.Unbounded
	case statusOptimal, statusInterrupt:
		m.fetch(&answer, status == statusOptimal)
	}
	return answer
}

// patience is how long HiGHS gets to stop. Its presolve can run for seconds without looking at the clock.
const patience = 300 * time.Millisecond

// runOrAbandon leaves a HiGHS object that does not stop in time to end by itself, and takes a new one.
func (m *MILP) runOrAbandon(ctx context.Context) int32 {
	busy, done := m.instance, make(chan int32, 1)
	go func() { done <- busy.run(ctx) }()
	select {
	case status := <-done:
		return status
	case <-ctx.Done():
	}
	select {
	case status := <-done:
		return status
	case <-time.After(patience):
	}
	fresh, err := NewMILP()
	if err != nil {
		return <-done
	}
	m.instance = fresh.instance
	m.problem = busy.problem
	go func() {
		<-done
		busy.Close()
	}()
	return statusError
}

func (m *MILP) sendStart(start []float64) {
	m.indices, m.values = m.indices[:0], m.values[:0]
	for j, x := range start {
		m.indices, m.values = append(m.indices, int32(j)), append(m.values, min(max(x, m.problem.Lower[j]), m.problem.Upper[j]))
	}
	// After presolve, HiGHS 1.15 can take a start for optimal although better points exist.
	m.c.setString(m.h, "presolve", "choose")
	if len(start) > 0 {
		m.c.setString(m.h, "presolve", "off")
		m.c.setStart(m.h, int32(len(start)), m.indices, m.values)
	}
}

func (m *MILP) fetch(answer *Answer, optimal bool) {
	var solution int32
	if m.c.intInfo(m.h, "primal_solution_status", &solution); solution == feasibleSolution || optimal {
		answer.Point = make([]float64, m.columns)
		m.c.solution(m.h, answer.Point, nil, nil, nil)
	}
	if optimal {
		answer.Status = lp.Optimal
	}
	nodes := int64(-1) // stays so if there was no search: without integers, or before it began
	m.c.int64Info(m.h, "mip_node_count", &nodes)
	switch {
	case nodes > 0 || (nodes == 0 && optimal):
		answer.Nodes = int(nodes)
		m.c.floatInfo(m.h, "mip_dual_bound", &answer.Bound)
	case optimal:
		m.c.floatInfo(m.h, "objective_function_value", &answer.Bound)
	}
}
