package lipsolve_test

import (
	"context"
	"fmt"
	"log"

	"github.com/lipsolve/lipsolve"
)

func Example() {
	problem, err := lipsolve.Load("testdata/wave.toml", lipsolve.WithSetting("solver.time_limit", "90s"))
	if err != nil {
		log.Fatal(err)
	}
	result, err := lipsolve.Solve(context.Background(), problem)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.2f at x = %.1f\n", result.Status, *result.Objective, result.Solution["x"])
	// Output: optimal: -1.90 at x = 5.1
}
