package semiinfinite_test

import (
	"fmt"
	"math"
	"math/rand/v2"
)

// A random model is written in the model's A, B and whole N, and in each block's Y, Z and whole K. Y lies in [-1, 1].
type randomModel struct {
	// ranges are those of A, B and N.
	ranges    [3][2]float64
	objective string
	blocks    []randomBlock
}

// randomBlock demands require <= 0 wherever each of atMost is at most zero, and root, if given, is zero.
type randomBlock struct {
	require, root string
	atMost        []string
	// stated and statedRequire, if given, say the same to the model in another way. They may use Z.
	stated        []condition
	statedRequire string
	mostK         float64
	// lipschitz, if not zero, is a valid constant.
	lipschitz float64
}

// condition relates a body to zero.
type condition struct{ body, relation string }

type dice struct{ *rand.Rand }

// number returns a short decimal in [-1, 1].
func (d dice) number() float64 { return float64(d.IntN(201)-100) / 100 }

func (d dice) chance(oneIn int) bool { return d.IntN(oneIn) == 0 }

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

// sum gives each term a random factor.
func (d dice) sum(terms ...string) string {
	sum := fmt.Sprint("(", d.number())
	for _, term := range terms {
		sum += fmt.Sprintf(" + %v*%s", d.number(), term)
	}
	return sum + ")"
}

// wave is a smooth function of everything, and line an affine one of the model's variables with slopes below 1/2.
func (d dice) wave() string {
	return d.sum("A", "Y", "A*Y", "Y^3", "N/4", "K/4", pick(d, "B/2", "B*Y/2"), pick(d, "sin(3*Y + A)", "cos(2*Y)", "exp(A*Y/2)", "A^2/2"))
}

func (d dice) line() string { return d.sum("A", "B", "N/2", "K/2") + "/2" }

// system joins an equality with one that ties Z to Y.
func (d dice) system(first string) []condition {
	return []condition{{first, "=="}, {pick(d, "exp(Z) - exp(Y)", "Z^3 + Z - Y^3 - Y", "3*Z - 3*Y"), "=="}}
}

// kind is a class of blocks. The approaches are those of discretize that fit it. A hard one may end as limit.
type kind struct {
	name       string
	approaches []string
	hard       bool
	fill       func(d dice, b *randomBlock)
}

var (
	uncoupled = []string{"auto"}
	polyak    = []string{"polyak-fixed", "polyak-variable"}
)

