package host_test

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

// These tests are about values that would pass for those of another function or another point.

func init() {
	roles["by name"] = func([]string) {
		sdk.Serve(func(in sdk.Instance) (*sdk.Oracle, error) {
			return sdk.Func(func([]float64) float64 { return float64(len(in.Name)) }, 1), nil
		})
	}
}

func journalIn(t *testing.T) model.Options {
	return model.Options{Journal: filepath.Join(t.TempDir(), "journal")}
}

func wantObjective(t *testing.T, dir string, want float64, flags ...string) *model.Result {
	t.Helper()
	r := beginSolve(t, dir, nil, append(flags, "--workers=1")...).result(t, model.Optimal)
	if math.Abs(*r.Objective-want) > 1e-9 {
		t.Errorf("the objective is %v, not %v", *r.Objective, want)
	}
	return r
}

func TestAPluginMayChooseItsFunctionByName(t *testing.T) {
	t.Parallel()
	p, options := problemOf(model.Oracle{Program: []string{self(), "by name"}}, 1), journalIn(t)
	for _, name := range []string{"f", "sag"} {
		p.Instances[0].Name = name
		h := start(t, p, options)
		if y := evaluate(t, h, points(1, 0))[0].Y[0]; y != float64(len(name)) {
			t.Errorf("%s(0) = %v", name, y)
		}
		h.Close()
	}
}

func TestAProgramsOwnPluginIsKnownByThatProgram(t *testing.T) {
	t.Parallel()
	options := journalIn(t)
	h, err := host.InProcess(t.Context(), problemOf(model.Oracle{Params: map[string]any{}}, 2), options, scaled)
	must(t, err)
	evaluate(t, h, points(2, 1, 2))
	h.Close()
	wantWords(t, strings.Join(linesOf(options.Journal), "\n"), `"files":{"this program":`)
}

// Dakota's files list integers last, so a driver that reads by position computes another function then.
func TestIntegerInputsKeyTheJournal(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir, "model.toml", `minimize = "f(n, x)"
variables = { n = { lower = 1, upper = 1 }, x = [2, 2] }
oracles.f = { command = ["sh", "first.sh"], protocol = "dakota", lipschitz = 1 }`)
	write(t, dir, "first.sh", `{ read count; read first name; } < $1; echo $first > $2`)
	wantObjective(t, dir, 1, "--journal=journal")
	wantWords(t, wantObjective(t, dir, 1, "--journal=journal").Assumptions[0], "1 values of earlier runs")
	source, _ := os.ReadFile(filepath.Join(dir, "model.toml"))
	write(t, dir, "model.toml", strings.Replace(string(source), "upper = 1", "upper = 1, integer = true", 1))
	wantObjective(t, dir, 2, "--journal=journal")
}

func TestWhatAFolderHoldsKeysTheJournal(t *testing.T) {
	t.Parallel()
	dir, elsewhere := t.TempDir(), t.TempDir()
	write(t, dir, "model.toml", "minimize = 'f(x)'\nvariables.x = [0, 0]\n"+
		"oracles.f = { command = ['sh', '-c', 'cat data/linked/caf*'], links = 'data', lipschitz = 1 }")
	must(t, os.Mkdir(filepath.Join(dir, "data"), 0o755))
	must(t, os.Symlink(elsewhere, filepath.Join(dir, "data/linked")))
	must(t, os.Symlink("..", filepath.Join(dir, "data/circle")))
	for _, c := range []struct{ value, paid int }{{1, 1}, {2, 1}, {1, 0}} {
		write(t, elsewhere, "caf\xe9", fmt.Sprintln(c.value))
		if use := wantObjective(t, dir, float64(c.value), "--journal=journal").Oracles["f"]; use.Evaluations != c.paid {
			t.Errorf("paid for %d evaluations of %d", use.Evaluations, c.value)
		}
	}
}

