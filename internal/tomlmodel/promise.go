package tomlmodel

import (
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/model"
)

// promiseKeys say what is known of an oracle.
var promiseKeys = []string{"lipschitz", "norm", "slopes", "curvature", "error"}

// readPromises returns a promise for each output, or nil if the oracle's table makes none.
func readPromises(oracle *node, outputs []string, inputs int) []model.Promise {
	if !slices.ContainsFunc(promiseKeys, func(key string) bool { return oracle.get(key) != nil }) {
		return nil
	}
	for _, key := range promiseKeys {
		if n := oracle.get(key); n != nil && n.isTable() {
			if len(outputs) == 0 {
				n.fail("a table by output needs outputs = [...]")
			}
			n.allow(outputs...)
		}
	}
	promises := make([]model.Promise, max(1, len(outputs)))
	for k := range promises {
		promises[k] = readPromise(inputs, func(key string) *node {
			n := oracle.get(key)
			if n != nil && n.isTable() && len(outputs) > 0 {
				return n.get(outputs[k])
			}
			return n
		})
	}
	return promises
}

func readPromise(inputs int, get func(key string) *node) model.Promise {
	p := model.Promise{Norm: "2"}
	if n := get("lipschitz"); n != nil {
		switch word, _ := n.value.(string); {
		case strings.EqualFold(word, "estimate"):
			p.Estimate = true
		case n.isList():
			p.PerInput = perInput(n, inputs, each(n, (*node).constant))
		case word != "" && !strings.ContainsAny(word, "0123456789"):
			n.wrong(`a number, a list of numbers or "estimate"`)
		default:
			p.Lipschitz = new(n.nonNegative())
		}
	}
	if n := get("norm"); n != nil {
		p.Norm = oneOf("1", "2", "inf")(n)
	}
	if n := get("slopes"); n != nil {
		p.Slopes = perInput(n, inputs, n.slopes())
	}
	if n := get("curvature"); n != nil {
		if p.Curvature = each(n, (*node).constant); !n.isList() {
			p.Curvature = slices.Repeat(p.Curvature, inputs)
		}
		perInput(n, inputs, p.Curvature)
	}
	if n := get("error"); n != nil {
		p.Error = n.nonNegative()
	}
	return p
}

// constant returns the bound for one input; inf promises nothing of it.
func (n *node) constant() float64 {
	v := n.number()
	if v < 0 {
		n.wrong("at least 0")
	}
	return v
}

// slopes returns a list of ranges. A single range may stand for a list of one.
func (n *node) slopes() []model.Interval {
	slope := func(item *node) model.Interval {
		lo, hi := item.interval((*node).number)
		return model.Interval{Lo: lo, Hi: hi}
	}
	if !slices.ContainsFunc(n.items(), (*node).isList) {
		return []model.Interval{slope(n)}
	}
	return each(n, slope)
}

func perInput[T any](n *node, inputs int, values []T) []T {
	if inputs > 0 && len(values) != inputs {
		n.fail("needs an entry for each input: the oracle is called with %d, and this lists %d "+
			"(a decimal is written with a point, not a comma)", inputs, len(values))
	}
	return values
}
