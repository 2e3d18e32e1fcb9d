package semiinfinite_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/discretize"
	"github.com/lipsolve/lipsolve/model"
)

var (
	seeds     = flag.Uint64("seeds", 3, "random models of each kind")
	firstSeed = flag.Uint64("first-seed", 0, "the first of the seeds")
	simplex   = flag.String("lp", "auto", "the LP of the random models")
	patience  = flag.Duration("patience", 0, "time limit of each random model; zero is none")
)

// trial is a random model in a disguise, with what brute force knows of it.
type trial struct {
	randomModel
	disguise
	truth  scanner
	source string
}

func newTrial(kind int, seed uint64, scaled, oracles bool) trial {
	d := dice{rand.New(rand.NewPCG(seed, uint64(kind)))}
	m, g := d.model(kinds[kind]), d.disguise(scaled, oracles)
	return trial{m, g, newScanner(m), g.source(m)}
}

// forEachTrial runs a test on the seeds of every kind.
func forEachTrial(t *testing.T, scaled, oracles bool, test func(*testing.T, kind, trial)) {
	for number, k := range kinds {
		for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
			t.Run(fmt.Sprint(k.name, "/", seed), func(t *testing.T) { test(t, k, newTrial(number, seed, scaled, oracles)) })
		}
	}
}

// Efforts count how often a method looks at its context. That ends a run at the same place on any machine.
const (
	brief = 5_000
	ample = 500_000
)

// impatient is a context that is cancelled after some looks.
type impatient struct {
	context.Context
	cancel func()
	looks  atomic.Int64
}

func (c *impatient) Err() error {
	if c.looks.Add(-1) < 0 {
		c.cancel()
	}
	return c.Context.Err()
}

