// Papers runs slr and exclusion on the gas networks of their papers, and prints the results beside the published ones.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os/exec"
	"slices"

	"github.com/lipsolve/lipsolve/model"
)

const (
	shared    = "../shared/"
	timeLimit = "20s"
)

// published is a row of a paper's table. A time of zero means that the run reached the paper's limit.
type published struct {
	network, setting string
	iterations       int
	seconds          float64
}

// Table 4 of Grübel, Krug, Schmidt and Wollner, by lambda.
var slrTable = []published{
	{"11", "0.125", 182, 248.76}, {"11", "0.25", 89, 69.45}, {"11", "0.375", 74, 47.41}, {"11", "0.5", 123, 104.24},
	{"24", "0.125", 218, 0}, {"24", "0.25", 95, 158.43}, {"24", "0.375", 198, 896.17}, {"24", "0.5", 216, 0},
}

// Table 1 of Schmidt, Sirvent and Wollner, without sampling.
var exclusionTable = []published{
	{"4-tree", "6.58", 14, 0.10}, {"4", "9.46", 150, 148.03}, {"11", "12.64", 55, 16.27}, {"24", "none", 0, 0},
}

func main() {
	fmt.Println("| `slr` | lambda | paper | as published | with the additions |\n|---|---|---|---|---|")
	for _, row := range slrTable {
		name := "GasLib-" + row.network
		problem := []string{shared + "data/gaslib/" + name + "/" + name + ".net", "--set", "gas.stations=simple"}
		plain, full := compare(problem, "--config", "configs/slr-paper.toml", "--set", "solver.lambda="+row.setting)
		fmt.Printf("| %s | %s | %s | %s | %s |\n", name, row.setting, row, work(plain), work(full))
	}
	fmt.Println("\n| `exclusion` | paper | as published | with the additions | objectives, in that order |\n|---|---|---|---|---|")
	for _, row := range exclusionTable {
		plain, full := compare([]string{shared + "cases/gas/paper-" + row.network + ".toml"}, "--config", "configs/exclusion-paper.toml")
		fmt.Printf("| GasLib-%s | %s | %s | %s | %s, %s, %s |\n",
			row.network, row, work(plain), work(full), row.setting, objective(plain), objective(full))
	}
}

func (p published) String() string {
	switch {
	case p.iterations == 0:
		return "unfinished"
	case p.seconds == 0:
		return fmt.Sprintf("unfinished after %d", p.iterations)
	}
	return fmt.Sprintf("%d in %.2f s", p.iterations, p.seconds)
}

func work(r *model.Result) string {
	if r.Status != model.Optimal {
		return fmt.Sprintf("unfinished after %d in %.0f s", r.Iterations, r.Seconds)
	}
	return fmt.Sprintf("%d in %.2f s", r.Iterations, r.Seconds)
}

func objective(r *model.Result) string {
	if r.Objective == nil {
		return "none"
	}
	return fmt.Sprintf("%.2f", *r.Objective)
}

// compare solves with and without the additions, and checks both bounds against the tree's solution.
func compare(problem []string, settings ...string) (plain, full *model.Result) {
	reference := solve(problem)
	plain = solve(slices.Concat(problem, settings))
	full = solve(slices.Concat(problem, settings, []string{"--set", "solver.as_published=false"}))
	for _, r := range []*model.Result{plain, full} {
		if reference.Objective == nil || r.Bound == nil || *r.Bound > *reference.Objective+1e-4 {
			log.Fatalf("%v %v: the bound is missing or passes the optimum: %s", problem, settings, r.Message)
		}
	}
	return plain, full
}

func solve(arguments []string) *model.Result {
	output, exit := exec.Command("lipsolve", append([]string{"solve", "--json", "--time-limit", timeLimit}, arguments...)...).Output()
	var r model.Result
	if err := json.Unmarshal(output, &r); err != nil {
		log.Fatalf("%v: no result: %v", arguments, exit)
	}
	return &r
}
