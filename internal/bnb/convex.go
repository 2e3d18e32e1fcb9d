package bnb

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/squares"
	"github.com/lipsolve/lipsolve/model"
)

// minimand returns the objective to minimise, with its convex quadratic parts as squares.
func (c *compiler) minimand(problem *model.Problem) *expr.Expr {
	e := expr.Scale(problem.Sense.Sign(), problem.Objective)
	if lower := squares.Below(e, c.domain, c.integer); lower != nil {
		return lower
	}
	return e
}

// withSquares returns the constraints with their convex quadratic parts as squares. That relaxes one side, so a
// constraint with two stays as it is too.
func (c *compiler) withSquares(constraints []model.Constraint) (all []model.Constraint) {
	for _, con := range constraints {
		replaced := false
		for sign, side := range [2]float64{con.Upper, -con.Lower} {
			if !finite(side) {
				continue
			}
			if lower := squares.Below(expr.Scale(float64(1-2*sign), con.Body), c.domain, c.integer); lower != nil {
				all = append(all, model.Constraint{Name: con.Name, Body: lower, Lower: math.Inf(-1), Upper: side})
				replaced = math.IsInf(con.Lower, -1) || math.IsInf(con.Upper, 1)
			}
		}
		if !replaced {
			all = append(all, con)
		}
	}
	return all
}

// separateNorm adds a tangent plane where a term is a norm, √(c + Σ a·y²), which is convex though the root is not.
// By Cauchy and Schwarz, the norm is at least g₀ + Σ g·y whenever g₀²/c + Σ g²/a <= 1.
func (s *search) separateNorm(t *term, x []float64) bool {
	prog := s.cur.prog
	d := prog.definitions[t.a]
	if t.Op != expr.OpPower || t.P != 0.5 || d.kind != kindRow {
		return false
	}
	row := &prog.rows[d.index]
	columns, coefs, constant, square := []int32{t.out}, []float64{1}, iv.AddDown(-row.Lower, -row.Error), 0.0
	for k, j := range prog.arguments(t.a) {
		if inner, a := prog.termOf(j), row.Coefs[k]; inner != nil && inner.Op == expr.OpPower && inner.P == 2 && a > 0 {
			columns, coefs, square = append(columns, inner.a), append(coefs, -a*x[inner.a]), square+a*x[inner.a]*x[inner.a]
		} else {
			constant = iv.AddDown(constant, s.cur.box[j].Scale(a).Lo)
		}
	}
	if square += constant; len(columns) == 1 || constant < 0 || !(square > 1e-100 && square < 1e100) {
		return false
	}
	norm := math.Sqrt(square) * (1 + float64(len(columns)+4)*0x1p-50) // covers the rounding here
	for k := range coefs[1:] {
		coefs[k+1] /= norm
	}
	return s.addCut(columns, coefs, constant/norm, x)
}
