package bnb

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/tomlmodel"
	"github.com/lipsolve/lipsolve/model"
)

// parse reads a model written as "objective; variables; constraints".
func parse(t *testing.T, short string, more ...string) *model.Problem {
	t.Helper()
	parts := strings.Split(short+";;", ";")
	source := ""
	if sense, objective, ok := strings.Cut(parts[0], " "); ok {
		source = sense + "imize = '" + objective + "'\n"
	}
	variables := strings.NewReplacer("|", "\n", "int[", "{integer = true, lower = ", "..", ", upper = ", "]!", "}", "free", "[-inf, inf]")
	source += "[variables]\n" + variables.Replace(parts[1]) + "\n[constraints]\n"
	for k, constraint := range strings.FieldsFunc(parts[2], func(r rune) bool { return r == '|' }) {
		source += string(rune('a'+k)) + "_row = '" + constraint + "'\n"
	}
	p, err := tomlmodel.Parse(source + strings.Join(more, "\n"))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func solve(t *testing.T, p *model.Problem, config Config) *Outcome {
	t.Helper()
	if config.Options.Tol == 0 {
		config.Options = model.DefaultOptions()
	}
	if config.NodeLimit == 0 {
		config.NodeLimit = 50000
	}
	o, err := Solve(context.Background(), p, nil, config)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestKnownOptima(t *testing.T) {
	for short, want := range map[string]float64{
		"min x; x = [-3, 2]; x <= 1":                                                                                 -3,
		"max x + y; x = int[0..5]! | y = int[0..5]!; 2*x + 2*y <= 7":                                                 3,
		"min -x - y; x = [0, 6] | y = [0, 4]; x*y <= 4":                                                              -20.0 / 3,
		"min x + 2*y; x = [-2, 2] | y = [-2, 2]; x^2 + y^2 == 1":                                                     -math.Sqrt(5),
		"min x + 2*y; x = free | y = free; x^2 + y^2 <= 1":                                                           -math.Sqrt(5),
		"min (x - 3)^2 + (y + x)^2 + 1; x = free | y = free":                                                         1,
		"min x^2 - 4*x; x = free":                                                                                    -4,
		"min exp(x) - 2*x; x = free":                                                                                 2 - 2*math.Ln2,
		"min sin(x) + sin(10*x/3); x = [2.7, 7.5]":                                                                   -1.899599349,
		"min x*log(x); x = [0, 2]":                                                                                   -1 / math.E,
		"min x + 1/x; x = [0, 10]":                                                                                   2,
		"min sqrt(x) - y; x = [-1, 4] | y = [0, 1]; y <= x":                                                          0,
		"max x/y; x = [1, 2] | y = [-3, 3]; abs(y) >= 0.5":                                                           4,
		"min max(x, 1 - x) + min(x, 0.2); x = [0, 1]":                                                                0.7,
		"min x^y; x = [0.1, 2] | y = [0.1, 2]; x == y":                                                               math.Exp(-1 / math.E),
		"max tan(x) - 3*x; x = [-1.2, 1.2]":                                                                          3*math.Atan(math.Sqrt2) - math.Sqrt2,
		"min (4 - 2.1*x^2 + x^4/3)*x^2 + x*y + (4*y^2 - 4)*y^2; x = [-3, 3] | y = [-2, 2]":                           -1.0316284535,
		"min 100*(y - x^2)^2 + (1 - x)^2; x = [-5, 5] | y = [-5, 5]":                                                 0,
		"min (1/6.931 - a*b/(c*d))^2; a = int[12..60]! | b = int[12..60]! | c = int[12..60]! | d = int[12..60]!":     0,
		"min x; x = [0.3, 0.3] | y = [0.1, 0.1]; x == y + 0.2":                                                       0.3,
		"max n; n = int[0..50]!; 0.04*n + 655556.4 <= 655557.2":                                                      20,
		"max n; n = int[0..50]! | b = [655556.4, 655556.4]; 0.04*n + b == 655557.2":                                  20,
		"max n; n = int[0..50]! | y = [0, 9]; y + 655556.4 <= 655557.2 | 0.04*n <= y":                                20,
		"min n; n = int[0..1000000000]!; 0.07*n == 2240000.42":                                                       32000006,
		"min a; a = [0, 23] | b = [0, 70770192] | c = [0, 18777115.4]; a + b + c == 89547330.4":                      23,
		"min y^2; x = [1, 2222222222222.3] | y = [-5, 5]; y - x == 1":                                                4,
		"min x^2; x = [-5, 5] | y = [-5, 5]; 0 <= x - y <= 2222222222222.3 | y >= 1.5":                               2.25,
		"max x; x = [0, 5] | y = [0, 1]; y + 10.1 >= 10.4 | x*(y - 0.3) <= 0":                                        5,
		"min x - 9000000; x = [9000000.3, 1e7]; (x - 9000000.1)^2 <= 0.04":                                           0.3,
		"min y; y = [0, 1] | x = [-1, 1] | z = [0, 1e7]; z >= 3826856.3001 | sqrt(x^2 + z - 3826856.3) <= 0.01":      0,
		"min z; z = [0, 1] | x = [0, 4926.4] | y = [0, 8239.3] | w = [40590087, 1e9]; x*y - w >= 0.52":               0,
		"min z; z = [0, 1] | x = [90000000.4, 1e8] | y = [0, 90000000.1]; abs(x) - abs(y) <= 0.3":                    0,
		"min 1e4*(x - 77.12)^2 + 1e4*(y - 33.45)^2 + (x - 77.12)*(y - 33.45); x = [0, 100] | y = [0, 100]":           0,
		"min (x/1e6)^4 - 2*(x/1e6)^2; x = [-3e6, 3e6]":                                                               -1,
		"min (x*1e6)^4 - 2*(x*1e6)^2; x = [-3e-6, 3e-6]":                                                             -1,
		"min n; x = [0, 4000000] | n = int[1000000..2000000]!; x <= 3000000.3 | 16384*(x - 2*n) == 0 | n >= 1200000": 1200000,
		"min x; x = [0, 462.3]; (8.443*x - 3910.7029)/(0.009*x - 4.1687) <= 938":                                     462.3,
		"min x^4 - 3*x^2; x = [-1e20, 1e20]; x^2 <= 100":                                                             -2.25,
		"min 7": 7,
	} {
		p := parse(t, short)
		o := solve(t, p, Config{})
		slack := 1e-4*math.Abs(want) + 2e-5
		if o.Status != model.Optimal || !o.Certified || math.Abs(o.Objective-want) > slack || p.Sense.Sign()*(o.Bound-want) > 1e-9 {
			t.Errorf("%s: want %g, got %+v", short, want, o)
		}
	}
}

func TestVariableExponentsDoNotLoseBasesSilently(t *testing.T) {
	config := Config{Options: model.DefaultOptions()}
	for _, short := range []string{"min x^n; x = [-2, 2] | n = int[1..3]!", "min n^x; x = [1, 2] | n = int[0..3]!", "min 0^x; x = [1, 2]"} {
		if _, err := Solve(context.Background(), parse(t, short), nil, config); err == nil || !strings.Contains(err.Error(), "positive base") {
			t.Errorf("%s: got %v", short, err)
		}
	}
	if o := solve(t, parse(t, "min x^y + y; x = [0, 2] | y = [1, 2]"), config); len(o.Assumptions) != 1 {
		t.Errorf("got %+v", o)
	}
}

func TestRoundingOfDecimalsLosesNoInteger(t *testing.T) {
	for _, rest := range []string{
		"; 0.04*n <= 655557.2 - 655556.4",
		"; n <= 20 | (0.1 + 0.2 - 0.3)*n <= 0",
		"; n <= 20 | 0.1*n + 0.2*n <= 0.3*n",
		" | x = [-5, 1.1]; x^2 >= 1.21 | n <= 18.9 + x",
		"; abs(0.04*n + 655556.4) <= 655557.2",
		"; max(0.04*n + 655556.4, 3) <= 655557.2",
		" | b = [655556.4, 655556.4]; abs(0.04*n + b) <= 655557.2",
	} {
		if o := solve(t, parse(t, "max n; n = int[0..50]!"+rest), Config{}); o.Status != model.Optimal || o.Objective != 20 {
			t.Errorf("%s: got %+v", rest, o)
		}
	}
}

func TestStructureSparesTheSearch(t *testing.T) {
	const five = "a = free | b = free | c = free | d = free | e = free"
	const chain = "a^2 + b^2 + c^2 + d^2 + e^2 - a*b - b*c - c*d - d*e" // with a·1 taken off, least at -5/12
	for short, want := range map[string]float64{
		"min " + chain + " - a; " + five:                                                                         -5.0 / 12,
		"max a - (" + chain + "); " + five:                                                                       5.0 / 12,
		"min z; z = free | " + five + "; z + a == " + chain:                                                      -5.0 / 12,
		"max a; " + five + "; -0.6 <= -(" + chain + ")":                                                          1,
		"min x^2 - 2*x*y + y^2; x = free | y = free":                                                             0,
		"min x^2 + x*y + y^2 - 4*x; x = int[-99..99]! | y = int[-99..99]!":                                       -5,
		"min sqrt(1 + x^2 + 4*y^2) + sqrt(4 + (x - 3)^2 + 4*(y - 3)^2); x = [-9, 9] | y = [-9, 9]":               math.Sqrt(54),
		"max sqrt(a*b) + sqrt(c*d); a = [0, 9] | b = [0, 9] | c = [0, 9] | d = [0, 9]; a + 4*b + 2*c + 2*d <= 8": 2,
		"min a^2/b + c^2/d; a = [-9, 9] | b = [0.1, 9] | c = [-9, 9] | d = [0.1, 9]; a + c == 6 | b + d <= 4":    9,
		"min log(1 + exp(a) + exp(b) + exp(c)) - (a + b + c)/4; a = [-9, 8] | b = [-7, 9] | c = [-9, 5]":         math.Log(4),
		"min a/(4 - a) + b/(4 - b) + c/(4 - c); a = [0, 3.9] | b = [0, 3.9] | c = [0, 3.9]; a + b + c == 6":      3,
		"max x; x = int[-inf..4]! | y = int[-inf..1]!; 1.2*x - 1.4*y == 1.7":                                     math.Inf(-1),
		"min 3*x^4 - 4*x^3 - 12*x^2; x = free":                                                                   -32,
		"max x; x = free; x^5 - 4*x^4 + x <= 4":                                                                  4,
		"min x + y; x = int[-inf..inf]! | y = int[-inf..inf]!; 2*x - 2*y == 1":                                   math.Inf(1),
	} {
		p := parse(t, short)
		o := solve(t, p, Config{NodeLimit: 15})
		if !o.Certified || o.Status == model.Limit || math.Abs(o.Objective-want) > 1e-4*math.Abs(want)+1e-6 || p.Sense.Sign()*(o.Bound-want) > 1e-9 {
			t.Errorf("%s: want %g, got %+v", short, want, o)
		}
	}
}

func TestWhatRoundingHidesIsNotCertifiedAway(t *testing.T) {
	for short, reached := range map[string]float64{
		"min 1e6*(x - y)^2 - 1e-10*x*y; x = [1, 1e5] | y = [1, 1e5]":        -1,
		"min 1e6*(x - y)*(x - y) + 1e-11*x^2 - 1e-5*x; x = free | y = free": -2.5,
	} {
		if o := solve(t, parse(t, short), Config{NodeLimit: 100}); o.Status == model.Unbounded || o.Bound > reached {
			t.Errorf("%s: got %+v", short, o)
		}
	}
	p := parse(t, "min z; z = [0, 1] | x = [0, 1234.1]; x^2 >= 1523002.81 | z >= 1")
	p.Constraints, p.Disjunctions = nil, []model.Disjunction{{Alternatives: [][]model.Constraint{p.Constraints[:1], p.Constraints[1:]}}}
	if o := solve(t, p, Config{}); o.Status != model.Optimal || o.Objective > 1e-6 {
		t.Errorf("a disjunction: got %+v", o)
	}
	_, err := Solve(context.Background(), parse(t, "min x; x = [0, 1]; (1e-50*x)^8 <= 1"), nil, Config{Options: model.DefaultOptions()})
	if err == nil || !strings.Contains(err.Error(), "rescale") {
		t.Errorf("a coefficient that underflows: got %v", err)
	}
}

func TestTinyGap(t *testing.T) {
	options := model.DefaultOptions()
	options.Gap, options.AbsGap, options.Tol = 0, 2.5e-10, 1e-12
	p := parse(t, "min y^4 + 0.2071*y^3 - 0.4946*y^2 - 0.0559*y; y = [-1, 1]")
	if o := solve(t, p, Config{Options: options, NodeLimit: 200}); o.Status != model.Optimal {
		t.Errorf("got %+v", o)
	}
}

func TestOtherEndings(t *testing.T) {
	for _, c := range []struct {
		short   string
		status  model.Status
		message string
	}{
		{"; x = [0, 1]; x >= 0.5", model.Optimal, ""},
		{"min x; x = [0, 1] | y = [0, 1]; x*y >= 0.3 | x + y <= 1", model.Infeasible, ""},
		{"min x; x = int[0..9]! | y = int[0..9]!; 2*x + 4*y == 7", model.Infeasible, ""},
		{"min log(x); x = [-2, -1]", model.Infeasible, ""},
		{"min x; x = free", model.Unbounded, ""},
		{"max x + z^2; x = free | y = {integer = true} | z = [0, 1]; 0.3*x == 0.7*y + z", model.Unbounded, ""},
		{"min -x^2; x = free", model.Limit, "nothing limits x"},
		{"min -x^2; x = [-1e30, 1e30]", model.Limit, "nothing limits x"},
		{"min 1/x; x = [-1, 1]", model.Limit, "too small to split"},
	} {
		o := solve(t, parse(t, c.short), Config{})
		if o.Status != c.status || !strings.Contains(o.Message, c.message) {
			t.Errorf("%s: want %s, got %+v", c.short, c.status, o)
		}
	}
}
