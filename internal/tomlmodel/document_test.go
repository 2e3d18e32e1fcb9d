package tomlmodel

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

const callsF = "minimize = 'a*f(x)'\nparameters.a = 2\nvariables.x = [0, 1]\n[oracles.f]\nlipschitz = 1\n"

func write(t *testing.T, path, content string) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// load reads dir/model/m.toml with settings written as KEY=VALUE, or with a configuration file.
func load(t *testing.T, dir, source string, overlays ...string) (*model.Problem, error) {
	d := Open(write(t, filepath.Join(dir, "model", "m.toml"), source))
	var settings []Setting
	for _, overlay := range overlays {
		if key, value, ok := strings.Cut(overlay, "="); ok {
			settings = append(settings, Setting{key, value})
		} else {
			d.Configure(overlay)
		}
	}
	d.Set(settings)
	p, err := d.Problem()
	if err == nil {
		err = d.Finish(p)
	}
	return p, err
}

func mustLoad(t *testing.T, dir, source string, overlays ...string) *model.Problem {
	t.Helper()
	p, err := load(t, dir, source, overlays...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestSettingsAreTOMLOrText(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	p := mustLoad(t, dir, callsF+"plugin = 'formula'\nparams = { inputs = ['x'], value = 'x' }",
		"solver.journal=2024", "solver.trace=a #1.csv", "solver.tol=.5", "solver.time_limit=1h30m", "solver.filter=False",
		"oracles.f.params.value=sin(x)", "oracles.f.lipschitz=[3]", "parameters.a=5")
	equal(t, []string{p.Options.Journal, p.Options.Trace}, []string{filepath.Join(dir, "2024"), filepath.Join(dir, "a #1.csv")})
	equal(t, []float64{p.Options.Tol, p.Options.TimeLimit.Minutes(), p.Objective.Coefs[0]}, []float64{0.5, 90, 5})
	equal(t, p.Options.Filter, false)
	equal(t, p.Oracles[0].Params, map[string]any{"inputs": []any{"x"}, "value": "sin(x)"})
	equal(t, p.Oracles[0].Stated[0].PerInput, []float64{3})
}

func TestBadSettingsAreNamed(t *testing.T) {
	for setting, want := range map[string]string{
		"solver.tol=1,5": "decimal comma", "solver.toll=1": `did you mean "tol"`, "tol=1": "unknown key",
		"oracles.ff.lipschitz=1": `unknown oracle; did you mean "f"`, "parameters.b=1": "unknown name", "solver.tol=": "not a number",
		"oracles.f.lipschitz=[1": "expected", "variables.x=[0, 2]": "unknown key", "solver=3": "must be a table", "=1": "key",
		"solver.method=“tree”": "typographic quote",
	} {
		_, err := load(t, t.TempDir(), callsF+"plugin = 'formula'", setting)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), setting) {
			t.Errorf("%s: got %v, want %s", setting, err, want)
		}
	}
}

func TestNamesMatchWhicheverWayAccentsAreEncoded(t *testing.T) {
	p := mustLoad(t, t.TempDir(), "minimize = '\u00e4*\u00f6.u\u0308(x)'\nparameters.a\u0308 = 2\nvariables.x = [0, ∞]\n"+
		"[oracles.o\u0308]\nplugin = 'formula'\noutputs = ['\u00fc']\nlipschitz = { u\u0308 = 4 }", "parameters.\u00e4=3", "oracles.\u00f6.retries=7")
	equal(t, []any{p.Objective.Coefs[0], *p.Oracles[0].Stated[0].Lipschitz, p.Oracles[0].Retries}, []any{3.0, 4.0, 7})
}

func TestTheDebugSolutionIsAResultOrAnObject(t *testing.T) {
	for content, want := range map[string]string{
		`{"x": −1}`: "", `{"status": "optimal", "solution": {"x": -1}}`: "", `{"x": null}`: `"x" is not a number`,
		`{"status": "infeasible", "solution": null}`: "holds no solution", "{\n\"x\": 0,5}": "s.json:2: this looks like a decimal comma",
	} {
		dir := t.TempDir()
		p, err := load(t, dir, callsF+"plugin = 'formula'", "solver.debug_solution="+write(t, filepath.Join(dir, "s.json"), content))
		if want == "" && err == nil {
			equal(t, p.Options.DebugSolution, map[string]float64{"x": -1})
		} else if want == "" || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", content, err, want)
		}
	}
}

