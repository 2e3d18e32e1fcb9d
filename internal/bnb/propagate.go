package bnb

import (
	"math"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/internal/relax"
)

const (
	// huge is the size beyond which a derived bound is not used, as it would only harm the LP.
	huge = 1e18
	// wakeShare is the share of its width that a range must lose before its watchers are woken.
	wakeShare = 0.02
	// wholeMargin keeps an integer whose range misses it only by rounding in the model's data.
	wholeMargin = 1e-9
)

// propagator narrows a box through rows, terms, calls and choices, towards a fixed point.
type propagator struct {
	prog *program
	box  []iv.Interval
	// narrowCall narrows the ranges of a call, and reports whether any point is left.
	narrowCall func(index int) bool
	// hair is the relative amount by which ends may cross without emptying a range. Decimal data are rounded, so a
	// model that is feasible on paper can be infeasible by that much.
	hair float64

	queue  []watcher
	queued []bool
	// work counts the watchers looked at.
	work int
}

// use points the propagator at a box, and forgets pending work.
func (p *propagator) use(prog *program, box []iv.Interval) {
	p.clear()
	p.prog, p.box = prog, box
	if size := 4 * max(len(prog.rows), len(prog.terms), len(prog.calls), len(prog.choices)); size > len(p.queued) {
		p.queued = make([]bool, 2*size)
	}
}

func (p *propagator) clear() {
	for _, w := range p.queue {
		p.queued[w] = false
	}
	p.queue = p.queue[:0]
}

func (p *propagator) wake(w watcher) {
	if !p.queued[w] {
		p.queued[w] = true
		p.queue = append(p.queue, w)
	}
}

func (p *propagator) wakeAll() { p.prog.eachUse(func(_ int32, w watcher) { p.wake(w) }) }

// narrow meets a column's range with r, and reports whether any point is left.
func (p *propagator) narrow(j int32, r iv.Interval) bool {
	old := p.box[j]
	if r.Lo <= old.Lo && r.Hi >= old.Hi {
		return true
	}
	if r.IsEmpty() && !(r.Lo-r.Hi <= p.hair) {
		return false
	}
	now := old.Meet(tame(r))
	if p.prog.integer[j] {
		now = wholePart(now)
	}
	if now.IsEmpty() {
		if p.prog.integer[j] || p.crossed(now) {
			return false
		}
		now = iv.Point(old.Clamp(now.Hi))
	}
	p.box[j] = now
	if shrankMuch(old, now) {
		for _, w := range p.prog.watchers[j] {
			p.wake(w)
		}
	}
	return true
}

// crossed reports whether a range is empty by more than a hair.
func (p *propagator) crossed(r iv.Interval) bool {
	return !(r.Lo <= r.Hi || r.Lo-r.Hi <= p.hair*min(1e3, max(1, math.Abs(r.Hi))))
}

func (p *propagator) narrowAll(limits []limit) bool {
	for _, l := range limits {
		if !p.narrow(l.column, l.Interval) {
			return false
		}
	}
	return true
}

// tame weakens the ends that are beyond huge.
func tame(r iv.Interval) iv.Interval {
	if r.Lo < -huge {
		r.Lo = math.Inf(-1)
	} else if r.Lo > huge {
		r.Lo = huge
	}
	if r.Hi > huge {
		r.Hi = math.Inf(1)
	} else if r.Hi < -huge {
		r.Hi = -huge
	}
	return r
}

func wholePart(r iv.Interval) iv.Interval {
	margin := func(end float64) float64 { return wholeMargin + min(0.25, dataRounding*math.Abs(end)) }
	return iv.New(math.Ceil(r.Lo-margin(r.Lo))+0, math.Floor(r.Hi+margin(r.Hi)))
}

func shrankMuch(old, now iv.Interval) bool {
	if old.Bounded() {
		return now.Width() < (1-wakeShare)*old.Width() && (old.Width() > 1e-10*(1+old.Mag()) || now.Width() == 0)
	}
	moved := func(from, to float64) bool { return from != to && !(math.Abs(to-from) < wakeShare*(1+math.Abs(to))) }
	return moved(old.Lo, now.Lo) || moved(old.Hi, now.Hi)
}

