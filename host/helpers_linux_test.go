package host_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/reaper"
	"github.com/lipsolve/lipsolve/model"
)

// eventually waits for a condition, far longer than it should ever take.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// workingIn lists the processes whose current folder is in dir, as that of every descendant of a plugin is.
func workingIn(dirs ...string) []int {
	var found []int
	for _, process := range reaper.Processes() {
		cwd, _ := os.Readlink(fmt.Sprintf("/proc/%d/cwd", process.ID))
		for _, dir := range dirs {
			if strings.HasPrefix(cwd+"/", dir+"/") {
				found = append(found, process.ID)
			}
		}
	}
	return found
}

func write(t *testing.T, dir, name, contents string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	// A child that another test forks now would hold the file open, and running it would fail as "text file busy".
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	must(t, os.WriteFile(path, []byte(contents), 0o755))
	return path
}

// simulatorModel writes a model of the simulate role, which logs to calls.log; more keys of its oracle may follow.
func simulatorModel(t *testing.T, delay, keys string) (dir string) {
	dir = t.TempDir()
	write(t, dir, "model.toml", fmt.Sprintf(`minimize = "f(x, y)"
[solver]
abs_gap = 0.03
[variables]
x = [0, 2]
y = [0, 1]
[oracles.f]
command = [%q, "simulate", %q, %q]
protocol = "stream"
lipschitz = [3, 2]
%s`, self(), filepath.Join(dir, "calls.log"), delay, keys))
	return dir
}

// run is a run of `lipsolve solve model.toml`.
type run struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

func beginSolve(t *testing.T, dir string, env []string, flags ...string) *run {
	t.Helper()
	r := &run{}
	r.Cmd = exec.CommandContext(t.Context(), casetest.Binary(t), append([]string{"solve", "model.toml", "--json", "--time-limit=5m"}, flags...)...)
	r.Dir, r.Env, r.Stdout, r.Stderr = dir, append(os.Environ(), env...), &r.stdout, &r.stderr
	must(t, r.Start())
	return r
}

func (r *run) result(t *testing.T, want model.Status) *model.Result {
	t.Helper()
	_ = r.Wait()
	var result model.Result
	if err := json.Unmarshal(r.stdout.Bytes(), &result); err != nil || result.Status != want {
		t.Fatalf("want %s, got %s (%s) %v\n%s", want, result.Status, result.Message, err, &r.stderr)
	}
	return &result
}

func sameAnswer(t *testing.T, got, want *model.Result) {
	t.Helper()
	show := func(r *model.Result) string { return fmt.Sprint(*r.Objective, *r.Bound, r.Solution, r.Nodes) }
	if show(got) != show(want) {
		t.Errorf("got %s, want %s", show(got), show(want))
	}
}
