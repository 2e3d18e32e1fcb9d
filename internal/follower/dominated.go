package follower

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// Dominated returns the box with each variable of the follower fixed at a bound if a move towards that bound always
// lowers the cost and never harms a row. It holds every optimal reply.
func (l *Level) Dominated() []model.Interval {
	downhill := make([]float64, len(l.Box)) // the direction of each variable, for as long as nothing bars it
	for j, slope := range l.costSlopes(l.Box) {
		if l.IsY[j] && !slope.Has(0) {
			downhill[j] = -math.Copysign(1, slope.Lo)
		}
	}
	for _, r := range l.Rows {
		for j, slope := range slopesOf(r.Body, l.Box) {
			if change := slope.Scale(downhill[j]); !(change.Hi <= 0) || r.Equal && change.Lo < 0 {
				downhill[j] = 0
			}
		}
	}
	box := slices.Clone(l.Box)
	for _, j := range l.Y {
		end := box[j].Lo
		if downhill[j] > 0 {
			end = box[j].Hi
		}
		if downhill[j] != 0 && !math.IsInf(end, 0) && (whole(end) || !l.Problem.Variables[j].Integer) {
			box[j] = interval.Point(end)
		}
	}
	return box
}

// slopesOf encloses the slopes of e by the variables that occur in it, at a cost that does not grow with the others.
func slopesOf(e *expr.Expr, box []model.Interval) map[int]model.Interval {
	tape := expr.NewTape(e)
	variables := tape.Variables()
	own := make([]model.Interval, len(variables))
	renumbered := tape.Substitute(func(j int) *expr.Expr {
		k, _ := slices.BinarySearch(variables, j)
		own[k] = box[j]
		return expr.Var(k)
	})
	slopes := make(map[int]model.Interval, len(own))
	for k, slope := range newFunction(renumbered[0]).over(own).Slopes {
		slopes[variables[k]] = slope
	}
	return slopes
}
