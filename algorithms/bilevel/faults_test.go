package bilevel_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/model"
)

func integer(name string, lower, upper float64) string {
	return fmt.Sprintf("%s = { lower = %.1f, upper = %.1f, integer = true };", name, lower, upper)
}

type named struct {
	name, source, methods string
	want                  float64
}

func expectOptima(t *testing.T, cases []named) {
	t.Helper()
	for _, c := range cases {
		for method := range strings.FieldsSeq(c.methods) {
			t.Run(c.name+"/"+method, func(t *testing.T) {
				r := solve(t, c.source, method)
				expectOptimum(t, r, c.want, 1e-3)
				for _, w := range r.Warnings {
					if strings.Contains(w, "follower tolerance") {
						t.Error(w)
					}
				}
			})
		}
	}
}

func TestDecimalNumbersMeanWhatTheySay(t *testing.T) {
	expectOptima(t, []named{
		{"a price of zero at a bound", problem("maximize = 'y - x'", integer("x", 3, 5), "minimize = '(1.1*x - 3.3)*y'", "y = [0, 1]", "", ""),
			"auto sandwich oa-multi value-function", -2},
		{"a large price of zero", problem("maximize = 'y - x'", "x = [3, 5]", "minimize = '1100000.1*x*y - 3300000.3*y'", integer("y", 0, 1), "", ""), "auto sandwich", -2},
		{"prices that cancel", problem("maximize = 'y - x'", "x = [0, 1]", "minimize = '0.1*y + 0.2*y - 0.3*y'", "y = [0, 1]", "", ""), "auto", 1},
		{"a tie in the second search", problem("maximize = '-q - 4*r - 1.6*p - 3.68'", integer("s", 0, 3)+integer("q", -3, 0),
			"maximize = '-2.8*r - 0.84*p - 0.7*(2*q + r - 2)^2 + (0.7*q + 2.1)*(0.4*p + 0.92)'", "p = [-7.3, 0.2];r = [-2, 1]",
			"a = '-3.3*r + 13.2*s + 6.6*q + 5.28*p <= 14.256'", ""), "auto value-cuts", 8},
		{"a row that is met only on paper", problem("minimize = '2*q - 2*p - 20000'", integer("p", -10002, -9999)+integer("r", -3, 0),
			"minimize = '-0.4*s - 4*q'", "s = [0.1, 7.6];"+integer("q", 0, 3),
			"a = '-2*p - 0.4*s <= 19998.96';b = '3.3*r + 0.44*s + 1.1*p <= -10999.956'", ""), "auto sandwich", 4},
		{"whole replies to a row of tenths", problem("maximize = '-3*q - 4*r - 4*s'", integer("p", 3, 6)+integer("q", -2, 1),
			"minimize = '-36.9*s - 24.6*r + (-24.6*q - 49.2)*s'", integer("s", 0, 3)+integer("r", 0, 3),
			"a = '-3000*p - 4000*r == -22000';b = '0.1*q + 0.1*s + 0.2*r <= 0.3'", ""), "auto", -7},
		{"a better reply at a degenerate vertex", problem("minimize = '-p + r - 3*s'", integer("s", 0, 3)+integer("r", 0, 3)+"[constraints];c = '3*q >= r + 4*s'",
			"minimize = '-4*q + (p + q)^2 + (2*q - 6)^2'", integer("p", -1, 2)+"q = [0, 3]", "a = '4.4*q - 3.3*r <= 1.1';b = '4.4*q + 4.4*s == 4.4'", ""), "auto", 2},
		{"a price of zero on a ray", problem("minimize = '-2*s'", integer("s", -1, 2)+integer("p", -3, 0),
			"minimize = '-0.9*q - 0.9*r - 0.3*p*q'", "r = [-inf, 0];q = [0, inf]", "a = '0.4*r - 0.4*s <= -0.4'", ""), "auto oa-single", -4},
		{"parallel rows", problem("minimize = '4*q + 4*s + 16'", "s = [-8, -5];p = [-8, -5]", "maximize = '(0.7*s + 4.2)*(r + 7)'", "q = [2, 5];r = [-7, -4]",
			"a = '3*p + 3*q + 4*r <= -40';b = 'q + s + p >= -13';c = '-3.3*s - 4.4*r - 3.3*q <= 42.9'", ""), "auto", 0},
		{"parallel rows in a Hoffman constant", problem("minimize = '4*s - 4*q + 28'", integer("p", -1, 2)+integer("s", -8, -5),
			"maximize = '(0.7*s + 4.2)*(r - 3)'", "r = [3, 6];q = [-2, 1]",
			"a = '-4.4*r - 3.3*s + 3.3*q <= 8.8';b = '2.1*q - 2.1*p - 2.8*r >= -8.4';c = '-0.1*s + 0.1*q - 0.1*p <= 0.9'", ""), "value-function", 0},
	})
}