// run works off the queue, and reports whether any point is left. Slow convergence is cut short.
func (p *propagator) run() bool {
	budget := 200 + 30*(len(p.prog.rows)+len(p.prog.terms)+len(p.prog.calls))
	feasible, next := true, 0
	for ; feasible && next < len(p.queue) && next < budget; next++ {
		w := p.queue[next]
		switch k, i := w.split(); k {
		case kindRow:
			feasible = p.narrowRow(&p.prog.rows[i])
		case kindTerm:
			feasible = p.narrowTerm(&p.prog.terms[i])
		case kindCall:
			feasible = p.narrowCall(i)
		default:
			feasible = p.narrowChoice(p.prog.choices[i])
		}
		p.queued[w] = false
	}
	p.work += next
	p.clear()
	return feasible
}

func (p *propagator) narrowRow(row *lp.Row) bool {
	lower, upper := widened(row)
	return p.narrowSide(row, 1, upper) && p.narrowSide(row, -1, -lower)
}

// narrowSide propagates sign·row <= side.
func (p *propagator) narrowSide(row *lp.Row, sign, side float64) bool {
	if side > math.MaxFloat64 || p.slack(row, sign, side) {
		return true
	}
	least := func(k int) (a, low float64) {
		a, x := sign*row.Coefs[k], p.box[row.Columns[k]]
		if low = iv.MulDown(a, x.Lo); a < 0 {
			low = iv.MulDown(a, x.Hi)
		}
		return a, low - roundingOf(low)
	}
	room, open := side+roundingOf(side), -1
	for k := range row.Columns {
		switch _, low := least(k); {
		case low >= -math.MaxFloat64:
			room = iv.AddUp(room, -low)
		case open >= 0:
			return true
		default:
			open = k
		}
	}
	for k, j := range row.Columns {
		a, low := least(k)
		if a == 0 || (open >= 0 && k != open) {
			continue
		}
		most := room
		if open < 0 {
			if room > math.Abs(a)*p.box[j].Width() {
				continue
			}
			most = iv.AddUp(room, low)
		}
		r := iv.New(math.Inf(-1), iv.DivUp(most, math.Abs(a)))
		if a < 0 {
			r = r.Neg()
		}
		if !p.narrow(j, r) {
			return false
		}
	}
	return true
}

// slack reports, in plain floating point, that sign·row <= side leaves every column its whole range.
func (p *propagator) slack(row *lp.Row, sign, side float64) bool {
	widest := 0.0
	for k, j := range row.Columns {
		a, x := sign*row.Coefs[k], p.box[j]
		if a > 0 {
			side -= a * x.Lo
		} else {
			side -= a * x.Hi
		}
		if w := math.Abs(a) * (x.Hi - x.Lo); w > widest {
			widest = w
		}
	}
	return side >= widest && widest < math.MaxFloat64
}

func (p *propagator) termBox(t *term) relax.Box {
	return relax.Box{Z: p.box[t.out], A: p.box[t.a], B: p.box[t.b]}
}

func (p *propagator) narrowTerm(t *term) bool {
	image := t.Image(p.box[t.a], p.box[t.b])
	if !p.narrow(t.out, image) {
		return false
	}
	if image.Within(p.box[t.out]) && p.box[t.b].Lo > 0 {
		return true
	}
	box := p.termBox(t)
	a, b := t.Preimage(box)
	if a.IsEmpty() || b.IsEmpty() {
		// Empty only by a hair is not empty.
		box.Z = box.Z.Widen(p.hair)
		a, b = t.Preimage(box)
	}
	return p.narrow(t.a, a) && p.narrow(t.b, b)
}

// possible reports whether the box meets an alternative.
func (p *propagator) possible(alternative []limit) bool {
	for _, l := range alternative {
		if p.crossed(p.box[l.column].Meet(l.Interval)) {
			return false
		}
	}
	return true
}

// narrowChoice confines each column to the hull of what the possible alternatives allow it.
func (p *propagator) narrowChoice(c choice) bool {
	for len(c) > 0 && !p.possible(c[0]) {
		c = c[1:]
	}
	if len(c) == 0 {
		return false
	}
	for _, l := range c[0] {
		hull := l.Interval
		for _, other := range c[1:] {
			if p.possible(other) {
				hull = hull.Hull(rangeIn(other, l.column))
			}
		}
		if !p.narrow(l.column, hull) {
			return false
		}
	}
	return true
}

func rangeIn(alternative []limit, column int32) iv.Interval {
	for _, l := range alternative {
		if l.column == column {
			return l.Interval
		}
	}
	return iv.All()
}
