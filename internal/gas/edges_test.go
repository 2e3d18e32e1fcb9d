package gas

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/gasgen"
	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// pair is a source and a sink that takes 300,000 m³/h, joined by arcs of 20 km and 0.6 m.
func pair(in, out span, kinds ...gaslib.Kind) *gasgen.Network {
	flow := interval.Point(300)
	n := &gasgen.Network{Nodes: []gasgen.Node{
		{ID: "in", Kind: gaslib.Source, Pressure: in, Flow: flow}, {ID: "out", Kind: gaslib.Sink, Pressure: out, Flow: flow},
	}}
	for i, kind := range kinds {
		n.Arcs = append(n.Arcs, gasgen.Arc{ID: fmt.Sprint("a", i), Kind: kind, From: "in", To: "out", Length: 20e3, Diameter: 0.6})
	}
	return n
}

// line has a compressor before a pipe. By Weymouth's law, it must add lineBoost.
func line() *gasgen.Network {
	n := pair(interval.Point(50), interval.New(55, 70), gaslib.Compressor, gaslib.Pipe)
	n.Nodes = append(n.Nodes, gasgen.Node{ID: "middle", Kind: gaslib.Innode, Pressure: interval.New(30, 70)})
	n.Arcs[0].To, n.Arcs[1].From = "middle", "middle"
	return n
}

var lineBoost = func() float64 {
	friction, soundSquared, q := math.Pow(2*math.Log10(0.6/2e-5)+1.138, -2), gasConstant/18*283.15, 300/3.6*0.8
	return math.Sqrt(55*55+1e-10*16*friction*soundSquared*20e3/(math.Pi*math.Pi*math.Pow(0.6, 5))*q*q) - 50
}()

func replaceIn(t *testing.T, path, old, new string) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil || !strings.Contains(string(data), old) {
		t.Fatalf("%s lacks %s: %v", path, old, err)
	}
	if err := os.WriteFile(path, []byte(strings.Replace(string(data), old, new, 1)), 0o600); err != nil {
		t.Fatal(err)
	}
}

func wantOptimum(t *testing.T, settings Settings, want float64) {
	t.Helper()
	for _, reformulated := range []bool{true, false} {
		got := solve(t, load(t, settings), reformulated)
		if got.Status != model.Optimal || got.Bound > want+1e-9 || math.Abs(got.Objective-want) > 1e-5+1e-4*want {
			t.Errorf("reformulated is %v: got %s in [%g, %g], want %g: %s", reformulated, got.Status, got.Bound, got.Objective, want, got.Message)
		}
	}
}

func TestEqualPressuresInOtherUnitsMeet(t *testing.T) {
	for bar, other := range map[float64]string{70: `"Pa" value="7e6"`, 31.41325: `"barg" value="30.4"`} {
		for _, out := range []span{{Lo: 99, Hi: 100}, {Lo: 1, Hi: 99}} {
			settings := written(t, pair(interval.Point(bar), out, gaslib.ShortPipe))
			replaceIn(t, settings.Network, `"bar" value="99"`, other)
			wantOptimum(t, settings, 0)
		}
	}
}

func TestDecimalDifferencesAreMet(t *testing.T) {
	for _, c := range [][3]float64{{50.3, 40.1, 10.2}, {50.1, 40.3, 9.8}, {64.1, 63.1, 1}, {64.4, 63.4, 1}} {
		high, low := interval.Point(c[0]), interval.Point(c[1])
		settings := written(t, pair(low, high, gaslib.Compressor))
		settings.Boost = [2]float64{c[2], c[2]}
		wantOptimum(t, settings, c[2])

		settings = written(t, pair(high, low, gaslib.ControlValve, gaslib.Valve))
		replaceIn(t, settings.Network, `Min unit="bar" value="1"`, fmt.Sprintf(`Min unit="bar" value="%v"`, c[2]))
		replaceIn(t, settings.Network, `Max unit="bar" value="30"`, fmt.Sprintf(`Max unit="bar" value="%v"`, c[2]))
		wantOptimum(t, settings, 0)
	}
}

func TestExitsMayFeedEachOther(t *testing.T) {
	free := interval.New(30, 70)
	n := pair(free, free, gaslib.Pipe)
	n.Nodes[0].Flow, n.Nodes[1].Flow = zero, interval.Point(-0.3)
	for id, flow := range map[string]float64{"one": 0.1, "two": 0.2} {
		n.Nodes = append(n.Nodes, gasgen.Node{ID: id, Kind: gaslib.Sink, Pressure: free, Flow: interval.Point(flow)})
		n.Arcs = append(n.Arcs, gasgen.Arc{ID: id, Kind: gaslib.ShortPipe, From: "out", To: id})
	}
	for _, scale := range []float64{1, 3, 7, 11} {
		settings := written(t, n)
		settings.Scale, settings.Density = scale, 1
		wantOptimum(t, settings, 0)
	}
}

