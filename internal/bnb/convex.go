package bnb

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

// minimand returns the objective to minimise, with its convex quadratic parts as squares.
func (c *compiler) minimand(problem *model.Problem) *expr.Expr {
	e := expr.Scale(problem.Sense.Sign(), problem.Objective)
	if lower := c.squares.Below(e, c.domain, c.integer); lower != nil {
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
			if lower := c.squares.Below(expr.Scale(float64(1-2*sign), con.Body), c.domain, c.integer); lower != nil {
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
