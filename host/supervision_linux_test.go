package host_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

func faultyOracle(t *testing.T, fault string) model.Oracle {
	return model.Oracle{Plugin: "faulty", Dir: t.TempDir(), Params: map[string]any{"fault": fault, "cheap": true}, Retries: 1}
}

func rogueOracle(t *testing.T, args ...string) model.Oracle {
	oracle := faultyOracle(t, "")
	oracle.Plugin, oracle.Program = "", append([]string{self(), "rogue"}, args...)
	return oracle
}

func leaf(oracle model.Oracle) model.Oracle {
	oracle.Plugin += " leaf"
	return oracle
}

func timed(oracle model.Oracle, timeout time.Duration) model.Oracle {
	oracle.Timeout = timeout
	return oracle
}

func TestAFaultCostsOnlyItsPoint(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		oracle model.Oracle
		reason string // empty if the point survives
	}{
		"crash":          {faultyOracle(t, "crash"), "the plugin died (exit status 3); its last output was:\n    the mesh is tangled"},
		"crash once":     {faultyOracle(t, "crash once"), ""},
		"panic":          {faultyOracle(t, "panic"), "panic: the index is off"},
		"hang":           {timed(faultyOracle(t, "hang"), time.Second), "no answer within"},
		"slow":           {timed(faultyOracle(t, "slow"), time.Second), "deadline exceeded"},
		"freeze":         {faultyOracle(t, "freeze"), "frozen"},
		"leaf crash":     {leaf(faultyOracle(t, "crash")), "exit status 3"},
		"leaf freeze":    {leaf(faultyOracle(t, "freeze")), "frozen"},
		"flood":          {faultyOracle(t, "flood"), ""},
		"nan":            {faultyOracle(t, "nan"), "the value is NaN"},
		"negative error": {faultyOracle(t, "negative error"), "error bound of the value is -1"},
		"banner":         {rogueOracle(t, "none"), ""},
		"short":          {rogueOracle(t, "short"), "answered with 0 values"},
		"bloat":          {rogueOracle(t, "bloat"), "larger than max"},
		"stray index":    {rogueOracle(t, "stray index"), "item 4294967295"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			h := start(t, problemOf(c.oracle, 1), model.Options{})
			values := evaluate(t, h, points(1, badPoint, 6))
			if failed := values[0].Outcome == model.Failed; failed != (c.reason != "") || strings.Contains(values[0].Reason, "\x1b") {
				t.Fatalf("the bad point gave %+v", values[0])
			}
			wantWords(t, values[0].Reason, c.reason)
			if later := evaluate(t, h, points(1, 7)); values[1].Outcome != model.Defined || values[1].Y[0] != 6 || later[0].Y[0] != 7 {
				t.Errorf("other points gave %+v and %+v", values[1], later)
			}
			if h.Close(); len(workingIn(c.oracle.Dir)) > 0 {
				t.Error("a process is left")
			}
		})
	}
}

func TestABatchIsSplitToFindTheBadItem(t *testing.T) {
	t.Parallel()
	h := start(t, problemOf(faultyOracle(t, "crash"), 1), model.Options{})
	var x []float64
	var boxes []model.Box
	for i := range 16 {
		x, boxes = append(x, float64(i)), append(boxes, box(float64(i), 20))
	}
	values := evaluate(t, h, points(1, x...))
	// Batches of 16, 8, 4, 2 and 1 die, and the retry does.
	if use := h.Usage()["f"]; use.Restarts != 6 || use.Failed != 1 || use.Evaluations != 17 {
		t.Errorf("use: %+v", use)
	}
	bounds, err := h.Bound(t.Context(), boxes)
	must(t, err)
	for i := range x {
		if bad := i == badPoint; (values[i].Outcome == model.Failed) != bad || (bounds[i].Outputs[0].Slopes[0].Lo == -1) != bad {
			t.Errorf("item %d: %+v, %+v", i, values[i], bounds[i])
		}
	}
	wantWords(t, strings.Join(h.Warnings(), "\n"), "nothing was learned of f([5, 20])", "first at f(5)", "tangled")
}

