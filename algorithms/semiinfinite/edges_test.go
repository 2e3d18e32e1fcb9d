package semiinfinite_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/discretize"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/existence"
	"github.com/lipsolve/lipsolve/model"
)

// small is a model with one block. more follows the block's keys.
type small struct{ goal, variables, require, over, where, more string }

const (
	highest = `maximize = "x"`
	lowest  = `minimize = "x"`
)

func (s small) problem(t *testing.T) *model.Problem {
	t.Helper()
	return parse(t, fmt.Sprintf("%s\nvariables = { %s }\n[forall.all]\nrequire = %q\nvariables = { %s }\nwhere = { %s }\n%s",
		s.goal, s.variables, s.require, s.over, s.where, s.more))
}

func oracleOfY(value string) string {
	return fmt.Sprintf("[oracles.f]\nplugin = \"formula\"\nparams = { inputs = [\"y\"], value = %q }", value)
}

var bothMethods = []method{existence.Solve, discretize.Solve}

func TestOptimaAtEdges(t *testing.T) {
	const whole = "{ lower = 0, upper = 6, integer = true }"
	for _, c := range []struct {
		name string
		small
		optimum    float64
		discretize bool
	}{
		{"decimals that meet on paper", small{highest, "x = [0, 1]", "x + 1.1*y <= 0.11", "y = [0, 0.1]", "", ""}, 0, true},
		{"decimals that cancel", small{highest, "x = " + whole, "x + y - z <= 3.1", "y = [0, 100000000.4], z = [100000000.3, 100000001]", "", ""}, 3, true},
		{"a pole", small{lowest, "x = [0.3, 3]", "1/(x - y) <= 5", "y = [0, 1]", "", ""}, 1.2, true},
		{"a pole of tan", small{highest, "x = [0, 1.5]", "tan(x + y) <= 5", "y = [0, 1]", "", ""}, math.Atan(5) - 1, false},
		{"a logarithm without limit", small{lowest, "x = [0, 3]", "-log(x - y) <= 1", "y = [0, 1]", "", ""}, 1 + 1/math.E, true},
		{"a variable exponent", small{lowest, "x = [0, 3]", "(x - 1)^y <= 5", "y = [0.5, 1.5]", "", ""}, 1, true},
		{"whole numbers that just meet", small{highest, "x = " + whole, "k <= 1", "k = " + whole, `c = "k/2 == x/2"`, ""}, 1, false},
		{"complementarity", small{highest, "x = [0, 3]", "y <= 1", "y = [0, 5], l = [0, 9]", `a = "y - x == l", b = "y*l == 0"`, ""}, 1, false},
		{"the edge of a root", small{lowest, "x = [0, 3]", "y >= 1", "y = [0, 5]", `c = "sqrt(y - x^2) <= 1"`, ""}, 1, true},
		{"the edge of a logarithm", small{lowest, "x = [0, 3]", "y >= 1", "y = [0, 5]", `c = "log(y - x^2) <= 0"`, ""}, 1, true},
		{"a loud condition", small{highest, "x = [0, 3]", "y <= 1", "y = [0, 5]", `c = "1e9*(y^3 + y - x) == 0"`, ""}, 2, false},
		{"a faint condition", small{highest, "x = [0, 3]", "y <= 1", "y = [0, 5]", `c = "1e-9*(y^3 + y - x) <= 0"`, ""}, 2, true},
		{"a solution that leaves its bounds", small{`minimize = "(x - 0.8)^2"`, "x = [0, 4]", "y <= 0.2", "y = [0, 1]",
			`c = "f(y) == x"`, "lipschitz = 1\n" + oracleOfY("y")}, 0.04, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := c.problem(t)
			if expect(t, p, solve(t, existence.Solve, p), model.Optimal, c.optimum); c.discretize {
				expect(t, p, solve(t, discretize.Solve, p), model.Optimal, c.optimum)
			}
		})
	}
}

// The first witness follows the edge of a set that shrinks to a point, and gives only local cuts.
func TestLocalCutsDoNotCrowdOutGlobalOnes(t *testing.T) {
	s := small{`minimize = "(a - 1.82)^2 + (b + 0.42)^2"`, "a = [-2, 2], b = [-1, 1]",
		"-0.22 - 0.51*a - 0.85*y - 0.51*a*y - 0.34*y^3 - 0.315*b*y - 0.05*a^2 <= 0", "y = [-1, 1]",
		`c = "-0.26 - 0.7*a + 0.59*y - 0.66*a*y - 0.6*y^3 + 0.005*b*y + 0.87*exp(a*y/2) <= 0"`, ""}
	p := s.problem(t)
	r := solveWithin(t, ample, existence.Solve, p, nil)
	if expect(t, p, r, model.Optimal, *solve(t, discretize.Solve, s.problem(t)).Objective); r.Nodes > 200 {
		t.Errorf("%d nodes", r.Nodes)
	}
}

