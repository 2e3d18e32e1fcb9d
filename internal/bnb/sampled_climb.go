package bnb

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/check"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// climb is a trust-region search for a good point that spends few evaluations: each step descends on surrogates of
// the calls, with the rest of the problem exact, and evaluates the result. It takes one step a round, so that its
// points share their batches with those of the proof. Nothing here is part of a proof.
type climb struct {
	s *search
	// prog is the program at the start, with calls that may be asked anywhere.
	prog program
	// on is a search that sees the surrogates instead of the oracles.
	on      *search
	oracles *surrogates

	// centre is the best point so far, over all columns, and radius the trust region's share of each input's range.
	centre trial
	radius float64
	// penalty is the cost of violating the constraints by one.
	penalty float64
	// pending is being evaluated, and expected is what the surrogates make of it.
	pending  []float64
	expected trial
	// distrust says that the last step failed, so the samples must span the trust region before the next.
	distrust bool
	// closing says that the surrogates saw no gain, which only a full set of samples may confirm.
	closing bool
	steps   int
	// jumping says that the pending point changes a decision from outside the trust region; misses counts those that
	// were no better.
	jumping bool
	misses  int
}

// trial is a point with its objective, negated for a maximum, and its violation.
type trial struct {
	x                    []float64
	objective, violation float64
}

const (
	widestRadius   = 0.5
	thinnestRadius = 1e-10
	// finalRadius is the radius at which surrogates that see no further gain are believed.
	finalRadius = 0.03
	mostMisses  = 6
)

func (s *search) newClimb(start []float64, radius float64) *climb {
	c := &climb{s: s, prog: *s.cur.prog, oracles: &surrogates{Oracles: s.oracles}, radius: radius, distrust: true}
	c.centre = trial{slices.Clone(start), math.Inf(1), math.Inf(1)}
	c.prog.calls = slices.Clone(c.prog.calls)
	for i, original := range c.prog.calls {
		if modelled(original) {
			loose, info := *original, *original.info
			loose.free, loose.info, info.WholeNumbers = true, &info, false
			c.prog.calls[i] = &loose
		}
	}
	problem := *s.problem
	problem.Origin = nil
	c.on = &search{ctx: s.ctx, problem: &problem, oracles: c.oracles, tol: s.tol, base: s.base, root: s.root}
	c.on.config.Options = model.Options{Gap: min(s.config.Options.Gap, 1e-3) / 100, AbsGap: min(s.config.Options.AbsGap, 1e-3) / 100}
	c.on.local = localSearch{solver: s.weak.climbing.solver, prop: propagator{hair: s.prop.hair, narrowCall: func(int) bool { return true }}}
	c.on.startIncumbent()
	c.pending = c.centre.x
	return c
}

// modelled reports whether a climb sees a call through a surrogate.
func modelled(c *call) bool { return c.info.Costly || !c.boxed() }

// next returns the points to evaluate, or nil once the climb has ended.
func (c *climb) next() []probePoint {
	for limit := c.mostSteps(); c.steps < limit && c.radius > thinnestRadius && !c.s.stopped(); c.steps++ {
		if c.pending != nil {
			if points := c.s.missingAt(c.pending); len(points) > 0 {
				return points
			}
			c.judge()
		}
		if !c.fit() {
			return nil
		}
		if c.distrust {
			if points := c.explore(); len(points) > 0 {
				c.distrust = false
				c.steps++
				return points
			}
		}
		if !c.propose() {
			return nil
		}
	}
	return nil
}

func (c *climb) mostSteps() int {
	inputs := 0
	for _, call := range c.prog.calls {
		inputs = max(inputs, len(call.in))
	}
	return 25 + 10*inputs + inputs*inputs
}

// missingAt returns the evaluations of modelled calls that a point of all columns still needs.
func (s *search) missingAt(x []float64) (points []probePoint) {
	x = s.liftKnown(s.variablesAt(x), x)
	for i, c := range s.base.calls {
		if args := s.exactArguments(c, x); modelled(c) && args != nil && s.valueAt(c.instance, args).Outcome == model.Skipped {
			points = append(points, probePoint{i, args})
		}
	}
	return points
}

// liftKnown puts the variables into a copy of a point of all columns, and completes it.
func (s *search) liftKnown(variables, x []float64) []float64 {
	x = slices.Clone(x[:len(s.base.domain)])
	copy(x, variables)
	s.base.complete(x)
	return x
}

// exactArguments returns a call's arguments as a check of the variables of x would compute them, or nil.
func (s *search) exactArguments(c *call, x []float64) []float64 {
	if !slices.ContainsFunc(c.in, func(j int32) bool { return int(j) >= len(s.problem.Variables) }) {
		return gather(x, c.in)
	}
	tethered := *c
	tethered.free = false
	return s.argumentsAt(&tethered, x)
}