func TestRetriesCountAgainstTheBudget(t *testing.T) {
	t.Parallel()
	for budget, want := range map[int]int{0: 4, 2: 2} {
		oracle := faultyOracle(t, "child crashes")
		oracle.Retries = 3
		h := start(t, problemOf(oracle, 1), model.Options{MaxEvals: budget})
		value := evaluate(t, h, points(1, badPoint))[0]
		attempts, use := len(linesOf(filepath.Join(oracle.Dir, "attempts"))), h.Usage()["f"]
		if value.Outcome != model.Failed || attempts != want || use.Evaluations != want || use.Restarts != 0 {
			t.Errorf("budget %d: %+v after %d attempts, use %+v", budget, value, attempts, use)
		}
	}
}

func TestSomeFaultsEndTheRun(t *testing.T) {
	t.Parallel()
	stopping := faultyOracle(t, "nan")
	stopping.OnFailure = model.FailureStop
	for says, oracle := range map[string]model.Oracle{
		"oracle f: the licence has expired":    faultyOracle(t, "fatal"),
		`f(5) failed, and on_failure is "stop`: stopping,
		"never answered":                       faultyOracle(t, "always crash"),
	} {
		_, err := start(t, problemOf(oracle, 1), model.Options{}).Evaluate(t.Context(), points(1, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9))
		wantError(t, err, true, says)
	}
}

func TestAStartThatFailsSaysWhy(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		script, says string
		broken       bool
	}{
		{"#!/bin/sh\necho 'no module named numpy' >&2; exit 4", "before its handshake (exit status 4); its last output was:\n    no module named numpy", true},
		{"#!/bin/sh\necho '1|7|unix|s|grpc'; exec sleep 99", "speaks version 7", true},
		{"#!/bin/sh\r\n", "CRLF", false},
	} {
		dir := t.TempDir()
		write(t, dir, "plugin", c.script)
		_, err := host.Start(t.Context(), problemOf(model.Oracle{Program: []string{"./plugin"}, Dir: dir}, 1), model.Options{})
		wantError(t, err, c.broken, c.says)
	}
}

func TestTheContextEndsAStartOrACall(t *testing.T) {
	t.Parallel()
	soon := func() context.Context {
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		t.Cleanup(cancel)
		return ctx
	}
	silent := model.Oracle{Program: []string{self(), "sleep"}, Dir: t.TempDir()}
	if _, err := host.Start(soon(), problemOf(silent, 1), model.Options{}); !errors.Is(err, context.DeadlineExceeded) || len(workingIn(silent.Dir)) > 0 {
		t.Errorf("start: %v", err)
	}
	h := start(t, problemOf(faultyOracle(t, "hang"), 1), model.Options{})
	if _, err := h.Evaluate(soon(), points(1, badPoint)); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("call: %v", err)
	}
	if value := evaluate(t, h, points(1, 1))[0]; value.Y[0] != 1 || h.Usage()["f"].Failed != 0 {
		t.Errorf("afterwards: %+v", value)
	}
}

func TestNothingOutlivesTheHost(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{0, syscall.SIGINT, syscall.SIGTERM, syscall.SIGKILL} {
		t.Run(fmt.Sprint(signal), func(t *testing.T) {
			t.Parallel()
			dir, temp := t.TempDir(), t.TempDir()
			temp = filepath.Join(temp, strings.Repeat("t", 150))
			must(t, os.Mkdir(temp, 0o700))
			write(t, dir, "model.toml", fmt.Sprintf("minimize = 'f(x)'\nvariables.x = [5, 5]\n"+
				"oracles.f = { plugin = [%q, 'faulty'], params = { fault = 'litter' }, on_failure = 'stop' }", self()))
			var flags []string
			if signal == 0 {
				flags = []string{"--set", "oracles.f.timeout=1s"}
			}
			r := beginSolve(t, dir, []string{"TMPDIR=" + temp}, flags...)
			var folders []string
			eventually(t, "the plugin has littered", func() bool { folders = linesOf(filepath.Join(dir, "folders")); return len(folders) >= 2 })
			must(t, r.Process.Signal(signal))
			left := func() bool {
				entries, _ := os.ReadDir(temp)
				_, err := os.Stat(folders[1])
				return len(entries) > 0 || err == nil || len(workingIn(dir)) > 0
			}
			switch signal {
			case 0:
				r.result(t, model.Error)
			case syscall.SIGKILL:
				_ = r.Wait()
				eventually(t, "nothing is left", func() bool { return !left() })
			default:
				r.result(t, model.Interrupted)
			}
			if left() || !strings.HasPrefix(folders[0], temp) {
				t.Errorf("of %q and the processes, something is left", folders)
			}
		})
	}
}

