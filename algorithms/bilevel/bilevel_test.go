package bilevel_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/algorithms/bilevel"
	"github.com/lipsolve/lipsolve/internal/tomlmodel"
	"github.com/lipsolve/lipsolve/model"
)

var (
	many, first uint64
	highs       bool
	only        string
	timeout     time.Duration
)

func init() {
	flag.Uint64Var(&many, "many", 1, "multiplies the number of random problems")
	flag.Uint64Var(&first, "first", 0, "the first seed")
	flag.BoolVar(&highs, "highs", false, "solves the random problems with HiGHS")
	flag.StringVar(&only, "methods", "", "solves the random problems by these methods")
	flag.DurationVar(&timeout, "each", 2*time.Minute, "ends a hopeless run")
}

func parse(t *testing.T, source, method string) *model.Problem {
	t.Helper()
	p, err := tomlmodel.Parse(source)
	if err != nil {
		t.Fatal(err)
	}
	p.Options.Method, p.Options.TimeLimit = method, timeout
	return p
}

func solve(t *testing.T, source, method string) *model.Result {
	t.Helper()
	r, err := lipsolve.Solve(t.Context(), parse(t, source, method))
	if err != nil {
		t.Fatalf("%s: %v\n%s", method, err, source)
	}
	return r
}

func expectOptimum(t *testing.T, r *model.Result, want, within float64) {
	t.Helper()
	if r.Status != model.Optimal || !r.Certified {
		t.Fatalf("%s after %d nodes: %s", r.Status, r.Nodes, r.Message)
	}
	if math.Abs(*r.Objective-want) > within || r.Sense.Sign()*(*r.Bound-want) > 1e-9 {
		t.Errorf("objective %.9g with bound %.9g, want %.9g; %v", *r.Objective, *r.Bound, want, r.Warnings)
	}
	expectCheckedReply(t, r)
}

func expectCheckedReply(t *testing.T, r *model.Result) {
	t.Helper()
	if f := r.Follower; f == nil || f.Objective == nil || f.Bound == nil || math.Abs(*f.Objective-*f.Bound) > 1.001*r.Settings.FollowerTol {
		t.Errorf("the follower's part of the result is %+v", f)
	}
}

// problem writes a model from its objectives, its variables and the follower's constraints; semicolons part the lines.
func problem(leader, x, follower, y, rows, rest string) string {
	return strings.ReplaceAll(fmt.Sprintf("%s;[variables];%s;[follower];%s;[follower.variables];%s;[follower.constraints];%s;%s",
		leader, x, follower, y, rows, rest), ";", "\n")
}

func formula(value string) string {
	return fmt.Sprintf("[oracles.f];plugin = 'formula';params = { inputs = ['a', 'b'], value = '%s' }", value)
}

const whole = "{ lower = 0, upper = 4, integer = true }"