func solveWithin(t *testing.T, effort int64, m method, p *model.Problem, oracles model.Oracles) *model.Result {
	t.Helper()
	p.Options.TimeLimit, p.Options.LP, p.Options.Workers = *patience, *simplex, 1
	ctx := &impatient{}
	ctx.Context, ctx.cancel = p.Options.WithTimeLimit(t.Context())
	defer ctx.cancel()
	ctx.looks.Store(effort)
	r, err := m(ctx, p, oracles, p.Options)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// solve checks whatever a method claims.
func (c trial) solve(t *testing.T, m method, p *model.Problem, effort int64) *model.Result {
	t.Helper()
	oracles := oraclesOf(t, p)
	r := solveWithin(t, effort, m, p, oracles)
	t.Log(r.Status, r.Message)
	if most := p.Options.MaxEvals; most > 0 && oracles.Evaluations() > most {
		t.Errorf("%d evaluations, with a limit of %d\n%s", oracles.Evaluations(), most, c.source)
	}
	if fault := c.fault(p, r); fault != "" {
		t.Errorf("%s (%s, %s): %s\n%s", r.Method, p.Options.Approach, r.Status, fault, c.source)
	}
	return r
}

func (c trial) fault(p *model.Problem, r *model.Result) string {
	if r.Status == model.Error {
		return r.Message
	}
	x := []float64{0, c.ranges[1][0], 0}
	if r.Point != nil {
		at := func(name string) float64 {
			return r.Point[slices.IndexFunc(p.Variables, func(v model.Variable) bool { return v.Name == name })]
		}
		x = []float64{c.plain("A", at("a")), c.plain("B", at("b")), at("n")}
		for j, limits := range c.ranges {
			x[j] = min(max(x[j], limits[0]), limits[1])
		}
	}
	// A disguise rounds the model. What it may have changed does not count.
	rounding := 1e-13
	for _, shift := range c.shift {
		rounding = max(rounding, 1e-14*math.Abs(shift))
	}
	if r.Point != nil && r.Certified {
		for _, b := range c.truth {
			for k := 0.0; k <= b.mostK; k++ {
				if worst := b.worst(x, k, 1000, rounding); c.require*(worst-rounding) > p.Options.Tol {
					return fmt.Sprintf("the point %v is violated by %v", x, c.require*worst)
				}
			}
		}
	}
	bound := math.Inf(1)
	if r.Bound != nil {
		bound = c.sign * *r.Bound
	}
	if better := c.feasibleBelow(bound-100*rounding, x); r.Certified && better != nil {
		return fmt.Sprintf("the bound is %v, but %v is feasible", bound, better)
	}
	return ""
}

// feasibleBelow looks for a feasible point below a bound, on a grid and ever closer around x.
func (c trial) feasibleBelow(bound float64, x []float64) []float64 {
	var points [][]float64
	b := c.ranges[1]
	for n := 0.0; n <= c.ranges[2][1]; n++ {
		for i := range 81 {
			points = append(points, []float64{float64(i)/20 - 2, b[0] + c.Float64()*(b[1]-b[0]), n})
		}
	}
	for step := 0.1; step > 1e-8; step /= 1.3 {
		points = append(points, []float64{min(max(x[0]+step*c.number(), -2), 2), min(max(x[1]+step*c.number(), b[0]), b[1]), x[2]})
	}
	objective := compile(c.objective)
	for _, z := range points {
		feasible := objective(z) < bound && c.truth.worst(z, 30, 0) < 0
		for _, nudge := range []float64{0, -1e-8, 1e-8} { // at the very edge, the scan's rounding would decide
			feasible = feasible && c.truth.worst([]float64{min(max(z[0]+nudge, -2), 2), z[1], z[2]}, 2000, 0) < -1e-8
		}
		if feasible {
			return z
		}
	}
	return nil
}

func (c trial) mustFinish(t *testing.T, r *model.Result) {
	t.Helper()
	if r.Status != model.Optimal && r.Status != model.Infeasible {
		t.Errorf("%s ended as %s after %d iterations: %s\n%s", r.Method, r.Status, r.Iterations, r.Message, c.source)
	}
}

func TestRandomModels(t *testing.T) {
	forEachTrial(t, false, false, func(t *testing.T, k kind, c trial) {
		p, effort := parse(t, c.source), int64(ample)
		if k.hard {
			effort = brief
		}
		r := c.solve(t, semiinfinite.Solve, p, effort)
		if !k.hard {
			c.mustFinish(t, r)
		}
		if r.Point != nil {
			if holds, finding, err := semiinfinite.Verify(t.Context(), p, nil, p.Options, r.Point); !holds {
				t.Errorf("%s %v\n%s", finding, err, c.source)
			}
		}
	})
}

func TestRandomModelsByDiscretisation(t *testing.T) {
	forEachTrial(t, false, false, func(t *testing.T, k kind, c trial) {
		p := parse(t, c.source)
		p.Options.Approach, p.Options.Filter = pick(c.dice, k.approaches...), c.chance(2)
		if !k.hard && slices.Equal(k.approaches, uncoupled) {
			c.mustFinish(t, c.solve(t, discretize.Solve, p, ample))
		} else {
			c.solve(t, discretize.Solve, p, brief)
		}
	})
}

func TestRandomInterruptions(t *testing.T) {
	forEachTrial(t, false, false, func(t *testing.T, k kind, c trial) {
		p := parse(t, c.source)
		p.Options.Approach = pick(c.dice, "auto", pick(c.dice, k.approaches...))
		c.solve(t, pick(c.dice, semiinfinite.Solve, discretize.Solve), p, int64(math.Exp2(9*c.Float64())))
	})
}

// The tolerance is absolute, so a scaled model may be too fine to finish. Whatever is claimed must still be true.
func TestRandomScaledModels(t *testing.T) {
	forEachTrial(t, true, false, func(t *testing.T, k kind, c trial) {
		p := parse(t, c.source)
		if c.chance(3) {
			p.Options.Approach = pick(c.dice, k.approaches...)
		}
		c.solve(t, semiinfinite.Solve, p, brief)
	})
}

func TestRandomModelsWithOracles(t *testing.T) {
	forEachTrial(t, false, true, func(t *testing.T, k kind, c trial) {
		p := parse(t, c.source)
		p.Options.Tol, p.Options.Gap, p.Options.AbsGap = 1e-3, 1e-2, 1e-2
		p.Options.MaxEvals = pick(c.dice, 1+c.IntN(100), 1000, 1000)
		p.Options.Knowledge = pick(c.dice, model.LevelAll, model.LevelAll, model.LevelSlopes, model.LevelLocal, model.LevelLipschitz)
		m := method(semiinfinite.Solve)
		if (slices.Equal(k.approaches, uncoupled) && c.blocks[0].stated == nil || c.blocks[0].lipschitz > 0) && c.chance(2) {
			m = discretize.Solve
		}
		c.solve(t, m, p, brief)
	})
}
