// Package lptest makes seeded linear programs, and checks a solver's answers by their certificates.
package lptest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lipsolve/lipsolve/internal/lp"
)

// Family is a kind of random LP.
type Family struct {
	Name      string
	Size      int     // the most columns
	Whole     bool    // small whole numbers, which make vertices degenerate
	Open      float64 // the chance that a side of a column is infinite
	Decades   float64 // rows and columns are scaled by up to so many powers of ten, either way
	Parallel  bool    // half the rows nearly repeat another
	Thin      bool    // many boxes are very thin or fixed
	Misplaced float64 // the chance that a row does not hold at the point that the others share
}

// Families covers what the search meets.
var Families = []Family{
	{Name: "boxed", Size: 30, Misplaced: 0.03},
	{Name: "degenerate", Size: 30, Whole: true, Misplaced: 0.03},
	{Name: "open", Size: 15, Open: 0.5, Misplaced: 0.03},
	{Name: "open-degenerate", Size: 15, Whole: true, Open: 0.5, Misplaced: 0.03},
	{Name: "badly-scaled", Size: 20, Decades: 3, Open: 0.1, Misplaced: 0.03},
	{Name: "parallel", Size: 15, Parallel: true, Misplaced: 0.01},
	{Name: "thin", Size: 20, Thin: true, Parallel: true, Decades: 1, Misplaced: 0.01},
}

type generator struct {
	Family
	*rand.Rand
	point, scale []float64
}

func (g *generator) number() float64 {
	if g.Whole {
		return float64(g.IntN(7) - 3)
	}
	return 6*g.Float64() - 3
}

func (g *generator) magnitude() float64 { return math.Pow(10, g.Decades*(2*g.Float64()-1)) }

// Generate returns the family's LP for a seed.
func (f Family) Generate(seed uint64) *lp.Problem {
	g := generator{Family: f, Rand: rand.New(rand.NewPCG(seed, 1))}
	n := 1 + g.IntN(f.Size)
	p := &lp.Problem{}
	p.Reset(n)
	for j := range n {
		scale, width := g.magnitude(), 1.0
		if f.Thin && g.IntN(2) == 0 {
			width = []float64{0, 1e-9, 1e-7, 1e-4}[g.IntN(4)]
		}
		x := g.number() * scale
		g.point, g.scale = append(g.point, x), append(g.scale, scale)
		if g.IntN(4) > 0 {
			p.Cost[j] = g.number() / scale
		}
		if g.Float64() >= f.Open {
			p.Lower[j] = x - math.Abs(g.number())*scale*width
		}
		if g.Float64() >= f.Open {
			p.Upper[j] = x + math.Abs(g.number())*scale*width
		}
	}
	for range g.IntN(2*n + 2) {
		p.Rows = append(p.Rows, g.row(p.Rows))
	}
	return p
}

func (g *generator) row(others []lp.Row) lp.Row {
	var row lp.Row
	n, scale := len(g.point), g.magnitude()
	if g.Parallel && len(others) > 0 && g.IntN(2) == 0 {
		model, angle := others[g.IntN(len(others))], math.Pow(10, -3-9*g.Float64())
		row.Columns = model.Columns
		for _, a := range model.Coefs {
			row.Coefs = append(row.Coefs, a*(1+angle*g.number()))
		}
	} else {
		for _, j := range g.Perm(n)[:1+g.IntN(min(n, 6))] {
			row.Columns = append(row.Columns, int32(j))
			row.Coefs = append(row.Coefs, g.number()*scale/g.scale[j])
		}
	}
	centre, size := activity(row, g.point)
	if g.Float64() < g.Misplaced {
		centre += 5 * g.number() * scale
	}
	room := func() float64 {
		if g.Whole {
			return float64(g.IntN(2))
		}
		return float64(g.IntN(3))*g.Float64()*scale + 1e-15*size // the centre is rounded
	}
	row.Lower, row.Upper = centre-room(), centre+room()
	switch g.IntN(5) {
	case 0, 1:
		row.Lower = math.Inf(-1)
	case 2, 3:
		row.Upper = math.Inf(1)
	}
	return row
}

// activity returns the row's value at x, and the sum of its terms' sizes.
func activity(row lp.Row, x []float64) (value, size float64) {
	for k, j := range row.Columns {
		value += row.Coefs[k] * x[j]
		size += math.Abs(row.Coefs[k] * x[j])
	}
	return value, size
}

// Objective returns c·x.
func Objective(p *lp.Problem, x []float64) (value float64) {
	for j, c := range p.Cost {
		value += c * x[j]
	}
	return value
}

// ErrUnproved marks an answer that may be right, but whose proof falls short.
var ErrUnproved = errors.New("unproved")

