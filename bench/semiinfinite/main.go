// Semiinfinite prints lipsolve's iterations and times on the examples and the power-flow study of Zingler, Lipow and
// Mitsos, "Discretization algorithms for generalized semi-infinite programs with coupling equality constraints under
// local solution stability", beside theirs. Run it from the root of the repository.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/model"
)

const (
	limit = 5 * time.Second
	// gap is the paper's tolerance, which it applies to the violation.
	gap = 1e-4
)

// example has the optimum of the model as ../shared reads it, and the constant for the Lipschitz-based approach: the
// paper's, except for example 6, where its 1 is too small.
type example struct {
	number            int
	optimum, constant float64
}

var examples = []example{
	{6, -1.1, 1.4}, {7, (1.0/9 - 0.01) * (1.0/9 - 0.01), 1}, {8, (math.Sqrt(5) - 1) / 2, 1}, {9, -0.81, 1},
	{10, 0.13549246413623, 100}, {11, 0.00268310155549, 100},
}

// published holds Tables 1 and 2: status, iterations and seconds for each example.
var published = []struct {
	approach string
	filter   bool
	cells    [6]string
}{
	{"lipschitz", false, [6]string{"TOL 2 14", "TIME 9 1800", "STUCK 39 10", "TOL 8 1", "TIME 29 1800", "TOL 35 6"}},
	{"lipschitz", true, [6]string{"TOL 2 1", "TOL 19 2", "TOL 9 1", "TOL 7 1", "TOL 36 4", "TOL 35 2"}},
	{"polyak-fixed", false, [6]string{"TIME 117 1800", "TOL 6 6", "STUCK 0 1", "TIME 74 1800", "STUCK 0 1", "STUCK 0 1"}},
	{"polyak-fixed", true, [6]string{"TOL 283 20", "TOL 6 1", "STUCK 0 1", "ITER 500 26", "STUCK 0 1", "STUCK 0 1"}},
	{"polyak-variable", false, [6]string{"TIME 5 1800", "STUCK 5 6", "STUCK 2 1", "TOL 60 37", "TIME 41 1800", "STUCK 156 128"}},
	{"polyak-variable", true, [6]string{"TOL 15 5", "TOL 5 1", "STUCK 2 1", "TOL 60 3", "TOL 58 8", "STUCK 110 6"}},
}

func main() {
	log.SetFlags(0)
	fmt.Println("| | Ex. 6 | Ex. 7 | Ex. 8 | Ex. 9 | Ex. 10 | Ex. 11 |\n|---|---|---|---|---|---|---|")
	printRow("`auto`, default gaps", func(*model.Options) {})
	for _, row := range published {
		name := "`" + row.approach + "`"
		if row.filter {
			name += " + filter"
		}
		printRow(name, func(o *model.Options) {
			o.Method, o.Approach, o.Filter, o.AbsGap = "discretize", row.approach, row.filter, gap
		})
		fmt.Print("| in the paper |")
		for _, cell := range row.cells {
			fmt.Printf(" %s s |", strings.ReplaceAll(cell, " ", ", "))
		}
		fmt.Println()
	}
	if err := printPowerFlow(); err != nil {
		log.Fatal(err)
	}
}

func printRow(name string, set func(*model.Options)) {
	fmt.Printf("| %s |", name)
	for _, e := range examples {
		p, err := lipsolve.Load(fmt.Sprintf("../shared/cases/semi-infinite/example-%d.toml", e.number))
		if err != nil {
			log.Fatal(err)
		}
		p.Options.TimeLimit, p.ForAll[0].Lipschitz = limit, e.constant
		set(&p.Options)
		r, err := lipsolve.Solve(context.Background(), p)
		if err != nil {
			log.Fatal(err)
		}
		finished := r.Status == model.Optimal || r.Status == model.Converged
		if (finished && math.Abs(*r.Objective-e.optimum) > 2*gap) || (r.Certified && (r.Bound == nil || *r.Bound > e.optimum+1e-9)) {
			log.Fatalf("%s is wrong on example %d: %s", name, e.number, r.Message)
		}
		fmt.Printf(" %s, %d, %.2f s |", ending(r), r.Iterations, r.Seconds)
	}
	fmt.Println()
}

func ending(r *model.Result) string {
	switch {
	case strings.Contains(r.Message, "rank assumption"):
		return "rank fails"
	case strings.Contains(r.Message, "stalled"):
		return "stall"
	case strings.Contains(r.Message, "time limit"):
		return "time"
	}
	return string(r.Status)
}

func printPowerFlow() error {
	folder, err := os.MkdirTemp("", "powerflow")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	program := filepath.Join(folder, "powerflow.exe")
	if out, err := exec.Command("go", "build", "-o", program, "./examples/powerflow").CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	summary := regexp.MustCompile(`: (\w+) after (\d+) iterations, (.+ s)\.`)
	fmt.Println("\n| case5: sampled | range | `auto` | `discretize` | in the paper, for its dispatch |\n|---|---|---|---|---|")
	for _, row := range [][3]string{
		{"5", "5", "infeasible, 27, 51 s"}, {"5", "10", "optimal, 22, 30 s"}, {"10", "5", "infeasible, 5, 1 s"}, {"10", "15", "optimal, 22, 33 s"},
	} {
		fmt.Printf("| %s%% | %s%% |", row[0], row[1])
		for _, method := range []string{"auto", "discretize"} {
			out, err := exec.Command(program, "-sampled", row[0], "-range", row[1], "-method", method, "-time-limit", limit.String(),
				"../shared/data/matpower/case5.m").CombinedOutput()
			found := summary.FindStringSubmatch(string(out))
			if found == nil || (err != nil && found[1] != string(model.Limit)) {
				return fmt.Errorf("the power-flow example failed: %s", out)
			}
			fmt.Printf(" %s |", strings.Join(found[1:], ", "))
		}
		fmt.Printf(" %s |\n", row[2])
	}
	return nil
}
