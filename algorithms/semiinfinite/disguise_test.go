package semiinfinite_test

import (
	"cmp"
	"fmt"
	"math"
	"strings"
)

// disguise is a way to state a random model that must not move its answer.
type disguise struct {
	dice
	// Each continuous variable v is stated as scale·(v + shift).
	scale, shift map[string]float64
	// require and where multiply those rows, and sign the objective.
	require, where, sign float64
	// hidden lists the kinds of rows that an oracle computes.
	hidden string
}

func (d dice) disguise(scaled, oracles bool) disguise {
	g := disguise{dice: d, scale: map[string]float64{}, shift: map[string]float64{}, require: 1, where: 1, sign: pick(d, 1.0, -1)}
	power := func() float64 {
		if !scaled || d.chance(2) {
			return 1
		}
		return math.Pow10(pick(d, -6, -3, 3, 6))
	}
	for _, v := range []string{"A", "B", "Y", "Z"} {
		if g.scale[v] = power(); scaled && d.chance(4) {
			g.shift[v] = pick(d, -1e3, 10, 1e6) / max(g.scale[v], 1)
		}
	}
	g.require, g.where = power(), power()
	if oracles {
		g.hidden = pick(d, "require", "where", "require where")
	}
	return g
}

// plain returns the value of a variable from its stated one.
func (g disguise) plain(v string, stated float64) float64 { return stated/g.scale[v] - g.shift[v] }

func (g disguise) continuous(v string, lower, upper float64) string {
	return fmt.Sprintf("%s = [%v, %v]", strings.ToLower(v), g.scale[v]*(lower+g.shift[v]), g.scale[v]*(upper+g.shift[v]))
}

func whole(name string, upper float64) string {
	return fmt.Sprintf("%s = { lower = 0, upper = %v, integer = true }", name, upper)
}

func (g disguise) spell(source string) string {
	pairs := []string{"N", "n", "K", "k"}
	for _, v := range []string{"A", "B", "Y", "Z"} {
		stated := strings.ToLower(v)
		if g.scale[v] != 1 || g.shift[v] != 0 {
			stated = fmt.Sprintf("(%s/%v - %v)", stated, g.scale[v], g.shift[v])
		}
		pairs = append(pairs, v, stated)
	}
	return strings.NewReplacer(pairs...).Replace(source)
}

func (g disguise) shuffled(separator string, parts ...string) string {
	g.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
	return strings.Join(parts, separator)
}

func (b randomBlock) conditions() []condition {
	all := b.stated
	if all == nil && b.root != "" {
		all = []condition{{b.root, "=="}}
	}
	for _, body := range b.atMost {
		all = append(all, condition{body, "<="})
	}
	return all
}

func (g disguise) source(m randomModel) string {
	var tables []string
	row := func(kind string, factor float64, c condition) string {
		if strings.Contains(g.hidden, kind) {
			var inputs []string
			for _, v := range "ABNYZK" {
				if strings.ContainsRune(c.body, v) {
					inputs = append(inputs, string(v))
				}
			}
			name := fmt.Sprint("f", len(tables))
			tables = append(tables, fmt.Sprintf("[oracles.%s]\nplugin = \"formula\"\nparams = { inputs = [\"%s\"], value = %q }",
				name, strings.Join(inputs, `", "`), c.body))
			c.body = name + "(" + strings.Join(inputs, ", ") + ")"
		}
		if factor != 1 {
			c.body = fmt.Sprintf("%v*(%s)", factor, c.body)
		}
		if c.relation == "<=" && g.chance(2) {
			c = condition{"-(" + c.body + ")", ">="}
		}
		return fmt.Sprintf("%q", g.spell(c.body)+" "+c.relation+" 0")
	}
	for i, b := range m.blocks {
		var where []string
		for k, c := range b.conditions() {
			where = append(where, fmt.Sprintf("c%d = %s", k, row("where", g.where, c)))
		}
		table := fmt.Sprintf("[forall.%c%d]\nrequire = %s\nvariables = { %s }\nwhere = { %s }", pick(g.dice, 'p', 'q'), i,
			row("require", g.require, condition{cmp.Or(b.statedRequire, b.require), "<="}),
			g.shuffled(", ", g.continuous("Y", -1, 1), g.continuous("Z", -2, 2), whole("k", b.mostK)), g.shuffled(", ", where...))
		if b.lipschitz > 0 {
			table += fmt.Sprint("\nlipschitz = ", b.lipschitz*g.scale["Y"]/min(g.scale["A"], g.scale["B"], 1))
		}
		tables = append(tables, table)
	}
	sense := map[float64]string{1: "minimize", -1: "maximize"}[g.sign]
	return fmt.Sprintf("%s = \"%v*(%s)\"\nvariables = { %s }\n%s\n", sense, g.sign, g.spell(m.objective),
		g.shuffled(", ", g.continuous("A", m.ranges[0][0], m.ranges[0][1]), g.continuous("B", m.ranges[1][0], m.ranges[1][1]), whole("n", m.ranges[2][1])),
		g.shuffled("\n", tables...))
}
