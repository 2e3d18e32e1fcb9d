package valuefunction

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/sdk"
	"github.com/lipsolve/lipsolve/sdk/sdktest"
)

const (
	// boxed has φ = -1 - |x|.
	boxed = `{"inputs": ["x"], "domain": [[-1, 2]], "minimize": "x*y - y^2", "variables": {"y": [-1, 1]}}`
	// capped has φ = (x/2)² up to x = 6; the box of y is much wider than its feasible set.
	capped = `{"inputs": ["x"], "domain": [[0, 4]], "maximize": "y^2", "variables": {"y": [0, 3]},
		"constraints": {"cap": "2*y <= x"}, "constants": "%s"}`
	coupled = `{"inputs": ["a", "b"], "domain": [[1, 3], [0, 1]], "minimize": "y*z - y^2 + b*z + a", "variables": {"y": [0, 3], "z": {"lower": -1, "upper": 4}},
		"constraints": {"sum": "y + 0.3*z == a", "tilt": "0.7*y - z <= 1 + b"}, "constants": "%s"}`
	whole = `{"inputs": ["x"], "domain": [[0, 3]], "minimize": "(n - x)^2", "variables": {"n": {"lower": 0, "upper": 9, "integer": true}}}`
)

func oracle(t *testing.T, params string) (o *sdk.Oracle, warnings []string) {
	t.Helper()
	o, err := New(sdk.Instance{Params: []byte(params), Warn: func(w string) { warnings = append(warnings, w) }})
	if err != nil {
		t.Fatal(err)
	}
	return o, warnings
}

func TestClaimsHold(t *testing.T) {
	sdktest.Check(t, New, boxed, sdk.Interval{Lo: -1, Hi: 2})
	sdktest.Check(t, New, whole, sdk.Interval{Hi: 3})
	sdktest.Check(t, New, fmt.Sprintf(capped, "fast"), sdk.Interval{Hi: 4})
	sdktest.Check(t, New, fmt.Sprintf(coupled, "slow"), sdk.Interval{Lo: 1, Hi: 3}, sdk.Interval{Hi: 1})
}

func TestValuesAndConstants(t *testing.T) {
	for _, c := range []struct {
		params              string
		x, value, lipschitz float64
	}{
		{boxed, 0.3, -1.3, 1},
		{fmt.Sprintf(capped, "fast"), 1, 0.25, 3}, // the Hoffman constant 1/2 times the gradient at y = 3
		{fmt.Sprintf(capped, "slow"), 1, 0.25, 2}, // and at y = 2
	} {
		o, warnings := oracle(t, c.params)
		out := make([]sdk.Value, 1)
		if err := o.Evaluate(t.Context(), []float64{c.x}, out); err != nil || warnings != nil {
			t.Fatal(err, warnings)
		}
		if math.Abs(out[0].Y-c.value) > out[0].Error+1e-15 || out[0].Error > 1e-7 {
			t.Errorf("%v, want %g", out[0], c.value)
		}
		if got := o.Known[0].Lipschitz[0].Value; got < c.lipschitz || got > 1.02*c.lipschitz {
			t.Errorf("the constant is %g, want %g", got, c.lipschitz)
		}
	}
}

func TestConstantsNarrowWithTheBox(t *testing.T) {
	o, _ := oracle(t, fmt.Sprintf(capped, "slow"))
	out := make([]sdk.Knowledge, 1)
	if err := o.Bound(t.Context(), []sdk.Interval{{Lo: 0.9, Hi: 1}}, out); err != nil {
		t.Fatal(err)
	}
	if k := out[0]; k.Lipschitz[0].Value > 0.51 || len(k.Below) != 1 || k.Below[0].Offset+k.Below[0].Slope[0] < 0.245 {
		t.Errorf("%+v", k)
	}
}

func TestAnInfeasibleCornerIsNamed(t *testing.T) {
	o, warnings := oracle(t, strings.Replace(fmt.Sprintf(capped, "slow"), "[0, 4]", "[-2, 4]", 1))
	if len(warnings) != 1 || !strings.Contains(warnings[0], "fails at [-2]") {
		t.Errorf("warnings %q", warnings)
	}
	if err := o.Evaluate(t.Context(), []float64{-1}, make([]sdk.Value, 1)); !errors.Is(err, sdk.ErrUndefined) {
		t.Errorf("at a point: %v", err)
	}
	if err := o.Bound(t.Context(), []sdk.Interval{{Lo: -2, Hi: -1}}, make([]sdk.Knowledge, 1)); !errors.Is(err, sdk.ErrUndefined) {
		t.Errorf("on a box: %v", err)
	}
	if err := o.Evaluate(t.Context(), []float64{5}, make([]sdk.Value, 1)); casetest.Severity(err) != "fatal" {
		t.Errorf("outside the domain: %v", err)
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"2*y <=", "y^2 <=", "cap is not linear"},
		{"[0, 3]", `{"lower": 0}`, "has no bound"},
		{"[0, 3]", `{"lower": 0, "upper": 3, "integer": true}`, "jumps"},
		{"[0, 3]", "[3]", "a variable is"},
		{"maximize", "maximise", `unknown field "maximise"`},
		{"y^2", "w^2", "unknown name"},
		{"fast", "quick", "params.constants"},
		{"[[0, 4]]", "[]", "domain"},
		{`["x"]`, `["y"]`, "named twice"},
	} {
		params := strings.Replace(fmt.Sprintf(capped, "fast"), c.old, c.new, 1)
		if _, err := New(sdk.Instance{Params: []byte(params)}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %s: got %v, want %s", c.new, err, c.want)
		}
	}
}
