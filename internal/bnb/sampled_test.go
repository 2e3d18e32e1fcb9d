package bnb

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

func TestWeakTables(t *testing.T) {
	casetest.Table{Name: "lipschitz"}.Run(t)
	casetest.Table{Name: "simulators"}.Run(t)
	casetest.Table{Name: "gas-lipschitz", Only: "constant"}.Run(t)
	casetest.Table{Name: "gas-lipschitz", Only: "local"}.Run(t)
}

// simulation is a run on one costly function f, which fails where it is NaN.
type simulation struct {
	*Outcome
	// points lists the evaluations, and waves counts the turns that the workers took for them.
	points [][]float64
	waves  int
}

// watched records what a search asks.
type watched struct {
	model.Oracles
	run *simulation
}

func (w watched) Evaluate(ctx context.Context, points []model.Point) ([]model.Value, error) {
	before := w.Evaluations()
	values, err := w.Oracles.Evaluate(ctx, points)
	paid, workers := w.Evaluations()-before, w.Info(0).Workers
	if w.run.waves += (paid + workers - 1) / workers; paid > 0 {
		for _, p := range points {
			w.run.points = append(w.run.points, slices.Clone(p.X))
		}
	}
	return values, err
}

// simulate solves a short model; known holds the keys of the oracle's table, and further tables.
func simulate(t *testing.T, short, known string, f func(x []float64) float64) *simulation {
	t.Helper()
	p := parse(t, short, "[oracles.f]\nplugin = 'simulated'\n"+strings.ReplaceAll(known, "; ", "\n"))
	options := p.Options
	if !strings.Contains(known, "workers") {
		options.Workers = 1
	}
	oracles, err := host.InProcess(t.Context(), p, options, func(sdk.Instance) (*sdk.Oracle, error) {
		return &sdk.Oracle{WholeNumbers: true, Evaluate: func(_ context.Context, x []float64, out []sdk.Value) error {
			if out[0].Y = f(x); math.IsNaN(out[0].Y) {
				return errors.New("diverged")
			}
			return nil
		}}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	defer oracles.Close()
	run := &simulation{}
	if run.Outcome, err = Solve(t.Context(), p, watched{oracles, run}, Config{Options: options, NodeLimit: 20000}); err != nil {
		t.Fatal(err)
	}
	return run
}

func bowl(x []float64) (sum float64) {
	for i, v := range x {
		sum += float64(i+1) * (v - 0.3) * (v - 0.3)
	}
	return sum
}

// failing makes a function fail where its first input is in a range.
func failing(from, to float64, f func([]float64) float64) func([]float64) float64 {
	return func(x []float64) float64 {
		if from < x[0] && x[0] < to {
			return math.NaN()
		}
		return f(x)
	}
}

func noisy(f func([]float64) float64) func([]float64) float64 {
	return func(x []float64) float64 { return f(x) + 0.01*math.Sin(1e7*x[0]+1) }
}

func TestHowWeakRunsEnd(t *testing.T) {
	const unit, square = "x = [0, 1]", "x = [0, 1] | y = [0, 1]"
	ramp := func(x []float64) float64 { return 0.3 - x[0] }
	step := func(x []float64) float64 { return math.Floor(3 * x[0]) }
	coarse := func(x []float64) float64 { return math.Floor(ramp(x)/0.02)*0.02 + 0.01 }
	flaky := func(x []float64) float64 {
		if math.Sin(1e9*x[0]+1) > 0.9 {
			return math.NaN()
		}
		return bowl(x)
	}
	for _, c := range []struct {
		short, known string
		f            func([]float64) float64
		status       model.Status
		message      string
		// The bound may not pass optimum, and the objective must be within near of found.
		optimum, found, near float64
		evaluations          int
	}{
		{"min x; " + unit + "; f(x) <= 0", "lipschitz = 2", failing(0.25, 0.4, ramp), model.Limit, "fails near x = 0.27", 0.3, 0.4, 1e-4, 100},
		{"min x; " + unit + "; f(x) <= 0", "lipschitz = 2; on_failure = 'infeasible'", failing(0.25, 0.4, ramp), model.Converged, "taken to be infeasible", 0.3, 0.4, 1e-4, 400},
		{"min x; " + unit + "; f(x*x + x) <= 0", "lipschitz = 2", failing(0.25, 0.4, ramp), model.Limit, "fails near x = 0.2", 0.2417, 0.3063, 1e-2, 400},
		{"min f(x); " + unit, "lipschitz = 2", failing(-1, 2, bowl), model.Limit, "diverged", 0, math.Inf(1), 0, 100},
		{"min f(x); " + unit, "lipschitz = 2; [solver]; abs_gap = 1e-3", failing(0.8, 0.9, bowl), model.Optimal, "", 0, 0, 1e-3, 200},
		{"min f(x); " + unit, "lipschitz = 2; [solver]; abs_gap = 1e-4", flaky, model.Optimal, "", 0, 0, 1e-4, 700},
		{"min f(x, y); " + square, "lipschitz = 4; [solver]; abs_gap = 0.01", failing(0.2, 0.45, bowl), model.Limit, "fails near", 0, 0.01, 2e-3, 5000},
		{"min f(x); " + unit, "lipschitz = 2; error = 0.01", noisy(bowl), model.Limit, "error of 0.01", 0, 0, 0.011, 200},
		{"min f(x); " + unit, "lipschitz = 2; error = 0.01; [solver]; abs_gap = 0.012", noisy(bowl), model.Optimal, "", 0, 0, 0.011, 200},
		{"min f(n); n = int[0..3]!", "lipschitz = 6; error = 0.01", noisy(bowl), model.Limit, "error of 0.01", 0.09, 0.09, 0.011, 4},
		{"min y; n = int[0..1]! | y = [-1, 1]; y == f(n)", "lipschitz = 2; error = 0.01", noisy(bowl), model.Limit, "raise gap", 0.09, 0.09, 0.011, 2},
		{"min x; " + unit + "; f(x) == 0", "lipschitz = 2; error = 0.01", coarse, model.Limit, "unreachable; raise tol", 0.3, 0.3, math.Inf(1), 200},
		{"min x; " + unit + "; f(x) == 0.5", "slopes = [[0, inf]]", step, model.Limit, "x = 0.333333", math.Inf(1), math.Inf(1), 0, 200},
		{"min x; " + unit + "; f(x) >= 0.5", "slopes = [[0, inf]]", step, model.Optimal, "", 1.0 / 3, 1.0 / 3, 1e-4, 60},
		{"min f(x, y); " + square, "slopes = [[-2, 2], [-inf, inf]]", bowl, model.Limit, "nothing bounds", 0, 0, 1e-4, 200},
		{"min f(f(x)); " + unit, "lipschitz = 2; [solver]; abs_gap = 1e-3", bowl, model.Optimal, "", 0, 0, 1e-3, 400},
		{"min x + f(0.5); " + unit, "curvature = [2]", bowl, model.Optimal, "", 0.04 + 1e-15, 0.04, 1e-9, 1},
		{"min f(x, 0.5); " + unit, "curvature = [2, 4]", bowl, model.Optimal, "", 0.08 + 1e-15, 0.08, 1e-5, 20},
		{"min f(x); " + unit, "curvature = [0.1]", func(x []float64) float64 { return math.Cos(7 * x[0]) }, model.Error, "f", math.Inf(1), 0, math.Inf(1), 20},
	} {
		o := simulate(t, c.short, c.known, c.f)
		if o.Status != c.status || !strings.Contains(o.Message, c.message) || o.Certified && o.Bound > c.optimum ||
			math.Abs(o.Objective-c.found) > c.near || len(o.points) > c.evaluations {
			t.Errorf("%s with %s: after %d evaluations got %+v", c.short, c.known, len(o.points), o.Outcome)
		}
	}
}

func TestAGrownEstimateReopensWhatItPruned(t *testing.T) {
	// The first samples see gentle slopes only. Those around the minimum at 0.3 reveal steep ones, under which the
	// narrow well at 0.77 is no longer ruled out.
	f := func(x []float64) float64 {
		well := func(centre, width, depth float64) float64 { return depth * max(0, 1-math.Abs(x[0]-centre)/width) }
		return bowl(x) - well(0.3, 1e-3, 0.2) - well(0.77, 5e-3, 1)
	}
	o := simulate(t, "min f(x); x = [0, 1]", "lipschitz = 'estimate'", f)
	if o.Status != model.Converged || o.Certified || math.Abs(o.Objective-f([]float64{0.77})) > 1e-3 {
		t.Errorf("got %+v", o.Outcome)
	}
}

func TestTenInputsGetAGoodPointAndAnHonestGap(t *testing.T) {
	names := strings.Split("a b c d e g h i j k", " ")
	short := "min f(" + strings.Join(names, ", ") + "); n = int[0..4]! | " + strings.Join(names, " = [-1, 1] | ") + " = [-1, 1]; a >= 0.5 | b == n/4"
	o := simulate(t, short, "lipschitz = 60; [solver]; max_evals = 160", bowl)
	if optimum := 0.04 + 2*0.05*0.05; o.Status != model.Limit || !o.Certified || o.Bound > optimum || o.Objective > 1.01*optimum {
		t.Errorf("got %+v", o.Outcome)
	}
}

func TestWorkersAreKeptBusyAndRunsRepeat(t *testing.T) {
	run := func(workers string) *simulation {
		return simulate(t, "min f(x, y); x = [0, 1] | y = [0, 1]", "lipschitz = [1.5, 3]; [solver]; abs_gap = 0.02; workers = "+workers, bowl)
	}
	one, many := run("1"), run("16")
	if many.Status != model.Optimal || 10*many.waves > one.waves {
		t.Errorf("one worker takes %d turns and 16 take %d: %+v", one.waves, many.waves, many.Outcome)
	}
	if again := run("16"); !reflect.DeepEqual(many, again) {
		t.Errorf("a second run differs: %+v", again.Outcome)
	}
}

func TestACrewPassesOnItsDoubts(t *testing.T) {
	s := &search{ctx: t.Context(), problem: parse(t, "min x; x = [0, 1]"), config: Config{Options: model.DefaultOptions()}}
	s.config.Options.Workers = 2
	if err := s.start(nil); err != nil {
		t.Fatal(err)
	}
	defer s.close()
	s.hire()
	s.crew[1].doubt("a cell was dropped")
	if s.workShift(); s.outcome().Certified {
		t.Errorf("got %+v", s.outcome())
	}
}
