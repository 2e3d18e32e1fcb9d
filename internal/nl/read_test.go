package nl

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

func bindBeam(func(int) bool) map[string]func([]*expr.Expr) (*expr.Expr, error) {
	return map[string]func([]*expr.Expr) (*expr.Expr, error){
		"beam": func(args []*expr.Expr) (*expr.Expr, error) { return expr.Call(0, 0, args...), nil },
	}
}

func read(data []byte) (*model.Problem, error) {
	r, err := parse("m.nl", data, bindBeam)
	if err != nil {
		return nil, err
	}
	return r.problem(), nil
}

// sample is a model with every kind of segment, as the items of each line: a byte is a letter.
var sample = [][]any{
	{byte('F'), 0, 1, -1, "beam"},
	{byte('S'), 4, 1, "scale"}, {0, 2.5},
	{byte('S'), 0, 1, "priority"}, {1, 3},
	{byte('V'), 3, 1, 0}, {0, 2.0}, {byte('o'), 2}, {byte('v'), 0}, {byte('v'), 1},
	{byte('C'), 0}, {byte('o'), 54}, {3}, {byte('v'), 3}, {byte('s'), int16(-4)}, {byte('l'), 7},
	{byte('C'), 1}, {byte('f'), 0, 2}, {byte('v'), 0}, {byte('n'), 0.5},
	{byte('O'), 0, 1}, {byte('o'), 5}, {byte('v'), 3}, {byte('n'), 2.0},
	{byte('x'), 1}, {0, 1.0},
	{byte('r')}, {byte('0'), -1.0, 8.0}, {byte('4'), 3.0},
	{byte('b')}, {byte('2'), -1.5}, {byte('1'), 9.0}, {byte('3')},
	{byte('k'), 2}, {1}, {1},
	{byte('J'), 0, 2}, {0, 0.0}, {2, -3.0},
	{byte('G'), 0, 1}, {2, 1.0},
}

// encode writes the sample as text, or in the binary form with the given order of bytes.
func encode(order binary.ByteOrder) []byte {
	const header = "%c3 1 1 0 # sample\n 3 2 1 1 1\n 2 1\n 0 0\n 2 2 2\n 0 1 %d 1\n 1 0 1 0 0\n 2 1\n 0 0\n 1 0 0 0 0\n"
	if order == nil {
		data := fmt.Appendf(nil, header, 'g', 0)
		for _, line := range sample {
			for _, item := range line {
				if letter, ok := item.(byte); ok && letter > '9' {
					data = append(data, letter)
				} else if ok {
					data = append(data, letter, ' ')
				} else {
					data = fmt.Append(data, item, " ")
				}
			}
			data = append(data, "\t#comment\n"...)
		}
		return data
	}
	data := fmt.Appendf(nil, header, 'b', map[binary.ByteOrder]int{binary.LittleEndian: 1, binary.BigEndian: 2}[order])
	for _, line := range sample {
		for _, item := range line {
			switch v := item.(type) {
			case int:
				item = int32(v)
			case string:
				data, _ = binary.Append(data, order, int32(len(v)))
				item = []byte(v)
			}
			data, _ = binary.Append(data, order, item)
		}
	}
	return data
}

func TestEveryFormGivesTheSameProblem(t *testing.T) {
	inf := math.Inf(1)
	for _, data := range [][]byte{encode(nil), encode(binary.LittleEndian), encode(binary.BigEndian)} {
		p, err := read(data)
		if err != nil {
			t.Fatal(err)
		}
		want := []model.Variable{{Lower: -1.5, Upper: inf}, {Lower: -inf, Upper: 9, Integer: true}, {Upper: 1, Integer: true}}
		if !reflect.DeepEqual(p.Variables, want) {
			t.Errorf("variables %v", p.Variables)
		}
		at, first, second := []float64{2, 3, 1}, p.Constraints[0], p.Constraints[1]
		got := fmt.Sprintln(p.Sense, p.Objective.At(at), first.Lower, first.Body.At(at), first.Upper,
			second.Lower, expr.Format(second.Body, expr.Names{}), second.Upper)
		if got != "maximize 101 -1 10 8 3 f0.0(x0, 0.5) 3\n" {
			t.Error(got)
		}
	}
}

