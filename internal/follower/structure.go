package follower

import (
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// Integers counts the integer variables among the given ones.
func (l *Level) Integers(variables []int) int {
	count := 0
	for _, j := range variables {
		if l.Problem.Variables[j].Integer {
			count++
		}
	}
	return count
}

// Open reports whether a variable of the follower lacks a bound.
func (l *Level) Open() bool {
	return slices.ContainsFunc(l.Y, func(j int) bool { return !l.Box[j].Bounded() })
}

// IntegerLinking reports whether all linking variables are integer.
func (l *Level) IntegerLinking() bool { return l.Integers(l.Linking) == len(l.Linking) }

// Polyhedral reports whether, for each x, every row is affine in the follower's variables.
func (l *Level) Polyhedral() bool {
	degree := degrees(l.tape, l.IsY)
	return !slices.ContainsFunc(l.tape.Roots[1:], func(root int) bool { return degree[root] > 1 })
}

// Smooth reports whether the cost and the rows are proved to have continuous derivatives in y wherever they are
// defined in the box, on a domain that is open in it. Only then must an optimal reply be stationary.
func (l *Level) Smooth() bool { return l.smooth }

func (l *Level) provedSmooth() bool {
	degree, ranges := degrees(l.tape, l.IsY), stepRanges(l.tape, l.Box)
	for i, s := range l.tape.Steps {
		if degree[i] == 0 || len(s.In) == 0 {
			continue
		}
		least := ranges[s.In[0]].Lo
		switch fractional := s.Op == expr.OpPower && !whole(s.Value) && s.Value > 0; {
		case s.Op == expr.OpCall, s.Op == expr.OpAbs, s.Op == expr.OpMin, s.Op == expr.OpMax,
			(s.Op == expr.OpSqrt || fractional && s.Value < 1) && least <= 0,
			fractional && least < 0:
			return false
		}
	}
	return true
}

// LinearRows reports whether every row is linear in y with constant coefficients.
func (l *Level) LinearRows() bool {
	return !slices.ContainsFunc(l.Rows, func(r Row) bool { return !l.LinearInY(r.Body) })
}

// SameRays reports whether a follower that is unbounded at one x has an optimum at none: its rays and their costs do
// not depend on x.
func (l *Level) SameRays() bool { return l.LinearInY(l.Cost) && l.LinearRows() }

// Convex reports whether the cost and the rows are proved convex in y for every x, the equalities affine.
func (l *Level) Convex() bool { return l.convex }

func (l *Level) provedConvex() bool {
	for _, r := range l.Rows {
		if Degree(r.Body, l.IsY) > 1 && (r.Equal || !l.convexInY(r.Body)) {
			return false
		}
	}
	return l.convexInY(l.Cost)
}

// convexInY tries the rules of composition, and then the Hessian of the terms that they leave, or of all.
func (l *Level) convexInY(e *expr.Expr) bool {
	t := Flatten(e)
	doubtful := t.keep(func(k int) bool { return !l.shapeOf(t.Parts[k]).times(interval.Point(t.Coefs[k])).convex })
	return len(doubtful.Parts) == 0 || l.smooth && (l.semidefinite(doubtful.Expr()) || l.semidefinite(e))
}

// shape says what a function of y is proved to be; an affine one is both.
type shape struct{ convex, concave bool }

func (s shape) times(factor model.Interval) shape {
	switch {
	case s.convex && s.concave, factor.Lo >= 0:
		return s
	case factor.Hi <= 0:
		return shape{s.concave, s.convex}
	}
	return shape{}
}

func (s shape) plus(t shape) shape { return shape{s.convex && t.convex, s.concave && t.concave} }

// of returns the shape of h(inner), where h has the shape s and slopes of the given sign.
func (s shape) of(inner shape, slope model.Interval) shape { return s.plus(inner.times(slope)) }

func (l *Level) shapeOf(e *expr.Expr) shape {
	tape := expr.NewTape(e)
	degree, ranges := degrees(tape, l.IsY), stepRanges(tape, l.Box)
	shapes := make([]shape, len(tape.Steps))
	for i, s := range tape.Steps {
		if shapes[i] = (shape{true, true}); degree[i] <= 1 {
			continue
		}
		a, b := s.In[0], s.In[len(s.In)-1]
		switch {
		case s.Op == expr.OpSum:
			for k, in := range s.In {
				shapes[i] = shapes[i].plus(shapes[in].times(interval.Point(s.Coefs[k])))
			}
		case (s.Op == expr.OpMul || s.Op == expr.OpDiv) && degree[b] == 0:
			shapes[i] = shapes[a].times(ranges[b])
		case s.Op == expr.OpMul && degree[a] == 0:
			shapes[i] = shapes[b].times(ranges[a])
		case s.Op == expr.OpDiv && degree[a] == 0:
			shapes[i] = powerShape(shapes[b], ranges[b], -1).times(ranges[a])
		default:
			shapes[i] = composed(s.Expr, shapes[a].plus(shapes[b]), ranges[a])
		}
	}
	return shapes[tape.Roots[0]]
}

var rising, falling = interval.Point(1), interval.Point(-1)

func composed(e *expr.Expr, inner shape, within model.Interval) shape {
	switch e.Op {
	case expr.OpPower:
		return powerShape(inner, within, e.Value)
	case expr.OpAbs:
		return shape{convex: true}.of(inner, within)
	case expr.OpExp, expr.OpMax:
		return shape{convex: true}.of(inner, rising)
	case expr.OpLog, expr.OpSqrt, expr.OpMin:
		return shape{concave: true}.of(inner, rising)
	}
	return shape{}
}

func powerShape(inner shape, within model.Interval, p float64) shape {
	switch {
	case p > 0 && whole(p/2), p > 1 && within.Lo >= 0:
		return shape{convex: true}.of(inner, within)
	case p > 0 && p < 1:
		return shape{concave: true}.of(inner, rising)
	case p < 0 && within.Lo >= 0:
		return shape{convex: true}.of(inner, falling)
	}
	return shape{}
}

// mostHessianWork keeps the proof of convexity to a few seconds, as no time limit ends it.
const mostHessianWork = 20_000_000

// semidefinite proves that e's Hessian in y is positive semidefinite on the box, by interval elimination.
func (l *Level) semidefinite(e *expr.Expr) bool {
	t := Flatten(e)
	e = t.keep(func(k int) bool { return Degree(t.Parts[k], l.IsY) > 1 }).Expr()
	tape := expr.NewTape(e)
	if !definedOn(tape, l.Box) {
		return false
	}
	own := slices.DeleteFunc(tape.Variables(), func(j int) bool { return !l.IsY[j] })
	if len(own)*(len(tape.Steps)+len(l.Box)) > mostHessianWork {
		return false
	}
	h := make([][]model.Interval, len(own))
	for a, j := range own {
		second := newFunction(tape.Derivatives(j)[0]).over(l.Box)
		for _, k := range own {
			h[a] = append(h[a], second.Slopes[k])
		}
	}
	for k := range h {
		if !(h[k][k].Lo >= 0) {
			return false
		}
		for a := k + 1; a < len(h); a++ {
			if h[a][k].Mag() == 0 {
				continue
			}
			if h[k][k].Lo == 0 {
				return false
			}
			h[a][a] = h[a][a].Sub(h[a][k].Sqr().Div(h[k][k]))
			for b := k + 1; b < a; b++ {
				h[a][b] = h[a][b].Sub(h[a][k].Mul(h[b][k]).Div(h[k][k]))
			}
		}
	}
	return true
}
