package bnb

import (
	"math"
	"math/big"
	"slices"

	"github.com/lipsolve/lipsolve/internal/lp"
)

// followRay handles an unbounded LP. With a feasible point and a ray that no nonlinear part feels, the problem is
// unbounded. Otherwise the working point moves out along the ray, where cuts or a split may close it off.
func (s *search) followRay() {
	x, ray := slices.Clone(s.relaxed.solver.Primal()), slices.Clone(s.relaxed.solver.Ray())
	s.takePoint(x)
	if s.config.Lazy == nil && s.root != nil && s.provesRay(ray) {
		if s.best.point == nil && !s.hasCostlyCall() {
			s.offer(s.cur.point)
		}
		s.unbounded = s.best.point != nil
		return
	}
	size, length := 1.0, 0.0
	for j := range s.cur.box {
		if ray[j] != 0 {
			size, length = max(size, math.Abs(x[j])), max(length, math.Abs(ray[j]))
		}
	}
	for j := range s.cur.box {
		x[j] += min(10*size, 1e9) * ray[j] / length
	}
	s.takePoint(x)
}

// provesRay reports whether an exact ray near this one keeps every feasible point feasible and improves the
// objective. It is rational, so some multiple of it is whole in the integer columns.
func (s *search) provesRay(ray []float64) bool {
	exact := s.exactRay(ray)
	if exact == nil || exact[s.base.objective].Sign() >= 0 ||
		slices.ContainsFunc(s.base.squared, func(j int) bool { return exact[j].Sign() != 0 }) {
		return false
	}
	stays := func(sign int, lower, upper float64) bool {
		return (sign <= 0 || math.IsInf(upper, 1)) && (sign >= 0 || math.IsInf(lower, -1))
	}
	for j, r := range exact {
		kind := s.base.definitions[j].kind
		if r.Sign() != 0 && (s.base.nonlinear[j] || kind == kindTerm || kind == kindCall) {
			return false
		}
	}
	for j, v := range s.problem.Variables {
		if !stays(exact[j].Sign(), v.Lower, v.Upper) {
			return false
		}
	}
	for _, c := range append([]choice{{s.base.limits}}, s.base.choices...) {
		if slices.ContainsFunc(slices.Concat(c...), func(l limit) bool { return !stays(exact[l.column].Sign(), l.Lo, l.Hi) }) {
			return false
		}
	}
	return !slices.ContainsFunc(s.base.rows, func(row lp.Row) bool { return !stays(exactActivity(row, exact).Sign(), row.Lower, row.Upper) })
}

func exactActivity(row lp.Row, x []*big.Rat) *big.Rat {
	sum := new(big.Rat)
	for k, j := range row.Columns {
		if x[j].Sign() != 0 {
			sum.Add(sum, new(big.Rat).Mul(new(big.Rat).SetFloat64(row.Coefs[k]), x[j]))
		}
	}
	return sum
}

// exactRay corrects a ray so that the rows that it nearly keeps constant stay exactly constant, by Gauss-Jordan
// elimination over its support. It returns nil if that is too large.
func (s *search) exactRay(ray []float64) []*big.Rat {
	const largestSupport = 150
	exact, length := make([]*big.Rat, len(s.base.domain)), 0.0
	for j := range exact {
		length = max(length, math.Abs(ray[j]))
	}
	var support []int32
	for j := range exact {
		if exact[j] = new(big.Rat); math.Abs(ray[j]) > 1e-13*length {
			exact[j].SetFloat64(ray[j])
			support = append(support, int32(j))
		}
	}
	if !finite(length) || len(support) > largestSupport {
		return nil
	}
	var reduced [][]*big.Rat
	var pivots []int
	for _, row := range s.base.rows {
		if equation := levelEquation(row, ray, support); equation != nil {
			reduced, pivots = eliminate(reduced, pivots, equation)
		}
	}
	for i, pivot := range pivots {
		value := new(big.Rat)
		for k, a := range reduced[i] {
			if k != pivot {
				value.Sub(value, new(big.Rat).Mul(a, exact[support[k]]))
			}
		}
		exact[support[pivot]] = value
	}
	return exact
}

// levelEquation returns a row's coefficients on the support if the ray nearly keeps the row constant.
func levelEquation(row lp.Row, ray []float64, support []int32) []*big.Rat {
	size := 0.0
	for k, j := range row.Columns {
		size += math.Abs(row.Coefs[k] * ray[j])
	}
	if size == 0 || math.Abs(activity(&row, ray)) > 1e-9*size {
		return nil
	}
	equation := make([]*big.Rat, len(support))
	for k, j := range support {
		if equation[k] = new(big.Rat); slices.Contains(row.Columns, j) {
			equation[k].SetFloat64(row.Coefs[slices.Index(row.Columns, j)])
		}
	}
	return equation
}

// eliminate adds an equation to a system in reduced row echelon form.
func eliminate(reduced [][]*big.Rat, pivots []int, equation []*big.Rat) ([][]*big.Rat, []int) {
	subtract := func(from, row []*big.Rat, pivot int) {
		if factor := new(big.Rat).Set(from[pivot]); factor.Sign() != 0 {
			for k := range from {
				from[k].Sub(from[k], new(big.Rat).Mul(factor, row[k]))
			}
		}
	}
	for i, pivot := range pivots {
		subtract(equation, reduced[i], pivot)
	}
	pivot := slices.IndexFunc(equation, func(a *big.Rat) bool { return a.Sign() != 0 })
	if pivot < 0 {
		return reduced, pivots
	}
	scale := new(big.Rat).Inv(equation[pivot])
	for _, a := range equation {
		a.Mul(a, scale)
	}
	for _, row := range reduced {
		subtract(row, equation, pivot)
	}
	return append(reduced, equation), append(pivots, pivot)
}
