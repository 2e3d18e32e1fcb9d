// Running times what workers gain, here and through Slurm, and what the sandbox costs. It is its own simulator.
package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/lipsolve/lipsolve/internal/slurmtest"
	"github.com/lipsolve/lipsolve/model"
)

// The minimum of the model's function is -1.
const modelFile = `minimize = "f(x, y)"
variables = { x = [0, 2], y = [0, 1] }
[oracles.f]
protocol = "stream"
lipschitz = [3, 2]
`

const sandboxRounds = 21

func main() {
	if len(os.Args) == 2 {
		simulate(os.Args[1])
		return
	}
	dir, err := os.MkdirTemp("", "")
	if err == nil {
		err = errors.Join(os.WriteFile(filepath.Join(dir, "model.toml"), []byte(modelFile), 0o644), workers(dir), sandbox(dir), os.RemoveAll(dir))
	}
	if err != nil {
		log.Fatal(err)
	}
}

func simulate(sleep string) {
	delay, _ := time.ParseDuration(sleep)
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		var x, y float64
		_, _ = fmt.Sscan(lines.Text(), &x, &y)
		time.Sleep(delay)
		fmt.Println(math.Sin(3*x) + (y-0.3)*(y-0.3))
	}
}

// timing is a whole run of lipsolve.
type timing struct {
	seconds     float64
	evaluations int
}

func solve(dir, sleep string, env []string, flags ...string) (timing, error) {
	self, err := os.Executable()
	if err != nil {
		return timing{}, err
	}
	cmd := exec.Command("lipsolve", append([]string{
		"solve", "model.toml", "--json", "--time-limit=100s", "--set", fmt.Sprintf("oracles.f.command=[%q, %q]", self, sleep),
	}, flags...)...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	start := time.Now()
	output, exit := cmd.Output()
	seconds := time.Since(start).Seconds()
	var result model.Result
	if json.Unmarshal(output, &result) != nil || !result.Certified || *result.Bound > -1 || *result.Objective > -0.98 {
		return timing{}, fmt.Errorf("%v gave %s (%w): %s", flags, result.Status, exit, result.Message)
	}
	return timing{seconds, result.Oracles["f"].Evaluations}, nil
}

func workers(dir string) error {
	cluster, err := slurmtest.Start()
	if err != nil {
		return err
	}
	defer cluster.Stop()
	places := [2]string{"on this machine", "through `srun -n1`"}
	run := func(place, workers int) (timing, error) {
		flags := []string{"--abs-gap=0.014", fmt.Sprint("--workers=", workers)}
		if place == 1 {
			flags = append(flags, "--set", `oracles.f.launcher=["srun", "-n1"]`)
		}
		return solve(dir, "100ms", []string{cluster.Env}, flags...)
	}
	// The runs with one worker only sleep, so they can share their minute.
	var alone [2]timing
	var group errgroup.Group
	for place := range places {
		group.Go(func() (err error) {
			alone[place], err = run(place, 1)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	fmt.Println("| 100 ms a point | 1 worker | 16 workers | speed-up |\n|---|---|---|---|")
	for place, one := range alone {
		many, err := run(place, 16)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %.1f s, %d evaluations | %.1f s, %d evaluations | %.1f |\n",
			places[place], one.seconds, one.evaluations, many.seconds, many.evaluations, one.seconds/many.seconds)
	}
	return nil
}

func sandbox(dir string) error {
	var seconds [2][]float64
	for range sandboxRounds {
		for i, flag := range []string{"--sandbox=false", "--sandbox"} {
			run, err := solve(dir, "0s", nil, "--abs-gap=1e-6", "--gap=0", "--max-evals=1000", "--workers=1", flag)
			if err == nil && run.evaluations != 1000 {
				err = fmt.Errorf("the run took %d evaluations instead of 1,000", run.evaluations)
			}
			if err != nil {
				return err
			}
			seconds[i] = append(seconds[i], run.seconds)
		}
	}
	slices.Sort(seconds[0])
	slices.Sort(seconds[1])
	free, confined := seconds[0][sandboxRounds/2], seconds[1][sandboxRounds/2]
	fmt.Printf("\n1,000 evaluations of an instant `stream` program take %.0f ms, and %.0f ms in the sandbox: %+.1f %%.\n",
		1e3*free, 1e3*confined, 100*(confined/free-1))
	return nil
}
