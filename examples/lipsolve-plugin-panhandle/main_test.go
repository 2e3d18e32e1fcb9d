package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/sdk"
	"github.com/lipsolve/lipsolve/sdk/sdktest"
)

func TestClaimsHold(t *testing.T) {
	sdktest.Check(t, newPipe, `{"length": 50000, "diameter": 0.5, "sound": 350}`,
		sdk.Interval{Lo: 0, Hi: 90}, sdk.Interval{Lo: -200, Hi: 200})
}

func TestConfigSwapsTheLaw(t *testing.T) {
	bin := t.TempDir()
	if output, err := exec.CommandContext(t.Context(), "go", "build", "-o", bin, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	t.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	solve := func(low, high float64, flags ...string) {
		arguments := append(flags, filepath.Join(casetest.Root(), "examples", "gas", "model.toml"))
		casetest.Case{Arguments: arguments, Seconds: 120, Statuses: []string{"optimal"}, Low: low, High: high, Optimum: low + 2e-4}.Run(t)
	}
	solve(29.8827, 29.8860)
	solve(31.8271, 31.8305, "--config", filepath.Join(casetest.Root(), "configs", "panhandle.toml"))
}