func TestSearchesEndInTinyBoxes(t *testing.T) {
	for _, c := range []struct {
		kind    string
		seed    uint64
		message string
	}{
		{"fold", 398, "The gap closed"}, // the last violating state leaves its bounds, in a box narrower than the restriction
		{"shrinking", 410, "stalled"},   // the conditions' set is one point, within rounding, on a bound of the model
	} {
		trial := newTrial(slices.IndexFunc(kinds, func(k kind) bool { return k.name == c.kind }), c.seed, false, false)
		if r := trial.solve(t, existence.Solve, parse(t, trial.source), ample); !strings.Contains(r.Message, c.message) {
			t.Errorf("%s: %s", c.kind, r.Message)
		}
	}
}

func TestStatusesAtEdges(t *testing.T) {
	for _, c := range []struct {
		name string
		small
		status model.Status
	}{
		{"a root of zero on paper", small{lowest, "x = [-1, 2]", "-sqrt(0.11 - 1.1*y) <= x", "y = [0, 0.1]", "", ""}, model.Optimal},
		{"a root that is undefined by a hair", small{lowest, "x = [-1, 2]", "-sqrt(1 - y) <= x", "y = [0, 1.0000001]", "", ""}, model.Infeasible},
		{"a violation without end", small{highest, "x = [-1, 5]", "y <= x", "y = [0, inf]", "", ""}, model.Infeasible},
		{"a hole in an oracle", small{highest, "x = [-3, 3]", "x + f(y) <= 1", "y = [0, 1]", "", oracleOfY("-sqrt(abs(y - 0.37) - 0.01) - y")}, model.Infeasible},
		{"a ray outside the block", small{`maximize = "x + w"`, "x = [0, 2], w = [0, inf]", "x*y <= 1", "y = [0, 2]", "", ""}, model.Unbounded},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, m := range bothMethods {
				if r := solve(t, m, c.problem(t)); r.Status != c.status || !r.Certified {
					t.Errorf("%s: %s, certified %t: %s", r.Method, r.Status, r.Certified, r.Message)
				}
			}
		})
	}
}

// These are too fine to finish, but no proof may lose the feasible objective.
func TestNoBoundPassesAFeasiblePoint(t *testing.T) {
	for _, c := range []struct {
		name string
		small
		feasible float64
	}{
		// The factor of x² is zero, but rounds to 1e-16 at the witness, which is found at x = 0.
		{"rounding far from the witness", small{lowest, "x = [0, 2e6]", "1e3*x^2*(sin(y)^2 + cos(y)^2 - 1) + 1 <= x/1e6", "y = [0.17, 0.17]", "", ""}, 1e6},
		{"an equality that is only nearly met", small{highest, "x = [0, 1]", "y <= 0.5", "y = [0, 2]",
			`c = "sin(y - x)^2 - (y - x)^2/2*cos(y - x) + 1e-12 == 0"`, "lipschitz = 1"}, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, m := range bothMethods {
				p := c.problem(t)
				r := solveWithin(t, brief, m, p, oraclesOf(t, p))
				if r.Certified && (r.Bound == nil || p.Sense.Sign()*(*r.Bound-c.feasible) > 0) {
					t.Errorf("%s: %s with the bound %v", r.Method, r.Status, r.Bound)
				}
			}
		})
	}
}

func TestTheRequirementIsDefinedAtTheSolution(t *testing.T) {
	const edge = 0.33 + 1.21/12 // the greatest value of 1.1y - 3(y - 0.3)²
	for _, m := range bothMethods {
		p := small{lowest, "x = [0, 3]", "sqrt(x - 1.1*y + 3*(y - 0.3)^2) <= 5", "y = [0, 0.9]", "", ""}.problem(t)
		r := solve(t, m, p)
		if expect(t, p, r, model.Optimal, edge); r.Point[0] < edge {
			t.Errorf("%s: the root has no value at x = %v", r.Method, r.Point[0])
		}
	}
	p := load(t, "undefined-requirement")
	holds, finding, err := semiinfinite.Verify(t.Context(), p, nil, p.Options, []float64{2 - 1e-9, 0})
	if holds || err != nil || !strings.Contains(finding, "is undefined, and so violated, at y = 2") {
		t.Errorf("%t, %q, %v", holds, finding, err)
	}
}

func TestAPowerThatLosesValuesIsRefused(t *testing.T) {
	for _, s := range []small{
		{highest, "x = { lower = 1, upper = 3, integer = true }", "y^x >= -5", "y = [-2, 2]", "", ""},
		{lowest, "x = [1, 3]", "y^x <= 8", "y = [0, 2]", "", ""},
	} {
		p := s.problem(t)
		if _, err := semiinfinite.Solve(t.Context(), p, nil, p.Options); err == nil || !strings.Contains(err.Error(), "forall.all: a power") {
			t.Errorf("%s: %v", s.require, err)
		}
	}
}

func TestOnlyVariablesWithoutBoundsLeaveRoundingAsAnAssumption(t *testing.T) {
	for name, want := range map[string]bool{"chebyshev-free": true, "curved": false} {
		if r := solve(t, existence.Solve, load(t, name)); mentions(r.Assumptions, "double precision") != want {
			t.Errorf("%s: %v", name, r.Assumptions)
		}
	}
}
