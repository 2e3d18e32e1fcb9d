package bnb

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/model"
)

// onPaper is an expression with its exact value at a planted point, and the greatest size met on the way to it.
type onPaper struct {
	text  string
	value *big.Rat
	size  float64
}

func paper(value *big.Rat, text string, parts ...onPaper) onPaper {
	size, _ := new(big.Rat).Abs(value).Float64()
	for _, part := range parts {
		size = max(size, part.size)
	}
	return onPaper{text, value, size}
}

func decimalText(value *big.Rat) string {
	digits, _ := value.FloatPrec()
	return value.FloatString(digits)
}

// randomDecimal has up to two decimal places, and is below 10^digits in size.
func randomDecimal(r *rand.Rand, digits int) onPaper {
	unit := int64(math.Pow10(r.IntN(3)))
	value := big.NewRat((1+r.Int64N(unit*int64(math.Pow10(digits))))*int64(1-2*r.IntN(2)), unit)
	return paper(value, "("+decimalText(value)+")")
}

func (a onPaper) plus(b onPaper) onPaper {
	return paper(new(big.Rat).Add(a.value, b.value), "("+a.text+" + "+b.text+")", a, b)
}

func (a onPaper) times(b onPaper) onPaper {
	product := paper(new(big.Rat).Mul(a.value, b.value), a.text+"*"+b.text, a, b)
	product.size = max(product.size, a.size*b.size)
	return product
}

// leaving subtracts the decimal that leaves rest.
func (a onPaper) leaving(rest onPaper) onPaper {
	return paper(rest.value, "("+a.text+" - ("+decimalText(new(big.Rat).Sub(a.value, rest.value))+"))", a)
}

func randomOnPaper(r *rand.Rand, variables []onPaper, depth int) onPaper {
	if depth == 0 {
		return variables[r.IntN(len(variables))]
	}
	a, b := randomOnPaper(r, variables, depth-1), randomOnPaper(r, variables, r.IntN(depth))
	small, large, zero := randomDecimal(r, r.IntN(2)), randomDecimal(r, r.IntN(7)), paper(new(big.Rat), "0")
	switch r.IntN(12) {
	case 0, 1:
		return small.times(a).plus(randomDecimal(r, 1).times(b))
	case 2:
		return small.times(a).plus(large)
	case 3:
		return a.times(b)
	case 4:
		return paper(a.times(a).value, "("+a.text+")^2", a.times(a))
	case 5:
		return paper(new(big.Rat).Abs(a.value), "abs("+a.text+")", a)
	case 6:
		if a.value.Cmp(b.value) > 0 {
			return paper(a.value, "max("+a.text+", "+b.text+")", a, b)
		}
		return paper(a.value, "min("+a.text+", "+b.text+")", a, b)
	case 7: // a coefficient that is a difference
		return large.leaving(small).times(a)
	case 8: // a coefficient that cancels
		return a.plus(small.times(randomDecimal(r, 0)).plus(large).leaving(zero).times(b))
	case 9: // like terms that cancel
		negated := paper(new(big.Rat).Neg(small.plus(large).value), "")
		negated.text = "(" + decimalText(negated.value) + ")"
		return a.plus(small.times(b)).plus(large.times(b)).plus(negated.times(b))
	case 10: // a root at the edge of its domain
		return b.plus(paper(zero.value, "sqrt"+small.times(a).leaving(zero).text, small.times(a)))
	}
	return paper(a.value, "("+small.times(a).text+")/"+small.text, a, small.times(a))
}

// plantedOnPaper returns a model in the short form whose rows all bind at one point, and that point's objective.
func plantedOnPaper(r *rand.Rand) (short string, objective float64) {
	var variables []onPaper
	var ranges, rows, cost []string
	for j := range 1 + r.IntN(3) {
		x, form := randomDecimal(r, r.IntN(7)), "x%d = [%s, %s]"
		if r.IntN(2) == 0 {
			x, form = paper(big.NewRat(r.Int64N(int64(math.Pow10(1+r.IntN(3)))), 1), ""), "x%d = int[%s..%s]!"
		}
		end := func(direction int64) string {
			return decimalText(new(big.Rat).Add(x.value, big.NewRat(direction*r.Int64N(3)*r.Int64N(9), 1)))
		}
		x.text = fmt.Sprint("x", j)
		weight := 1 - 2*r.IntN(2)
		at, _ := x.value.Float64()
		objective += float64(weight) * (at - math.Round(at))
		variables, ranges = append(variables, x), append(ranges, fmt.Sprintf(form, j, end(-1), end(1)))
		cost = append(cost, fmt.Sprintf("%d*(x%d - %.0f)", weight, j, math.Round(at)))
	}
	for count := 1 + r.IntN(3); len(rows) < count; {
		// Beyond this size, rounding alone exceeds the tolerance.
		if e := randomOnPaper(r, variables, 1+r.IntN(3)); e.size < 1e8 {
			rows = append(rows, e.text+[]string{" <= ", " >= ", " == "}[r.IntN(3)]+decimalText(e.value))
		}
	}
	return "min " + strings.Join(cost, " + ") + "; " + strings.Join(ranges, " | ") + "; " + strings.Join(rows, " | "), objective
}

func TestRandomPointsThatHoldOnPaperAreKept(t *testing.T) {
	finished, count := 0, 10**seeds
	for seed := *firstSeed; seed < *firstSeed+count; seed++ {
		short, objective := plantedOnPaper(rand.New(rand.NewPCG(uint64(seed), 11)))
		o := solve(t, parse(t, short), Config{NodeLimit: 300})
		if o.Status == model.Error || (o.Certified && o.Bound > objective+1e-6) {
			t.Errorf("seed %d: %s, bound %g, but %g is reached: %s", seed, o.Status, o.Bound, objective, short)
		}
		if o.Status == model.Optimal {
			finished++
		}
	}
	t.Log(finished, "of", count, "finished")
	if finished < count*85/100 {
		t.Errorf("only %d of %d were finished; one in twelve has a root whose edge no float reaches", finished, count)
	}
}
