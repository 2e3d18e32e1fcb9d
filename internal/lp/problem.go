package lp

import "math"

// Problem is an LP exactly as it was given. Solvers keep one, and proofs refer to it alone.
type Problem struct {
	Cost, Lower, Upper []float64
	Rows               []Row
}

// Reset leaves this many free columns at no cost, and no rows.
func (p *Problem) Reset(columns int) {
	p.Cost = zeroed(p.Cost, columns)
	p.Lower = filled(p.Lower, columns, math.Inf(-1))
	p.Upper = filled(p.Upper, columns, math.Inf(1))
	p.Rows = p.Rows[:0]
}

// Load resets a solver to this LP.
func (p *Problem) Load(solver Solver) {
	solver.Reset(len(p.Cost))
	for j, c := range p.Cost {
		solver.SetCost(j, c)
		solver.SetBounds(j, p.Lower[j], p.Upper[j])
	}
	for _, row := range p.Rows {
		solver.AddRow(row)
	}
}

// RemoveRows deletes the rows marked in drop.
func (p *Problem) RemoveRows(drop []bool) { p.Rows = without(p.Rows, 0, drop) }

// without deletes s[first+i] for each i marked in drop.
func without[T any](s []T, first int, drop []bool) []T {
	kept := s[:first]
	for i := range s[first:] {
		if i >= len(drop) || !drop[i] {
			kept = append(kept, s[first+i])
		}
	}
	return kept
}

// crossed reports whether no real number lies between the bounds.
func crossed(lower, upper float64) bool {
	return lower > upper || lower > math.MaxFloat64 || upper < -math.MaxFloat64
}