func (c *climb) try(checker *check.Checker, x []float64) trial {
	v, err := checker.Point(c.s.ctx, c.s.variablesAt(x))
	if c.s.fail(err) || !finite(v.Violation) {
		return trial{x, math.Inf(1), math.Inf(1)}
	}
	return trial{x, c.s.problem.Sense.Sign() * v.Objective, v.Violation}
}

func (c *climb) merit(t trial) float64 {
	if t.violation <= c.s.tol || math.IsInf(t.objective, 1) {
		return t.objective
	}
	return t.objective + c.penalty*t.violation
}

// judge moves to the pending point if it is better, and adapts the radius.
func (c *climb) judge() {
	s, now := c.s, c.try(c.s.best.stated, c.pending)
	c.pending = nil
	if best := s.best.value; now.violation <= 4*s.tol && s.offer(now.x) == accepted && best-now.objective > 10*c.enough() {
		c.steps /= 2 // a climb that leads is not cut short
	}
	if jumped := c.jumping; jumped || c.expected.x == nil {
		if c.jumping = false; jumped && !(c.merit(now) < c.merit(c.centre)) {
			c.misses++
		} else {
			c.centre = now
		}
		return
	}
	// The penalty is what it takes to make the step that the surrogates chose look good.
	if repaired := c.centre.violation - c.expected.violation; repaired > s.tol && finite(repaired) {
		c.penalty = max(c.penalty*0.8, 2*(c.expected.objective-c.centre.objective)/repaired, s.gap(c.centre.objective))
	}
	gain, hoped := c.merit(c.centre)-c.merit(now), c.merit(c.centre)-c.merit(c.expected)
	step := c.stepTo(now.x)
	switch {
	case gain > 0.5*hoped && gain > 0:
		c.radius = min(widestRadius, max(c.radius/2, 3*step))
	case gain > 0:
		c.radius = max(c.radius/2, step)
	default:
		c.radius = max(c.radius/4, min(c.radius, step)/2)
	}
	if c.distrust = !(gain > 0); gain > 0 {
		c.centre = now
	}
}

// stepTo is the greatest share of its range by which a modelled input differs from the centre.
func (c *climb) stepTo(x []float64) (step float64) {
	for _, call := range c.prog.calls {
		for _, j := range call.in {
			if width := c.prog.domain[j].Width(); modelled(call) && width > 0 {
				step = max(step, math.Abs(x[j]-c.centre.x[j])/width)
			}
		}
	}
	return step
}

// fit makes the surrogates around the centre, and reports whether every modelled call has one.
func (c *climb) fit() bool {
	c.oracles.models = c.oracles.models[:0]
	for _, call := range c.prog.calls {
		if !modelled(call) {
			continue
		}
		h := c.s.weak.history[call.instance]
		if h == nil || !bounded(c.prog.domain, call.in) {
			return false
		}
		m := fitSurrogate(call.instance, h, gather(c.centre.x, call.in), unitWeights(gather(c.prog.domain, call.in)))
		if m == nil {
			return false
		}
		c.oracles.models = append(c.oracles.models, m)
	}
	return true
}

// unitWeights scales a box to the unit cube; a side that is all but a point gets no weight.
func unitWeights(box []iv.Interval) []float64 {
	weight := make([]float64, len(box))
	for k, r := range box {
		if r.Width() > 1e-9*r.Mag() {
			weight[k] = 1 / r.Width()
		}
	}
	return weight
}

// reach is how far the trust region extends along a column.
func (c *climb) reach(j int32) float64 {
	reach := c.radius * c.prog.domain[j].Width()
	if c.prog.integer[j] {
		return max(1, math.Round(reach))
	}
	return reach
}

// explore returns the points that make the samples span the trust region.
func (c *climb) explore() (points []probePoint) {
	models := c.oracles.models
	for i, call := range c.prog.calls[:len(c.s.base.calls)] {
		if !modelled(call) {
			continue
		}
		m, radii := models[0], make([]float64, len(call.in))
		models = models[1:]
		for k, j := range call.in {
			radii[k] = c.reach(j) * m.weight[k]
		}
		inputs := m.unexplored(radii)
		if c.steps > 1 && !c.closing { // in many inputs, a step tells more than a full stencil
			inputs = inputs[:min(len(inputs), 2)]
		}
		for _, k := range inputs {
			x := c.s.liftKnown(c.s.variablesAt(c.centre.x), c.centre.x)
			moved := []int32{call.in[k]}
			if !c.s.base.calls[i].free {
				moved = c.prog.sources(call.in[k])
			}
			for _, j := range moved {
				x[j] = c.prog.domain[j].Clamp(x[j] + math.Copysign(min(c.reach(j), 1e6), c.prog.domain[j].Mid()-x[j]))
			}
			if args := c.s.argumentsAt(c.s.base.calls[i], x); args != nil && c.s.valueAt(call.instance, args).Outcome == model.Skipped {
				points = append(points, probePoint{i, args})
			}
		}
	}
	return points
}
