// Knowledge counts the evaluations that a proof takes with each kind of knowledge, as gap and dimension grow.
package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

// The function is the mean of sin(5x) + x over its inputs, on [0, 1.5] each.
const (
	upper     = 1.5
	steepest  = 6
	curvature = 25
	budget    = 3000
)

var (
	optimum    = -math.Sqrt(0.96) + (2*math.Pi-math.Acos(-0.2))/5
	dimensions = []int{1, 2, 3, 4}
	gaps       = []float64{1e-1, 1e-2, 1e-4}
)

// kind is what an oracle of n inputs promises.
type kind struct {
	name    string
	level   model.Level
	promise func(n float64, o *sdk.Oracle)
}

func stated(k func(n float64) sdk.Knowledge) func(float64, *sdk.Oracle) {
	return func(n float64, o *sdk.Oracle) { o.Known = []sdk.Knowledge{k(n)} }
}

func constant(factor float64) func(float64, *sdk.Oracle) {
	return stated(func(n float64) sdk.Knowledge {
		return sdk.Knowledge{Lipschitz: []sdk.Constant{{Value: factor * steepest / math.Sqrt(n)}}}
	})
}

func slopesPerBox(n float64, o *sdk.Oracle) {
	o.Reports = sdk.KindSlopes
	o.Bound = func(_ context.Context, box []sdk.Interval, out []sdk.Knowledge) error {
		for _, r := range box {
			slope := interval.Interval(r).Scale(5).Cos().Scale(5).Add(interval.Point(1)).Div(interval.Point(n))
			out[0].Slopes = append(out[0].Slopes, sdk.Interval(slope))
		}
		return nil
	}
}

var kinds = []kind{
	{"one constant", model.LevelAll, constant(1)},
	{"one constant, 3 times too large", model.LevelAll, constant(3)},
	{"constants per box", model.LevelLocal, slopesPerBox},
	{"curvature", model.LevelAll, stated(func(n float64) sdk.Knowledge {
		return sdk.Knowledge{Curvature: slices.Repeat([]float64{curvature / n}, int(n))}
	})},
	{"slope ranges per box", model.LevelAll, slopesPerBox},
	{"estimate (no proof)", model.LevelValues, constant(1)},
}

func main() {
	fmt.Print("| knowledge | gap |")
	for _, n := range dimensions {
		fmt.Printf(" n = %d |", n)
	}
	fmt.Println("\n|---|---|" + strings.Repeat("--:|", len(dimensions)))
	for _, k := range kinds {
		hopeless := math.MaxInt // more inputs or a smaller gap only cost more
		for _, gap := range gaps {
			fmt.Printf("| %s | %g |", k.name, gap)
			for _, n := range dimensions {
				count := budget
				if n < hopeless {
					count = mustCount(k, n, gap)
				}
				if count < budget {
					fmt.Printf(" %d |", count)
				} else {
					hopeless = min(hopeless, n)
					fmt.Printf(" over %d |", budget)
				}
			}
			fmt.Println()
		}
	}
}

func mustCount(k kind, n int, gap float64) int {
	count, err := evaluations(k, n, gap)
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s, %d inputs, gap %g: %v\n", k.name, n, gap, err)
		os.Exit(1)
	}
	return count
}

func evaluations(k kind, n int, gap float64) (int, error) {
	problem := &model.Problem{
		Sense: model.Minimize, Oracles: []model.Oracle{{Name: "f", Plugin: "waves"}}, Instances: []model.Instance{{Name: "f", Inputs: n}},
	}
	var args []*expr.Expr
	for j := range n {
		problem.Variables, args = append(problem.Variables, model.Variable{Name: fmt.Sprint("x", j), Upper: upper}), append(args, expr.Var(j))
	}
	problem.Objective = expr.Call(0, 0, args...)
	options := model.DefaultOptions()
	options.Gap, options.AbsGap, options.Workers, options.MaxEvals, options.Knowledge = 0, gap, 1, budget, k.level
	oracles, err := host.InProcess(context.Background(), problem, options, func(sdk.Instance) (*sdk.Oracle, error) {
		o := &sdk.Oracle{Evaluate: func(_ context.Context, x []float64, out []sdk.Value) error {
			out[0].Y = 0
			for _, v := range x {
				out[0].Y += (math.Sin(5*v) + v) / float64(n)
			}
			return nil
		}}
		k.promise(float64(n), o)
		return o, nil
	})
	if err != nil {
		return 0, err
	}
	defer oracles.Close()
	o, err := bnb.Solve(context.Background(), problem, oracles, bnb.Config{Options: options})
	if err != nil {
		return 0, err
	}
	stopped := o.Status == model.Limit && oracles.Evaluations() == budget
	if o.Certified && o.Bound > optimum || !stopped && (o.Status == model.Error || o.Status == model.Limit || o.Objective > optimum+gap) {
		return 0, fmt.Errorf("the optimum is %g, but got %+v", optimum, o)
	}
	return oracles.Evaluations(), nil
}