// The folder's name is Latin-1, which neither protobuf nor JSON can carry.
func TestAPythonPluginsModulesKeyTheJournal(t *testing.T) {
	t.Parallel()
	casetest.Python(t, "grpc", "google.protobuf")
	dir := filepath.Join(t.TempDir(), "caf\xe9")
	must(t, os.CopyFS(dir, os.DirFS(filepath.Join(casetest.Root(), "sdk/python/src"))))
	write(t, dir, "model.toml", "minimize = 'f(x)'\nvariables.x = [0, 0]\noracles.f = { plugin = ['python3', 'f.py'], params.base = 2.0 }")
	write(t, dir, "f.py", "import lipsolve, law\n@lipsolve.oracle(lipschitz=1)\ndef f(x, *, base):\n"+
		"    return law.VALUE * base.is_integer() * isinstance(base, float)\nlipsolve.serve(f)\n")
	for _, value := range []float64{1, 22} {
		write(t, dir, "law.py", fmt.Sprintln("VALUE =", value))
		wantObjective(t, dir, value, "--journal=journal")
	}
}

func TestAFoldersNameMayBeAnyBytes(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "caf\xe9")
	must(t, os.Mkdir(dir, 0o755))
	write(t, dir, "model.toml", "minimize = 'f(x)'\nvariables.x = [0, 0]\noracles.f = { command = ['./f'], files = 't*', lipschitz = 1 }")
	write(t, dir, "f", "#!/bin/sh\ncat t*")
	write(t, dir, "t\xe9", "7\n")
	wantObjective(t, dir, 7, "--journal=journal")
	if r := wantObjective(t, dir, 7, "--journal=journal"); r.Oracles["f"].Evaluations > 0 || len(r.Warnings) > 0 {
		t.Errorf("the journal is of no use: %q", r.Warnings)
	}
	wantObjective(t, dir, 7, "--sandbox", "--set=oracles.f.launcher=['env']")
	temp := filepath.Join(os.TempDir(), fmt.Sprint("a|", os.Getpid()))
	must(t, os.Mkdir(temp, 0o700))
	defer os.RemoveAll(temp)
	beginSolve(t, dir, []string{"TMPDIR=" + temp}).result(t, model.Optimal)
}

func TestAProgramThatChangesDuringTheRunEndsIt(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir, "model.toml", "minimize = 'f(x)'\nvariables.x = [0, 1]\noracles.f = { command = ['sh', 'f.sh'], lipschitz = 1 }")
	write(t, dir, "f.sh", `echo 'echo 0.01' > "$0.new"; mv "$0.new" "$0"; echo 0`)
	r := beginSolve(t, dir, nil, "--workers=1", "--journal=journal").result(t, model.Error)
	if wantWords(t, r.Message, "f.sh changed during the run"); len(journaled(filepath.Join(dir, "journal"))) > 0 {
		t.Error("a value of the new program went under the old one's name")
	}

	write(t, dir, "f.sh", fmt.Sprintf(`touch "$0"; echo 2 > %q; echo 0`, write(t, dir, "table", "1")))
	r = wantObjective(t, dir, 0, "--abs-gap=1", "--set=oracles.f.files='table'")
	wantWords(t, strings.Join(r.Warnings, "\n"), "table changed during the run")
}

func TestAChangedPluginIsNotStartedAgain(t *testing.T) {
	t.Parallel()
	p, _ := scripted(t)
	p.Oracles[0].Params["fault"] = "crash once"
	h := start(t, p, model.Options{})
	appendLine(filepath.Join(p.Oracles[0].Dir, "f.sh"), " # v2")
	evaluate(t, h, points(1, 1))
	_, err := h.Evaluate(t.Context(), points(1, badPoint))
	wantError(t, err, true, "f.sh changed during the run")
}

func TestTheJournalRefutesAConstantAtPointsThatTheRunAvoids(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	source := `minimize = "f(x)"
solver.abs_gap = 0.05
variables.x = [0, %v]
oracles.f = { command = ["sh", "f.sh"], lipschitz = %v }`
	write(t, dir, "f.sh", `awk '{ d = 20 * ($1 - 0.83); if (d < 0) d = -d; printf "%.17g\n", d < 1 ? $1 + 2 * (d - 1) : $1 }' $1`)
	solve := func(upper, constant float64, want model.Status) *model.Result {
		write(t, dir, "model.toml", fmt.Sprintf(source, upper, constant))
		return beginSolve(t, dir, nil, "--workers=1", "--journal=journal").result(t, want)
	}
	if r := solve(1, 41, model.Optimal); *r.Objective > -1 {
		t.Fatalf("the well was not found: %v", *r.Objective)
	}
	if r := solve(1, 1, model.Error); r.Certified || !strings.Contains(r.Message, "contradict") {
		t.Errorf("certified %v: %s", r.Certified, r.Message)
	}
	solve(0.7, 1, model.Optimal) // the constant holds there
}

