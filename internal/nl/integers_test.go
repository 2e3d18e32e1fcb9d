package nl

import (
	"fmt"
	"strings"
	"testing"
)

// The kinds of variable, from 0 to 8. Each of the first three is followed by its integer form, and 6 is linear.
const (
	inBoth, inRow, inCost       = 0, 2, 4
	linearBinary, linearInteger = 7, 8
)

// written returns a model with so many variables of each kind, and their kinds in the file's order. Nonlinear
// variables enter by their sines. With affine, JuMP's last one of the objective alone enters linearly, which it counts
// as nonlinear all the same; and so does AMPL's first linear one, which it does not.
func written(counts [9]int, byJuMP, affine bool) (source string, kinds []int) {
	size := func(kind int) int { return counts[kind] + counts[kind+1] }
	both, row, cost := size(inBoth), size(inRow), size(inCost)
	order, costEnd, comment := []int{0, 1, 2, 3, 4, 5, 6, 7, 8}, both+cost, ""
	switch {
	case byJuMP && cost <= row:
		order = []int{0, 1, 4, 5, 2, 3, 6, 7, 8}
	case !byJuMP:
		if comment = " # options"; cost > 0 {
			costEnd += row
		}
	}
	for _, kind := range order {
		for range counts[kind] {
			kinds = append(kinds, kind)
		}
	}
	function := func(own int) (expression, entries string, n int) {
		expression = "n0\n"
		for j, kind := range kinds {
			lastOwn := kind&^1 == inCost && (j+1 == len(kinds) || kinds[j+1]&^1 != inCost)
			switch {
			case affine && own == inCost && (byJuMP && lastOwn || !byJuMP && j == both+row+cost):
				entries, n = entries+fmt.Sprintln(j, 1), n+1
			case kind&^1 == inBoth || kind&^1 == own:
				expression, entries, n = fmt.Sprintf("o0\no41\nv%d\n%s", j, expression), entries+fmt.Sprintln(j, 0), n+1
			}
		}
		return expression, entries, n
	}
	body, jacobian, inJ := function(inRow)
	objective, gradient, inG := function(inCost)
	n := len(kinds)
	return fmt.Sprintf("g3 1 1 0%s\n%d 1 1 0 0\n1 1\n0 0\n%d %d %d\n0 0 0 1\n%d %d %d %d %d\n%d %d\n0 0\n0 0 0 0 0\n",
		comment, n, both+row, costEnd, both, counts[linearBinary], counts[linearInteger], counts[1], counts[3], counts[5], inJ, inG) +
		fmt.Sprintf("C0\n%sO0 0\n%sx%d\n%sr\n3\nb\n%sJ0 %d\n%sG0 %d\n%s",
			body, objective, n, strings.Repeat("0 0\n", n), strings.Repeat("3\n", n), inJ, jacobian, inG, gradient), kinds
}

func TestIntegersAreFoundInAMPLsOrderAndInJuMPs(t *testing.T) {
	for code := range 3 * 3 * 3 * 3 * 32 {
		var counts [9]int
		for kind, base := range []int{2, 2, 3, 3, 3, 3, 2, 2, 2} {
			counts[kind], code = code%base, code/base
		}
		for form := range 4 {
			source, kinds := written(counts, form&1 != 0, form&2 != 0)
			p, err := read([]byte(source))
			if err != nil {
				t.Fatalf("%v in\n%s", err, source)
			}
			for j, kind := range kinds {
				if v := p.Variables[j]; v.Integer != (kind%2 == 1 || kind == linearInteger) || (v.Upper == 1) != (kind == linearBinary) {
					t.Fatalf("variable %d of the kinds %v is %+v in\n%s", j, kinds, v, source)
				}
			}
		}
	}
}
