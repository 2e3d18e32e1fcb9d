package gaslib

import (
	"maps"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/text"
)

// atmosphere is the difference between absolute and gauge pressure, in bar.
const atmosphere = 1.01325

// maxMagnitude keeps every later product of quantities finite.
const maxMagnitude = 1e30

// unit converts a value to value·factor + offset.
type unit struct{ factor, offset float64 }

// dimension lists the units of a quantity by name. A nil dimension stands for a quantity that is not read.
type dimension map[string]unit

var (
	length      = dimension{"mm": {1e-3, 0}, "cm": {1e-2, 0}, "m": {1, 0}, "meter": {1, 0}, "km": {1e3, 0}}
	pressure    = dimension{"bar": {1, 0}, "barg": {1, atmosphere}, "Pa": {1e-5, 0}}
	difference  = dimension{"bar": {1, 0}, "barg": {1, 0}, "Pa": {1e-5, 0}}
	temperature = dimension{"K": {1, 0}, "Celsius": {1, 273.15}, "Fahrenheit": {5.0 / 9, 459.67 * 5 / 9}}
	volumeFlow  = dimension{"m_cube_per_s": {1, 0}, "m_cube_per_hour": {1.0 / 3600, 0}, "1000m_cube_per_hour": {1 / 3.6, 0}}
)

// Published networks leave out the unit where there is only one, and that of heights.
var (
	plain     = dimension{"": {1, 0}}
	density   = with(plain, dimension{"kg_per_m_cube": {1, 0}})
	molarMass = with(plain, dimension{"kg_per_kmol": {1, 0}})
	calorific = with(plain, dimension{"MJ_per_m_cube": {1, 0}})
	heatFlux  = with(plain, dimension{"W_per_m_square_per_K": {1, 0}})
	height    = with(plain, length)
)

// with returns the union of some tables.
func with[M ~map[string]V, V any](tables ...M) M {
	union := M{}
	for _, table := range tables {
		maps.Copy(union, table)
	}
	return union
}

// lookUp returns the entry of a table for a word in any letter case, with the table's spelling of it.
func lookUp[M ~map[string]V, V any](r *reader, e *element, what, word string, table M) (string, V) {
	if entry, ok := table[word]; ok || r.err != nil {
		return word, entry
	}
	word = r.choose(e, what, word, slices.DeleteFunc(slices.Sorted(maps.Keys(table)), func(key string) bool { return key == "" }))
	return word, table[word]
}

// number returns a numeric attribute that must be there.
func (r *reader) number(e *element, attribute string) float64 {
	value, err := text.Number(r.required(e, attribute))
	if err != nil {
		r.fail(e, "%s of <%s>: %v", attribute, e.name, err)
	} else if math.Abs(value) > maxMagnitude {
		r.fail(e, "%s of <%s> must be at most %g in size", attribute, e.name, maxMagnitude)
	}
	return value
}

// quantity returns the value of e in the package's units.
func (r *reader) quantity(e *element, d dimension) float64 {
	if d == nil {
		return 0
	}
	if _, optional := d[""]; !optional {
		r.required(e, "unit")
	}
	if len(e.children) > 0 {
		r.name(e.children[0])
	}
	_, u := lookUp(r, e, "unit", e.attribute("unit"), d)
	return float64(r.number(e, "value")*u.factor) + u.offset
}

// properties are the quantities that the children of one element give.
type properties struct {
	*reader
	owner  *element
	values map[string]property
}

type property struct {
	value float64
	at    *element
}

// properties reads the children of e, which the schema must list.
func (r *reader) properties(e *element, schema map[string]dimension) properties {
	p := properties{r, e, make(map[string]property, len(e.children))}
	for _, child := range e.children {
		name, d := lookUp(r, child, "element", child.name, schema)
		if first, twice := p.values[name]; twice {
			r.fail(child, "<%s> is given twice, first on line %d", name, first.at.line)
		}
		p.values[name] = property{r.quantity(child, d), child}
	}
	return p
}

// or returns a property, or the fallback if it is absent.
func (p properties) or(name string, fallback float64) float64 {
	if given, ok := p.values[name]; ok {
		return given.value
	}
	return fallback
}

// need returns a property that must be there.
func (p properties) need(name string) float64 {
	given, ok := p.values[name]
	if !ok {
		p.fail(p.owner, "%s %s needs <%s>", p.owner.name, text.Quote(p.owner.attribute("id")), name)
	}
	return given.value
}

// positive returns a property that must be there and above zero.
func (p properties) positive(name string) float64 {
	value := p.need(name)
	if given, ok := p.values[name]; ok && value < 1/maxMagnitude {
		p.fail(given.at, "<%s> of %s must be positive", name, text.Quote(p.owner.attribute("id")))
	}
	return value
}

// span returns the range that the properties NAMEMin and NAMEMax give, with a fallback for each end.
func (p properties) span(name string, fallback Range) Range {
	span := Range{Lo: p.or(name+"Min", fallback.Lo), Hi: p.or(name+"Max", fallback.Hi)}
	if span.IsEmpty() {
		p.fail(p.owner, "%sMin of %s is above its %[1]sMax", name, text.Quote(p.owner.attribute("id")))
	}
	return span
}