func FuzzSet(f *testing.F) {
	f.Add("solver.tol", "1e-3")
	f.Add("oracles.f.slopes", "[[0, 1]]")
	f.Add("oracles.f", "{ url = 'u' }")
	f.Fuzz(func(t *testing.T, key, value string) {
		if strings.Contains(key+value, "debug") {
			t.Skip("this key names a file")
		}
		d := Beside("m.toml")
		d.root, d.err = parse(d.root.from, callsF+"plugin = 'formula'")
		d.Set([]Setting{{key, value}})
		p, err := d.Problem()
		if err == nil {
			err = d.Finish(p)
		}
		if _, named := errors.AsType[*text.Error](err); err != nil && !named {
			t.Errorf("neither file nor setting is named in %q", err)
		}
	})
}

func TestANewSourceDropsWhatWasSaidOfTheOld(t *testing.T) {
	dir := t.TempDir()
	source := callsF + "command = ['./old']\nprotocol = 'stream'\nretries = 7"
	write(t, filepath.Join(dir, "model", "old"), "")
	swap := write(t, filepath.Join(dir, "swap.toml"), "oracles.f.plugin = ['./new']")
	equal(t, mustLoad(t, dir, source, swap).Oracles[0], model.Oracle{Name: "f", Program: []string{"./new"}, Dir: dir, Retries: 7})

	o := mustLoad(t, dir, source, "oracles.f.lipschitz=9", "oracles.f.url=u").Oracles[0]
	equal(t, *o.Stated[0].Lipschitz, 9)

	same := write(t, filepath.Join(dir, "same.toml"), "oracles.f.command = ['model/old']")
	o = mustLoad(t, dir, source, same).Oracles[0]
	equal(t, []any{*o.Stated[0].Lipschitz, o.Params["protocol"], o.Dir}, []any{1.0, "stream", filepath.Join(dir, "model")})
}

func TestSandboxIgnoresTheModelsOwnGrants(t *testing.T) {
	dir := t.TempDir()
	source := callsF + "command = ['sim']\nlauncher = ['srun']\nworkers = 4096\nsandbox = { read = ['..'], write = ['.'], network = true }\n" +
		"[solver]\nsandbox = false"
	o := mustLoad(t, dir, source).Oracles[0]
	equal(t, o.Sandbox, &model.Sandbox{Read: []string{dir}, Write: []string{o.Dir}, Network: true})
	equal(t, o.Launcher, []string{"srun"})

	p := mustLoad(t, dir, source, "solver.sandbox=true")
	equal(t, p.Oracles[0].Sandbox, &model.Sandbox{})
	equal(t, []int{len(p.Oracles[0].Launcher), p.Oracles[0].Workers, len(p.Warnings)}, []int{0, p.Options.Workers, 5})

	o = mustLoad(t, dir, source, "solver.sandbox=true", "oracles.f.sandbox.network=true", "oracles.f.launcher=['srun']").Oracles[0]
	equal(t, o.Sandbox, &model.Sandbox{Network: true})
	equal(t, o.Launcher, []string{"srun"})

	o = mustLoad(t, dir, callsF+"url = 'u'", "solver.sandbox=true", "oracles.f.url=u").Oracles[0]
	equal(t, []any{o.Sandbox.Network, len(o.Stated)}, []any{true, 1})
}

func TestSandboxKeepsPathsInTheModelsFolder(t *testing.T) {
	dir := t.TempDir()
	outside := write(t, filepath.Join(dir, "outside.json"), `{"x": 1}`)
	write(t, filepath.Join(dir, "model", "inside"), "")
	for link, target := range map[string]string{"up": dir, "link.json": outside, "dangling": filepath.Join(dir, "new")} {
		if err := os.Symlink(target, filepath.Join(dir, "model", link)); err != nil {
			t.Skip(err)
		}
	}
	const sim = "command = ['sim']\n"
	for _, keys := range []string{
		"url = 'u'", "fmu = '../a.fmu'", "plugin = 'umbridge'", "plugin = ['../sim']", "command = ['cat', 'link.json']",
		sim + "deck = 'link.json'", sim + "files = ['inside', '*.json']", sim + "keep_failed = 'up/new/runs'",
		sim + "[solver]\njournal = '../j'", sim + "[solver]\njournal = 'dangling'", sim + "[solver]\njournal = '" + outside + "'",
		sim + "[solver]\ntrace = 'up/t.csv'", sim + "[solver]\ntrace = 'inside'", sim + "[solver]\ndebug_solution = 'link.json'",
	} {
		mustLoad(t, dir, callsF+keys)
		if _, err := load(t, dir, callsF+keys, "solver.sandbox=true"); err == nil || !strings.Contains(err.Error(), "under --sandbox") {
			t.Errorf("%s: %v", keys, err)
		}
	}
	inside := callsF + "command = ['/usr/bin/env', './inside', '/']\ndeck = 'inside'\n[solver]\ntrace = 'new/t.csv'\njournal = '../j'"
	mustLoad(t, dir, inside, "solver.sandbox=true", "solver.journal="+outside)
}
