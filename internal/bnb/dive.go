package bnb

import (
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// dive makes the discrete decisions one by one, each by what it costs in the LP of the tangents, and follows the
// nonlinear parts in between. It reports whether all were made.
func (d *descent) dive() bool {
	for decisions := 0; ; decisions++ {
		options := d.openDecision()
		if options == nil {
			return d.fixDecisions()
		}
		if decisions == 0 {
			if !d.follow(6) {
				return false
			}
			continue
		}
		if !d.decide(options) || !d.follow(2) || d.beaten() || decisions > 4*len(d.box) {
			return false
		}
		if d.stuck++; d.slack < d.s.tol {
			d.stuck = 0
		}
	}
}

// follow takes a few steps while the tangents are far off.
func (d *descent) follow(steps int) bool {
	for k := 0; k < steps && (d.lp == nil || d.miss > d.slack+1e-3*d.firstMiss); k++ {
		if !d.step() {
			return false
		}
	}
	return true
}

// beaten reports whether the tangents promise nothing better than the best point, by a clear margin.
func (d *descent) beaten() bool {
	cutoff := d.s.best.cutoff
	return d.objective() > cutoff+0.2*(cutoff-d.s.proved) || (d.s.best.point != nil && d.stuck > 5)
}

// openDecision returns the ways to settle a fractional integer or a violated choice, the likeliest first; or nil. Of
// binaries it takes the greatest, since a small one may carry much through a large coefficient.
func (d *descent) openDecision() [][]limit {
	best, most := int32(-1), -1.0
	for j := range int32(len(d.s.problem.Variables)) {
		up := d.x[j] - math.Floor(d.x[j])
		if !d.s.cur.prog.integer[j] || min(up, 1-up) <= wholeTolerance {
			continue
		}
		if d.box[j].Width() > 1 {
			up = max(up, 1-up)
		}
		if up > most {
			best, most = j, up
		}
	}
	if best >= 0 {
		options := [][]limit{{{best, iv.Point(math.Ceil(d.x[best]))}}, {{best, iv.Point(math.Floor(d.x[best]))}}}
		if d.box[best].Width() > 1 && math.Round(d.x[best]) < d.x[best] {
			slices.Reverse(options)
		}
		return options
	}
	for _, c := range d.s.cur.prog.choices {
		if options := d.s.local.prop.nearestFirst(c, d.x); len(options) > 0 && missOf(options[0], d.x) > d.s.tol/10 {
			return options[:min(len(options), 3)]
		}
	}
	return nil
}

// decide takes the first option that costs next to nothing, or else the cheapest, and moves to its point.
func (d *descent) decide(options [][]limit) bool {
	before, free := slices.Clone(d.box), d.lp.value+1e-3*(1+math.Abs(d.lp.value))
	var best *tangentPoint
	var bestBox []iv.Interval
	d.widen()
	d.build()
	for _, limits := range options {
		copy(d.box, before)
		if !d.narrow(limits...) {
			continue
		}
		if p := d.solve(); p != nil && (best == nil || p.value < best.value) {
			best, bestBox = p, slices.Clone(d.box)
		}
		if best != nil && best.value <= free {
			break
		}
	}
	if best == nil {
		return false
	}
	copy(d.box, bestBox)
	return d.move(best)
}

func (d *descent) narrow(limits ...limit) bool {
	prop := &d.s.local.prop
	prop.clear()
	return prop.narrowAll(limits) && prop.run()
}

// fixDecisions fixes every integer and choice as the point has it.
func (d *descent) fixDecisions() bool {
	var limits []limit
	for j, v := range d.s.problem.Variables {
		if v.Integer {
			limits = append(limits, limit{int32(j), iv.Point(math.Round(d.x[j]))})
		}
	}
	for _, c := range d.s.cur.prog.choices {
		options := d.s.local.prop.nearestFirst(c, d.x)
		if len(options) == 0 {
			return false
		}
		limits = append(limits, options[0]...)
	}
	return d.narrow(limits...)
}
