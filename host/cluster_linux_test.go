package host_test

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/slurmtest"
	"github.com/lipsolve/lipsolve/model"
)

// launched runs an oracle through a shell script.
func launched(t *testing.T, oracle model.Oracle, script string) *model.Problem {
	write(t, oracle.Dir, "launch", "#!/bin/sh\n"+script)
	oracle.Launcher = []string{filepath.Join(oracle.Dir, "launch")}
	return problemOf(oracle, 1)
}

func TestALauncherMayGreetLabelAndDropTheEnvironment(t *testing.T) {
	t.Parallel()
	oracle := faultyOracle(t, "crash")
	h := start(t, launched(t, oracle, `echo Welcome; cd /; env -i "$@" | sed -u 's/^/0: /; s/$/\r/'`), model.Options{Sandbox: true})
	x := make([]float64, 3000)
	for i := range x {
		x[i] = float64(i) + 0.5
	}
	for i, value := range evaluate(t, h, points(1, x...)) {
		if value.Y[0] != x[i] {
			t.Fatalf("point %d: %+v", i, value)
		}
	}
	wantWords(t, evaluate(t, h, points(1, badPoint))[0].Reason, "tangled", "exit status 3")
	if h.Close(); len(workingIn(oracle.Dir)) > 0 {
		t.Error("a process is left")
	}
}

func TestALauncherMayBeATerminal(t *testing.T) {
	t.Parallel()
	oracle := faultyOracle(t, "")
	oracle.Env = map[string]string{"LONGER_THAN_A_TERMINAL_LINE": strings.Repeat("x", 5000)}
	h := start(t, launched(t, oracle, `SHELL=/bin/sh exec `+casetest.Tool(t, "script")+` -qc "'$1' $2" /dev/null`), model.Options{})
	if value := evaluate(t, h, points(1, 2))[0]; value.Outcome != model.Defined || value.Y[0] != 2 {
		t.Errorf("got %+v", value)
	}
}

func TestALauncherMayNotRepeatItself(t *testing.T) {
	t.Parallel()
	_, err := host.Start(t.Context(), launched(t, faultyOracle(t, ""), `"$@" | sed -u p`), model.Options{})
	wantError(t, err, true, "must start one copy")
}

func TestALauncherKeepsOutOfAnUntrustedFolder(t *testing.T) {
	t.Parallel()
	p := launched(t, faultyOracle(t, ""), `exec "$@"`)
	p.Oracles[0].Launcher = []string{"sh", "launch"}
	start(t, p, model.Options{})
	_, err := host.Start(t.Context(), p, model.Options{Sandbox: true})
	wantError(t, err, true, "launcher sh")
}

func TestWorkersThatNeverComeHoldNothingUp(t *testing.T) {
	t.Parallel()
	for _, others := range []string{"sleep 999", "exit 1"} {
		oracle := faultyOracle(t, "")
		oracle.Params["cheap"] = false
		h := start(t, launched(t, oracle, `mkdir first || `+others+`; exec "$@"`), model.Options{Workers: 3})
		if values := evaluate(t, h, points(1, 1, 2, 3, 4)); values[3].Y[0] != 4 {
			t.Errorf("got %+v", values)
		}
		if h.Close(); len(workingIn(oracle.Dir)) > 0 {
			t.Error("a process is left")
		}
	}
	_, err := host.Start(t.Context(), launched(t, faultyOracle(t, ""), "echo no such partition >&2; exit 1"), model.Options{})
	wantError(t, err, true, "launcher launch", "no such partition")
}

func TestSlurm(t *testing.T) {
	t.Parallel()
	cluster, err := slurmtest.Start()
	if errors.Is(err, slurmtest.ErrMissing) {
		casetest.Missing(t, "%v", err)
	}
	must(t, err)
	defer cluster.Stop()
	idle := func() bool { return len(cluster.Jobs()) == 0 }
	const throughSlurm = "launcher = ['srun', '-n1']\nretries = 0"

	t.Run("a cancelled worker is replaced", func(t *testing.T) {
		want := beginSolve(t, simulatorModel(t, "0s", ""), nil, "--workers=3").result(t, model.Optimal)
		dir := simulatorModel(t, "0s", throughSlurm)
		hold := write(t, dir, "calls.log.hold", "20")
		r := beginSolve(t, dir, []string{cluster.Env}, "--workers=3")
		eventually(t, "points are in flight", func() bool { return len(linesOf(filepath.Join(dir, "calls.log"))) >= 20 })
		victims := cluster.Jobs()
		cluster.Run("scancel", victims...)
		eventually(t, "a new worker has a point", func() bool {
			jobs := cluster.Jobs()
			return len(jobs) > 0 && !slices.ContainsFunc(jobs, func(job string) bool { return slices.Contains(victims, job) })
		})
		must(t, os.Remove(hold))
		got := r.result(t, model.Optimal)
		sameAnswer(t, got, want)
		if use := got.Oracles["f"]; use.Restarts == 0 || use.Failed > 0 || use.Evaluations != want.Oracles["f"].Evaluations {
			t.Errorf("restarts %d, failed %d, evaluations %d", use.Restarts, use.Failed, use.Evaluations)
		}
		eventually(t, "all jobs are over", idle)
	})

	t.Run("labelled and unbuffered", func(t *testing.T) {
		dir := simulatorModel(t, "0s", "launcher = ['srun', '--label', '--unbuffered']")
		beginSolve(t, dir, []string{cluster.Env}, "--workers=1", "--abs-gap=1").result(t, model.Optimal)
	})

	t.Run("a killed host leaves no job", func(t *testing.T) {
		dir := simulatorModel(t, "1h", throughSlurm)
		r := beginSolve(t, dir, []string{cluster.Env})
		eventually(t, "a point is in flight", func() bool { return len(linesOf(filepath.Join(dir, "calls.log"))) > 0 })
		_, _ = r.Process.Kill(), r.Wait()
		eventually(t, "all jobs are over", func() bool { return idle() && len(workingIn(dir)) == 0 })
	})

	t.Run("the sbatch example", func(t *testing.T) {
		dir := t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS(filepath.Join(casetest.Root(), "examples/cluster"))))
		path := filepath.Dir(casetest.Binary(t)) + ":" + os.Getenv("PATH")
		cluster.Run("sbatch", "--ntasks=3", "--chdir="+dir, "--output=log", "--export=ALL,PATH="+path, filepath.Join(dir, "solve.sbatch"))
		eventually(t, "the job is over", idle)
		var result model.Result
		contents, _ := os.ReadFile(filepath.Join(dir, "result.json"))
		if err := json.Unmarshal(contents, &result); err != nil || result.Status != model.Optimal || result.Oracles["drag"].Restarts > 0 {
			t.Errorf("%v: %s\n%q", err, result.Message, linesOf(filepath.Join(dir, "log")))
		}
	})
}
