package tomlmodel

import (
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// promiseKeys say what is known of an oracle.
var promiseKeys = []string{"lipschitz", "norm", "slopes", "curvature", "error"}

// readPromises returns a promise for each output, or nil if the oracle's table makes none.
func readPromises(oracle *node, outputs []string, inputs int) []model.Promise {
	if !slices.ContainsFunc(promiseKeys, func(key string) bool { return oracle.get(key) != nil }) {
		return nil
	}
	position := make(map[string]int, len(outputs))
	for k, output := range outputs {
		position[text.Composed(output)] = k
	}
	common := model.Promise{Norm: "2"} // read once, and shared by all outputs
	var tables []*node
	for _, key := range promiseKeys {
		switch n := oracle.get(key); {
		case n == nil:
		case !n.isTable():
			n.promise(&common, key, inputs)
		case len(outputs) == 0:
			n.fail("a table by output needs outputs = [...]")
		default:
			tables = append(tables, n)
		}
	}
	promises := slices.Repeat([]model.Promise{common}, max(1, len(outputs)))
	for _, table := range tables {
		for _, entry := range table.entries {
			if k, ok := position[text.Composed(entry.key())]; ok {
				entry.promise(&promises[k], table.key(), inputs)
			} else {
				entry.unknown("output", outputs)
			}
		}
	}
	return promises
}

// promise enters in p what the value of one of the promiseKeys says.
func (n *node) promise(p *model.Promise, key string, inputs int) {
	switch word, _ := n.value.(string); {
	case key == "norm":
		p.Norm = oneOf("1", "2", "inf")(n)
	case key == "slopes":
		p.Slopes = perInput(n, inputs, n.slopes())
	case key == "curvature":
		if p.Curvature = each(n, (*node).constant); !n.isList() {
			p.Curvature = slices.Repeat(p.Curvature, inputs)
		}
		perInput(n, inputs, p.Curvature)
	case key == "error":
		p.Error = n.nonNegative()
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
