package follower

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/tomlmodel"
	"github.com/lipsolve/lipsolve/model"
)

// level returns a follower over y and z in [-2, 2], under a leader with x in [1, 2].
func level(t *testing.T, cost string, rows ...string) *Level {
	t.Helper()
	source := "[variables]\nx = [1, 2]\n[follower]\nminimize = '" + cost + "'\n[follower.variables]\ny = [-2, 2]\nz = [-2, 2]\n[follower.constraints]\n"
	for i, row := range rows {
		source += strings.Repeat("r", i+1) + " = '" + row + "'\n"
	}
	p, err := tomlmodel.Parse(source)
	if err != nil {
		t.Fatal(err)
	}
	l, err := New(p, nil)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestStructure(t *testing.T) {
	for cost, want := range map[string][2]bool{ // smooth, convex
		"sin(x)*y - abs(x - 1.5)":     {true, true},
		"(0.1*y + 0.3*z - x)^4":       {true, true},
		"y^2 - 2*y*z + z^2":           {true, true},
		"y^2 - 2.000001*y*z + z^2":    {true, false},
		"y^2 + x*y*z + z^2":           {true, true},
		"y^2 + 1.1*x*y*z + z^2":       {true, false},
		"exp(y^2) - x*log(z + 3)":     {true, true},
		"(x - 1.5)*y^2":               {true, false},
		"(y^2 - 1)^2":                 {true, false},
		"y^3":                         {true, false},
		"(y + 2)^3 + x/(z + 3)":       {true, true},
		"1/y":                         {true, false},
		"y*z":                         {true, false},
		"max(abs(y), z^2)":            {false, true},
		"min(y, z)":                   {false, false},
		"-sqrt(y + 2)":                {false, true},
		"(y + 1)^1.5":                 {false, false},
		"y^2 + z^2 + sin(y)*cos(z)/2": {true, true},
	} {
		if l := level(t, cost); l.Smooth() != want[0] || l.Convex() != want[1] {
			t.Errorf("%s: smooth %v, convex %v", cost, l.Smooth(), l.Convex())
		}
	}
	for row, convex := range map[string]bool{"y^2 <= z": true, "y^2 >= z": false, "y^2 == z": false, "x*y == z": true} {
		if level(t, "y", row).Convex() != convex {
			t.Errorf("%s: convex is not %v", row, convex)
		}
	}
}

func TestDominated(t *testing.T) {
	box := level(t, "x*y - z", "y + z <= x").Dominated()
	if box[1] != (model.Interval{Lo: -2, Hi: -2}) || box[2].Width() != 4 {
		t.Errorf("%v", box)
	}
}

// TestCutsHold compares cuts with the proved bound of the follower at other points of their boxes.
func TestCutsHold(t *testing.T) {
	rng, opt := rand.New(rand.NewPCG(1, 2)), model.DefaultOptions()
	for _, l := range []*Level{
		level(t, "y*z - x*y", "0.3*y + 0.7*z <= x - 1.1", "y - z <= x"),
		level(t, "x*y + z", "y^2 + z^2 == 1"),
		level(t, "y + z", "y^2 + x*z^2 == x"),
		level(t, "-y - z^2", "y^2 + z^2 <= x"),
		level(t, "-y^2 + z", "3*y + 0.7*z == x", "y <= 0.8"),
		level(t, "abs(y - z) - y", "exp(y) - z == x"),
	} {
		respond := func(x float64) ([]float64, float64) {
			out, err := l.Respond(t.Context(), Question{Point: []float64{x, 0, 0}, Options: opt})
			if err != nil || out.Point == nil {
				t.Fatal(err, out)
			}
			return out.Point, out.Bound
		}
		tested := 0
		for trial := range 12 {
			centre := 1 + rng.Float64()
			box := slices.Clone(l.Box)
			box[0] = box[0].Meet(model.Interval{Lo: centre, Hi: centre}.Widen(math.Pow(10, -float64(trial%3))))
			reply, optimum := respond(centre)
			offer := Offer{Reply: reply, Most: optimum + 0.01, Box: box, Options: opt}
			cut, err := l.Cut(t.Context(), offer)
			if cut == nil && err == nil {
				cut, err = l.SlackCut(t.Context(), offer)
			}
			if err != nil {
				t.Fatal(err)
			}
			for k := 0; cut != nil && k < 5; k++ {
				at := []float64{box[0].Lo + box[0].Width()*float64(k)/4, 0, 0}
				if slices.ContainsFunc(cut.Escapes, func(e model.Constraint) bool { return e.Body.At(at) >= e.Lower }) {
					continue
				}
				if _, bound := respond(at[0]); bound > cut.Ceiling.At(at) {
					t.Errorf("%v: the ceiling %g at x = %g is below the bound %g", l.Rows, cut.Ceiling.At(at), at[0], bound)
				}
				tested++
			}
		}
		if tested < 15 {
			t.Errorf("%v: cuts covered only %d points", l.Rows, tested)
		}
	}
}

func TestAReplyThatIsOnlyNearlyFeasibleGivesNoCut(t *testing.T) {
	l := level(t, "y", "y^2 <= 0")
	offer := Offer{Reply: []float64{1, -1e-5, 0}, Most: -1e-6, Box: l.Box, Options: model.DefaultOptions()}
	if cut, err := l.Cut(t.Context(), offer); cut != nil || err != nil {
		t.Errorf("%v, %v", cut, err)
	}
	if cut, err := l.SlackCut(t.Context(), offer); cut != nil || err != nil {
		t.Errorf("with slack: %v, %v", cut, err)
	}
}

func TestHoffman(t *testing.T) {
	// The rows meet at a narrow angle, so their corner moves by 9 when x moves by 1.
	h, err := level(t, "y", "y + z <= x", "y + 1.125*z >= 0").Hoffman()
	if err != nil || h.PerInput[0] != 9 || h.Residual != 17 {
		t.Errorf("%+v, %v", h, err)
	}
}
