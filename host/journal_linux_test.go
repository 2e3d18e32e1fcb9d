package host_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

// journaled returns the points in a journal of the simulator, as it logs them.
func journaled(path string) (points []string) {
	var table bytes.Buffer
	_, _ = host.ExportJournal(&table, path, "") // it may be empty yet
	for _, line := range strings.Fields(table.String()) {
		if cells := strings.Split(line, ","); cells[0] == "f" {
			points = append(points, cells[1]+" "+cells[2])
		}
	}
	return points
}

func TestAKilledRunResumesWithoutPayingTwice(t *testing.T) {
	t.Parallel()
	const workers, kills = 3, 20
	flags := []string{fmt.Sprint("--workers=", workers), "--journal=journal"}
	want := beginSolve(t, simulatorModel(t, "0s", ""), nil, flags[0]).result(t, model.Optimal)
	total := want.Oracles["f"].Evaluations
	dir, random := simulatorModel(t, "500us", ""), rand.New(rand.NewPCG(5, 0))
	log, journal := filepath.Join(dir, "calls.log"), filepath.Join(dir, "journal")
	var finished []string
	checkRun := func(before int) {
		asked := linesOf(log)[before:]
		for _, point := range asked {
			if slices.Contains(finished, point) {
				t.Errorf("%s was finished, and ran again", point)
			}
		}
		now := journaled(journal)
		if lost := len(asked) - (len(now) - len(finished)); lost < 0 || lost > workers {
			t.Errorf("%d points were lost, but only %d can be in flight", lost, workers)
		}
		finished = now
	}
	for kill := range kills {
		before := len(linesOf(log))
		moment := before + random.IntN(1+(total-len(finished))/(kills-kill+1))
		write(t, dir, "calls.log.hold", fmt.Sprint(moment+3)) // so that the run cannot end first
		r := beginSolve(t, dir, nil, flags...)
		eventually(t, "the moment has come", func() bool { return len(linesOf(log)) >= moment })
		_, _ = r.Process.Kill(), r.Wait()
		eventually(t, "its plugins are gone", func() bool { return len(workingIn(dir)) == 0 })
		checkRun(before)
		if len(finished) > 0 && kill%3 == 0 {
			contents, _ := os.ReadFile(journal)
			write(t, dir, "journal", string(contents)+"1a2b3c4d\tevaluated\t9f")
		}
	}
	must(t, os.Remove(log+".hold"))
	before, recalled := len(linesOf(log)), len(finished)
	got := beginSolve(t, dir, nil, flags...).result(t, model.Optimal)
	checkRun(before)
	sameAnswer(t, got, want)
	if paid := got.Oracles["f"].Evaluations; recalled < kills/2 || paid != total-recalled || len(got.Warnings) > 0 {
		t.Errorf("paid for %d after %d of %d; warnings %q", paid, recalled, total, got.Warnings)
	}
}

// scripted has an oracle that a script starts, with a table as its argument.
func scripted(t *testing.T) (*model.Problem, model.Options) {
	oracle := faultyOracle(t, "nan")
	write(t, oracle.Dir, "f.sh", fmt.Sprintf("exec %q faulty", self()))
	write(t, oracle.Dir, "table", "1")
	oracle.Plugin, oracle.Program = "", []string{"sh", "f.sh", "--table=table"}
	p := problemOf(oracle, 1)
	p.Variables, p.Objective = []model.Variable{{Name: "width"}}, expr.Call(0, 0, expr.Var(0))
	return p, model.Options{Journal: filepath.Join(t.TempDir(), "journal")}
}

// session evaluates a good and a failing point, and returns what that cost.
func session(t *testing.T, p *model.Problem, options model.Options) (paid int, warnings string) {
	t.Helper()
	h := start(t, p, options)
	defer h.Close()
	values := evaluate(t, h, points(1, 0.1, badPoint))
	if values[0].Y[0] != 0.1 || values[0].Error[0] != h.Info(0).Error[0] || values[1].Reason != "the value is NaN" {
		t.Errorf("got %+v", values)
	}
	return h.Evaluations(), strings.Join(h.Warnings(), "\n")
}

