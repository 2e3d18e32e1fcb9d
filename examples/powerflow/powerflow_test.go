package main

import (
	"math"
	"math/cmplx"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

const triangle = "cases/triangle.m"

func source(t testing.TB) string {
	t.Helper()
	data, err := os.ReadFile(triangle)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func run(t *testing.T, path, method string, searched float64, want model.Status) *model.Result {
	t.Helper()
	var report strings.Builder
	r, err := study(t.Context(), path, settings{sampled: 5, searched: searched, seed: 1, method: method, approach: "auto"}, &report)
	if err != nil || r.Status != want || !r.Certified {
		t.Fatalf("%v\n%s", err, &report)
	}
	if want == model.Optimal && strings.Count(report.String(), "Checked:") != 2 {
		t.Errorf("the answer was not checked:\n%s", &report)
	}
	return r
}

func TestBothMethodsFindTheSameChange(t *testing.T) {
	a, b := run(t, triangle, "existence", 10, model.Optimal), run(t, triangle, "discretize", 10, model.Optimal)
	if *a.Bound > *b.Objective || *b.Bound > *a.Objective {
		t.Errorf("existence gives %v to %v, discretize %v to %v", *a.Bound, *a.Objective, *b.Bound, *b.Objective)
	}
	run(t, triangle, "auto", 2, model.Infeasible)
}

func TestCase5(t *testing.T) {
	path := casetest.Shared(t, "data", "matpower", "case5.m")
	run(t, path, "auto", 10, model.Optimal)
	run(t, path, "auto", 4, model.Infeasible)
}

// The model's balances must be those of the currents that true voltages drive through a transformer and a shunt.
func TestBalancesFollowOhmsLaw(t *testing.T) {
	g, err := parseGrid("two.m", `mpc.baseMVA = 100;
		mpc.bus = [1 3 0 0 0 0 1 1 0 1 1 1.1 0.9; 2 1 0 0 3 19 1 1 0 1 1 1.1 0.9];
		mpc.gen = [1 0 0 9 -9 1 100 1 9 0];
		mpc.branch = [1 2 0.02 0.2 0.04 0 0 0 0.95 3 1];`)
	if err != nil {
		t.Fatal(err)
	}
	from, to, tap := cmplx.Rect(1.03, 0.1), cmplx.Rect(0.97, -0.05), cmplx.Rect(0.95, 3*math.Pi/180)
	series := (from/tap - to) / (0.02 + 0.2i)
	want := []complex128{from / tap * cmplx.Conj(series+0.02i*from/tap), to * cmplx.Conj(-series+(0.02i+0.03+0.19i)*to)}

	p := &model.Problem{}
	s := g.addState(p, constant([]complex128{0}), constant([]complex128{0, 0}), 0)
	product := from * cmplx.Conj(to)
	x := []float64{1.03 * 1.03, 0.97 * 0.97, real(product), imag(product), 0, 0}
	for n, terms := range s.outflow {
		if got := complex(expr.Add(terms[0]...).At(x), expr.Add(terms[1]...).At(x)); cmplx.Abs(got-want[n]) > 1e-12 {
			t.Errorf("bus %d sends %v, want %v", n+1, got, want[n])
		}
	}
}

func TestPiecewiseCost(t *testing.T) {
	cost := generator{cost: []float64{0, 5, 10, 25, 20, 75}, piecewise: true}.costOf(expr.Var(0))
	for megawatts, want := range map[float64]float64{0: 5, 5: 15, 15: 50} {
		if got := cost.At([]float64{megawatts}); got != want {
			t.Errorf("%v MW cost %v, want %v", megawatts, got, want)
		}
	}
}

func TestSharedCasesAreRead(t *testing.T) {
	for name, want := range map[string][3]int{"case5.m": {5, 5, 6}, "case9.m": {9, 3, 9}, "case14.m": {14, 5, 20}} {
		content, err := text.Read(casetest.Shared(t, "data", "matpower", name))
		if err != nil {
			t.Fatal(err)
		}
		g, err := parseGrid(name, content)
		if err != nil {
			t.Fatal(err)
		}
		if got := [3]int{len(g.buses), len(g.generators), len(g.lines)}; got != want {
			t.Errorf("%s has %v buses, generators and lines, want %v", name, got, want)
		}
	}
}

func TestOtherSpellingsReadAlike(t *testing.T) {
	want, _ := parseGrid(triangle, source(t))
	for _, change := range [][2]string{
		{";\n", "\n"}, {"mpc.bus", "MPC.Bus"}, {"-80", "−80"}, {"2 0 0 2 18 0", "2,0,0,2,18,0"}, {"2 0 0 2 18 0", "2, 0, 0, 2, 18, 0"},
		{"0.010 0.08", "0.010 ... goes on\n 0.08"}, {"% from", "%{\nmpc.bus = [];\n%}\n% from"},
	} {
		if got, err := parseGrid(triangle, strings.ReplaceAll(source(t), change[0], change[1])); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("with %q: %v", change[1], err)
		}
	}
}

func TestMistakesNameLineAndCause(t *testing.T) {
	for _, c := range [][3]string{
		{"0.012", "0,012", ":22: a number here has a decimal comma"},
		{"2 3 0.008", "2 4 0.008", ":23: there is no bus 4"},
		{"140 45", "140", ":10: this row of bus has 12 columns, not 13"},
		{"140 45", "140 NaN", `:10: "NaN" is not a number`},
		{"160 20", "Inf 20", ":15: a generator's limits"},
		{"0.010 0.08", "0 0", ":21: a branch needs"},
		{"% model", "mpc.bus(:, 3) = 0;\n%", ":26: bus is computed or changed here"},
		{"45 0;\n];", "45 0;", ":27: the table gencost has no closing ]"},
		{"2 0 0 2 18", "2 0 0 3 18", ":28: a cost needs"},
		{"mpc.gen =", "mpc.gem =", "mpc.gen is missing"},
		{"45 0;", strings.Repeat("1 ", maxColumns), "more than the limit"},
	} {
		if _, err := parseGrid(triangle, strings.Replace(source(t), c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %.20q: %v, want %q", c[1], err, c[2])
		}
	}
}

func FuzzParseGrid(f *testing.F) {
	f.Add(source(f))
	f.Fuzz(func(t *testing.T, content string) {
		g, err := parseGrid("case.m", content)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "case.m") {
				t.Errorf("the error does not name the file: %v", err)
			}
			return
		}
		g.robustness(make([]complex128, len(g.generators)), 0.1)
	})
}