func TestAFileCutShortIsRefused(t *testing.T) {
	whole := encode(binary.LittleEndian)
	for size := range len(whole) {
		if _, err := read(whole[:size]); err == nil {
			t.Errorf("accepted %d of %d bytes", size, len(whole))
		}
	}
	lines := strings.SplitAfter(string(encode(nil)), "\n")
	for n := range len(lines) - 1 {
		if _, err := read([]byte(strings.Join(lines[:n], ""))); err == nil {
			t.Errorf("accepted %d lines", n)
		}
	}
}

// minimise returns a model in x and y, both in [0.1, 2], with the given words as its objective from line 12 on.
func minimise(words string) []byte {
	return []byte("g3 1 1 0\n2 0 1 0 0\n0 1\n0 0\n0 2 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\nO0 0\n" +
		strings.ReplaceAll(words, " ", "\n") + "\nb\n0 0.1 2\n0 0.1 2\n")
}

func TestOperators(t *testing.T) {
	const x, y = 0.3, 1.7
	for words, want := range map[string]float64{
		"o0 v0 v1": x + y, "o1 v0 v1": x - y, "o2 v0 v1": x * y, "o3 v0 v1": x / y, "o5 v0 v1": math.Pow(x, y),
		"o6 v0 v1": 0, "o6 v1 v0": y - x, "o11 3 v1 v0 n1": x, "o12 3 v1 v0 n1": y, "o15 o16 v0": x, "o37 v0": math.Tanh(x),
		"o38 v0": math.Tan(x), "o39 v0": math.Sqrt(x), "o40 v0": math.Sinh(x), "o41 v0": math.Sin(x), "o42 v0": math.Log10(x),
		"o43 v0": math.Log(x), "o44 v0": math.Exp(x), "o45 v0": math.Cosh(x), "o46 v0": math.Cos(x), "o47 v0": math.Atanh(x),
		"o52 v1": math.Acosh(y), "o54 3 v0 v1 n−1": x + y - 1, "o76 v0 n3": x * x * x, "o77 v0": x * x, "o78 n2 v0": math.Pow(2, x),
	} {
		if p, err := read(minimise(words)); err != nil {
			t.Errorf("%s: %v", words, err)
		} else if got := p.Objective.At([]float64{x, y}); !(math.Abs(got-want) < 1e-14) {
			t.Errorf("%s is %v, want %v", words, got, want)
		}
	}
}

