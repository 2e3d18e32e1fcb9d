package expr

import (
	"errors"
	"math"
	"strings"
	"testing"
)

var parseScope = ScopeOf([]string{"x", "y", "Länge", "p[a 1]"})

func TestParseValues(t *testing.T) {
	at := []float64{3, 2, 5, 7}
	for source, want := range map[string]float64{
		"-x^2": -9, "2^3^2": 512, "2**-y": 0.25, "x - y - 1": 0, "x/y/2": 0.75, "x*-y": -6, "--x": 3,
		"1e−1*10 − x×y": -5, ".5 + 5. + 1E+1": 15.5, "min(x, y, 1) + max(x, y)": 4, "Länge\u00a0+ p[a 1]": 12,
		"cos(pi) + abs(-x) + sqrt(4) + log(exp(y))": 6, "(x + 1)*(y - 4)": -8, "3*x - 2*y": 5, "(-x)^2": 9,
		"La\u0308nge": 5, "max(0,2*x) + min(0,1*x,y)": 6, "x\u200e\u202f÷ y": 1.5,
	} {
		e, err := Parse(source, parseScope)
		if err != nil {
			t.Errorf("%s: %v", source, err)
		} else if got := e.At(at); math.Abs(got-want) > 1e-12 {
			t.Errorf("%s = %v, want %v", source, got, want)
		}
	}
}

func TestParseErrorsShowThePlace(t *testing.T) {
	for _, c := range []struct {
		source, cause string
		offset        int
	}{
		{"2x", "operator such as *", 1}, {"1,5*x", "decimal comma", 1}, {"x + ", "ends", 4}, {"x*(y + 1", "never closed", 2},
		{"sine(x)", `did you mean "sin"`, 0}, {"1 + länge", `did you mean "Länge"`, 4}, {"x²", "power", 1},
		{"x/0", "no finite value", 1}, {"log(-1)", "no finite value", 0}, {"1e999", "out of range", 0},
		{"max(x, 0,5*y)", "decimal comma", 8}, {"min(x,0,5)", "decimal comma", 7}, {"\u0445", "U+0445", 0}, {"e^x", "exp(x)", 0},
		{"1e308*10", "overflows", 5}, {"sin(x, y)", "one argument", 0}, {"x(y)", "not a function", 0}, {"", "ends", 0},
		{strings.Repeat("(", 1e6), "nested", MaxDepth}, {strings.Repeat("x*", 1e5) + "x", "nested", 2*MaxDepth + 1},
	} {
		_, err := Parse(c.source, parseScope)
		if e, ok := errors.AsType[*SyntaxError](err); !ok || e.Offset != c.offset || !strings.Contains(e.Cause, c.cause) {
			t.Errorf("%.20s: got %v, want %q at %d", c.source, err, c.cause, c.offset)
		}
	}
}

func TestParseRelation(t *testing.T) {
	inf := math.Inf(1)
	type row struct {
		body         string
		lower, upper float64
	}
	for source, want := range map[string][]row{
		"x <= 1": {{"x0", -inf, 1}}, "1 ≤ x": {{"x0", 1, inf}}, "x == y": {{"x0 - x1", 0, 0}},
		"2 >= x + y >= 1": {{"x0 + x1", 1, 2}}, "0 <= x <= y": {{"x0", 0, inf}, {"x0 - x1", -inf, 0}},
		"x < 1": nil, "x": nil, "0 <= x >= 1": nil, "x == y == 1": nil, "0 <= x <= 1 <= 2": nil,
	} {
		got, err := ParseRelation(source, parseScope)
		if len(got) != len(want) || (err != nil) != (want == nil) {
			t.Fatalf("%s: %v, %v", source, got, err)
		}
		for i, r := range got {
			if found := (row{Format(r.Body, Names{}), r.Lower, r.Upper}); found != want[i] {
				t.Errorf("%s: %v, want %v", source, found, want[i])
			}
		}
	}
}

func TestLongSumIsOneNode(t *testing.T) {
	e, err := Parse(strings.Repeat("2*x + ", 100_000)+"1", parseScope)
	if err != nil || len(e.Args) != 100_000 || e.Args[0].Op != OpVar {
		t.Fatal("not a flat sum:", err)
	}
}

// What is printed parses again, to the same value.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{"-x0^2/3 - (x1 - 2)*x0", "2^-x0*min(x0, x1, 3)", "(-2)^3*x0/(x1*x0)", "1 <= x0 <= x1"} {
		f.Add(seed)
	}
	scope := ScopeOf([]string{"x0", "x1"})
	f.Fuzz(func(t *testing.T, source string) {
		if _, err := ParseRelation(source, scope); err != nil && err.Error() == "" {
			t.Error("empty message")
		}
		e, err := Parse(source, scope)
		if err != nil || len(source) > MaxDepth/2 {
			return
		}
		printed := Format(e, Names{})
		again, err := Parse(printed, scope)
		if err != nil {
			t.Fatalf("%q prints as %q: %v", source, printed, err)
		}
		at := []float64{0.5, 2}
		if a, b := e.At(at), again.At(at); a != b && !math.IsNaN(a) && !math.IsNaN(b) && !math.IsInf(a, 0) {
			t.Errorf("%q is %v, but %q is %v", source, a, printed, b)
		}
	})
}
