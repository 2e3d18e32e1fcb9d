package lp

import (
	"math"
	"math/big"
	"math/bits"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// eliminationBudget limits the work of one correction, in interval operations: some tens of milliseconds.
const eliminationBudget = 2e6

// arithmetic is a field whose results enclose the true ones.
type arithmetic[T any] interface {
	number(x float64) T
	minusProduct(a, b, c T) T // a - b·c
	quotient(a, b T) T
	enclose(a T) interval.Interval
	effort(a T) int // of the operation that made a
}

type enclosures struct{}

func (enclosures) number(x float64) interval.Interval { return interval.Point(x) }
func (enclosures) minusProduct(a, b, c interval.Interval) interval.Interval {
	if c.Lo == c.Hi {
		return a.Sub(b.Scale(c.Lo))
	}
	return a.Sub(b.Mul(c))
}
func (enclosures) quotient(a, b interval.Interval) interval.Interval { return a.Div(b) }
func (enclosures) enclose(a interval.Interval) interval.Interval     { return a }
func (enclosures) effort(interval.Interval) int                      { return 1 }

type rationals struct{}

func (rationals) number(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }
func (rationals) minusProduct(a, b, c *big.Rat) *big.Rat {
	if b.Sign() == 0 || c.Sign() == 0 {
		return a
	}
	product := new(big.Rat).Mul(b, c)
	return product.Sub(a, product)
}
func (rationals) quotient(a, b *big.Rat) *big.Rat { return new(big.Rat).Quo(a, b) }
func (rationals) effort(a *big.Rat) int           { return 20 + (a.Num().BitLen()+a.Denom().BitLen())/4 }
func (rationals) enclose(a *big.Rat) interval.Interval {
	x, exact := a.Float64()
	if exact {
		return interval.Point(x)
	}
	return interval.New(interval.Prev(x), interval.Next(x))
}

// eliminator solves a system by sparse Gaussian elimination, an equation at a time. An equation that has no safe pivot
// is left unsolved, and an unknown that is no pivot is zero. Since the pivots exclude zero, the solution exists.
type eliminator[T any, A arithmetic[T]] struct {
	field   A
	effort  int
	pivots  []pivot[T]
	terms   []term[T]
	sides   []T     // by listed column: its reduced cost before the correction
	pivotOf []int32 // by unknown
	uses    []int32 // by unknown: the equations to come that hold it
	value   []T     // by unknown: its coefficient in the current equation, and in the end its correction
	present []bool
	index   []int32
	pending []uint64 // the pivots whose unknowns the current equation holds
}

// pivot is the equation δ[unknown] + Σ terms[start:end] = side, from the listed column with this number.
type pivot[T any] struct {
	unknown, column int32
	start, end      int
	side            T
}

type term[T any] struct {
	unknown int32
	coef    T
}

// solve sets the system's corrected multipliers and the reduced costs of its columns, unless that is too much work.
func (e *eliminator[T, A]) solve(z *system, cost []float64) bool {
	n := len(z.unknowns)
	e.effort, e.pivots, e.terms, e.sides, e.index = 0, e.pivots[:0], e.terms[:0], e.sides[:0], e.index[:0]
	e.pivotOf, e.uses = filled(e.pivotOf, n, none), zeroed(e.uses, n)
	e.value, e.present, e.pending = resized(e.value, n), zeroed(e.present, n), zeroed(e.pending, (n+63)/64)
	for _, column := range z.columns {
		for _, a := range z.equations.at(column.index) {
			e.uses[a.index]++
		}
	}
	for t, column := range z.columns {
		side := e.field.number(0)
		if cost != nil {
			side = e.field.number(cost[column.index])
		}
		for _, a := range z.equations.at(column.index) {
			coef := e.field.number(a.value)
			side = e.field.minusProduct(side, coef, e.field.number(z.unknowns[a.index].value.Lo))
			e.uses[a.index]--
			*e.slot(a.index) = coef
		}
		e.sides = append(e.sides, side)
		e.choosePivot(z, int32(t), e.reduce(side))
		if e.effort > eliminationBudget {
			return false
		}
	}
	e.substitute(z)
	return true
}

// slot returns an unknown's coefficient in the current equation.
func (e *eliminator[T, A]) slot(u int32) *T {
	if !e.present[u] {
		e.present[u], e.value[u], e.index = true, e.field.number(0), append(e.index, u)
		if p := e.pivotOf[u]; p != none {
			e.pending[p>>6] |= 1 << (p & 63)
		}
	}
	return &e.value[u]
}

// reduce eliminates the earlier pivots from the current equation, and returns its new side.
func (e *eliminator[T, A]) reduce(side T) T {
	for w := range e.pending {
		for e.pending[w] != 0 {
			p := &e.pivots[w<<6+bits.TrailingZeros64(e.pending[w])]
			e.pending[w] &= e.pending[w] - 1
			factor := e.value[p.unknown]
			side = e.field.minusProduct(side, factor, p.side)
			for _, t := range e.terms[p.start:p.end] {
				coef := e.slot(t.unknown)
				*coef = e.field.minusProduct(*coef, factor, t.coef)
			}
			e.effort += (1 + p.end - p.start) * e.field.effort(side)
		}
	}
	return side
}

// choosePivot solves the current equation for an unknown that can bear the correction and that few others hold.
func (e *eliminator[T, A]) choosePivot(z *system, column int32, side T) {
	needed := e.field.enclose(side).Mag()
	best, bestScore := int32(none), 0.0
	for _, u := range e.index {
		if e.pivotOf[u] != none {
			continue
		}
		coef := e.field.enclose(e.value[u])
		reach, uses := math.Abs(coef.Clamp(0))*z.weight[u], float64(1+e.uses[u])
		if score := reach / (uses * uses); score > bestScore && 2*reach >= needed {
			best, bestScore = u, score
		}
	}
	start := len(e.terms)
	for _, u := range e.index {
		e.present[u] = false
		if best != none && u != best && e.pivotOf[u] == none && e.field.enclose(e.value[u]).Mag() != 0 {
			e.terms = append(e.terms, term[T]{u, e.field.quotient(e.value[u], e.value[best])})
		}
	}
	e.index = e.index[:0]
	if best != none {
		e.pivotOf[best] = int32(len(e.pivots))
		e.pivots = append(e.pivots, pivot[T]{best, column, start, len(e.terms), e.field.quotient(side, e.value[best])})
	}
}

func (e *eliminator[T, A]) substitute(z *system) {
	f := e.field
	z.corrected = append(z.corrected[:0], z.unknowns...)
	for k := len(e.pivots) - 1; k >= 0; k-- {
		p := &e.pivots[k]
		delta := p.side
		for _, t := range e.terms[p.start:p.end] {
			if e.pivotOf[t.unknown] != none {
				delta = f.minusProduct(delta, t.coef, e.value[t.unknown])
			}
		}
		e.value[p.unknown] = delta
		y := &z.corrected[p.unknown].value
		*y = f.enclose(f.minusProduct(f.number(y.Lo), delta, f.number(-1)))
	}
	solved := e.pivots
	for t := range z.columns {
		column := &z.columns[t]
		if len(solved) > 0 && int(solved[0].column) == t {
			column.reduced, solved = interval.Point(0), solved[1:]
			continue
		}
		reduced := e.sides[t]
		for _, a := range z.equations.at(column.index) {
			if e.pivotOf[a.index] != none {
				reduced = f.minusProduct(reduced, e.value[a.index], f.number(a.value))
			}
		}
		column.reduced = f.enclose(reduced)
	}
}
