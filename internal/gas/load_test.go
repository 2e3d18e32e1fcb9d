package gas

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/gasgen"
	"github.com/lipsolve/lipsolve/model"
)

func TestReadsEveryPublishedNetwork(t *testing.T) {
	scenarios, _ := filepath.Glob(filepath.Join(casetest.Shared(t, "data"), "gaslib*", "*", "*.scn"))
	if len(scenarios) == 0 {
		t.Fatal("no scenarios")
	}
	for _, scenario := range scenarios {
		settings := DefaultSettings()
		settings.Network, settings.Scenario = filepath.Join(filepath.Dir(scenario), beside(scenario, ".net")[0]), scenario
		p, err := Load(settings, nil)
		if err != nil {
			t.Error(err)
			continue
		}
		if len(p.Instances) == 0 {
			t.Errorf("%s has no pipes", scenario)
		}
		if strings.Contains(scenario, "2014-11-14") && !strings.Contains(strings.Join(p.Warnings, " "), "by 0.015 kg/s") {
			t.Errorf("warnings %q do not name the imbalance", p.Warnings)
		}
	}
}

// written returns the settings for a network that is saved in a folder of its own.
func written(t *testing.T, n *gasgen.Network) Settings {
	t.Helper()
	stem, settings := filepath.Join(t.TempDir(), "net"), DefaultSettings()
	if err := n.Write(stem); err != nil {
		t.Fatal(err)
	}
	settings.Network = stem + ".net"
	return settings
}

func TestImbalanceIsJudgedPartByPart(t *testing.T) {
	for _, c := range []struct {
		share          float64
		warning, error string
	}{{0, "", ""}, {5e-4, "entries were scaled", ""}, {2e-3, "", "exceeds the demand by"}} {
		n := gasgen.Generate(1, gasgen.Shape{Pipes: 5, Parts: 2})
		// Together the parts still balance.
		shift := c.share * n.Nodes[0].Flow.Lo
		n.Nodes[0].Flow = n.Nodes[0].Flow.Add(span{Lo: shift, Hi: shift})
		n.Nodes[6].Flow = n.Nodes[6].Flow.Sub(span{Lo: shift, Hi: shift})
		p, err := Load(written(t, n), nil)
		if c.error != "" {
			if err == nil || !strings.Contains(err.Error(), c.error) || !strings.Contains(err.Error(), `"a0_0"`) {
				t.Errorf("share %g: got %v", c.share, err)
			}
			continue
		}
		if err != nil {
			t.Fatal(err)
		}
		if warnings := strings.Join(p.Warnings, ""); (warnings == "") != (c.warning == "") || !strings.Contains(warnings, c.warning) {
			t.Errorf("share %g: warnings %q", c.share, p.Warnings)
		}
		if r := solve(t, p, true); r.Status != model.Optimal {
			t.Errorf("share %g: %s", c.share, r.Status)
		}
	}
}

func TestScenarioMustBeTheOnlyOneBeside(t *testing.T) {
	settings := written(t, gasgen.Generate(1, gasgen.Shape{Pipes: 2}))
	if err := os.WriteFile(filepath.Join(filepath.Dir(settings.Network), "OTHER.SCN"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Load(settings, nil); err == nil || !strings.Contains(err.Error(), "2 .scn files") {
		t.Errorf("got %v", err)
	}
}

func TestParamsSuitTheOracle(t *testing.T) {
	settings := written(t, gasgen.Generate(1, gasgen.Shape{Pipes: 3}))
	instances := func(oracle model.Oracle) []model.Instance {
		p, err := Load(settings, &oracle)
		if err != nil {
			t.Fatal(err)
		}
		return p.Instances
	}
	if got := instances(model.Oracle{Plugin: "command"}); len(got) != 1 || got[0].Params != nil {
		t.Errorf("a command gets %v", got)
	}
	if got := instances(model.Oracle{Plugin: "command", Params: map[string]any{"extra_inputs": []any{"length"}}}); len(got) != 3 {
		t.Errorf("a command with extra inputs gets %v", got)
	}
	if got := instances(model.Oracle{Plugin: "mine", Params: map[string]any{"friction": 0.01}}); len(got) != 3 ||
		got[2].Params["friction"] != nil || got[2].Params["length"] == nil {
		t.Errorf("a plugin gets %v", got)
	}
	if got := instances(model.Oracle{Plugin: "mine", Params: map[string]any{"roughness": 5.0}}); got[0].Params["friction"] != nil {
		t.Errorf("with a roughness above the diameter, a plugin gets %v", got)
	}
}

// GasLib-4197 has about 3,500 pipes.
func TestBuildingGrowsInProportion(t *testing.T) {
	allocated := func(pipes int) float64 {
		settings := written(t, gasgen.Generate(1, gasgen.Shape{
			Pipes: pipes, ShortPipes: pipes / 10, Compressors: pipes / 200, ControlValves: pipes / 30, Loops: pipes / 20, Valves: pipes / 20,
		}))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		p := load(t, settings)
		oracles := serve(t, p, p.Options)
		defer oracles.Close()
		reduced, err := p.Reformulate(t.Context(), oracles, p.Options)
		if err != nil || len(reduced.Variables) < pipes/10 {
			t.Fatalf("the presolve leaves nothing to build, or %v", err)
		}
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	if growth := allocated(35_000) / allocated(3500); growth > 13 {
		t.Errorf("ten times the pipes allocate %.1f times the bytes", growth)
	}
}
