package bnb

import (
	"maps"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/internal/relax"
	"github.com/lipsolve/lipsolve/model"
)

// program is a problem in lifted form: every nonlinear operation and oracle output has a column of its own, so that
// all rows are linear. The problem's variables are the first columns. A program is shared by nodes; one that
// learns a constraint gets an extended copy.
type program struct {
	// domain holds ranges that are valid at every node.
	domain  []iv.Interval
	integer []bool
	// definitions says how each column follows from earlier ones.
	definitions []definition
	rows        []lp.Row
	terms       []term
	calls       []*call
	choices     []choice
	// limits are the constraints on a single column.
	limits []limit

	// The objective to minimise is offset plus the column objective, which equals Σ cost.
	objective int32
	cost      linear
	offset    float64

	// widest is the most by which rounding may move the sides of a row, so that points on them stay within tolerance.
	widest float64
	// squared lists the variables of quadratic forms that the program only bounds from below.
	squared []int
	// positiveBases says that some power with a variable exponent confines its base.
	positiveBases bool

	// columnOf finds a column by its definition, so that equal subexpressions share one.
	columnOf map[string]int32
	// adopted marks the lessons that the program holds.
	adopted map[int]bool

	// What follows is derived by index.
	watchers  [][]watcher
	nonlinear []bool // the column is an argument of a term or call
	needs     []sides
}

type kind uint8

const (
	kindRow kind = iota
	kindTerm
	kindCall
	kindChoice
	kindGiven // a variable or a constant
)

// definition names the row, term or call that defines a column. A defining row is Σ a·x - column = constant, with
// the column last.
type definition struct {
	kind  kind
	index int32
}

// term is out = f(a, b); with one argument, b equals a.
type term struct {
	relax.Term
	out, a, b int32
}

// call is one use of an oracle instance.
type call struct {
	instance int
	info     *model.Info
	in, out  []int32
	// source identifies the call across programs.
	source *expr.Expr
	// free says that the oracle may be asked at any point of the inputs' ranges that is whole in the integer
	// columns. Otherwise only the arguments that follow from a point of the variables may be used.
	free bool
	// estimated marks the outputs that are used, and of which nothing is promised.
	estimated []bool
	// stated holds the ranges of the inputs before presolve.
	stated []iv.Interval
	// reached spans the values that the arguments of a call that is not free have been seen to take.
	reached []iv.Interval
	// columns lists, for each output, its column and then the inputs: the columns of its cuts.
	columns [][]int32
}

// boxed reports whether the oracle narrows its knowledge box by box. Other calls are known through samples.
func (c *call) boxed() bool {
	return c.info.Bounds && c.info.Narrowing && !slices.Contains(c.estimated, true)
}

// choice is a disjunction: all limits of at least one alternative hold.
type choice [][]limit

// limit confines a column to a range.
type limit struct {
	column int32
	iv.Interval
}

func (p *program) addColumn(domain iv.Interval, integer bool, d definition) int32 {
	p.domain, p.integer = append(p.domain, domain), append(p.integer, integer)
	p.definitions = append(p.definitions, d)
	return int32(len(p.domain) - 1)
}

// fork returns a copy that can grow without touching p.
func (p *program) fork() *program {
	q := *p
	q.domain, q.integer, q.definitions = slices.Clip(p.domain), slices.Clip(p.integer), slices.Clip(p.definitions)
	q.rows, q.terms, q.calls = slices.Clip(p.rows), slices.Clip(p.terms), slices.Clip(p.calls)
	q.choices, q.limits = slices.Clip(p.choices), slices.Clip(p.limits)
	q.columnOf, q.adopted = maps.Clone(p.columnOf), maps.Clone(p.adopted)
	return &q
}

// arguments returns the columns from which a column is computed.
func (p *program) arguments(column int32) []int32 {
	switch d := p.definitions[column]; d.kind {
	case kindRow:
		columns := p.rows[d.index].Columns
		return columns[:len(columns)-1]
	case kindTerm:
		return []int32{p.terms[d.index].a, p.terms[d.index].b}
	case kindCall:
		return p.calls[d.index].in
	}
	return nil
}

// sources returns the variables and constants on which the columns depend, ascending.
func (p *program) sources(columns ...int32) []int32 {
	var found []int32
	seen := map[int32]bool{}
	for stack := slices.Clone(columns); len(stack) > 0; {
		j := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; seen[j] {
			continue
		}
		seen[j] = true
		if p.definitions[j].kind == kindGiven {
			found = append(found, j)
		}
		stack = append(stack, p.arguments(j)...)
	}
	slices.Sort(found)
	return found
}

// complete overwrites the columns of x that rows and terms define with their values. Oracle outputs stay, and so
// does a term that is undefined.
func (p *program) complete(x []float64) {
	for j, d := range p.definitions {
		switch d.kind {
		case kindRow:
			row := &p.rows[d.index]
			x[j] = 0
			x[j] = activity(row, x) - row.Lower
		case kindTerm:
			t := &p.terms[d.index]
			if z := t.At(x[t.a], x[t.b]); finite(z) {
				x[j] = z
			}
		}
	}
}

func activity(row *lp.Row, x []float64) float64 {
	sum := 0.0
	for k, j := range row.Columns {
		sum += row.Coefs[k] * x[j]
	}
	return sum
}

func finite(x float64) bool { return x-x == 0 }