func TestKindsOfFollower(t *testing.T) {
	for _, c := range []struct {
		name, source, method string
		want                 float64
	}{
		{"no multiplier at the optimum", problem("minimize = '(x-1)^2 + y'", "x = [-2, 2]", "minimize = 'x^2*y'", "y = [-2, 2]", "r = 'y^2 <= 0'", ""), "value-cuts", 0},
		{"a convex row with an interior", problem("maximize = 'y - x/4'", "x = [1, 9]", "maximize = 'y'", "y = [0, 5]", "r = 'y^2 <= x'", ""), "kkt", 1},
		{"a singular Hessian", problem("minimize = '(x-3)^2 + y + 2*z'", "x = [0, 4]", "minimize = 'y^2 - 2*y*z + z^2 - 2*x*y + 2*x*z'", "y = [0, 9];z = [0, 9]", "", ""), "kkt", 2.75},
		{"a kink", problem("minimize = '(x-2)^2 + y'", "x = [0, 3]", "minimize = 'abs(y - x)'", "y = [0, 1]", "", ""), "value-cuts", 1},
		{"a root at its bound", problem("maximize = 'y - x'", "x = [0, 2]", "minimize = 'sqrt(y) - x*y'", "y = [0, 1]", "", ""), "value-cuts", 0},
		{"a circle", problem("maximize = 'y + z'", "x = [0.75, 2]", "minimize = 'x*y + z'", "y = [-2, 2];z = [-2, 2]", "r = 'y^2 + z^2 == 1'", ""), "value-cuts", -3 / math.Sqrt(5)},
		{"a circle that moves", problem("maximize = 'y + z'", "x = [1, 2]", "minimize = 'y + z'", "y = [-2, 2];z = [-2, 2]", "r = 'y^2 + z^2 == x'", ""), "value-cuts", -math.Sqrt2},
		{"redundant equalities", problem("maximize = 'y - x'", "x = [1, 2]", "minimize = '-z^2 - y'", "y = [0, 3];z = [0, 3]", "r = 'y + z == x';s = '2*y + 2*z == 2*x'", ""), "value-cuts", 0},
		{"a logarithm that a reply can leave", problem("minimize = 'x + 2*y'", "x = [1, 3]", "maximize = 'y^2 + log(x - y)/100'", "y = [0, 3]", "r = 'y <= x - 0.5'", ""), "value-cuts", 2},
		{"integer replies to a price", problem("maximize = 'x*y'", "x = [0, 9]", "maximize = '8*y - y^2 - x*y'", "y = "+whole, "", ""), "value-cuts", 10},
		{"mixed replies", problem("minimize = 'x - z + 3*y'", "x = "+whole, "maximize = '2*y + z'", "y = "+whole+";z = [0, 9]", "r = '3*y + 3*z <= 2*x + 5'", ""), "value-cuts", 7. / 3},
		{"a product in a row", problem("minimize = 'y + x/4'", "x = "+whole, "maximize = 'y'", "y = "+whole, "r = 'x*y <= 5'", ""), "value-cuts", 1.75},
		{"a black-box row", problem("minimize = 'y + (x-1)^2'", "x = [0, 2]", "maximize = 'y'", "y = [0, 3]", "r = 'f(x, y) <= 0'", formula("b - a")+";[solver];gap = 1e-3;follower_tol = 1e-4"), "value-cuts", 0.75},
		{"a black-box state", problem("minimize = '(x-0.25)^2 + y^2'", "x = [0, 1]", "minimize = 'z'", "y = [-1, 1];z = [-9, 9]", "r = 'z == f(x, y)'", formula("b^3/3 - a*b")), "value-cuts", 0.25},
		{"a black box of the leader's variables", problem("minimize = '(x-2)^2 + y'", "x = [0, 3]", "minimize = '(y - f(x, 1))^2'", "y = [0, 9]", "", formula("a + b")), "kkt", 2.75},
		{"no objective", problem("minimize = 'y - x'", "x = [0, 1]", "minimize = '0'", "y = [0, 2]", "r = 'y >= 2*x'", ""), "kkt", 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := solve(t, c.source, "auto")
			expectOptimum(t, r, c.want, 3e-3)
			if r.Method != c.method || !strings.Contains(r.Message, c.method) {
				t.Errorf("auto picked %s, want %s: %s", r.Method, c.method, r.Message)
			}
		})
	}
}

func TestTheDomainOfARowBindsTheFollower(t *testing.T) {
	for _, method := range []string{"value-cuts", "sandwich"} {
		// A box at y = 0 holds feasible replies, but no best one.
		open := problem("minimize = '20*(y - 0.9)*(0.7 - x)'", "x = [0.1, 1]", "minimize = 'y - y^8*(1 + 0.1*x)'", "y = [0, 1]", "r = 'log(y) <= 5'", "")
		expectOptimum(t, solve(t, open, method), -0.6, 1e-3)
	}
	// The free variable w does nothing but demand y >= x.
	r := solve(t, problem("minimize = 'x/2 - y'", "x = [0, 1]", "minimize = 'y'", "y = [0, 2];w = [-inf, inf]", "r = 'w == sqrt(y - x)'", ""), "auto")
	expectOptimum(t, r, -0.5, 1e-3)
}

