package amplmod

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/expr"
)

// parameter holds what the data section gives for one declared parameter.
type parameter struct {
	subscripts int
	entries    []entry
}

type entry struct {
	key   string
	value float64
	place int
}

func (r *reader) declareSet() {
	name := r.newName("set")
	if r.accept(":=") || r.accept("=") {
		list := r.set()
		r.later = append(r.later, func() { r.sets[name.text] = list() })
		r.computed[name.text] = true
	}
	r.declared[name.text] = "set"
}

func (r *reader) declareParameter() {
	name, over := r.newName("parameter"), r.indexing()
	r.declared[name.text] = "parameter"
	p := &parameter{subscripts: len(over)}
	r.parameters[name.text] = p
	var value formula
	if r.computed[name.text] = r.accept(":=") || r.accept("="); r.computed[name.text] || r.accept("default") {
		value = r.sum()
	}
	r.later = append(r.later, func() {
		open := map[string]bool{}
		r.each(over, "", func(key string) {
			if open[key] = true; value != nil {
				r.values[name.text+key] = expr.Const(r.constant(value, name.place))
			}
		})
		for _, e := range p.entries {
			if !open[e.key] {
				fail(e.place, "%s%s is outside its set, or is given twice", name.text, e.key)
			}
			open[e.key], r.values[name.text+e.key] = false, expr.Const(e.value)
		}
	})
}

// datum reads one statement of the data section: "set I := 1 2 3" or "param p := 1 0.5 2 0.7".
func (r *reader) datum() {
	what := "set"
	if !r.accept("set") {
		r.expect("param")
		what = "parameter"
	}
	name := r.advance()
	if r.declared[name.text] != what || r.computed[name.text] {
		fail(name.place, "%s is not a %s that the model leaves to the data", name, what)
	}
	if r.sets[name.text] != nil {
		fail(name.place, "the members of %s are given twice", name)
	}
	r.expect(":=")
	for !r.at(";") {
		if what == "set" {
			r.sets[name.text] = append(r.sets[name.text], r.literal())
			r.accept(",")
			continue
		}
		p, e := r.parameters[name.text], entry{place: r.token.place}
		for range p.subscripts {
			e.key = subscripted(e.key, r.literal())
		}
		e.value = r.literal()
		p.entries = append(p.entries, e)
		r.separator()
	}
	distinct(r.sets[name.text], name.place)
}

// separator reads an optional comma, but not one that looks like a decimal mark.
func (r *reader) separator() {
	if r.at(",") && digits(r.rest, 0) > 0 {
		fail(r.token.place, "a comma between digits: write decimals with a point, and a blank after a comma")
	}
	r.accept(",")
}

func (r *reader) literal() float64 {
	sign := r.sign()
	if r.accept("Infinity") {
		return math.Inf(int(sign))
	}
	t := r.advance()
	if t.kind != number {
		fail(t.place, "expected a number, found %s", t)
	}
	return sign * t.value
}
