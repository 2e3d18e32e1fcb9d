package amplmod

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/model"
)

const sample = `# A made-up model with every kind of statement.
set I := 1..2;
set J;
param cap{I};
param w{i in I, j in J} default 1;
param half := 1/2;
var x{i in I} >= 0 <= cap[i];
var y{J} >= -1e0, <= 3, integer;
var l{1..4} >= 0;  /* multipliers
are read past */
maximize outer_obj: sum {i in I} -x[i]^2 + 2**-1*y[7];
subject to
	outer_con: 1 <= x[1] + x[2] <= 4;
	inner_obj: sum {i in I, j in J} w[i,j]*x[i]*y[j] - max(half, exp(0), x[1]) = 0;
s.t. inner_con{j in J}: y[j] >= x[1] − half;
	stationarity_1: l[1] - l[2] = 0;
data;
set J := 7 9;
param cap := 1 5, 2 6.5;
param w := 2 9 -3;
end;
`

func TestRead(t *testing.T) {
	p, err := Read("m.mod", sample)
	if err != nil {
		t.Fatal(err)
	}
	variables := []model.Variable{
		{Name: "x[1]", Upper: 5}, {Name: "x[2]", Upper: 6.5},
		{Name: "y[7]", Lower: -1, Upper: 3, Integer: true}, {Name: "y[9]", Lower: -1, Upper: 3, Integer: true},
	}
	f := p.Follower
	if !reflect.DeepEqual(p.Variables, variables) || !reflect.DeepEqual(f.Variables, []int{2, 3}) || p.Sense != model.Maximize {
		t.Fatalf("variables %v, the follower's %v, sense %s", p.Variables, f.Variables, p.Sense)
	}
	if len(p.Constraints) != 1 || len(f.Constraints) != 2 || f.Constraints[1].Name != "inner_con[9]" {
		t.Fatalf("constraints %v and %v", p.Constraints, f.Constraints)
	}
	x, outer, inner := []float64{2, 3, 5, 7}, p.Constraints[0], f.Constraints[1]
	got := []float64{p.Objective.At(x), f.Objective.At(x), outer.Lower, outer.Body.At(x), outer.Upper, inner.Lower, inner.Body.At(x), inner.Upper}
	if want := []float64{-10.5, 10 + 14 + 15 - 63 - 2, 1, 5, 4, 0, 5.5, math.Inf(1)}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestErrorsNameLineAndCause(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"param half", "parm half", `m.mod:6: "parm" is no known keyword`},
		{"outer_con:", "budget:", `m.mod:13: "budget" is no known keyword`},
		{"var l{", "var z{", "m.mod:9: the variable \"z\" must begin with"},
		{"y[7];", "y[8];", "m.mod:11: the variable \"y\" has no value for y[8]"},
		{"y[7];", "l[1];", "m.mod:11: \"l\" begins with l"},
		{"x[1]) = 0", "x[1]) = 1", "m.mod:14: the follower's objective must have the form"},
		{"inner_obj", "inner_con0", "the follower has no objective"},
		{"1 5, 2 6.5", "1 5", "m.mod:7: the parameter \"cap\" has no value for cap[2]"},
		{"1 5, 2 6.5", "1 5 2 6 3 1", "m.mod:19: cap[3] is outside its set"},
		{"2 6.5", "2 6,5", "m.mod:19: a comma between digits"},
		{"1/2", "0,5", "m.mod:6: expected \";\", found a comma"},
		{"1/2", "1/(1 - 1)", "m.mod:6: this operation has no finite value\n    param half := 1/(1 - 1);\n                   ^"},
		{"exp(0)", "log(0)", "m.mod:14: this operation has no finite value"},
		{"J := 7 9", "J := 7 9 7", "m.mod:18: the set lists a member twice"},
		{"J := 7 9", "J := 7; set J := 9", "m.mod:18: the members of \"J\" are given twice"},
		{"1..2", "{1, 2, 1}", "m.mod:2: the set lists a member twice"},
		{"x[2] <= 4", "x[2] < 4", "m.mod:13: a strict inequality"},
		{"half :=", strings.Repeat("h", maxName+1) + " :=", "m.mod:6: this word is longer"},
		{"exp(0)", "erf(0)", "m.mod:14: unknown function"},
		{"past */", "past", "m.mod:9: this comment is never closed"},
		{"1..2", "1..1e9", "m.mod:2: the set has more than"},
		{"1/2", strings.Repeat("(", 2000), "m.mod:6: the expression is nested"},
		{"1/2", "sum {1..1e4, 1..1e4} 1", "m.mod:6: the model expands"},
	} {
		if _, err := Read("m.mod", strings.Replace(sample, c.old, c.new, 1)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %.30q: got %v, want %s", c.new, err, c.want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample)
	f.Add("var x;var y;minimize outer_obj:sum{i in 1..2}x*i;inner_obj:y=0;")
	f.Fuzz(func(t *testing.T, source string) {
		p, err := Read("m.mod", source)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "m.mod:") {
				t.Errorf("the error names no file: %v", err)
			}
			return
		}
		x := make([]float64, len(p.Variables))
		p.Objective.At(x)
		p.Follower.Objective.At(x)
	})
}