func TestProblemsWithoutAnOptimum(t *testing.T) {
	const free = "y = { lower = 0 }"
	for source, want := range map[string]model.Status{
		problem("minimize = 'x'", "x = [0, 1];[constraints];c = 'y <= 0.5'", "maximize = 'y'", "y = [0, 1]", "", ""):           model.Infeasible,
		problem("minimize = 'x + y'", "x = [0, 1]", "maximize = 'y'", free, "r = 'y >= x'", ""):                                model.Infeasible,
		problem("minimize = 'x + y'", "x = "+whole, "maximize = 'y'", "y = { lower = 0, integer = true }", "r = 'y >= x'", ""): model.Infeasible,
		problem("maximize = 'y'", "x = { lower = 0 }", "minimize = 'y'", free, "r = 'y >= x'", ""):                             model.Unbounded,
	} {
		if r := solve(t, source, "auto"); r.Status != want || !r.Certified {
			t.Errorf("%s (%s), want %s\n%s", r.Status, r.Message, want, source)
		}
	}
	// Without the follower's optimality these would be unbounded.
	expectOptimum(t, solve(t, problem("maximize = 'y'", "x = [0, 2]", "minimize = 'y'", free, "r = 'y >= x'", ""), "auto"), 2, 1e-6)
	expectOptimum(t, solve(t, problem("maximize = 'y'", "x = "+whole, "minimize = 'y'", "y = { lower = 0, integer = true }", "r = 'y >= x'", ""), "auto"), 4, 1e-6)
}

// thin is the example of Beck, Bienstock, Schmidt and Thürauf. Its optimum is 1, but a follower that lets y_n be 0,
// which misses a row by about 2^-2^(n-1), gives 4.
func thin(n int) string {
	y, rows := "a = [0, 2];b = [-2, 2]", fmt.Sprintf("split = 'y1 + y%d == 0.5';ra = 'a <= x1';rb = '-x2 <= b <= x2'", n)
	for i := 1; i <= n; i++ {
		if y += fmt.Sprintf(";y%d = [0, 1]", i); i < n {
			rows += fmt.Sprintf(";r%d = 'y%[1]d^2 <= y%d'", i, i+1)
		}
	}
	return problem("maximize = 'x1 - 2*a + b'", "x1 = [1, 2];x2 = [1, 2]", fmt.Sprintf("maximize = 'y1 - y%d*(x1 + x2 - a - b)'", n), y, rows, "")
}

func TestAThinFollowerIsNeverSilent(t *testing.T) {
	expectOptimum(t, solve(t, thin(5), "auto"), 1, 1e-3)
	for _, method := range []string{"auto", "sandwich"} {
		for _, n := range []int{6, 8} {
			r := solve(t, thin(n), method)
			warned := slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, "follower tolerance") })
			if r.Objective == nil || math.Abs(*r.Objective-1) > 1e-3 && !warned {
				t.Errorf("%s with n = %d: %s, %v, with no warning", method, n, r.Message, r.Solution)
			}
		}
	}
}

// These are the worked examples 6.1 and 6.2 of Kleniati and Adjiman, who need 13 and 3 nodes.
func TestWorkedExamplesOfSandwich(t *testing.T) {
	const settings = "[solver];abs_gap = 1e-3;follower_tol = 1e-5"
	r := solve(t, problem("minimize = 'x + y'", "x = [-1, 1]", "minimize = 'x*y^2/2 - y^3/3'", "y = [-1, 1]", "", settings), "sandwich")
	if expectOptimum(t, r, 0, 1e-3); r.Nodes > 13 || math.Abs(r.Solution["x"]+1) > 1e-3 || math.Abs(*r.Follower.Objective+5./6) > 1e-3 {
		t.Errorf("example 6.1: %d nodes, %v", r.Nodes, r.Solution)
	}
	r = solve(t, problem("minimize = 'y'", "x = [0.1, 1]", "minimize = 'x*(16*y^4 + 2*y^3 - 8*y^2 - 1.5*y + 0.5)'", "y = [-1, 1]", "", settings), "sandwich")
	if expectOptimum(t, r, 0.5, 2e-3); r.Nodes != 3 {
		t.Errorf("example 6.2: %d nodes", r.Nodes)
	}
}

