package bnb

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/plugins/formula"
)

// marketSplit asks for the subset whose sums come nearest to half of each row: a problem that LP bounds do not help.
// It returns the optimum by enumeration if the problem is small.
func marketSplit(items, rows int) (*model.Problem, float64) {
	r, p := rand.New(rand.NewPCG(5, 6)), &model.Problem{Sense: model.Minimize}
	var chosen, misses []*expr.Expr
	for j := range items {
		p.Variables = append(p.Variables, model.Variable{Name: fmt.Sprint("x", j), Upper: 1, Integer: true})
		chosen = append(chosen, expr.Var(j))
	}
	for range rows {
		weights, total := make([]float64, items), 0.0
		for j := range weights {
			weights[j] = float64(r.IntN(100))
			total += weights[j]
		}
		misses = append(misses, expr.Apply(expr.OpAbs, expr.Sum(-math.Floor(total/2), weights, chosen)))
	}
	p.Objective = expr.Add(misses...)
	best, x, tape := math.Inf(1), make([]float64, items), expr.NewTape(p.Objective)
	values := make([]float64, len(tape.Steps))
	for subset := 0; subset < 1<<items && items < 20; subset++ {
		for j := range x {
			x[j] = float64(subset >> j & 1)
		}
		tape.Eval(x, values)
		best = min(best, values[tape.Roots[0]])
	}
	return p, best
}

func TestRunningTotalsTakeLinearRoom(t *testing.T) {
	const n = 4000
	p, total := &model.Problem{}, expr.Const(0)
	for j := range n {
		p.Variables, total = append(p.Variables, model.Variable{Upper: 1}), expr.Add(total, expr.Var(j))
		p.Constraints = append(p.Constraints, model.Constraint{Body: total, Upper: float64(j) / 2})
	}
	prog, err := compile(p, nil)
	entries := 0
	for _, row := range prog.rows {
		entries += len(row.Columns)
	}
	if err != nil || entries > 100*n {
		t.Errorf("got %d entries, and %v", entries, err)
	}
}

func TestACrewRepeatsItself(t *testing.T) {
	p, want := marketSplit(16, 3)
	p.Variables = append(p.Variables, model.Variable{Name: "y", Lower: -1, Upper: 1})
	p.Oracles = []model.Oracle{{Name: "f", Plugin: "formula", Params: map[string]any{"inputs": []any{"a"}, "value": "(a - 0.3)^2"}}}
	p.Instances = []model.Instance{{Name: "f", Inputs: 1}}
	p.Objective = expr.Add(p.Objective, expr.Call(0, 0, expr.Sub(expr.Var(16), expr.Scale(0.5, expr.Var(0)))))
	options := model.DefaultOptions()
	options.Workers = 3
	run := func() (*Outcome, model.OracleUse) {
		oracles, err := host.InProcess(context.Background(), p, options, formula.New)
		if err != nil {
			t.Fatal(err)
		}
		defer oracles.Close()
		s := &search{ctx: context.Background(), problem: p, config: Config{Options: options}, tol: options.Tol, oracles: oracles}
		if err := s.start(oracles); err != nil {
			t.Fatal(err)
		}
		defer s.close()
		if s.run(); len(s.crew) != options.Workers {
			t.Fatalf("the search had a crew of %d after %d nodes", len(s.crew), s.nodes)
		}
		use := oracles.Usage()["f"]
		use.Seconds = 0
		return s.outcome(), use
	}
	first, firstUse := run()
	if first.Status != model.Optimal || math.Abs(first.Objective-want) > 2e-4*want || first.Bound > want {
		t.Errorf("want %g, got %+v", want, first)
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if second, secondUse := run(); !reflect.DeepEqual(first, second) || !reflect.DeepEqual(firstUse, secondUse) {
		t.Errorf("two runs differ:\n%+v\n%+v", first, second)
	}
}

func TestLimitsLeaveAValidBound(t *testing.T) {
	p, want := marketSplit(16, 3)
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	interrupting, tiny := model.DefaultOptions(), model.DefaultOptions()
	interrupting.Progress = func(progress model.Progress) {
		if progress.Nodes > 50 {
			cancel()
		}
	}
	tiny.MemoryLimit = 1000
	for message, config := range map[string]Config{
		"node limit":   {Options: model.DefaultOptions(), NodeLimit: 50},
		"memory limit": {Options: tiny},
		"was needed":   {Options: model.DefaultOptions(), Enough: func(best, _ float64) bool { return best < 1000 }},
		"interrupted":  {Options: interrupting},
	} {
		own := context.Background()
		if message == "interrupted" {
			own = ctx
		}
		o, err := Solve(own, p, nil, config)
		if err != nil || !strings.Contains(o.Message, message) || !o.Certified || o.Bound > want || o.Objective < want || o.Point == nil {
			t.Errorf("%s: the optimum is %g, but got %+v, %v", message, want, o, err)
		}
	}
}

func TestCutoffActsLikeAKnownSolution(t *testing.T) {
	p := parse(t, "max x*y; x = [0, 2] | y = [0, 2]; x + y <= 2")
	for cutoff, want := range map[float64]model.Status{0.5: model.Optimal, 1.5: model.Infeasible} {
		if o := solve(t, p, Config{Cutoff: &cutoff}); o.Status != want || o.Bound < 1 || o.Bound > max(cutoff, 1)*1.001 {
			t.Errorf("cutoff %g: got %+v", cutoff, o)
		}
	}
}

// expiring is a context that ends after it has been asked so often. It counts the questions after that as negative.
type expiring struct {
	context.Context
	left int
}

func (c *expiring) Err() error {
	if c.left--; c.left < 0 {
		return context.DeadlineExceeded
	}
	return nil
}

func TestLittleIsDoneAfterTheDeadline(t *testing.T) {
	var cost, variables, rows []string
	for j := range 300 {
		cost = append(cost, fmt.Sprintf("u%d^2", j))
		variables = append(variables, fmt.Sprintf("x%d = [-3, 3] | u%d = [-1, 1]", j, j))
		rows = append(rows, fmt.Sprintf("r%d = 'x%d == x%d + 0.1*(sin(x%d) + u%d)'", j, j+1, j, j, j))
	}
	p := parse(t, "min "+strings.Join(cost, " + ")+"; x300 = [-1, -1] | "+strings.Join(variables, " | ")+"; x0 == 1", rows...)
	for _, questions := range []int{3, 10, 30, 100} {
		ctx := &expiring{context.Background(), questions}
		s := &search{ctx: ctx, problem: p, config: Config{Options: model.DefaultOptions()}, tol: 1e-6}
		if err := s.start(nil); err != nil {
			t.Fatal(err)
		}
		s.run()
		if s.close(); s.err == nil || ctx.left < -4 {
			t.Errorf("after %d questions: %d more, and the error %v", questions, -ctx.left, s.err)
		}
	}
}
