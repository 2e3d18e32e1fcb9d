// Evaluations counts what lipsolve, NOMAD and SciPy's direct spend until their best point is within 1 % of the optimum.
package main

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/model"
)

const (
	shared = "../shared"
	// budget is what the peers may spend; a miss counts as this many.
	budget = 500
)

func main() {
	dir, err := os.MkdirTemp("", "evaluations")
	if err == nil {
		err = errors.Join(run(filepath.Join(dir, "trace.csv")), os.RemoveAll(dir))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(trace string) error {
	fmt.Println("| case | lipsolve | NOMAD | direct | lipsolve, until the proof |\n|---|--:|--:|--:|--:|")
	var all [][3]float64
	for _, table := range []string{"lipschitz", "black-box"} {
		cases, err := casetest.ReadTable(filepath.Join(shared, "cases", table+".tsv"))
		if err != nil {
			return err
		}
		first := len(all)
		for _, c := range cases {
			if math.IsInf(c.Low, 0) || c.Low == c.High { // it has no optimum, or no oracle
				continue
			}
			counts, err := compare(c, trace)
			if err != nil {
				return fmt.Errorf("%s: %w", c.Name, err)
			}
			all = append(all, counts)
		}
		printMeans("geometric mean, "+table, all[first:])
	}
	printMeans("geometric mean, both", all)
	return nil
}

func printMeans(name string, rows [][3]float64) {
	var mean [3]float64
	for _, row := range rows {
		for k, count := range row {
			mean[k] += math.Log(count) / float64(len(rows))
		}
	}
	fmt.Printf("| **%s** | **%.1f** | **%.1f** | **%.1f** | |\n", name, math.Exp(mean[0]), math.Exp(mean[1]), math.Exp(mean[2]))
}

// compare prints a case's row, and returns the counts of lipsolve and the peers.
func compare(c casetest.Case, trace string) (counts [3]float64, err error) {
	target := c.Low + 0.01*math.Abs(c.Low)
	if math.Abs(c.Low) < 1e-3 {
		target = 0.01
	}
	result, err := solve(c, trace)
	if err != nil {
		return counts, err
	}
	if counts[0], err = firstHit(trace, target); err != nil {
		return counts, err
	}
	command := exec.Command("python3", "bench/peers/evaluations.py", filepath.Join(shared, c.Arguments[0]), fmt.Sprint(target))
	command.Stderr = os.Stderr
	output, err := command.Output()
	peers := struct{ Nomad, Direct float64 }{budget, budget}
	if err = errors.Join(err, json.Unmarshal(output, &peers)); err != nil {
		return counts, err
	}
	counts[1], counts[2] = peers.Nomad, peers.Direct
	proof := "none"
	for _, use := range result.Oracles {
		if result.Status == model.Optimal {
			proof = fmt.Sprint(use.Evaluations)
		}
	}
	fmt.Printf("| %s | %s | %s | %s | %s |\n", c.Name, cell(counts[0]), cell(counts[1]), cell(counts[2]), proof)
	return counts, nil
}

func cell(count float64) string {
	if count == budget {
		return "missed"
	}
	return fmt.Sprint(count)
}

func solve(c casetest.Case, trace string) (*model.Result, error) {
	command := exec.Command("lipsolve", slices.Concat([]string{"solve", "--json", "--workers=1", "--time-limit=60", "--trace", trace}, c.Arguments)...)
	command.Dir = shared
	output, failure := command.Output()
	var result model.Result
	if err := json.Unmarshal(output, &result); err != nil {
		return nil, errors.Join(failure, err)
	}
	return &result, c.Judge(&result, command.ProcessState.ExitCode())
}

// firstHit returns the number of evaluations in the first line of a trace whose best point reaches the target.
func firstHit(trace string, target float64) (float64, error) {
	file, err := os.Open(trace)
	if err != nil {
		return 0, err
	}
	lines, err := csv.NewReader(file).ReadAll()
	if err = errors.Join(err, file.Close()); err != nil {
		return 0, err
	}
	for _, line := range lines {
		if best, err := strconv.ParseFloat(line[slices.Index(lines[0], "best")], 64); err == nil && best <= target {
			count, err := strconv.ParseFloat(line[slices.Index(lines[0], "evaluations")], 64)
			return min(count, budget), err
		}
	}
	return budget, nil
}
