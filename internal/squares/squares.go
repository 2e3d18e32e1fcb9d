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
	// mostVariables limits a form, as its factorisation is dense.
	mostVariables = 400
	// largestShift limits the product of two factors' constants, beyond which multiplying out would lose digits.
	largestShift = 1e4
	// negligible is the size below which a square is bounded by a constant.
	negligible = 1e-11
)

// Rewriter rewrites the expressions of one model. The zero value is ready for use.
type Rewriter struct {
	// opened counts how often each sum was looked into. After a few times it stays whole, so that sums that share
	// their parts take linear time.
	opened map[*expr.Expr]int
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
		if rewrite(&result, group, ranges, integer) {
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

func (s *sum) expr() *expr.Expr { return expr.Sum(s.constant, s.coefs, s.args) }

// rewrite adds a group of products to a sum as squares, if it is convex and not a sum of squares already.
func rewrite(to *sum, group []product, ranges []iv.Interval, integer []bool) bool {
	if !slices.ContainsFunc(group, func(p product) bool { return p.source.Op == expr.OpMul || p.scale < 0 }) {
		return false
	}
	position := map[int]int{}
	for _, p := range group {
		for _, v := range slices.Concat(p.f.args, p.g.args) {
			position[v.Index] = 0
		}
	}
	if len(position) < 2 || len(position) > mostVariables {
		return false
	}
	variables := slices.Sorted(maps.Keys(position))
	for k, j := range variables {
		position[j] = k
	}
	if !slices.ContainsFunc(variables, func(j int) bool { return !integer[j] || ranges[j].Width() > 1 }) {
		return false // products of binary variables have exact relaxations
	}
	factors, ok := factorize(matrixOf(group, position), slices.ContainsFunc(variables, func(j int) bool { return integer[j] }))
	if !ok {
		return false
	}
	for _, p := range group {
		p.addAffinePart(to)
	}
	for k, weight := range factors.weights {
		var base sum
		for i, coef := range factors.bases[k] {
			base.add(coef, expr.Var(variables[i]))
		}
		to.add(weight, expr.Power(base.expr(), 2))
	}
	for i, weight := range factors.diagonal {
		if part := ranges[variables[i]].Sqr().Scale(weight); part.Mag() <= negligible {
			to.constant = iv.AddDown(to.constant, part.Lo)
		} else {
			to.add(weight, expr.Power(expr.Var(variables[i]), 2))
		}
	}
	return true
}

// matrixOf returns the symmetric Q for which the group's part of degree two is xᵀQx.
func matrixOf(group []product, position map[int]int) [][]float64 {
	q := make([][]float64, len(position))
	for i := range q {
		q[i] = make([]float64, len(q))
	}
	for _, p := range group {
		for a, x := range p.f.args {
			for b, y := range p.g.args {
				i, j := position[x.Index], position[y.Index]
				half := decimal.Mul(p.scale, decimal.Mul(p.f.coefs[a], p.g.coefs[b])) / 2
				q[i][j] = decimal.Add(q[i][j], half)
				q[j][i] = decimal.Add(q[j][i], half)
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
			len(p.f.args) > 0 && len(p.g.args) > 0 && math.Abs(p.f.constant*p.g.constant) <= largestShift {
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