func TestRepliesOnAnEdge(t *testing.T) {
	expectOptima(t, []named{
		{"a power's domain", problem("minimize = 'x - 3*y'", "x = [0, 3]", "minimize = '2*(y - x)^1.5 - y/2'", integer("y", 0, 3), "", ""), "auto", -7},
		{"a domain that holds one x", problem("minimize = 'x + y'", "x = [0, 3]", "minimize = '-sqrt(4 - (y + x/2 + 1)^2)/2 - 2*y'", integer("y", 0, 3), "", ""), "auto", 0},
		{"a row that is huge at zero", problem("minimize = 'y + x'", "x = [0, 1]", "minimize = 'y'", "y = [0, 100]", "a = 'exp(25 - y) <= 1 + x'", ""), "auto value-cuts", 25},
		{"a row that is huge nearly everywhere", problem("minimize = 'y + x'", "x = [0, 1]", "minimize = 'y'", "y = [0, 1000]", "a = '(y - 300.1)^4 <= 1 + x'", ""), "auto", 299.1},
		{"a barrier", problem("minimize = '2*y - x'", "x = [0, 3]", "minimize = '2*exp(-(x + y)/2) - log(y - x - 1)'", integer("y", 0, 3), "", ""), "auto", 4},
		{"a row of the leader's variables", problem("maximize = '4*p - 30*q'", "q = [0.1, 0.4];r = [0, 3]", "maximize = '(p - 20*q - 4)^2'", "p = [3, 6]",
			"a = '-13.2*r + 132*q - 6.6*p <= -23.1';b = '2*q - 0.2*r <= 0.2'", ""), "auto", 19},
		{"a black box that is exactly zero", problem("minimize = '2*x - y'", integer("x", 0, 3), "minimize = 'y + x*y'", integer("y", 0, 3), "a = 'f(x, y) <= 0'", formula("a - b")), "auto", 0},
		{"a fixed variable in an equality", problem("minimize = '2*r + 14'", "p = [0, 3];s = [2, 5]", "maximize = '(2*r + 2*s + 7)^2'", "q = [0, 0];r = [-8, -5]",
			"a = '0.3*r - 0.2*s + 0.2*p <= -2.7';b = 's + q - p == 4'", ""), "auto", 4. / 3},
	})
}

func TestFollowersWithoutBounds(t *testing.T) {
	expectOptima(t, []named{
		{"a level tangent", problem("maximize = '-2*p - 1.6*s - 1.6*q + 2.48'", "s = [-2.3, 5.2]",
			"maximize = '0.84*q + 1.4*p - 0.7*(0.8*s - 0.4*q + 2.88)^2 + (0.56*s + 1.288)*(0.4*q - 0.04) - 0.7*(2*p - 0.8*s - 0.8*q - 6.76)^2'",
			"q = [-4.9, inf];p = [2, inf]", "", ""), "auto", -20.5},
		{"a whole ray for some x", problem("minimize = 'x + y'", "x = [-1, 2]", "minimize = 'x*y'", "y = { lower = 0, integer = true }", "", ""), "auto", 0},
	})
	const free = "w = [-inf, 0]"
	for _, c := range []named{
		{"a free variable of the leader", problem("minimize = 'y + w'", integer("x", 0, 1)+free, "minimize = '(y - x)^2'", "y = [-1, 1]", "", ""),
			"auto sandwich oa-multi oa-single value-function", math.Inf(-1)},
		{"and a concave follower", problem("minimize = 'y + w'", "x = [0, 1];"+free, "maximize = '(y - x)^2'", "y = [-1, 1]", "", ""), "auto sandwich", math.Inf(-1)},
		{"a ray of ties", problem("minimize = 'y + w'", integer("x", 1, 2), "maximize = '(x - 1)*w - y'", integer("y", 0, 1)+free, "", ""), "auto", math.Inf(-1)},
		{"a quadratic follower that keeps up", problem("maximize = 'y'", "x = [0, inf]", "minimize = '(y - 2*x)^2'", "y = [0, inf]", "", ""), "auto", math.Inf(-1)},
		{"an indifferent follower", problem("maximize = 'y - x'", integer("x", 5, 5), "minimize = '4.4'", "y = [0, inf]", "", ""), "auto value-function", math.Inf(-1)},
		{"no best reply", problem("minimize = 'y + w'", integer("x", 0, 1)+free, "maximize = 'y'", "y = [0, inf]", "", ""), "auto oa-single value-function", math.Inf(1)},
	} {
		for method := range strings.FieldsSeq(c.methods) {
			want := map[bool]model.Status{true: model.Unbounded, false: model.Infeasible}[c.want < 0]
			if r := solve(t, c.source, method); r.Status != want || !r.Certified || r.Follower != nil {
				t.Errorf("%s, %s: %s", c.name, method, r.Message)
			}
		}
	}
}

func TestANearlyOptimalReplyProvesNoRay(t *testing.T) {
	source := problem("minimize = 'w'", "x = [0, 0];w = [-inf, 0];[constraints];c = 'y >= 0.0003'", "minimize = 'max(y^2, -1)'", "y = [-1, 1]", "", "")
	for _, method := range []string{"auto", "sandwich", "value-function"} {
		if r := solve(t, source, method); r.Status == model.Unbounded {
			t.Errorf("%s: %s", method, r.Message)
		}
	}
}

func TestAFineFollowerToleranceEnds(t *testing.T) {
	expectOptimum(t, solve(t, problem("minimize = 'x - y'", "x = [-1, 1]", "minimize = '0.5*x*y^2 - y*x^3'", "y = [-1, 1]", "", "[solver];follower_tol = 1e-8"), "auto"), -1, 1e-3)
}