func TestAnExportKeepsTheOrderOfItsInputs(t *testing.T) {
	t.Parallel()
	p, options := problemOf(model.Oracle{Plugin: "scaled"}, 2), journalIn(t)
	p.Variables, p.Objective = []model.Variable{{Name: "x"}, {Name: "y"}}, expr.Call(0, 0, expr.Var(1), expr.Var(0))
	h := start(t, p, options)
	evaluate(t, h, points(2, -1, 2))
	h.Close()
	var table bytes.Buffer
	must(t, second(host.ExportJournal(&table, options.Journal, "")))
	options = journalIn(t)
	must(t, second(host.ImportJournal(t.Context(), p, options, "", write(t, t.TempDir(), "runs.csv", table.String()))))
	if got := fmt.Sprint(start(t, p, options).Imported(0)); got != "[[-1 2]]" {
		t.Errorf("imported %s", got)
	}
}

func TestAFractionNeverReachesAProgramThatWouldRoundIt(t *testing.T) {
	t.Parallel()
	p := problemOf(model.Oracle{}, 1)
	p.Instances[0].Integer = []bool{true}
	h, err := host.InProcess(t.Context(), p, model.Options{}, func(sdk.Instance) (*sdk.Oracle, error) {
		oracle := sdk.Func(func(x []float64) float64 { return math.Round(x[0]) }, 1)
		oracle.WholeNumbers = true
		return oracle, nil
	})
	must(t, err)
	defer h.Close()
	if values := evaluate(t, h, points(1, 2, 2.4)); values[0].Outcome != model.Defined || values[1].Outcome != model.Failed {
		t.Errorf("got %+v", values)
	}
}

func TestOnlyAPlainErrUndefinedRulesAPointOut(t *testing.T) {
	t.Parallel()
	h, err := host.InProcess(t.Context(), problemOf(model.Oracle{Timeout: 1}, 1), model.Options{}, func(sdk.Instance) (*sdk.Oracle, error) {
		oracle := sdk.Func(nil, 1)
		oracle.Evaluate = func(ctx context.Context, _ []float64, _ []sdk.Value) error {
			<-ctx.Done()
			return sdk.ErrUndefined
		}
		return oracle, nil
	})
	must(t, err)
	defer h.Close()
	if value := evaluate(t, h, points(1, 0))[0]; value.Outcome != model.Failed {
		t.Errorf("after its timeout: %+v", value)
	}
	if got := casetest.Severity(sdk.Crashed(fmt.Errorf("in the mesher: %w", sdk.ErrUndefined))); got != "crashed" {
		t.Errorf("a crash counts as %q", got)
	}
}

func TestSlopesSeenAreOfOneKindOfInstance(t *testing.T) {
	t.Parallel()
	p := problemOf(model.Oracle{}, 1)
	p.Instances = append(p.Instances, model.Instance{Name: "steep", Inputs: 1})
	h, err := host.InProcess(t.Context(), p, model.Options{}, func(in sdk.Instance) (*sdk.Oracle, error) {
		slope := float64(len(in.Name))
		oracle := sdk.Func(func(x []float64) float64 { return slope * x[0] }, slope)
		oracle.Inputs = []string{"of " + in.Name}
		return oracle, nil
	})
	must(t, err)
	defer h.Close()
	evaluate(t, h, append(points(1, 0, 1, 2), model.Point{Instance: 1, X: []float64{0}}, model.Point{Instance: 1, X: []float64{1}}))
	wantWords(t, h.Assumptions()[0], "largest slope seen 1 along (of f)")
	if use := h.Usage()["f"]; use.Sampled != "f" || use.Outputs[0].SteepestSeen > 1 || *use.Outputs[0].Lipschitz != 1 {
		t.Errorf("got %+v", use)
	}
}
