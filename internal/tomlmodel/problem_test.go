package tomlmodel

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

const beam = `maximize = "beam.stress(n, w) - w"
[parameters]
most = 4
half = "most/2"
[variables]
w = [−1, "half + 1"]
n = { lower = 1, upper = "most", integer = true }
Länge = {}
[constraints]
light = "1 <= beam.mass(2*n, Länge) <= most"
[oracles.beam]
command = ["./beam", "--fast"]
protocol = "stream"
outputs = ["mass", "stress"]
lipschitz = { mass = [1, 2], stress = 3 }
norm = "inf"
slopes = { stress = [[0, inf], [-1, 1]] }
curvature = 5
error = 1e-4
timeout = "1.5min"
env = { THREADS = 1 }
on_failure = "stop"
sandbox = { memory = "2GiB", network = true }
[solver]
time_limit = 90
knowledge = "Local"
`

func mustParse(t *testing.T, source string) *model.Problem {
	t.Helper()
	p, err := Parse(source)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestModelWithEveryKindOfKey(t *testing.T) {
	p, inf := mustParse(t, beam), math.Inf(1)
	equal(t, p.Variables, []model.Variable{
		{Name: "w", Lower: -1, Upper: 3}, {Name: "n", Lower: 1, Upper: 4, Integer: true}, {Name: "Länge", Lower: -inf, Upper: inf},
	})
	c := p.Constraints[0]
	equal(t, fmt.Sprint(p.Sense, " ", expr.Format(p.Objective, expr.Names{})), "maximize f0.1(x1, x0) - x0")
	equal(t, fmt.Sprint(c.Lower, expr.Format(c.Body, expr.Names{}), c.Upper), "1f0.0(2*x1, x2)4")
	equal(t, p.Instances, []model.Instance{{Name: "beam", Inputs: 2, Integer: []bool{true, false}}})
	equal(t, p.Oracles[0], model.Oracle{
		Name: "beam", Plugin: "command", Dir: p.Oracles[0].Dir, Outputs: []string{"mass", "stress"},
		Params: map[string]any{"command": []any{"./beam", "--fast"}, "protocol": "stream"},
		Stated: []model.Promise{
			{Norm: "inf", PerInput: []float64{1, 2}, Curvature: []float64{5, 5}, Error: 1e-4},
			{Norm: "inf", Lipschitz: new(3.0), Slopes: []model.Interval{{Lo: 0, Hi: inf}, {Lo: -1, Hi: 1}}, Curvature: []float64{5, 5}, Error: 1e-4},
		},
		Timeout: 90 * time.Second, Retries: 2, Env: map[string]string{"THREADS": "1"}, OnFailure: model.FailureStop,
		Sandbox: &model.Sandbox{Memory: 2 << 30, Network: true},
	})
	equal(t, p.Options.TimeLimit, 90*time.Second)
	equal(t, p.Options.Knowledge, model.LevelLocal)
}

func TestLevelsKeepTheirOwnVariables(t *testing.T) {
	p := mustParse(t, `minimize = "y"
variables.x = [0, 1]
follower = { maximize = "y", variables.y = [0, 4], constraints.room = "x + y <= 4" }`)
	equal(t, p.Follower.Variables, []int{1})
	equal(t, []int{len(p.Constraints), len(p.Follower.Constraints)}, []int{0, 1})

	p = mustParse(t, `variables.x = [0, 1]
forall.b = { require = "y <= x", variables.y = [0, 1], lipschitz = 2 }
forall.a = { require = "y <= 2", variables.y = [2, 3], where.on = "y == x" }`)
	equal(t, [][]int{p.ForAll[0].Variables, p.ForAll[1].Variables}, [][]int{{1}, {2}})
	equal(t, p.ForAll[0].Lipschitz, 2)
	equal(t, expr.Format(p.ForAll[1].Where[0].Body, expr.Names{}), "x2 - x0")
}

func TestMistakesNameLineAndCause(t *testing.T) {
	const head = "minimize = \"f(x)\"\n[variables]\nx = [0, 1]\n[oracles.f]\nplugin = \"formula\"\n"
	for _, c := range []struct {
		source string
		line   int
		cause  string
	}{
		{head + "lipshitz = 2", 6, `oracles.f.lipshitz: unknown key; did you mean "lipschitz"?`},
		{head + "lipschitz = 2,5", 6, "not a comma"},
		{head + "lipschitz = [2,5]", 6, "called with 1, and this lists 2"},
		{head + "lipschitz = -1", 6, "at least 0"},
		{head + "lipschitz = nan", 6, "must be a number"},
		{head + "lipschitz = .5", 6, "digit on both sides"},
		{head + "lipschitz = { a = 1 }", 6, "needs outputs"},
		{head + "slopes = [[1, 0]]", 6, "no number lies"},
		{head + "url = \"u\"", 6, "one source"},
		{head + "protocol = \"stream\"", 6, "does not go with"},
		{head + "outputs = [\"a\", \"b\"]", 1, "such as f.a"},
		{head + "timeout = \"soon\"", 6, "must be a time"},
		{head + "[oracles.f.sandbox]\nmemory = \"1,5GiB\"", 7, "decimal comma"},
		{head + "[solvers]\ntol = 1", 6, `did you mean "solver"?`},
		{head + "[solver]\n\ntol = 0", 8, "above 0"},
		{head + "[constraints]\nc = \"f(x, x) <= 1\"", 7, "2 arguments here, but 1"},
		{head + "[constraints]\nc = \"\"\"\nx +\n  z <= 1\"\"\"", 9, "unknown name \"z\"\n      z <= 1\n      ^"},
		{head + "[constraints]\nc = “x <= 1”", 7, "typographic quote"},
		{head + "[constraints]\nc = x <= 1", 7, "go in quotes"},
		{head + "[constraints]\nc = \"2 <= x <= 1\"", 7, "no number lies"},
		{head + "[follower.variables]\nx = [0, 1]", 7, "name is taken"},
		{head + "[follower.variables]\ny = [0, 1]", 6, "needs minimize"},
		{head + "[gas]\nscale = 2", 6, "not a gas network"},
		{"[variables]\nx = [0, 1]\nminimize = \"x\"", 3, "top of the file"},
		{"[variables]\nx = [0,5, 1]", 2, "not a comma"},
		{"[variables]\n\"a b\" = [0, 1]", 2, "cannot use this name"},
		{"[variables]\nx = [0, 1]\nx = [0, 2]", 3, "already been defined"},
		{"minimize = \"y\"\nforall.b = { require = \"y <= 1\", variables.y = [0, 1] }", 1, "unknown name"},
		{head + "outputs = [" + strings.Repeat("'a',", maxOutputs+1) + "]", 6, "up to 10000 outputs"},
		{head + "[constraints]\nc = 'f(x" + strings.Repeat(",x", maxInputs) + ") <= 1'", 7, "from 1 to 1000"},
		{"[parameters]\nminimize = '3'", 2, "top of the file"},
		{head + "[oracles.f.env]\nmaximize = 'x'", 7, "top of the file"},
		{"[variables]\n\u00e4 = [0, 1]\na\u0308 = [0, 2]", 2, "given twice"},
		{"variables.\u00e4 = [0, 1]\nfollower.variables.a\u0308 = [0, 2]", 2, "name is taken"},
		{"variables.x = { integer = True }", 1, "in small letters"},
		{"variables.x = [0,5; 1,5]", 1, "not a comma"},
		{"variables.x = [0, 1,000]", 1, "without a separator"},
		{"variables.x = [0, 2*pi]", 1, "go in quotes"},
		{"variables.x = (0, 2)", 1, "square brackets"},
		{"[constraints]\nx <= 1", 2, "needs a name"},
		{"solver.tol = 1×10⁻⁶", 1, "power of ten"},
		{head + "outputs = ['a']\nerror = { b = 1 }", 7, "unknown output"},
		{"a = " + strings.Repeat("{ b.c.d = ", 12), 1, "nested more than"},
		{"a = " + strings.Repeat("{ "+strings.Repeat("b", 300)+" = ", 4), 1, "key is longer"},
		{"# nothing", 0, "this is no model"},
		{"\na = " + strings.Repeat("[", 1e6), 2, "nested more than"},
		{strings.Repeat("a.", 1e6) + "a = 1", 1, "nested more than"},
		{"[" + strings.Repeat("a", 1e6) + "]", 1, "key is longer"},
	} {
		_, err := Parse(c.source)
		if e, ok := errors.AsType[*text.Error](err); !ok || e.Line != c.line || !strings.Contains(e.Error(), c.cause) {
			t.Errorf("%.120s\ngot %.200v\nwant line %d: %s", strings.TrimPrefix(c.source, head), err, c.line, c.cause)
		}
	}
}

func TestReadingAllocatesInProportionToSize(t *testing.T) {
	cost := func(n int) float64 {
		var variables, constraints, sum strings.Builder
		for i := range n {
			fmt.Fprintf(&variables, "x%d = { lower = 0, upper = 1 }\n", i)
			fmt.Fprintf(&constraints, "c%d = \"x%d <= 1\"\n", i, i)
			fmt.Fprintf(&sum, " + 2*x%d", i)
		}
		source := fmt.Sprintf("minimize = %q\n[variables]\n%s[constraints]\n%s", &sum, &variables, &constraints)
		return testing.AllocsPerRun(1, func() { mustParse(t, source) })
	}
	if small, large := cost(500), cost(5000); large > 11*small {
		t.Errorf("ten times the model takes %.1f times the allocations", large/small)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(beam)
	f.Add("variables.x = [0, 1]\nforall.b = { require = 'y <= x', variables.y = [0, 1] }\n[[oracles.f]]\nurl = '''u'''")
	f.Add("[follower]\nminimize = 'y'\nvariables = { y = [0, 1] }\n[solver]\nlambda = 0.5\nmemory_limit = '1G'")
	f.Fuzz(func(t *testing.T, source string) {
		if strings.Contains(source, "gas") || strings.Contains(source, "debug") {
			t.Skip("these keys name files")
		}
		if _, err := Parse(source); err != nil && !strings.HasPrefix(err.Error(), "model.toml:") {
			t.Errorf("the file is not named in %q", err)
		}
	})
}