func TestBoundsThatStandForNoneChangeNothing(t *testing.T) {
	for _, vast := range []float64{1e3, 1e6, 1e13, 1e30} {
		n := line()
		n.Nodes[0].Flow, n.Nodes[1].Flow = interval.New(0, vast), interval.New(300, vast)
		n.Nodes = append(n.Nodes, gasgen.Node{ID: "apart", Kind: gaslib.Innode, Pressure: interval.New(0, vast)})
		settings := written(t, n)
		settings.Law = Weymouth
		if got := solve(t, load(t, settings), true); math.Abs(got.Objective-lineBoost) > 1e-3 {
			t.Errorf("with bounds of %g: got %g, want %g", vast, got.Objective, lineBoost)
		}
	}
}

func TestLoneNode(t *testing.T) {
	wantOptimum(t, written(t, &gasgen.Network{Nodes: []gasgen.Node{{ID: "in", Kind: gaslib.Source, Pressure: interval.New(1, 2)}}}), 0)
}

func TestFlowsWithoutUnitAreReadWithAWarning(t *testing.T) {
	settings := written(t, line())
	settings.Law = Weymouth
	for range 4 {
		replaceIn(t, strings.TrimSuffix(settings.Network, "net")+"scn", `unit="1000m_cube_per_hour"`, "")
	}
	wantOptimum(t, settings, lineBoost)
	if warnings := load(t, settings).Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], "without a unit") {
		t.Errorf("got %q", warnings)
	}
}

func TestParamsOfTheModelFileActLikeTheNetworks(t *testing.T) {
	for _, law := range []string{Euler, Weymouth} {
		settings := written(t, line())
		settings.Law = law
		p, err := Load(settings, &model.Oracle{Name: "pipe", Params: map[string]any{
			"roughness": 1e-3, "diameter": 0.55, "temperature": int64(320),
		}})
		if err != nil {
			t.Fatal(err)
		}
		replaceIn(t, settings.Network, `"mm" value="0.02"`, `"mm" value="1"`)
		replaceIn(t, settings.Network, `"m" value="0.6"`, `"m" value="0.55"`)
		replaceIn(t, settings.Network, `"Celsius" value="10"`, `"K" value="320"`)
		wantOptimum(t, settings, solve(t, p, true).Objective)
	}
}

// solveLine runs the program on line, with a model file that holds the given lines as well.
func solveLine(t *testing.T, more string, files map[string]string) *model.Result {
	t.Helper()
	dir := filepath.Dir(written(t, line()).Network)
	files["model.toml"] = "[gas]\nnetwork = 'net.net'\nlaw = 'weymouth'\n" + more
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return casetest.Case{
		Arguments: []string{filepath.Join(dir, "model.toml"), "--tol", "1e-3", "--gap", "1e-3"}, Seconds: 120,
		Statuses: []string{"optimal"}, Low: lineBoost - 0.01, High: lineBoost + 0.01, Optimum: lineBoost,
	}.Run(t)
}

func TestAssumptionsListWhatThePresolveTrusts(t *testing.T) {
	for more, want := range map[string]bool{
		"": true, "[solver]\nmethod = 'slr'": false, "[oracles.pipe]\nparams.potentials = false": false, "[oracles.pipe]\nerror = 1e-9": false,
	} {
		got := solveLine(t, more, map[string]string{}).Assumptions
		if slices.ContainsFunc(got, func(line string) bool { return strings.Contains(line, "same in both directions") }) != want {
			t.Errorf("with %q: got %q", more, got)
		}
	}
}

func TestCommandGetsThePipesNumbers(t *testing.T) {
	awk := casetest.Tool(t, "awk")
	solveLine(t, fmt.Sprintf(`[oracles.pipe]
		command = [%q, "-f", "law.awk"]
		files = ["law.awk"]
		extra_inputs = ["length", "diameter", "friction", "sound"]
		slopes = [[1, 2], [-1, 0]]
		error = 1e-9`, awk),
		map[string]string{"law.awk": `{ printf "%.17g\n", sqrt($1^2 - 1e-10*16*$5*$6^2*$3/(atan2(0, -1)^2*$4^5)*$2^2) }`})
}
