package amplmod

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/decimal"
	"github.com/lipsolve/lipsolve/internal/expr"
)

// members lists a set, once the data are read.
type members func() []float64

// axis is one "i in I" of an indexing; dummy may be empty.
type axis struct {
	dummy string
	set   members
	place int
}

// indexing reads "{i in I, 1..3}", if it is there.
func (r *reader) indexing() []axis {
	if !r.accept("{") {
		return nil
	}
	var axes []axis
	for more := true; more; more = r.accept(",") {
		a := axis{place: r.token.place}
		if ahead := r.lexer; r.token.kind == word && ahead.next().text == "in" {
			a.dummy = r.advance().text
			r.advance()
		}
		a.set = r.set()
		if axes = append(axes, a); len(axes) > maxSubscripts {
			fail(a.place, "more than %d subscripts", maxSubscripts)
		}
	}
	r.expect("}")
	return axes
}

// set reads the name of a set, "a..b", or either of those or a list of numbers in braces.
func (r *reader) set() members {
	braced := r.accept("{")
	if name := r.token; r.declared[name.text] == "set" {
		if r.advance(); braced {
			r.expect("}")
		}
		return func() []float64 {
			if r.sets[name.text] == nil {
				fail(name.place, "the set %s has no members", name)
			}
			return r.sets[name.text]
		}
	}
	place, items := r.token.place, []formula{r.sum()}
	if braced && !r.at("..") {
		if r.accept(",") {
			items = append(items, r.list("}")...)
		} else {
			r.expect("}")
		}
		return func() []float64 { return distinct(r.constants(items, place), place) }
	}
	r.expect("..")
	items = append(items, r.sum())
	if braced {
		r.expect("}")
	}
	return func() []float64 { return r.span(r.constants(items, place), place) }
}

// distinct refuses a set that lists a member twice, which a sum would count twice.
func distinct(members []float64, place int) []float64 {
	sorted := slices.Sorted(slices.Values(members))
	if len(slices.Compact(sorted)) < len(members) {
		fail(place, "the set lists a member twice")
	}
	return members
}

func (r *reader) constants(items []formula, place int) []float64 {
	values := make([]float64, len(items))
	for i, item := range items {
		values[i] = r.constant(item, place)
	}
	return values
}

func (r *reader) span(ends []float64, place int) []float64 {
	count := math.Floor(decimal.Add(ends[1], -ends[0])) + 1
	if !(count <= maxMembers) {
		fail(place, "the set has more than %d members", maxMembers)
	}
	values := make([]float64, int(max(count, 0)))
	for i := range values {
		r.spend(place)
		values[i] = decimal.Add(ends[0], float64(i))
	}
	return values
}

// each calls visit with the key of every member of an indexing, its dummies bound.
func (r *reader) each(axes []axis, key string, visit func(key string)) {
	if len(axes) == 0 {
		visit(key)
		return
	}
	a := axes[0]
	defer func(hidden *expr.Expr) { r.values[a.dummy] = hidden }(r.values[a.dummy])
	for _, member := range a.set() {
		r.spend(a.place)
		r.values[a.dummy] = expr.Const(member)
		r.each(axes[1:], subscripted(key, member), visit)
	}
}
