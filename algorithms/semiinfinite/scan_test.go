package semiinfinite_test

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
)

// formula evaluates a part of a random model at A, B, N, Y and K.
type formula func(z []float64) float64

func compile(source string) formula {
	e, err := expr.Parse(source, expr.ScopeOf([]string{"A", "B", "N", "Y", "K"}))
	if err != nil {
		panic(err)
	}
	tape := expr.NewTape(e)
	values := make([]float64, len(tape.Steps))
	return func(z []float64) float64 {
		tape.Eval(z, values)
		return values[tape.Roots[0]]
	}
}

// scanner finds the worst cases of a random model by brute force. It shares no search and no interval with the methods.
type scanner []scannedBlock

type scannedBlock struct {
	require, root formula
	atMost        []formula
	mostK         float64
}

func newScanner(m randomModel) (s scanner) {
	for _, b := range m.blocks {
		scanned := scannedBlock{require: compile(b.require), mostK: b.mostK}
		if b.root != "" {
			scanned.root = compile(b.root)
		}
		for _, source := range b.atMost {
			scanned.atMost = append(scanned.atMost, compile(source))
		}
		s = append(s, scanned)
	}
	return s
}

// worst returns the greatest violation at x, or the first that passes enough.
func (s scanner) worst(x []float64, steps int, enough float64) float64 {
	worst := math.Inf(-1)
	for _, b := range s {
		for k := 0.0; k <= b.mostK && worst <= enough; k++ {
			worst = max(worst, b.worst(x, k, steps, 0))
		}
	}
	return worst
}

// worst counts a value of Y only if it has the given room in its bounds and inequalities.
func (b scannedBlock) worst(x []float64, k float64, steps int, room float64) float64 {
	z := append(slices.Clone(x), 0, k)
	along := func(f formula) curve {
		return func(y float64) float64 {
			z[3] = y
			return f(z)
		}
	}
	grid := make([]float64, steps+1)
	for i := range grid {
		grid[i] = 2*float64(i)/float64(steps) - 1
	}
	var ys []float64
	if b.root != nil {
		ys = slices.DeleteFunc(along(b.root).roots(grid, room), func(y float64) bool { return math.Abs(y) > 1-room })
	} else {
		ys = along(b.require).landmarks(grid)
		for _, f := range b.atMost {
			shifted := curve(func(y float64) float64 { return along(f)(y) + 2*room + 1e-15 })
			ys = slices.Concat(ys, shifted.landmarks(grid), shifted.roots(grid, 0))
		}
	}
	worst := math.Inf(-1)
	for _, y := range ys {
		if !slices.ContainsFunc(b.atMost, func(f formula) bool { return !(along(f)(y) <= -room) }) {
			violation := along(b.require)(y)
			if math.IsNaN(violation) {
				return math.Inf(1)
			}
			worst = max(worst, violation)
		}
	}
	return worst
}

type curve func(y float64) float64

// edge returns the last value from a towards b that passes a test, which a does and b does not.
func edge(a, b float64, passes func(float64) bool) float64 {
	for range 60 {
		if middle := (a + b) / 2; passes(middle) {
			a = middle
		} else {
			b = middle
		}
	}
	return a
}

// landmarks adds to a grid the ends of the curve's domain and its turning points, in order.
func (c curve) landmarks(grid []float64) []float64 {
	const step = 1e-8
	defined := func(y float64) bool { return !math.IsNaN(c(y)) }
	rises := func(y float64) bool { return c(min(y+step, 1)) > c(max(y-step, -1)) }
	for _, test := range []func(float64) bool{defined, rises} {
		var finer []float64
		before := false
		for i, y := range grid {
			now := test(y)
			if i > 0 && before && !now {
				finer = append(finer, edge(grid[i-1], y, test))
			} else if i > 0 && now && !before {
				finer = append(finer, edge(y, grid[i-1], test))
			}
			finer, before = append(finer, y), now
		}
		grid = finer
	}
	return grid
}

// roots returns the zeros between landmarks at which the curve is at least room from zero.
func (c curve) roots(grid []float64, room float64) (roots []float64) {
	last, before := 0.0, math.NaN()
	for _, y := range c.landmarks(grid) {
		now := c(y)
		switch {
		case math.Abs(now) < room:
			continue
		case now == 0:
			roots = append(roots, y)
		case now*before < 0:
			roots = append(roots, edge(last, y, func(y float64) bool { return c(y)*before > 0 }))
		}
		last, before = y, now
	}
	return roots
}