// Check verifies the certificate of a status: a feasible point and a matching bound, a proof of infeasibility, or a
// feasible point and a ray.
func Check(solver lp.Solver, p *lp.Problem, status lp.Status) error {
	bound := solver.Prove().Bound
	switch status {
	case lp.Optimal:
		if err := feasible(p, solver.Primal(), false); err != nil {
			return err
		}
		// Each row is known to rounding only, and its multiplier magnifies that.
		value, sensitivity := Objective(p, solver.Primal()), 0.0
		for i, y := range solver.Duals() {
			_, size := activity(p.Rows[i], solver.Primal())
			sensitivity += math.Abs(y) * size
		}
		if !(value-bound <= 1e-7*(1+math.Abs(value))+1e-14*sensitivity) {
			return fmt.Errorf("%w: objective %v, bound %v", ErrUnproved, value, bound)
		}
	case lp.Infeasible:
		if !math.IsInf(bound, 1) {
			return fmt.Errorf("%w: infeasible, bound %v", ErrUnproved, bound)
		}
	case lp.Unbounded:
		if !math.IsInf(bound, -1) || Objective(p, solver.Ray()) >= 0 {
			return fmt.Errorf("unbounded with bound %v and slope %v", bound, Objective(p, solver.Ray()))
		}
		return errors.Join(feasible(p, solver.Primal(), false), feasible(p, solver.Ray(), true))
	default:
		return fmt.Errorf("status %d", status)
	}
	return nil
}

// feasible checks a point, or a ray, for which every finite bound counts as zero.
func feasible(p *lp.Problem, x []float64, ray bool) error {
	misses := func(value, size, lower, upper float64) bool {
		if ray && !math.IsInf(lower, 0) {
			lower = 0
		}
		if ray && !math.IsInf(upper, 0) {
			upper = 0
		}
		return !(max(lower-value, value-upper) <= 1e-8+1e-11*size)
	}
	for j, value := range x {
		if misses(value, math.Abs(value), p.Lower[j], p.Upper[j]) {
			return fmt.Errorf("column %d is %v, outside [%v, %v]", j, value, p.Lower[j], p.Upper[j])
		}
	}
	for i, row := range p.Rows {
		if value, size := activity(row, x); misses(value, size, row.Lower, row.Upper) {
			return fmt.Errorf("row %d is %v, outside [%v, %v]", i, value, row.Lower, row.Upper)
		}
	}
	return nil
}

// edit makes one random change of the kinds that a search makes, to both the LP and the solver that holds it.
func edit(random *rand.Rand, solver lp.Solver, p *lp.Problem, spare []lp.Row) {
	j := random.IntN(len(p.Cost))
	switch kind := random.IntN(6); {
	case kind == 0:
		for k := range p.Cost {
			p.Cost[k] = 0
			solver.SetCost(k, 0)
		}
		p.Cost[j] = float64(2*random.IntN(2) - 1)
		solver.SetCost(j, p.Cost[j])
	case kind == 1 && p.Upper[j]-p.Lower[j] <= math.MaxFloat64:
		middle := (p.Lower[j] + p.Upper[j]) / 2
		*[]*float64{&p.Lower[j], &p.Upper[j]}[random.IntN(2)] = middle
		solver.SetBounds(j, p.Lower[j], p.Upper[j])
	case kind == 2 && len(p.Rows) > 0:
		i := random.IntN(len(p.Rows))
		p.Rows[i].Lower = math.Inf(-1)
		solver.SetRowBounds(i, p.Rows[i].Lower, p.Rows[i].Upper)
	case kind == 3:
		drop := make([]bool, len(p.Rows))
		for i := range drop {
			drop[i] = random.IntN(4) == 0
		}
		p.RemoveRows(drop)
		solver.RemoveRows(drop)
	case kind == 4:
		places := make([]lp.Place, len(p.Cost)+len(p.Rows))
		for k := range places {
			places[k] = lp.Place(random.IntN(3))
		}
		solver.SetBasis(places[:len(p.Cost)], places[len(p.Cost):])
	case len(spare) > 0:
		row := spare[random.IntN(len(spare))]
		p.Rows = append(p.Rows, row)
		solver.AddRow(row)
	}
}

// Session solves the family's LP for a seed with some of its rows, and again after each of several edits. It calls visit
// after every solve.
func (f Family) Session(solver lp.Solver, seed uint64, visit func(p *lp.Problem, status lp.Status)) {
	p, random := f.Generate(seed), rand.New(rand.NewPCG(seed, 2))
	spare := slices.Clone(p.Rows)
	p.Rows = p.Rows[:len(p.Rows)/2+random.IntN(len(p.Rows)/2+1)]
	p.Load(solver)
	for range 8 {
		visit(p, solver.Solve(context.Background(), math.Inf(1)))
		for range 1 + random.IntN(3) {
			edit(random, solver, p, spare)
		}
	}
}
