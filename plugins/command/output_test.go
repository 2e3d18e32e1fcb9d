package command

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// outcome is "ok", "failed" or "fatal".
func outcome(err error) string {
	switch {
	case err == nil:
		return "ok"
	case errors.As(err, new(fatal)):
		return "fatal"
	}
	return "failed"
}

func values(numbers []number) (y []float64) {
	for _, n := range numbers {
		y = append(y, n.value)
	}
	return y
}

var answers = []struct {
	output string
	want   []float64
}{
	{"2.5D+01", []float64{25}},
	{"-.125d-2\r\n", []float64{-0.00125}},
	{"+3.\r", []float64{3}},
	{"1.5Q0", []float64{1.5}},
	{"0.4375-105", []float64{0.4375e-105}},
	{"-0.25+101-0.5-100", []float64{-0.25e101, -0.5e-100}},
	{"1.25-3.50-0.125", []float64{1.25, -3.5, -0.125}},
	{"1.25-105.5", []float64{1.25, -105.5}},
	{"12.5-105", []float64{12.5, -105}},
	{"1.0E+00-2.0E-01", []float64{1, -0.2}},
	{"1,2.5\t3; 4,", []float64{1, 2.5, 3, 4}},
	{"1\n2\n", []float64{1, 2}},
	{"\ufeff−1.5", []float64{-1.5}},
	{"\x1b[32m7\x1b[0m", []float64{7}},
	{"SIM 2.1 (c) 1987\n2026-12-21\n1.2.3\n12:30:01\n*********\n 0.5\n---------\ninfo: 3 iterations\n", []float64{0.5}},
	{"Failsafe on\n0.5", []float64{0.5}},
	{strings.Repeat("x", 1<<20) + "\n" + strings.Repeat(" ", 1<<20) + "4", []float64{4}},
}

func TestAnswersAsSimulatorsPrintThem(t *testing.T) {
	for _, c := range answers {
		got, err := readAnswer(c.output, len(c.want))
		if err != nil || !slices.Equal(values(got), c.want) {
			t.Errorf("%.60q gives %v, %v; want %v", c.output, values(got), err, c.want)
		}
	}
}

func TestOutputWithoutAnAnswer(t *testing.T) {
	for want, outputs := range map[string][]string{
		"failed": {
			"", "NaN", "1 -nan", "-nan(ind) 1", "+Infinity 1", "1.#INF00 2", "-1.#IND 2", "1e999 1", "1 -", "********",
			"1.5********", "1.5\n*****", "fail", "FAILED to converge\n0 0", "0 0\nfail", "solver error 3",
		},
		"fatal": {"1", "1 2 3", "7\n1 2", "0,25 1,5", "f = 1, g = 2", "0.5-105", "0x10 1", "1_000 1", "1.5k 2", "1.02.0"},
	} {
		for _, output := range outputs {
			if _, err := readAnswer(output, 2); outcome(err) != want {
				t.Errorf("%q gives %v, want %s", output, err, want)
			}
		}
	}
	if _, err := readAnswer("0,25", 1); err == nil || !strings.Contains(err.Error(), "decimal comma") {
		t.Errorf("a decimal comma is not named: %v", err)
	}
}

func TestPatterns(t *testing.T) {
	const report = "MASS  =  1.5D+01 kg\r\nstep: 1\r\nstep: 2\r\nload 1.0-2.0 3\r\nsag = ******\r\nstress10 = -4.5e-1.\r\n" +
		"cost = 1,5\r\nR = 1.5k\r\nstate = diverged\r\ncols   1.25100.50\r\n"
	for _, c := range []struct {
		pattern, match, outcome string
		want                    []float64
	}{
		{"MASS", "only", "ok", []float64{15}},
		{`^MASS\s*=\s*(\S+)`, "only", "ok", []float64{15}},
		{"step", "first", "ok", []float64{1}},
		{`step: (\d)$`, "last", "ok", []float64{2}},
		{"load", "only", "ok", []float64{1, -2, 3}},
		{"stress10", "only", "ok", []float64{-0.45}},
		{"cols (.{6})(.{6})", "only", "ok", []float64{1.25, 100.5}},
		{"sag", "only", "failed", nil},
		{"state", "only", "failed", nil},
		{"absent", "only", "failed", nil},
		{`load 1.0(\S+)`, "only", "ok", []float64{-2}},
		{`cols.{7}(\S+)`, "only", "ok", []float64{100.5}},
		{`cols.*(\d\.\d+)`, "only", "fatal", nil},
		{`MASS.*(\d+) kg`, "only", "fatal", nil},
		{`MASS.*(\+\d+) kg`, "only", "fatal", nil},
		{`cols +(\d\.\d)`, "only", "fatal", nil},
		{"step", "only", "fatal", nil},
		{"stress1", "only", "fatal", nil},
		{"cost", "only", "fatal", nil},
		{`cost = (\d+)`, "only", "fatal", nil},
		{"^R", "only", "fatal", nil},
		{`MASS += +([0-9.]+)`, "only", "fatal", nil},
		{`stress10\D*([0-9.e-]+\d)`, "only", "fatal", nil},
	} {
		p, err := compilePattern(c.pattern, max(1, len(c.want)), c.match)
		if err != nil {
			t.Fatal(err)
		}
		got, err := readPatterns([]pattern{p}, report)
		if outcome(err) != c.outcome || !slices.Equal(values(got), c.want) {
			t.Errorf("%s gives %v, %v; want %s %v", c.pattern, values(got), err, c.outcome, c.want)
		}
	}
}