func TestRefusalsNameLineAndCause(t *testing.T) {
	changed := func(old, replacement string) []byte {
		return []byte(strings.Replace(string(encode(nil)), old, replacement, 1))
	}
	for want, data := range map[string][]byte{
		`m.nl:13: the operator "floor" (o13)`:    minimise("o16 o13 v0"),
		"m.nl:12: o99 is not a known":            minimise("o99 v0"),
		"m.nl:12: there is no variable 2":        minimise("v2"),
		`m.nl:12: "1,5" has a decimal comma`:     minimise("n1,5"),
		"m.nl:12: a power with a varying":        minimise("o5 o1 v0 n1 v1"),
		"m.nl:13: the rest of the file cannot":   minimise("o54 2000000000 v0"),
		"nested more than":                       minimise(strings.Repeat("o41 ", 2*maxDepth) + "v0"),
		"m.nl:12: special ordered sets":          changed("scale", "sosno"),
		`"bean" has no oracle`:                   changed("beam", "bean"),
		"m.nl:2: logical constraints":            changed("3 2 1 1 1", "3 2 1 1 1 1"),
		"the limit is":                           changed("3 2 1 1 1", "2000000000 2 1 1 1"),
		"variable 3 is used before it is":        changed("v1", "v3"),
		"this segment is given twice":            minimise("v0 b 3 3"),
		"more than the file can hold":            changed("3 2 1 1 1", "3 200 1 1 1"),
		"m.nl:1: this is not an .nl file":        []byte("minimize x"),
		"counts of nonlinear and integer variab": changed("1 0 1 0 0", "1 0 3 0 0"),
	} {
		if _, err := read(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestComplementarity(t *testing.T) {
	const source = "g3 1 1 0\n2 1 0 0 0\n0 0 1 0 1 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n1 0\n0 0\n0 0 0 0 0\n" +
		"C0\nn0\nr\n5 3 1\nb\n0 1 2\n3\nJ0 1\n1 1\n"
	p, err := read([]byte(source))
	if err != nil {
		t.Fatal(err)
	}
	for at, holds := range map[[2]float64]bool{{1, 5}: true, {1, -5}: false, {2, -5}: true, {2, 5}: false, {1.5, 0}: true, {1.5, 1}: false} {
		if verdict, _ := check.New(p, nil).Point(t.Context(), at[:]); (verdict.Violation == 0) != holds {
			t.Errorf("at %v the violation is %v", at, verdict.Violation)
		}
	}
}

func TestABoundThatTheRowDoesNotNameComplementsNothing(t *testing.T) {
	const source = "g3 1 1 0\n2 1 0 0 0\n0 0 1 0 1 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n1 0\n0 0\n0 0 0 0 0\n" +
		"C0\nn0\nr\n5 1 1\nb\n0 1 2\n3\nJ0 1\n1 1\n"
	p, err := read([]byte(source))
	if err != nil {
		t.Fatal(err)
	}
	for at, holds := range map[[2]float64]bool{{1, 5}: true, {2, 0}: true, {2, -5}: false} {
		if verdict, _ := check.New(p, nil).Point(t.Context(), at[:]); (verdict.Violation == 0) != holds {
			t.Errorf("at %v the violation is %v", at, verdict.Violation)
		}
	}
}

func TestNamesComeFromTheFilesBeside(t *testing.T) {
	stub := filepath.Join(t.TempDir(), "m")
	for extension, content := range map[string]string{".nl": string(encode(nil)), ".col": "a\r\nb['x y'] \r\nÖl\r\n", ".row": "one\n"} {
		if err := os.WriteFile(stub+extension, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	p, err := Read(stub+".nl", bindBeam)
	if err != nil {
		t.Fatal(err)
	}
	if p.Variables[1].Name != "b['x y']" || p.Variables[2].Name != "Öl" || p.Constraints[0].Name != "c0" || len(p.Warnings) != 1 {
		t.Errorf("%v, %v, %q", p.Variables, p.Constraints, p.Warnings)
	}
}

func TestAPublishedBinaryFileMatchesItsText(t *testing.T) {
	var problems []*model.Problem
	for _, name := range []string{"st_miqp5.nl", "st_miqp5_bin.nl"} {
		p, err := Read(casetest.Shared(t, "data", "minlplib", name), bindBeam)
		if err != nil {
			t.Fatal(err)
		}
		problems = append(problems, p)
	}
	if !reflect.DeepEqual(problems[0].Variables, problems[1].Variables) || len(problems[0].Constraints) != len(problems[1].Constraints) {
		t.Errorf("%v\n%v", problems[0].Variables, problems[1].Variables)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(encode(nil))
	f.Add(encode(binary.LittleEndian))
	f.Add(minimise("o5 o0 o44 v0 o11 2 v0 v1 o3 v1 n2"))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := read(data)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "m.nl:") {
				t.Errorf("the file is not named in %q", err)
			}
			return
		}
		for _, c := range p.Constraints {
			c.Body.At(make([]float64, len(p.Variables))) // panics at a missing argument or variable
		}
	})
}