func TestTheJournalIsKeyedByTheOracleAlone(t *testing.T) {
	t.Parallel()
	p, options := scripted(t)
	oracle := &p.Oracles[0]
	for i, c := range []struct {
		change func()
		paid   int
		says   string
	}{
		{func() { oracle.Stated = []model.Promise{{Error: 0.5}} }, 2, ""},
		{func() { oracle.Stated, oracle.Name, p.Objective = nil, "renamed", nil }, 0, "--retry-failures"},
		{func() { oracle.Name, options.RetryFailures = "f", true }, 1, ""},
		{func() { options.RetryFailures = false; appendLine(filepath.Join(oracle.Dir, "f.sh"), " # v2") }, 2, "f.sh changed, so its 2 evaluations"},
		{func() { write(t, oracle.Dir, "table", "2") }, 2, "table changed"},
		{func() { write(t, oracle.Dir, "table", "1") }, 0, ""},
		{func() { oracle.Program = append(oracle.Program, "--fine") }, 2, "its command, parameters, env or integer inputs changed"},
		{func() { oracle.Params["mesh"] = 2 }, 2, "changed"},
		{func() { oracle.Env = map[string]string{"MODE": "fast"} }, 2, "changed"},
		{func() {
			moved := t.TempDir()
			must(t, os.CopyFS(moved, os.DirFS(oracle.Dir)))
			oracle.Dir = moved
		}, 0, ""},
	} {
		c.change()
		paid, warnings := session(t, p, options)
		if wantWords(t, warnings, c.says); paid != c.paid {
			t.Errorf("step %d paid for %d points, not %d", i, paid, c.paid)
		}
	}
}

func TestAJournalServesOneRunAtATime(t *testing.T) {
	t.Parallel()
	p, options := scripted(t)
	start(t, p, options)
	_, err := host.Start(t.Context(), p, options)
	wantError(t, err, false, options.Journal, "another run")
}

func TestAJournalThatCannotGrowEndsTheRunAndStaysGood(t *testing.T) {
	t.Parallel()
	dir := simulatorModel(t, "0s", "")
	cramped := &run{Cmd: exec.Command("sh", "-c", `ulimit -f 4; exec "$0" solve model.toml --json --workers=2 --journal=journal`, casetest.Binary(t))}
	cramped.Dir, cramped.Stdout = dir, &cramped.stdout
	must(t, cramped.Start())
	wantWords(t, cramped.result(t, model.Error).Message, "cannot write the journal", "file too large")
	kept := len(journaled(filepath.Join(dir, "journal")))
	resumed := beginSolve(t, dir, nil, "--workers=2", "--journal=journal").result(t, model.Optimal)
	if all := len(journaled(filepath.Join(dir, "journal"))); kept == 0 || resumed.Oracles["f"].Evaluations != all-kept {
		t.Errorf("kept %d of %d, and paid for %d", kept, all, resumed.Oracles["f"].Evaluations)
	}
}

func TestEarlierRunsComeInAsCSV(t *testing.T) {
	t.Parallel()
	p, options := scripted(t)
	session(t, p, options)
	var exported bytes.Buffer
	appendLine(options.Journal, "a note")
	warnings, err := host.ExportJournal(&exported, options.Journal, "f")
	must(t, err)
	wantWords(t, fmt.Sprint(warnings), "1 damaged")
	if want := "instance,x1,f,f_error,outcome,reason\nf,0.1,0.1,0,defined,\nf,5,,,failed,the value is NaN\n"; exported.String() != want {
		t.Errorf("exported:\n%s", &exported)
	}
	dir := t.TempDir()
	options.Journal = filepath.Join(dir, "new")
	load := func(table string) (int, error) {
		return host.ImportJournal(t.Context(), p, options, "", write(t, dir, "runs.csv", table))
	}
	_, err = load("1,1\n2,2\n1,3\n")
	wantError(t, err, false, "runs.csv:3", "f(1) has another value on line 1")
	for _, table := range []string{exported.String(), "date;F;Width\nmonday;0.1;0.1\nmonday;1;1\ntuesday;9;2"} {
		if added, err := load(table); added != 2 || err != nil {
			t.Fatalf("added %d: %v", added, err)
		}
	}
	if paid, _ := session(t, p, options); paid != 0 {
		t.Errorf("paid for %d imported points", paid)
	}
	h := start(t, p, options)
	if got := fmt.Sprint(h.Imported(0)); got != "[[0.1] [1] [2]]" {
		t.Errorf("imported: %s", got)
	}
	_, err = h.Evaluate(t.Context(), points(1, 1, 2))
	wantError(t, err, true, "f(2) = 9")
	wantWords(t, h.Assumptions()[0], "2 values imported")
}