var wavy = problem("minimize = '(x-0.25)^2 + y^2'", "x = [-1, 1]", "minimize = 'f(x, y)'", "y = [-1, 1]", "", formula("b^3/3 - a^2*b"))

func TestAnAnswerAfterALimitIsChecked(t *testing.T) {
	p := parse(t, wavy, "auto")
	p.Options.MaxEvals = 400
	r, err := lipsolve.Solve(t.Context(), p)
	if err != nil || r.Status != model.Limit || r.Objective == nil || r.Oracles["f"].Evaluations > 400 || r.Bound != nil && *r.Bound > 0.3125 {
		t.Fatalf("%v, %+v", err, r)
	}
	expectCheckedReply(t, r)

	for _, method := range []string{"auto", "sandwich"} {
		ctx, cancel := context.WithCancel(t.Context())
		p = parse(t, problem("minimize = 'x - y'", "x = [-1, 1]", "minimize = 'x*y^2/2 - x^3*y'", "y = [-1, 1]", "", ""), method)
		p.Options.Progress = func(state model.Progress) {
			if !math.IsInf(state.Best, 0) {
				cancel()
			}
		}
		if r, err = lipsolve.Solve(ctx, p); err != nil || r.Status != model.Interrupted || r.Objective == nil {
			t.Fatalf("%s: %v, %+v", method, err, r)
		}
		expectCheckedReply(t, r)
		cancel()
	}
}

func TestAnOracleWithHolesIsNotCertified(t *testing.T) {
	// The reply y = 1 to x = 1 is undefined for smaller x, where the optimum lies.
	r := solve(t, problem("minimize = '(x-0.5)^2 + y/10'", "x = [0.1, 1]", "minimize = 'f(x, y)'", "y = [0, 1]", "",
		formula("sqrt(a - b) - b")+";[solver];follower_tol = 1e-2;abs_gap = 1e-2"), "auto")
	if r.Certified && r.Bound != nil && *r.Bound > 0.0475 || r.Certified && r.Status == model.Infeasible {
		t.Errorf("%+v", r)
	}
}

func TestMethodsRefuseWhatTheyCannotProve(t *testing.T) {
	concave := problem("minimize = 'y'", "x = [0, 1]", "minimize = 'x*y - y^2'", "y = { lower = 0 }", "r = 'y^2 <= x'", "")
	integer := problem("minimize = 'y'", "x = "+whole, "maximize = 'y'", "y = "+whole, "r = 'y <= x'", "")
	for _, c := range []struct{ source, method, want string }{
		{concave, "kkt", "not proved convex"},
		{integer, "kkt", "integer variables"},
		{wavy, "kkt", "calls an oracle"},
		{concave, "sandwich", "y, which needs finite bounds"},
		{concave, "oa-multi", "linking variable x is not an integer"},
		{integer, "oa-single", "integer variables"},
		{concave, "value-function", "r is not linear"},
		{integer, "value-function", "jumps"},
	} {
		if _, err := lipsolve.Solve(t.Context(), parse(t, c.source, c.method)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %s", c.method, err, c.want)
		}
	}
}

func TestVerify(t *testing.T) {
	p := parse(t, problem("minimize = 'y'", "x = [0, 1]", "maximize = 'y^2'", "y = [-1, 2]", "r = 'y <= 1 + x'", ""), "auto")
	for _, c := range []struct {
		point []float64
		holds bool
		want  string
	}{
		{[]float64{0, -1}, true, "within"},
		{[]float64{1, -1}, false, "better by 3"},
		{[]float64{0, 2}, false, "misses a constraint"},
	} {
		holds, finding, err := bilevel.Verify(t.Context(), p, nil, p.Options, c.point)
		if err != nil || holds != c.holds || !strings.Contains(finding, c.want) {
			t.Errorf("%v: %v, %q, %v", c.point, holds, finding, err)
		}
	}
}
