// Powerflow finds the smallest change of the loads that leaves a power grid without a safe state, or proves that
// there is none in a range. It follows section 5.3 of Zingler, Lipow and Mitsos, "Discretization algorithms for
// generalized semi-infinite programs with coupling equality constraints under local solution stability".
//
//	go run ./examples/powerflow -sampled 5 -range 10 examples/powerflow/cases/triangle.m
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"time"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// justInside is the fraction of the smallest unsafe change at which a safe state must still exist.
const justInside = 0.999

type settings struct {
	sampled, searched float64 // per cent of each load
	seed              uint64
	method, approach  string
}

func main() {
	var s settings
	flag.Float64Var(&s.sampled, "sampled", 5, "the dispatch is made for sampled loads within this many per cent of the nominal ones")
	flag.Float64Var(&s.searched, "range", 10, "search the loads within this many per cent of the nominal ones")
	flag.Uint64Var(&s.seed, "seed", 1, "seed of the samples")
	flag.StringVar(&s.method, "method", "auto", "auto, existence or discretize")
	flag.StringVar(&s.approach, "approach", "auto", "projection takes discretize as in the paper")
	limit := flag.Duration("time-limit", 10*time.Minute, "stop after this time")
	flag.Parse()
	if flag.NArg() != 1 || !(s.sampled >= 0 && s.sampled <= 100 && s.searched >= 0 && s.searched <= 100) {
		fmt.Fprintln(os.Stderr, "usage: powerflow [flags] CASE.m, with percentages from 0 to 100")
		flag.PrintDefaults()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	ctx, cancel := context.WithTimeout(ctx, *limit)
	var report strings.Builder
	_, err := study(ctx, flag.Arg(0), s, &report)
	cancel()
	stop()
	fmt.Print(report.String())
	if err != nil {
		fmt.Fprintln(os.Stderr, "powerflow:", text.Safe(err.Error()))
		os.Exit(1)
	}
}

// study dispatches the grid, searches for an unsafe load, and checks the answer.
func study(ctx context.Context, path string, s settings, report *strings.Builder) (*model.Result, error) {
	source, err := text.Read(path)
	if err != nil {
		return nil, err
	}
	g, err := parseGrid(path, source)
	if err != nil {
		return nil, err
	}
	setPoints, err := g.dispatch(ctx, g.sampleLoads(s.sampled/100, s.seed))
	if err != nil {
		return nil, err
	}
	fmt.Fprintf(report, "Dispatch for loads within %g%%:\n", s.sampled)
	for i, gen := range g.generators {
		g.printPower(report, gen.bus, setPoints[i])
	}
	problem, loads := g.robustness(setPoints, s.searched/100)
	problem.Options = model.DefaultOptions()
	problem.Options.Method, problem.Options.Approach = s.method, s.approach
	result, err := lipsolve.Solve(ctx, problem)
	if err != nil {
		return nil, err
	}
	fmt.Fprintf(report, "Method %s: %s after %d iterations, %.2f s.\n", result.Method, result.Status, result.Iterations, result.Seconds)
	switch result.Status {
	case model.Infeasible:
		fmt.Fprintf(report, "Proved: every load within %g%% has a safe state.\n", s.searched)
		return result, nil
	case model.Optimal:
		fmt.Fprintf(report, "The least unsafe change has a mean square of %.4f MW², and none is below %.4f:\n", *result.Objective, *result.Bound)
		for n, load := range loadsAt(loads, result.Point, 1) {
			if g.buses[n].load != 0 {
				g.printPower(report, n, load-g.buses[n].load)
			}
		}
		return result, g.confirm(ctx, report, setPoints, loads, result.Point)
	default:
		return result, errors.New(result.Message)
	}
}

// confirm solves the grid separately at the load found and just inside it.
func (g *grid) confirm(ctx context.Context, report *strings.Builder, setPoints []complex128, loads []power, change []float64) error {
	for _, check := range []struct {
		fraction float64
		want     model.Status
		finding  string
	}{{1, model.Infeasible, "no safe state"}, {justInside, model.Optimal, "a safe state"}} {
		result, err := g.findSafeState(ctx, setPoints, loadsAt(loads, change, check.fraction))
		if err != nil {
			return err
		}
		if result.Status != check.want {
			return fmt.Errorf("the check at %g%% of the change should find %s, but ended as %s", 100*check.fraction, check.finding, result.Status)
		}
		fmt.Fprintf(report, "Checked: at %g%% of this change the grid has %s.\n", 100*check.fraction, check.finding)
	}
	return nil
}

func (g *grid) printPower(report *strings.Builder, bus int, power complex128) {
	fmt.Fprintf(report, "  bus %-4d %9.3f MW %9.3f MVAr\n", g.buses[bus].number, g.base*real(power), g.base*imag(power))
}