func TestABundledLeafEndsWithItsHost(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	cmd := exec.Command(self(), "host a leaf")
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "TMPDIR="+dir)
	must(t, cmd.Start())
	eventually(t, "the plugin hangs", func() bool { return len(linesOf(filepath.Join(dir, "hanging"))) > 0 })
	_, _ = cmd.Process.Kill(), cmd.Wait()
	eventually(t, "no process is left", func() bool { return len(workingIn(dir)) == 0 })
}

func TestAPluginUnderADebuggerIsAttachedTo(t *testing.T) {
	plugin := exec.Command(self(), "faulty")
	plugin.Env = append(os.Environ(), "LIPSOLVE_DEBUG=1")
	stdout, err := plugin.StdoutPipe()
	must(t, errors.Join(err, plugin.Start()))
	defer func() { _, _ = plugin.Process.Signal(os.Interrupt), plugin.Wait() }()
	setting, err := bufio.NewReader(stdout).ReadString('\n')
	must(t, err)
	key, address, _ := strings.Cut(strings.TrimSpace(setting), "=")
	t.Setenv(key, "f="+address)
	for range 20 { // it outlives a host
		h := start(t, problemOf(model.Oracle{Program: []string{"never-started"}}, 1), model.Options{Workers: 4})
		if value := evaluate(t, h, points(1, 2))[0]; value.Y[0] != 2 || h.Info(0).Workers != 1 {
			t.Errorf("got %+v", value)
		}
		h.Close()
	}
}

func init() {
	roles["host a leaf"] = func([]string) {
		oracle := model.Oracle{Plugin: "faulty leaf", Params: map[string]any{"fault": "hang"}}
		if h, err := host.Start(context.Background(), problemOf(oracle, 1), model.Options{}); err == nil {
			_, _ = h.Evaluate(context.Background(), points(1, badPoint))
		}
	}
	// Each point waits until so many are in flight.
	plugins["meeting"] = func(sdk.Instance) (*sdk.Oracle, error) {
		return sdk.Func(func(x []float64) float64 {
			for appendLine("arrived", "here"); len(linesOf("arrived")) < 8; {
				time.Sleep(5 * time.Millisecond)
			}
			return x[0]
		}, 1), nil
	}
}

func TestAllWorkersAreBusyFromTheFirstBatch(t *testing.T) {
	t.Parallel()
	h := start(t, problemOf(model.Oracle{Plugin: "meeting", Dir: t.TempDir(), Timeout: time.Minute}, 1), model.Options{Workers: 8})
	for i, value := range evaluate(t, h, points(1, 0, 1, 2, 3, 4, 5, 6, 7)) {
		if value.Outcome != model.Defined || value.Y[0] != float64(i) {
			t.Errorf("point %d: %+v", i, value)
		}
	}
}

func TestCountsDoNotDependOnTiming(t *testing.T) {
	t.Parallel()
	quick := beginSolve(t, simulatorModel(t, "0s", ""), nil, "--workers=4").result(t, model.Optimal)
	slow := beginSolve(t, simulatorModel(t, "3ms", ""), nil, "--workers=4").result(t, model.Optimal)
	sameAnswer(t, slow, quick)
	if a, b := quick.Oracles["f"], slow.Oracles["f"]; a.Evaluations != b.Evaluations || a.RoundTrips != b.RoundTrips || a.Cached != b.Cached {
		t.Errorf("%+v\n%+v", a, b)
	}
}
