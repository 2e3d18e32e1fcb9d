//go:build unix

package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/model"
)

// With only a constant, this gap takes far more evaluations than any test waits for.
const endless = `minimize = "f(x, y, z)"
variables = { x = [0, 9], y = [0, 9], z = [0, 9] }
solver = { knowledge = "lipschitz", gap = 0, abs_gap = 1e-9, time_limit = 60 }
oracles.f = { plugin = "formula", params = { inputs = ["x", "y", "z"], value = "sin(x)*sin(y)*sin(z)" } }`

// Ctrl-C reaches the whole process group, so this signal does too.
func TestCtrlCReportsTheBestPointAndABound(t *testing.T) {
	path := filepath.Join(t.TempDir(), "endless.toml")
	if err := os.WriteFile(path, []byte(endless), 0o600); err != nil {
		t.Fatal(err)
	}
	var stdout bytes.Buffer
	command := exec.CommandContext(t.Context(), casetest.Binary(t), "solve", "--json", path)
	command.Stdout, command.SysProcAttr = &stdout, &syscall.SysProcAttr{Setpgid: true}
	stderr, err := command.StderrPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	underWay := regexp.MustCompile(`^[\d.]+s  nodes \d+  evaluations \d+  best -?\d.*  bound -?\d.*  gap \d`)
	for lines := bufio.NewScanner(stderr); lines.Scan() && !underWay.MatchString(lines.Text()); {
	}
	if err := syscall.Kill(-command.Process.Pid, syscall.SIGINT); err != nil {
		t.Error(err)
	}
	rest, _ := io.ReadAll(stderr)
	exit := command.Wait()
	var r model.Result
	if err := json.Unmarshal(stdout.Bytes(), &r); err != nil {
		t.Fatalf("%v, %v: %s", exit, err, rest)
	}
	if command.ProcessState.ExitCode() != 3 || r.Status != model.Interrupted || r.Solution == nil || !r.Certified || *r.Bound > -1 {
		t.Errorf("%v: %.500s", exit, &stdout)
	}
}
