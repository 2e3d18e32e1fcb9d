// Package squares rewrites convex quadratic forms as sums of squares. Relaxed product by product, such a form needs a
// search that grows exponentially with its variables; the tangents of its squares need none.
package squares

import (
	"maps"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/decimal"
	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

const (
	// A dense factorisation of n variables takes n³ steps. Those of a model take mostWork in all, but for small ones.
	fewVariables, mostVariables = 12, 300
	mostWork                    = 2 * mostVariables * mostVariables * mostVariables
	// largestShift limits a product's value at the origin, beyond which multiplying out would lose digits.
	largestShift = 1e4
	// negligible is the size below which a square is bounded by a constant.
	negligible = 1e-11
)

// Rewriter rewrites the expressions of one model. The zero value is ready for use.
type Rewriter struct {
	// Variables lists those of the forms that were rewritten.
	Variables []int
	// opened counts how often each sum was looked into. After a few times it stays whole, so that sums that share
	// their parts take linear time.
	opened map[*expr.Expr]int
	work   int
}

// Below returns an expression that is at most e within the variables' ranges, and equal to it but for rounding, in
// which each convex group of products is a sum of squares. It returns nil if there is no such group.
func (r *Rewriter) Below(e *expr.Expr, ranges []iv.Interval, integer []bool) *expr.Expr {
	if r.opened == nil {
		r.opened = map[*expr.Expr]int{}
	}
	s := splitter{opened: r.opened}
	s.split(1, e)
	result, changed := s.rest, false
	for _, group := range groups(s.products) {
		if r.rewrite(&result, group, ranges, integer) {
			changed = true
			continue
		}
		for _, p := range group {
			result.add(p.scale, p.source)
		}
	}
	if !changed {
		return nil
	}
	return result.expr()
}

// sum collects the parts of an expression.
type sum struct {
	constant float64
	coefs    []float64
	args     []*expr.Expr
}

func (s *sum) add(coef float64, arg *expr.Expr) {
	if coef != 0 || arg.Op != expr.OpVar {
		s.coefs, s.args = append(s.coefs, coef), append(s.args, arg)
	}
}

// addSquare adds weight·(Σ coefs·variables)². An extreme weight, which the variables' units cause, moves inside.
func (s *sum) addSquare(weight float64, coefs []float64, variables []int) {
	unit := 1.0
	if exponent := math.Ilogb(weight) / 2; exponent < -8 || exponent > 8 {
		unit = math.Ldexp(1, exponent)
	}
	var base sum
	for i, coef := range coefs {
		base.add(unit*coef, expr.Var(variables[i]))
	}
	s.add(weight/unit/unit, expr.Power(base.expr(), 2))
}

func (s *sum) expr() *expr.Expr { return expr.Sum(s.constant, s.coefs, s.args) }

// rewrite adds a group of products to a sum as squares, if it is convex and not a sum of squares already.
func (r *Rewriter) rewrite(to *sum, group []product, ranges []iv.Interval, integer []bool) bool {
	if !slices.ContainsFunc(group, func(p product) bool { return p.source.Op == expr.OpMul || p.scale < 0 }) ||
		slices.ContainsFunc(group, func(p product) bool { return math.Abs(p.scale*p.f.constant*p.g.constant) > largestShift }) {
		return false
	}
	position := map[int]int{}
	for _, p := range group {
		for _, v := range slices.Concat(p.f.args, p.g.args) {
			position[v.Index] = 0
		}
	}
	n := len(position)
	if n < 2 || n > mostVariables || (n > fewVariables && r.work+n*n*n > mostWork) {
		return false
	}
	variables := slices.Sorted(maps.Keys(position))
	for k, j := range variables {
		position[j] = k
	}
	if !slices.ContainsFunc(variables, func(j int) bool { return !integer[j] || ranges[j].Width() > 1 }) {
		return false // products of binary variables have exact relaxations
	}
	r.work += n * n * n
	factors, ok := factorize(matrixOf(group, position), slices.ContainsFunc(variables, func(j int) bool { return integer[j] }))
	if !ok {
		return false
	}
	r.Variables = append(r.Variables, variables...)
	for _, p := range group {
		p.addAffinePart(to)
	}
	for k, weight := range factors.weights {
		to.addSquare(weight, factors.bases[k], variables)
	}
	for i, weight := range factors.diagonal {
		if part := ranges[variables[i]].Sqr().Scale(weight); weight == 0 || part.Mag() <= negligible {
			to.constant = iv.AddDown(to.constant, part.Lo)
		} else {
			to.addSquare(weight, []float64{1}, variables[i:])
		}
	}
	return true
}

// onPaper encloses the decimal that a number was read from.
func onPaper(x float64) iv.Interval {
	if decimal.Exact(x) {
		return iv.Point(x)
	}
	return iv.New(iv.Prev(x), iv.Next(x))
}

// matrixOf encloses the symmetric Q for which the group's part of degree two is xᵀQx.
func matrixOf(group []product, position map[int]int) [][]iv.Interval {
	q := make([][]iv.Interval, len(position))
	for i := range q {
		q[i] = make([]iv.Interval, len(q))
	}
	for _, p := range group {
		for a, x := range p.f.args {
			factor := onPaper(p.scale).Mul(onPaper(p.f.coefs[a])).Scale(0.5)
			for b, y := range p.g.args {
				i, j := position[x.Index], position[y.Index]
				half := factor.Mul(onPaper(p.g.coefs[b]))
				q[i][j] = q[i][j].Add(half)
				q[j][i] = q[j][i].Add(half)
			}
		}
	}
	return q
}

// product is scale·f·g, where f and g are affine in the variables and source is f·g as stated.
type product struct {
	scale  float64
	f, g   sum
	source *expr.Expr
}

func (p product) addAffinePart(to *sum) {
	to.constant = decimal.Add(to.constant, decimal.Mul(p.scale, decimal.Mul(p.f.constant, p.g.constant)))
	for _, pair := range [2][2]sum{{p.f, p.g}, {p.g, p.f}} {
		for k, x := range pair[0].args {
			to.add(decimal.Mul(p.scale, decimal.Mul(pair[0].coefs[k], pair[1].constant)), x)
		}
	}
}

// splitter parts an expression into products and the rest.
type splitter struct {
	products []product
	rest     sum
	opened   map[*expr.Expr]int
}

func (s *splitter) split(scale float64, e *expr.Expr) {
	switch {
	case e.Op == expr.OpSum && s.opened[e] < 4:
		s.opened[e]++
		s.rest.constant = decimal.Add(s.rest.constant, decimal.Mul(scale, e.Value))
		for k, arg := range e.Args {
			s.split(decimal.Mul(scale, e.Coefs[k]), arg)
		}
		return
	case e.Op == expr.OpMul || (e.Op == expr.OpPower && e.Value == 2):
		p := product{scale: scale, source: e}
		first, second := 4*mostVariables, 4*mostVariables
		if p.f.addAffine(1, e.Args[0], &first) && p.g.addAffine(1, e.Args[len(e.Args)-1], &second) &&
			len(p.f.args) > 0 && len(p.g.args) > 0 {
			s.products = append(s.products, p)
			return
		}
	}
	s.rest.add(scale, e)
}

// addAffine adds scale·e, and reports whether e is affine and has no more nodes than the budget.
func (s *sum) addAffine(scale float64, e *expr.Expr, budget *int) bool {
	if *budget--; e.Op == expr.OpVar {
		s.add(scale, e)
		return true
	}
	if e.Op != expr.OpSum || *budget < 0 {
		return false
	}
	s.constant = decimal.Add(s.constant, decimal.Mul(scale, e.Value))
	for k, arg := range e.Args {
		if !s.addAffine(decimal.Mul(scale, e.Coefs[k]), arg, budget) {
			return false
		}
	}
	return true
}

// groups parts products so that no two groups share a variable.
func groups(products []product) [][]product {
	parent := map[int]int{}
	var root func(j int) int
	root = func(j int) int {
		up, ok := parent[j]
		if !ok || up == j {
			return j
		}
		parent[j] = root(up)
		return parent[j]
	}
	for _, p := range products {
		for _, v := range slices.Concat(p.f.args, p.g.args) {
			parent[root(v.Index)] = root(p.f.args[0].Index)
		}
	}
	var all [][]product
	place := map[int]int{}
	for _, p := range products {
		r := root(p.f.args[0].Index)
		if _, ok := place[r]; !ok {
			place[r], all = len(all), append(all, nil)
		}
		all[place[r]] = append(all[place[r]], p)
	}
	return all
}
