package gaslib

import (
	"maps"
	"math"
	"math/big"
	"slices"
	"strconv"

	"github.com/lipsolve/lipsolve/internal/text"
)

// maxMagnitude keeps every later product of quantities finite.
const maxMagnitude = 1e30

// unit converts a value to (value + offset)·factor. The zero unit changes nothing.
type unit struct{ offset, factor *big.Rat }

func times(numerator, denominator int64) unit {
	return unit{new(big.Rat), big.NewRat(numerator, denominator)}
}

func plus(offset float64) unit { return unit{decimal(offset), big.NewRat(1, 1)} }

// decimal returns the shortest decimal number that reads as x, which must be finite.
func decimal(x float64) *big.Rat {
	exact, _ := new(big.Rat).SetString(strconv.FormatFloat(x, 'g', -1, 64))
	return exact
}

// convert rounds only once, so that a quantity has the same value in every unit: bounds that touch must not cross.
func (u unit) convert(value float64) float64 {
	if u == (unit{}) {
		return value
	}
	exact := decimal(value)
	converted, _ := exact.Mul(exact.Add(exact, u.offset), u.factor).Float64()
	return converted
}

// dimension lists the units of a quantity by name. A nil dimension stands for a quantity that is not read.
type dimension map[string]unit

var (
	length      = dimension{"mm": times(1, 1000), "cm": times(1, 100), "m": {}, "meter": {}, "km": times(1000, 1)}
	pressure    = dimension{"bar": {}, "barg": plus(1.01325), "Pa": times(1, 1e5)}
	difference  = dimension{"bar": {}, "barg": {}, "Pa": times(1, 1e5)}
	temperature = dimension{"K": {}, "Celsius": plus(273.15), "Fahrenheit": {decimal(459.67), big.NewRat(5, 9)}}
	volumeFlow  = dimension{"m_cube_per_s": {}, "m_cube_per_hour": times(1, 3600), UsualFlowUnit: times(1000, 3600)}
)

// UsualFlowUnit is that of a nominated flow that names none.
const UsualFlowUnit = "1000m_cube_per_hour"

// Published files leave out the unit where there is only one, and those of heights and of nominated flows.
var (
	plain         = dimension{"": {}}
	density       = with(plain, dimension{"kg_per_m_cube": {}})
	molarMass     = with(plain, dimension{"kg_per_kmol": {}})
	calorific     = with(plain, dimension{"MJ_per_m_cube": {}})
	heatFlux      = with(plain, dimension{"W_per_m_square_per_K": {}})
	height        = with(plain, length)
	nominatedFlow = with(volumeFlow, dimension{"": volumeFlow[UsualFlowUnit]})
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
	switch {
	case err != nil:
		r.fail(e, "%s of <%s>: %v", attribute, e.name, err)
	case math.Abs(value) > maxMagnitude:
		r.fail(e, "%s of <%s> must be at most %g in size", attribute, e.name, maxMagnitude)
	default:
		return value
	}
	return 0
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
	return u.convert(r.number(e, "value"))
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