var kinds = []kind{
	{name: "plain", approaches: uncoupled, fill: func(dice, *randomBlock) {}},
	{name: "kinks", approaches: uncoupled, fill: func(d dice, b *randomBlock) {
		b.require += " + " + d.sum("abs(Y - "+d.line()+")", "min(A, Y)", "max(A*Y, 0.2)")
	}},
	{name: "fixed-set", approaches: uncoupled, fill: func(d dice, b *randomBlock) {
		if set := d.sum("Y", "Y^2", "sin(4*Y)", "K/2"); d.chance(2) {
			b.root = set
		} else {
			b.atMost = []string{set}
		}
	}},
	{name: "inequality", approaches: uncoupled, fill: func(d dice, b *randomBlock) {
		b.atMost = []string{d.wave(), d.wave()}[d.IntN(2):]
	}},
	{name: "shrinking", approaches: uncoupled, fill: func(d dice, b *randomBlock) { // to a point, and then to nothing
		b.atMost = []string{fmt.Sprintf("(Y - %s)^2 - %s", d.line(), d.line())}
	}},
	{name: "domain", approaches: uncoupled, fill: func(d dice, b *randomBlock) {
		edge := pick(d, "sqrt(1 - Y^2)", "sqrt(Y + 1)", "sqrt(A + 2)*Y", "(1 - Y)^1.5", "sqrt(Y + 1 + "+d.line()+")", "log(Y + 1 + "+d.line()+")/4")
		b.require += " + " + d.sum(edge)
	}},
	{name: "undefined-condition", approaches: uncoupled, hard: true, fill: func(d dice, b *randomBlock) {
		b.atMost = []string{d.sum("Y", pick(d, "sqrt", "log")+"(Y - "+d.line()+")")}
	}},
	{name: "linear-equality", approaches: append([]string{"auto", "projection"}, polyak...), fill: func(d dice, b *randomBlock) {
		b.root = fmt.Sprintf("(%s)*Y - %s", pick(d, "1.3", fmt.Sprintf("1.5 + %v*A/2", d.number())), d.line())
	}},
	{name: "steady-equality", approaches: append([]string{"lipschitz"}, polyak...), fill: func(d dice, b *randomBlock) {
		// The slope by Y is at least 1/2, and the gradient by A, B and N is shorter than 1.
		b.root, b.lipschitz = fmt.Sprintf("Y + %v*sin(2*Y)/4 - %s", d.number(), d.line()), pick(d, 2.0, 2, 6)
	}},
	{name: "equality", approaches: polyak, fill: func(d dice, b *randomBlock) {
		b.root, b.atMost = d.wave(), []string{d.wave()}[:d.IntN(2)]
	}},
	{name: "fold", approaches: polyak, fill: func(d dice, b *randomBlock) {
		b.root = fmt.Sprintf("(Y - %s)^2 - %s", d.line(), d.line())
	}},
	{name: "steady-system", approaches: polyak, fill: func(d dice, b *randomBlock) {
		b.root = fmt.Sprintf("Y + %v*sin(2*Y)/4 - %s", d.number(), d.line())
		b.stated = d.system(b.root + " + (Z - Y)/4")
	}},
	{name: "system", approaches: polyak, hard: true, fill: func(d dice, b *randomBlock) {
		b.root = d.wave()
		b.stated = d.system(b.root + " + Z - Y")
	}},
	{name: "single-point", approaches: uncoupled, hard: true, fill: func(d dice, b *randomBlock) {
		b.root = "(Y - " + pick(d, d.line(), "0.5", "0.3", "1") + ")"
		b.stated = pick(d,
			[]condition{{b.root + "^2", "<="}},
			[]condition{{b.root, "<="}, {b.root, ">="}},
			[]condition{{b.root + "^2*(2 + Y)", "=="}},
			[]condition{{b.root + "^3", "=="}},
			[]condition{{b.root, "=="}, {"3*" + b.root, "=="}},
		)
	}},
	{name: "disc", approaches: polyak, fill: func(d dice, b *randomBlock) {
		constant, p, q, radius := d.line(), d.line(), d.line(), "(0.6 + sin("+d.line()+")/3)"
		b.require = fmt.Sprintf("%s + %s*sqrt((%s)^2 + (%s)^2)/2", constant, radius, p, q)
		b.statedRequire = fmt.Sprintf("%s + (%s*Y + %s*Z)/2", constant, p, q)
		b.stated = []condition{{"Y^2 + Z^2 - " + radius + "^2", pick(d, "==", "<=")}}
	}},
	{name: "complementary", approaches: polyak, hard: true, fill: func(d dice, b *randomBlock) {
		free := "1.5*" + d.line()
		b.root = "Y - max(-1, " + free + ")"
		b.stated = []condition{{"Y - " + free + " - (Z + 2)", "=="}, {"(Y + 1)*(Z + 2)", "=="}}
	}},
	{name: "undefined-equality", approaches: polyak, hard: true, fill: func(d dice, b *randomBlock) {
		b.root = d.sum("Y", "A/2", pick(d, "sqrt(Y + 1)", "sqrt(Y - "+d.line()+")", "log(Y - "+d.line()+")"))
	}},
}

func (d dice) block(k kind) randomBlock {
	b := randomBlock{require: d.wave(), mostK: pick(d, 0.0, 0, 2)}
	k.fill(d, &b)
	return b
}

// model has a block of the kind, and at times a second. It aims at an infeasible point or a corner, so that they matter.
func (d dice) model(k kind) randomModel {
	m := randomModel{blocks: []randomBlock{d.block(k)}}
	m.ranges = [3][2]float64{{-2, 2}, pick(d, [2]float64{}, [2]float64{0.3, 0.3}, [2]float64{-1, 1}), {0, pick(d, 0.0, 2)}}
	if d.chance(4) {
		m.blocks = append(m.blocks, d.block(kinds[d.IntN(4)]))
	}
	truth, target := newScanner(m), []float64{0, m.ranges[1][0], 0}
	for range 20 {
		if target[0] = 2 * d.number(); truth.worst(target, 50, math.Inf(1)) > 0 {
			break
		}
	}
	m.objective = fmt.Sprintf("(A - %v)^2 + (B - %v)^2 + N/10", target[0], d.number())
	if d.chance(3) {
		m.objective = fmt.Sprintf("%v*A + %v*B + %v*N", math.Copysign(1, -target[0]), d.number(), d.number())
	}
	return m
}
