package bilevel_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/lipsolve/lipsolve/model"
)

// disguise writes a game in a way that must not move its answer. Each variable is stated as u = shift + unit·z.
type disguise struct {
	shift, unit point
	names       [4]string
	// leader and cost multiply the objectives; a negative one is maximised.
	leader, cost float64
	// factors are what a row may be multiplied by.
	factors []float64
	lp      string
	rng     *rand.Rand
}

// newDisguise reorders, renames and negates, with decimal factors that binary numbers cannot hold. A wild one also
// shifts and scales by up to 1e6.
func newDisguise(g game, seed uint64, wild bool) disguise {
	rng := rand.New(rand.NewPCG(seed, 8))
	pick := func(values ...float64) float64 { return values[rng.IntN(len(values))] }
	d := disguise{rng: rng, factors: []float64{1, 1, -1, 0.1, 1.1, -0.7, 3.3}, lp: "embedded"}
	d.leader, d.cost = pick(1, -1), pick(1, -1, 1.1, -0.7, 0.3, 12.3)
	for j, k := range rng.Perm(4) {
		d.names[j], d.shift[j], d.unit[j] = "pqrs"[k:k+1], pick(0, 0, 3, -7), pick(1, 1, -1)
		if !g.whole[j] && rng.IntN(4) == 0 {
			d.shift[j], d.unit[j] = pick(0, 0.1, -2.3), pick(1, 2.5, 0.1)
		}
	}
	if !wild {
		return d
	}
	switch size, j := pick(1e2, 1e3, 1e4, 1e5, 1e6), rng.IntN(4); rng.IntN(5) {
	case 0:
		d.factors = append(d.factors, size, -1.1*size, 1/size, -1.1/size)
	case 1:
		d.cost *= pick(size, 1/size)
	case 2:
		d.leader *= pick(size, 1/size)
	case 3:
		if !g.whole[j] {
			d.shift[j], d.unit[j] = 0, pick(size, 1/size)
			break
		}
		fallthrough
	default:
		d.shift[j] = pick(size, -size)
	}
	return d
}

// decimal writes the decimal number that v stands for.
func decimal(v float64) string { return fmt.Sprintf("%.13g", v+0) }

// restate returns a form in the stated variables.
func (d disguise) restate(f form) form {
	for j := range f.a {
		f.a[j] /= d.unit[j]
		f.b -= f.a[j] * d.shift[j]
	}
	f.b = math.Round(f.b*1e6) / 1e6
	return f
}

// sum writes scale·f, where f is restated.
func (d disguise) sum(scale float64, f form) string {
	var terms []string
	for _, j := range d.rng.Perm(4) {
		if f.a[j] != 0 {
			terms = append(terms, decimal(scale*f.a[j])+"*"+d.names[j])
		}
	}
	return strings.Join(append(terms, decimal(scale*f.b)), " + ")
}

func (d disguise) constraints(prefix string, rows []row) (lines string) {
	for _, i := range d.rng.Perm(len(rows)) {
		factor, relation, f := d.factors[d.rng.IntN(len(d.factors))], "<=", d.restate(rows[i].form)
		if rows[i].equal {
			relation = "=="
		} else if factor < 0 {
			relation = ">="
		}
		if f.a != (point{}) {
			lines += fmt.Sprintf("%s%d = '%s %s %s';", prefix, i, d.sum(factor, form{a: f.a}), relation, decimal(-factor*f.b))
		}
	}
	return lines
}

func (d disguise) variables(g game, first int) (lines string) {
	for _, k := range d.rng.Perm(2) {
		j := first + k
		a, b := d.shift[j]+d.unit[j]*g.box[j].Lo, d.shift[j]+d.unit[j]*g.box[j].Hi
		lines += fmt.Sprintf("%s = { lower = %s, upper = %s, integer = %v };", d.names[j], decimal(min(a, b)), decimal(max(a, b)), g.whole[j])
	}
	return strings.ToLower(lines)
}

func objective(scale float64, body string) string {
	if scale < 0 {
		return "maximize = '" + body + "'"
	}
	return "minimize = '" + body + "'"
}

func (d disguise) write(g game) string {
	cost := d.sum(d.cost, d.restate(g.linear))
	for _, p := range g.products {
		if p.left == p.right {
			cost += fmt.Sprintf(" + %s*(%s)^2", decimal(d.cost*p.weight), d.sum(1, d.restate(p.left)))
		} else {
			cost += fmt.Sprintf(" + (%s)*(%s)", d.sum(d.cost*p.weight, d.restate(p.left)), d.sum(1, d.restate(p.right)))
		}
	}
	return problem(objective(d.leader, d.sum(d.leader, d.restate(g.leader))), d.variables(g, 0)+"[constraints];"+d.constraints("c", g.coupling),
		objective(d.cost, cost), d.variables(g, 2), d.constraints("r", g.rows), "[solver];lp = '"+d.lp+"'")
}

// reveal returns the game's own point for a result.
func (d disguise) reveal(r *model.Result) (z point) {
	for j, name := range d.names {
		z[j] = (r.Solution[name] - d.shift[j]) / d.unit[j]
	}
	return z
}
