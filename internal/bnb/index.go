package bnb

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// watcher names a row, term, call or choice that must be looked at when a column's range changes.
type watcher int32

func watch(k kind, index int) watcher { return watcher(index<<2 | int(k)) }

func (w watcher) split() (kind, int) { return kind(w & 3), int(w >> 2) }

// sides says which errors of a column's value in the relaxation can matter. It steers cuts and branching only.
type sides uint8

const (
	tooLow sides = 1 << iota
	tooHigh
	eitherWay = tooLow | tooHigh
)

// through returns the errors of x that cause the errors s in a function of x with slopes in the range.
func (s sides) through(slopes iv.Interval) sides {
	var result sides
	if slopes.Hi > 0 {
		result = s
	}
	if slopes.Lo < 0 {
		result |= s>>1 | (s&tooLow)<<1
	}
	return result
}

// sidesOf returns the errors that can hide a violation of a range.
func sidesOf(r iv.Interval) sides {
	var s sides
	if !math.IsInf(r.Hi, 1) {
		s = tooLow
	}
	if !math.IsInf(r.Lo, -1) {
		s |= tooHigh
	}
	return s
}

// index derives the watchers, the nonlinear marks and the needs.
func (p *program) index() {
	p.indexWatchers()
	p.nonlinear = make([]bool, len(p.domain))
	for _, t := range p.terms {
		p.nonlinear[t.a], p.nonlinear[t.b] = true, true
	}
	for _, c := range p.calls {
		for _, j := range c.in {
			p.nonlinear[j] = true
		}
	}
	p.indexNeeds()
}

func (p *program) indexWatchers() {
	counts, total := make([]int, len(p.domain)), 0
	p.eachUse(func(j int32, _ watcher) { counts[j]++; total++ })
	store := make([]watcher, total)
	p.watchers = make([][]watcher, len(p.domain))
	for j, n := range counts {
		p.watchers[j], store = store[:0:n], store[n:]
	}
	p.eachUse(func(j int32, w watcher) { p.watchers[j] = append(p.watchers[j], w) })
}

func (p *program) eachUse(visit func(column int32, w watcher)) {
	all := func(w watcher, columns ...int32) {
		for _, j := range columns {
			visit(j, w)
		}
	}
	for i := range p.rows {
		all(watch(kindRow, i), p.rows[i].Columns...)
	}
	for i, t := range p.terms {
		all(watch(kindTerm, i), t.out, t.a, t.b)
	}
	for i, c := range p.calls {
		all(watch(kindCall, i), c.in...)
		all(watch(kindCall, i), c.out...)
	}
	for i, c := range p.choices {
		for _, alternative := range c {
			for _, l := range alternative {
				visit(l.column, watch(kindChoice, i))
			}
		}
	}
}

func (p *program) indexNeeds() {
	p.needs = make([]sides, len(p.domain))
	p.needs[p.objective] = tooLow
	spread := func(row int, s sides) {
		for k, j := range p.rows[row].Columns {
			p.needs[j] |= s.through(iv.Point(p.rows[row].Coefs[k]))
		}
	}
	for i := range p.rows {
		if !p.defines(i) {
			spread(i, sidesOf(iv.New(p.rows[i].Lower, p.rows[i].Upper)))
		}
	}
	for _, c := range append([]choice{{p.limits}}, p.choices...) {
		for _, alternative := range c {
			for _, l := range alternative {
				p.needs[l.column] |= sidesOf(l.Interval)
			}
		}
	}
	for j := len(p.domain) - 1; j >= 0; j-- {
		switch d, s := p.definitions[j], p.needs[j]; d.kind {
		case kindRow:
			spread(int(d.index), s)
			p.needs[j] = s
		case kindTerm:
			p.passNeeds(&p.terms[d.index], s)
		case kindCall:
			for _, in := range p.calls[d.index].in {
				p.needs[in] = eitherWay
			}
		}
	}
}

// defines reports whether a row is the definition of a column.
func (p *program) defines(row int) bool {
	columns := p.rows[row].Columns
	return p.definitions[columns[len(columns)-1]] == definition{kindRow, int32(row)}
}

func (p *program) passNeeds(t *term, s sides) {
	a, b := p.domain[t.a], p.domain[t.b]
	da, db := iv.All(), iv.All()
	switch {
	case t.Singular() && b.Has(0):
		s = eitherWay
	case t.Op == expr.OpMul:
		da, db = b, a
	case t.Op == expr.OpDiv:
		da, db = b, a.Neg()
	case t.Op == expr.OpMin || t.Op == expr.OpMax || t.Op == expr.OpExp || (t.Op == expr.OpLog && !t.Entropy):
		da, db = iv.Point(1), iv.Point(1)
	case t.Op == expr.OpPower && a.Lo >= 0:
		da, db = iv.Point(t.P), iv.Point(t.P)
	}
	p.needs[t.a] |= s.through(da)
	p.needs[t.b] |= s.through(db)
}
