package tomlmodel

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// Functions returns, by name, what builds the calls of the document's oracles. whole reports whether a variable is
// an integer.
func (d *Document) Functions(whole func(variable int) bool) map[string]func([]*expr.Expr) (*expr.Expr, error) {
	functions := map[string]func([]*expr.Expr) (*expr.Expr, error){}
	for _, n := range d.root.get("oracles").table() {
		name, outputs := text.Composed(n.key()), []string(nil)
		if !expr.IsName(name) || expr.IsBuiltin(name) || strings.Contains(name, ".") {
			n.fail("this cannot name an oracle: use letters, digits and _, and not the name of a built-in function")
		}
		if listed := n.get("outputs"); listed != nil {
			outputs = listed.outputs()
		}
		call := func(output int) func([]*expr.Expr) (*expr.Expr, error) {
			return func(args []*expr.Expr) (*expr.Expr, error) { return d.call(n, output, args, whole) }
		}
		for k, output := range outputs {
			functions[text.Composed(name+"."+output)] = call(k)
		}
		if functions[name] = call(0); len(outputs) > 1 {
			functions[name] = func([]*expr.Expr) (*expr.Expr, error) {
				return nil, fmt.Errorf("%s has several outputs: call one, such as %s.%s", name, name, outputs[0])
			}
		}
	}
	return functions
}

// call returns a call of an oracle. The first one fixes the number of its inputs.
func (d *Document) call(n *node, output int, args []*expr.Expr, whole func(int) bool) (*expr.Expr, error) {
	if len(args) == 0 || len(args) > maxInputs {
		return nil, fmt.Errorf("%s needs from 1 to %d arguments", n.key(), maxInputs)
	}
	i, ok := d.called[n.key()]
	if !ok {
		i = len(d.instances)
		d.called[n.key()] = i
		d.oracles = append(d.oracles, readOracle(n, len(args)))
		d.instances = append(d.instances, model.Instance{
			Name: n.key(), Oracle: i, Inputs: len(args), Integer: slices.Repeat([]bool{true}, len(args)),
		})
	}
	instance := &d.instances[i]
	if len(args) != instance.Inputs {
		return nil, fmt.Errorf("%s has %d arguments here, but %d in an earlier call", n.key(), len(args), instance.Inputs)
	}
	for k, arg := range args {
		instance.Integer[k] = instance.Integer[k] && isWhole(arg, whole)
	}
	return expr.Call(i, output, args...), nil
}

// isWhole reports whether e is a whole number, an integer variable, or a sum of whole multiples of such variables.
func isWhole(e *expr.Expr, whole func(variable int) bool) bool {
	fraction := func(v float64) bool { return v != math.Trunc(v) }
	other := func(a *expr.Expr) bool { return a.Op != expr.OpVar || !whole(a.Index) }
	if e.Op == expr.OpConst || e.Op == expr.OpSum {
		return !fraction(e.Value) && !slices.ContainsFunc(e.Coefs, fraction) && !slices.ContainsFunc(e.Args, other)
	}
	return !other(e)
}