func TestDakotaResults(t *testing.T) {
	d := &dakota{settings: &settings{Outputs: []string{"mass", "stress"}}}
	for results, want := range map[string]string{
		"4.2 mass\n-1 stress\n":                      "ok",
		"4.2 -1":                                     "ok",
		"4.2 f\n-1 c1\n[ 1 2 ]\n[[ 1 ]]":             "ok",
		`{"functions": {"stress": -1, "mass": 4.2}}`: "ok",
		" FAILURE 4.2 -1":                            "failed",
		"nan mass\n-1 stress":                        "failed",
		"":                                           "failed",
		`{"fail": "true"}`:                           "failed",
		`{"functions": {"stress": NaN, "mass": 4}}`: "failed",
		`{"functions": {"mass": 4.2}}`:              "fatal",
		"-1 stress\n4.2 mass":                       "fatal",
		"mass 4.2\nstress -1":                       "fatal",
		"4.2 mass":                                  "fatal",
	} {
		got, err := d.read(results)
		if outcome(err) != want || err == nil && !slices.Equal(values(got), []float64{4.2, -1}) {
			t.Errorf("%q gives %v, %v; want %s", results, values(got), err, want)
		}
	}
}

func TestTooFewDigits(t *testing.T) {
	warns := func(verb byte, digits int, step float64, f func(float64) float64) bool {
		var p precision
		for i := range 40 {
			x := float64(i) * step
			if _, warn := p.observe(scanNumber(strconv.FormatFloat(f(x), verb, digits, 64)), []float64{x}, 1e-6); warn {
				return true
			}
		}
		return false
	}
	large := func(x float64) float64 { return 1000 + math.Sin(x) }
	half := func(x float64) float64 { return x / 2 }
	for name, c := range map[string]struct{ got, want bool }{
		"three decimals":          {warns('f', 3, math.Pi/7, math.Sin), true},
		"padded, at round points": {warns('f', 4, 0.25, half), true},
		"six digits of 1000":      {warns('g', 6, math.Pi/7, large), true},
		"eight decimals":          {warns('f', 8, math.Pi/7, large), false},
		"shortest":                {warns('g', -1, math.Pi/7, math.Sin), false},
		"exact at round points":   {warns('g', -1, 0.25, half), false},
		"whole numbers":           {warns('g', -1, math.Pi, math.Floor), false},
	} {
		if c.got != c.want {
			t.Errorf("%s: warned = %v", name, c.got)
		}
	}
}

func FuzzOutput(f *testing.F) {
	for _, c := range answers[:len(answers)-1] {
		f.Add([]byte(c.output), uint8(len(c.want)-1))
	}
	f.Add([]byte("f = -1.5e3\n"), uint8(0))
	after, _ := compilePattern("f", 1, "last")
	group, _ := compilePattern(`f(.*?)(?: |$)`, 1, "first")
	f.Fuzz(func(t *testing.T, data []byte, extra uint8) {
		output, n := decode(data), 1+int(extra%4)
		check := func(want int) func([]number, error) {
			return func(numbers []number, err error) {
				if err == nil && (len(numbers) != want || slices.ContainsFunc(numbers, number.failed)) {
					t.Errorf("accepted %v for %d values", values(numbers), want)
				}
			}
		}
		check(n)(readAnswer(output, n))
		check(1)(readPatterns([]pattern{after}, output))
		check(1)(readPatterns([]pattern{group}, output))
		if want, err := strconv.ParseFloat(output, 64); err == nil && strings.Trim(output, "0123456789+-.eE") == "" {
			if got, err := readAnswer(output, 1); err != nil || got[0].value != want {
				t.Errorf("%q gives %v, %v", output, values(got), err)
			}
		}
	})
}

func FuzzDakotaResults(f *testing.F) {
	f.Add([]byte("4.2 mass\n-1D3 stress\n[ 1 2 ]"))
	f.Add([]byte(`{"fail": false, "functions": {"stress": "-1", "mass": 4.2}}`))
	d := &dakota{settings: &settings{Outputs: []string{"mass", "stress"}}}
	f.Fuzz(func(t *testing.T, data []byte) {
		numbers, err := d.read(decode(data))
		if err == nil && (len(numbers) != 2 || slices.ContainsFunc(numbers, number.failed)) {
			t.Errorf("accepted %v", values(numbers))
		}
	})
}
