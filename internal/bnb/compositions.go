package bnb

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// Some compositions of terms are convex or concave though their parts are not. Their tangent planes spare the
// branching that the parts would need.

// separateComposition adds the tangent plane at x of a composition that ends in t, if x violates it.
func (s *search) separateComposition(t *term, x []float64, needs sides) bool {
	root, inner := t.Op == expr.OpPower && t.P == 0.5, s.cur.prog.termOf(t.a)
	switch {
	case inner != nil && root && inner.Op == expr.OpMul:
		return needs&tooHigh != 0 && s.separateMean(t.out, inner.a, inner.b, x)
	case needs&tooLow == 0:
		return false
	case inner != nil && t.Op == expr.OpDiv && inner.isSquare():
		return s.separatePerspective(t.out, inner.a, t.b, x)
	case root:
		return s.separateNorm(t, x)
	}
	return t.Op == expr.OpLog && !t.Entropy && s.separateLogSum(t, x)
}

func (t *term) isSquare() bool { return t.Op == expr.OpPower && t.P == 2 }

// separateMean uses √(a·b) <= g·a + h·b, for a, b >= 0 and 4·g·h >= 1.
func (s *search) separateMean(out, a, b int32, x []float64) bool {
	g := min(max(math.Sqrt(x[b]/x[a])/2, 1e-4), 1e4)
	return s.cur.box[a].Lo >= 0 && s.cur.box[b].Lo >= 0 && g > 0 &&
		s.addCut([]int32{out, a, b}, []float64{-1, g, iv.DivUp(0.25, g)}, 0, x)
}

// separatePerspective uses a²/b >= 2·g·a - g²·b, for b > 0.
func (s *search) separatePerspective(out, a, b int32, x []float64) bool {
	g := min(max(x[a]/x[b], -1e4), 1e4)
	return s.cur.box[b].Lo >= 0 && a != b && finite(g) &&
		s.addCut([]int32{out, a, b}, []float64{1, -2 * g, iv.MulUp(g, g)}, 0, x)
}

// positiveSum bounds a column from below by constant + Σ coef·f(column), with positive coefs, where f is one kind of
// term. The parts are nil if there is no such sum, or if the constant would be negative.
func (s *search) positiveSum(column int32, isKind func(*term) bool) (parts []entry, constant float64) {
	prog := s.cur.prog
	d := prog.definitions[column]
	if d.kind != kindRow {
		return nil, 0
	}
	row := &prog.rows[d.index]
	constant = iv.AddDown(-row.Lower, -row.Error)
	for k, j := range prog.arguments(column) {
		if inner := prog.termOf(j); inner != nil && isKind(inner) && row.Coefs[k] > 0 {
			parts = append(parts, entry{inner.a, row.Coefs[k]})
		} else {
			low := s.cur.box[j].Scale(row.Coefs[k]).Lo
			constant = iv.AddDown(constant, low-roundingOf(low))
		}
	}
	if constant < 0 {
		return nil, 0
	}
	return parts, constant
}

// separateNorm uses √(c + Σ a·y²) >= g₀ + Σ g·y, for g₀²/c + Σ g²/a <= 1, after Cauchy and Schwarz.
func (s *search) separateNorm(t *term, x []float64) bool {
	parts, constant := s.positiveSum(t.a, (*term).isSquare)
	square := constant
	for _, e := range parts {
		square += e.coef * x[e.column] * x[e.column]
	}
	if parts == nil || !(square > 1e-100 && square < 1e100) {
		return false
	}
	norm := math.Sqrt(square) * (1 + float64(len(parts)+5)*0x1p-50) // covers the rounding here
	columns, coefs := []int32{t.out}, []float64{1}
	for _, e := range parts {
		columns, coefs = append(columns, e.column), append(coefs, -e.coef*x[e.column]/norm)
	}
	return s.addCut(columns, coefs, constant/norm, x)
}

// separateLogSum uses log(c + Σ a·exp(y)) >= p₀·log(c/p₀) + Σ p·(y + log(a/p)), for shares that add up to one, after
// Jensen. The shares are multiples of 2⁻⁴⁰, so that they do so exactly.
func (s *search) separateLogSum(t *term, x []float64) bool {
	parts, constant := s.positiveSum(t.a, func(t *term) bool { return t.Op == expr.OpExp })
	total := constant
	for _, e := range parts {
		total += e.coef * math.Exp(x[e.column])
	}
	if parts == nil || !(total > 1e-100 && total < 1e100) {
		return false
	}
	columns, coefs, lower, left := []int32{t.out}, []float64{1}, 0.0, 1.0
	take := func(a, size float64, last bool) float64 {
		p := min(left, math.Floor(size/total*0x1p40)/0x1p40)
		if last {
			p = left
		}
		if left -= p; p > 0 {
			lower = iv.AddDown(lower, iv.Point(a).Div(iv.Point(p)).Log().Scale(p).Lo)
		}
		return p
	}
	take(constant, constant, false)
	for k, e := range parts {
		columns, coefs = append(columns, e.column), append(coefs, -take(e.coef, e.coef*math.Exp(x[e.column]), k == len(parts)-1))
	}
	return s.addCut(columns, coefs, lower, x)
}
