package bnb

import (
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// propose descends on the surrogates within the trust region, and reports whether the climb goes on.
func (c *climb) propose() bool {
	s := c.s
	if c.steps%8 == 7 && c.misses < mostMisses/2 && c.jump() {
		return true
	}
	x := c.descend(false)
	if x == nil { // the trust region misses the exact constraints
		c.radius *= 4
		return c.radius < 4
	}
	c.expected = c.try(c.on.best.stated, x)
	gain, repaired := c.centre.objective-c.expected.objective, c.centre.violation-c.expected.violation
	enough := c.enough()
	if c.stepTo(x) < 0.9*c.radius { // a summit in sight that is far from the best is not worth the way
		enough = max(enough, (c.expected.objective-s.best.value)/2)
	}
	if math.IsInf(c.centre.objective, 1) || gain > enough || c.centre.violation > s.tol && repaired > 0.02*c.centre.violation &&
		c.expected.objective < s.best.value+c.penalty*c.centre.violation+math.Abs(gain) {
		c.pending, c.closing = x, false
		return true
	}
	if c.jump() {
		return true
	}
	if c.radius <= finalRadius && c.distrust && c.closing || c.centre.objective > s.best.value+s.gap(s.best.value) {
		return false
	}
	c.radius, c.distrust, c.closing = min(c.radius, max(c.radius/4, finalRadius)), true, true
	return true
}

// jump proposes another choice of the integers if the surrogates see a gain in it. Rows may tie
// an integer to an input, so that a small trust region pins it.
func (c *climb) jump() bool {
	if c.misses >= mostMisses || !slices.ContainsFunc(c.s.problem.Variables, isInteger) {
		return false
	}
	x := c.descend(true)
	for j, v := range c.s.problem.Variables {
		if x != nil && v.Integer && math.Abs(x[j]-c.centre.x[j]) > 0.5 {
			t := c.try(c.on.best.stated, x)
			if c.jumping = t.violation <= c.s.tol && t.objective < c.merit(c.centre)-c.enough(); c.jumping {
				c.pending = x
			}
			return c.jumping
		}
	}
	return false
}

func isInteger(v model.Variable) bool { return v.Integer }

// enough is the gain that is not worth an evaluation. Even under a wide gap, polishing is cheap beside the proof.
func (c *climb) enough() float64 {
	gap := c.s.gap(c.centre.objective)
	return min(gap/10, max(gap/1000, 1e-3*math.Abs(c.centre.objective)))
}

// descend returns the surrogates' best point in the trust region, or nil. Integers are relaxed first, then rounded.
// In a jump, each integer may move by one, and the inputs that it may move are free.
func (c *climb) descend(jump bool) []float64 {
	trusted := c.prog
	trusted.domain = slices.Clone(c.prog.domain)
	for _, call := range c.prog.calls {
		for _, j := range call.in {
			if modelled(call) && (!jump || !c.tied(j)) {
				trusted.domain[j] = c.prog.domain[j].Meet(iv.Point(c.prog.domain[j].Clamp(c.centre.x[j])).Widen(c.reach(j)))
			}
		}
	}
	for j, v := range c.s.problem.Variables {
		if jump && v.Integer {
			trusted.domain[j] = c.prog.domain[j].Meet(iv.Point(math.Round(c.centre.x[j])).Widen(1))
		}
	}
	c.on.cur.prog, c.on.proved = &trusted, math.Inf(-1)
	var best trial
	try := func(start []float64) {
		x := c.descendFrom(start, (*descent).run)
		if x == nil {
			return
		}
		// A descent's own trust regions have shrunk by its end, so a second one gets further.
		t := c.try(c.on.best.stated, c.descendFrom(x, (*descent).run))
		if best.x == nil || max(t.violation, c.s.tol) < max(best.violation, c.s.tol) || t.violation <= c.s.tol && t.objective < best.objective {
			best = t
		}
	}
	try(c.centre.x)
	if best.x != nil && slices.ContainsFunc(c.s.problem.Variables, isInteger) {
		try(c.descendFrom(c.centre.x, func(d *descent) { _ = d.linearize() && d.optimize() }))
	}
	c.s.fail(c.on.err)
	return best.x
}

// tied reports whether a column is an integer, or follows from others, or shares a row with one.
func (c *climb) tied(j int32) bool {
	return c.prog.integer[j] || c.prog.definitions[j].kind != kindGiven || slices.ContainsFunc(c.prog.watchers[j], func(w watcher) bool {
		k, i := w.split()
		return k == kindRow && !c.s.definesObjective(i)
	})
}

// descendFrom runs a descent on the surrogates and returns where it ends, or nil if the trust region holds no point.
func (c *climb) descendFrom(start []float64, run func(*descent)) []float64 {
	prog, prop := c.on.cur.prog, &c.on.local.prop
	box := slices.Clone(prog.domain)
	prop.use(prog, box)
	if prop.wakeAll(); !prop.narrowAll(prog.limits) || !prop.run() {
		return nil
	}
	c.on.best.value, c.on.best.cutoff = math.Inf(1), math.Inf(1) // what earlier surrogates promised is void
	d := newDescent(c.on, box, start)
	run(d)
	return d.x
}
