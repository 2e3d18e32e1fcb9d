//go:build unix

package command

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/model"
)

func example(t *testing.T, name string) *bench {
	b := newBench(t, 0)
	b.must(os.CopyFS(b.Dir, os.DirFS(filepath.Join(casetest.Root(), "examples", name))))
	return b
}

// expectOptimum solves the folder's model, whose least value was found in another way.
func (b *bench) expectOptimum(least, within float64) {
	b.Helper()
	cmd := exec.Command(casetest.Binary(b.T), "solve", "--json", "--time-limit=5m", filepath.Join(b.Dir, "model.toml"))
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	output, _ := cmd.Output()
	var r model.Result
	if json.Unmarshal(output, &r) != nil || r.Status != model.Optimal || !r.Certified || len(r.Warnings) > 0 ||
		*r.Bound > least || math.Abs(*r.Objective-least) > within {
		b.Errorf("want %v, got %s%s", least, output, &stderr)
	}
}

// firstAbove returns where a rising function passes zero between lo and hi.
func firstAbove(lo, hi float64, f func(float64) float64) float64 {
	for range 60 {
		if middle := (lo + hi) / 2; f(middle) < 0 {
			lo = middle
		} else {
			hi = middle
		}
	}
	return hi
}

func TestFortranExample(t *testing.T) {
	b := example(t, "fortran")
	gfortran := exec.Command(casetest.Tool(t, "gfortran"), "-o", "wall", "wall.f")
	gfortran.Dir = b.Dir
	b.must(gfortran.Run())
	// The loss fixes the outer temperature, and so the wall's resistance. Insulation is the cheaper way to it, but the
	// face needs bricks of 150 K / 600 W/m2 = 0.25, which is three. Two bricks never keep the face cool enough.
	outer := firstAbove(20, 900, func(c float64) float64 {
		return 10*(c-20) + 0.8*5.670374e-8*(math.Pow(c+273.15, 4)-math.Pow(293.15, 4)) - 600
	})
	b.expectOptimum(9*3+2*10*((900-outer)/600-0.3), 0.01)
}

func TestNgspiceExample(t *testing.T) {
	casetest.Tool(t, "ngspice")
	// Both limits bind: 0.95 V = R·low + u(low) and 1.05 V = R·high + u(high), with Shockley's law at 27 °C for u.
	const low, high, thermalVoltage = 0.0175, 0.0225, 1.380649e-23 * 300.15 / 1.602176634e-19
	u := func(i float64) float64 { return 3*i + 1.9*thermalVoltage*math.Log(i/1e-18) }
	least := (high*u(low) - low*u(high)) / (0.95*high - 1.05*low)
	example(t, "ngspice").expectOptimum(least, 0.011*least)
}

func TestNoDescendantOutlivesAKilledHost(t *testing.T) {
	needLinux(t)
	b := newBench(t, 0)
	b.write("sim.sh", "home=${0%/*}\n"+family+"\nsleep 600")
	b.write("model.toml", `minimize = "f(x)"
		variables.x = [0, 1]
		oracles.f = { command = ["sh", "sim.sh"], lipschitz = 1, workers = 1 }`)
	host := exec.CommandContext(t.Context(), casetest.Binary(t), "solve", filepath.Join(b.Dir, "model.toml"))
	host.Env = append(os.Environ(), "TMPDIR="+b.Scratch)
	b.must(host.Start())
	await := func(done func() bool) {
		for start := time.Now(); !done() && time.Since(start) < time.Minute; {
			time.Sleep(10 * time.Millisecond)
		}
	}
	await(func() bool { return b.read("pids") != "" })
	b.must(host.Process.Kill())
	_ = host.Wait()
	await(func() bool { return len(b.living()) == 0 })
	b.expectAllDead()
}
