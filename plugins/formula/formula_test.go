package formula

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/sdk"
	"github.com/lipsolve/lipsolve/sdk/sdktest"
)

func params(value string) string { return fmt.Sprintf(`{"inputs": ["x", "y"], "value": %q}`, value) }

func oracle(t *testing.T, params string, outputs ...string) *sdk.Oracle {
	t.Helper()
	o, err := New(sdk.Instance{Params: []byte(params), Outputs: outputs})
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestClaimsHold(t *testing.T) {
	for _, value := range []string{
		"sin(x) + sin(10*y/3)", "1/x + y", "sqrt(x^2 - y*abs(y))", "log(x*y)", "tan(x) - y", "max(x, y^3) - min(x*y, 1)",
		"x^y", "x^1.5 * exp(-y)", "(x - y)^2 - x^2 - y^2", "x^-2", "sqrt(abs(x))*y", "(1e8 + x) - 1e8",
	} {
		t.Run(value, func(t *testing.T) {
			sdktest.Check(t, New, params(value), sdk.Interval{Lo: -2, Hi: 3}, sdk.Interval{Lo: -3, Hi: 2})
		})
	}
}

func TestBounds(t *testing.T) {
	all := sdk.Interval{Lo: math.Inf(-1), Hi: math.Inf(1)}
	for _, c := range []struct {
		value            string
		x, slope, values sdk.Interval
	}{
		{"1/x", sdk.Interval{Lo: -1, Hi: 1}, all, all},
		{"1/x", sdk.Interval{Lo: 1, Hi: 2}, sdk.Interval{Lo: -1, Hi: -0.25}, sdk.Interval{Lo: 0.5, Hi: 1}},
		{"sqrt(x)", sdk.Interval{Lo: -1, Hi: 4}, all, sdk.Interval{Lo: 0, Hi: 2}},
		{"x^2 - 2*x", sdk.Interval{Lo: 0.75, Hi: 1.25}, sdk.Interval{Lo: -0.5, Hi: 0.5}, sdk.Interval{Lo: -1.125, Hi: -0.875}},
		{"x^2 - x", sdk.Interval{Lo: 1, Hi: 3}, sdk.Interval{Lo: 1, Hi: 5}, sdk.Interval{Lo: 0, Hi: 6}},
	} {
		out := make([]sdk.Knowledge, 1)
		err := oracle(t, params(c.value)).Bound(t.Context(), []sdk.Interval{c.x, {}}, out)
		if err != nil || out[0].Slopes[0] != c.slope || *out[0].Range != c.values {
			t.Errorf("%s on %v: slopes %v, range %v, error %v", c.value, c.x, out[0].Slopes, out[0].Range, err)
		}
	}
}

func TestUndefinedIsNotOverflow(t *testing.T) {
	o := oracle(t, params("log(x) + exp(y)"))
	if err := o.Bound(t.Context(), []sdk.Interval{{Lo: -2, Hi: 0}, {}}, make([]sdk.Knowledge, 1)); !errors.Is(err, sdk.ErrUndefined) {
		t.Errorf("on negative x: %v", err)
	}
	if err := o.Evaluate(t.Context(), []float64{1, 1000}, make([]sdk.Value, 1)); err == nil || errors.Is(err, sdk.ErrUndefined) {
		t.Errorf("at an overflow: %v", err)
	}
}

func TestOutputsFollowTheModel(t *testing.T) {
	for _, value := range []string{`{"area": "c*x^2", "side": "x"}`, `["x", "c*x^2"]`} {
		o, out := oracle(t, `{"inputs": ["x"], "constants": {"c": 2}, "value": `+value+`}`, "side", "area"), make([]sdk.Value, 2)
		if err := o.Evaluate(t.Context(), []float64{3}, out); err != nil || out[0].Y != 3 || out[1].Y != 18 {
			t.Errorf("%s: got %v, %v", value, out, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for params, want := range map[string]string{
		`{"input": ["x"], "value": "x"}`:         `did you mean "inputs"`,
		`{"value": "x"}`:                         "params.inputs must list",
		`{"inputs": ["x", "x"], "value": "x"}`:   "a name twice",
		`{"inputs": ["x"]}`:                      "params.value must be",
		`{"inputs": ["x"], "value": "x + z"}`:    `unknown name "z"`,
		`{"inputs": ["x"], "value": ["x", "x"]}`: "2 expressions",
	} {
		if _, err := New(sdk.Instance{Params: []byte(params)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", params, err, want)
		}
	}
}
