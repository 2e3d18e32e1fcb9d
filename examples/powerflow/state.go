package main

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

// maxAngle is the greatest difference of the voltage angles at the ends of a line.
const maxAngle = math.Pi / 4

// power is active and reactive power, per unit.
type power [2]*expr.Expr

var kinds = [2]string{"P", "Q"}

func parts(z complex128) [2]float64 { return [2]float64{real(z), imag(z)} }

func constant(values []complex128) []power {
	powers := make([]power, len(values))
	for i, z := range values {
		powers[i] = power{expr.Const(real(z)), expr.Const(imag(z))}
	}
	return powers
}

func addVariable(p *model.Problem, lower, upper float64, format string, args ...any) *expr.Expr {
	p.Variables = append(p.Variables, model.Variable{Name: fmt.Sprintf(format, args...), Lower: lower, Upper: upper})
	return expr.Var(len(p.Variables) - 1)
}

func combine(coefs []float64, args ...*expr.Expr) *expr.Expr { return expr.Sum(0, coefs, args) }

// state is a safe state of the grid under the relaxed power flow of Zingler, Lipow and Mitsos, appendix A.2. Its
// variables are v = |V|² at each bus, c + is = V_from·conj(V_to) on each line, and the deficit of power that the
// generators share in proportion to their ranges.
type state struct {
	problem     *model.Problem
	variables   []int
	constraints []model.Constraint
	deficit     power
	// reserve is the fraction of each generator's range and each line's rating that must stay unused.
	reserve float64
	v       []*expr.Expr
	outflow [][2][]*expr.Expr // the terms of each bus's two balances
}

// addState adds the variables of one state to p, and leaves it to the caller where the constraints go.
func (g *grid) addState(p *model.Problem, setPoints, loads []power, reserve float64) *state {
	first := len(p.Variables)
	s := &state{problem: p, reserve: reserve, outflow: make([][2][]*expr.Expr, len(g.buses))}
	for n, b := range g.buses {
		s.v = append(s.v, addVariable(p, b.vMin*b.vMin, b.vMax*b.vMax, "v[%d]", b.number))
		s.draw(n, loads[n])
		s.draw(n, power{expr.Scale(real(b.shunt), s.v[n]), expr.Scale(-imag(b.shunt), s.v[n])})
	}
	for e, l := range g.lines {
		s.addLine(e+1, l, g.buses[l.from], g.buses[l.to])
	}
	for k := range kinds {
		s.addGenerators(g, k, setPoints)
	}
	for n, terms := range s.outflow {
		for k, kind := range kinds {
			s.hold(fmt.Sprintf("%s balance of bus %d", kind, g.buses[n].number), 0, expr.Add(terms[k]...), 0)
		}
	}
	for j := first; j < len(p.Variables); j++ {
		s.variables = append(s.variables, j)
	}
	return s
}

func (s *state) hold(name string, lower float64, body *expr.Expr, upper float64) {
	s.constraints = append(s.constraints, model.Constraint{Name: name, Body: body, Lower: lower, Upper: upper})
}

func (s *state) draw(bus int, p power) {
	for k := range kinds {
		s.outflow[bus][k] = append(s.outflow[bus][k], p[k])
	}
}

// addLine relaxes c² + s² = v_from·v_to from inside by a circle, and from outside by the cone's maximum norm and
// 1-norm. Of those norms' faces, only the ones that c > 0 and the angle limit do not imply are stated.
func (s *state) addLine(number int, l line, from, to bus) {
	name := func(what string) string { return fmt.Sprintf("%s of line %d", what, number) }
	least, most := from.vMin*to.vMin, (from.vMax*from.vMax+to.vMax*to.vMax)/2
	cos := addVariable(s.problem, least*math.Cos(maxAngle), most, "c[%d]", number)
	sin := addVariable(s.problem, -most, most, "s[%d]", number)
	vf, vt, inf, half := s.v[l.from], s.v[l.to], math.Inf(1), math.Sqrt(3)/2
	s.hold(name("circle"), least*least, expr.Add(expr.Power(cos, 2), expr.Power(sin, 2)), inf)
	s.hold(name("loss"), -inf, combine([]float64{1, -0.5, -0.5}, cos, vf, vt), 0)
	for _, sign := range []float64{1, -1} {
		s.hold(name("angle"), -inf, combine([]float64{sign, -math.Tan(maxAngle)}, sin, cos), 0)
		s.hold(name("cone"), -inf, combine([]float64{1, sign, 0.5 - half, -0.5 - half}, cos, sin, vf, vt), 0)
		s.hold(name("cone"), -inf, combine([]float64{1, sign, -0.5 - half, 0.5 - half}, cos, sin, vf, vt), 0)
	}
	// The power into an end is conj(own)·v + conj(mutual)·(c ± is).
	end := func(bus int, own, mutual complex128, sign float64) {
		a, b := cmplx.Conj(own), cmplx.Conj(mutual)
		flow := power{
			combine([]float64{real(a), real(b), -sign * imag(b)}, s.v[bus], cos, sin),
			combine([]float64{imag(a), imag(b), sign * real(b)}, s.v[bus], cos, sin),
		}
		s.draw(bus, flow)
		if l.limit > 0 {
			s.hold(name("rating"), s.reserve-1, expr.Scale(1/l.limit, flow[0]), 1-s.reserve)
		}
	}
	end(l.from, l.ff, l.ft, 1)
	end(l.to, l.tt, l.tf, -1)
}

func (s *state) addGenerators(g *grid, k int, setPoints []power) {
	total := 0.0
	for _, gen := range g.generators {
		total += parts(gen.most - gen.least)[k]
	}
	s.deficit[k] = addVariable(s.problem, -total, total, "deficit[%s]", kinds[k])
	for i, gen := range g.generators {
		output := setPoints[i][k]
		if span := parts(gen.most - gen.least)[k]; span > 0 {
			output = combine([]float64{1, span / total}, output, s.deficit[k])
			used := expr.Sum(-parts(gen.least)[k]/span, []float64{1 / span}, []*expr.Expr{output})
			s.hold(fmt.Sprintf("%s range of generator %d", kinds[k], i+1), s.reserve, used, 1-s.reserve)
		}
		s.outflow[gen.bus][k] = append(s.outflow[gen.bus][k], expr.Neg(output))
	}
}
