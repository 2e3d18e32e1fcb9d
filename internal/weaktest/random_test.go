package weaktest

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/algorithms/exclusion"
	"github.com/lipsolve/lipsolve/algorithms/slr"
	"github.com/lipsolve/lipsolve/algorithms/tree"
	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/highs"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

var (
	weakSeeds  = flag.Int("weak-seeds", 4, "number of random models for each kind of knowledge")
	firstSeed  = flag.Int("first-seed", 0, "seed of the first random model")
	weakKind   = flag.String("weak-kind", ".*", "a regular expression for the kinds of knowledge to try")
	weakMethod = flag.String("weak-method", ".*", "a regular expression for the methods to try, such as 'slr restated'")
	weakLP     = flag.String("weak-lp", "", "the only LP solver to try")
)

type method struct {
	name  string
	solve func(context.Context, *model.Problem, model.Oracles, model.Options) (*model.Result, error)
}

var methods = []method{{"tree", tree.Solve}, {"slr", slr.Solve}, {"exclusion", exclusion.Solve}}

// run solves, and interrupts a search that takes more than so many nodes or master problems.
func (m method) run(t *testing.T, p *model.Problem, options model.Options, factory sdk.Factory, nodes, iterations int) (*model.Result, error) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options.Progress = func(progress model.Progress) {
		if progress.Iterations > iterations || progress.Iterations == 0 && progress.Nodes > nodes {
			cancel()
		}
	}
	oracles, err := host.InProcess(t.Context(), p, options, factory)
	if err != nil {
		t.Fatal(err)
	}
	defer oracles.Close()
	return m.solve(ctx, p, oracles, options)
}

const absGap = 0.05

func randomOptions(r *rand.Rand, f *form, m method) model.Options {
	options := model.DefaultOptions()
	options.Gap, options.AbsGap, options.MaxEvals = 1e-9, absGap*math.Abs(f.weight), 600
	options.Workers, options.Knowledge, options.LP = pick(r, 1, 4), f.m.level, "embedded"
	options.AsPublished, options.Lambda, options.Presamples = r.IntN(3) == 0, pick(r, 0.125, 0.25, 0.5), pick(r, 0, 0, 3)
	if _, err := highs.Version(); r.IntN(4) == 0 && err == nil {
		options.LP = "highs"
	}
	if options.LP = cmp.Or(*weakLP, options.LP); m.name != "tree" {
		options.Tol = 0.02
	} else if r.IntN(4) == 0 { // a bound near the optimum shows smaller faults
		options.AbsGap /= 100
	}
	return options
}

// refusals matches the reasons for which slr and exclusion may refuse a model that tree takes.
var refusals = regexp.MustCompile("not known exactly|promises no Lipschitz constant|no finite Lipschitz constant")

// provedBound returns what a result certifies, negated for a maximum.
func provedBound(r *model.Result) float64 {
	switch {
	case r.Certified && r.Status == model.Infeasible:
		return math.Inf(1)
	case r.Certified && r.Bound != nil:
		return r.Sense.Sign() * *r.Bound
	}
	return math.Inf(-1)
}

// tally counts the runs of one method on one form.
type tally struct{ finished, runs int }

// Every model is solved by every method, as it is and restated. No bound may pass the best point of a brute force.
func TestWeakKnowledgeAgainstBruteForce(t *testing.T) {
	kinds, tallies := regexp.MustCompile("^("+*weakKind+")$"), map[string]*tally{}
	wanted := regexp.MustCompile(*weakMethod)
	for k, p := range promises {
		for seed := *firstSeed; seed < *firstSeed+*weakSeeds && kinds.MatchString(p.name); seed++ {
			trySeed(t, k, seed, wanted, tallies)
		}
	}
	for name, count := range tallies {
		least := count.runs / 2
		if strings.HasPrefix(name, "tree") {
			least = count.runs * 3 / 4
		}
		if t.Logf("%s finished %d of %d", name, count.finished, count.runs); count.runs >= 50 && count.finished < least {
			t.Errorf("%s finished fewer than %d", name, least)
		}
	}
}

// HiGHS was off by 0.0015 on a model whose oracle has values of 1e-5.
func TestMinuteValuesDoNotMisleadHiGHS(t *testing.T) {
	kind := slices.IndexFunc(promises, func(p promise) bool { return p.name == "error per box" })
	trySeed(t, kind, 119, regexp.MustCompile("exclusion restated"), map[string]*tally{})
}

// trySeed solves one random model of kind k by the wanted methods.
func trySeed(t *testing.T, k, seed int, wanted *regexp.Regexp, tallies map[string]*tally) {
	p := promises[k]
	r := rand.New(rand.NewPCG(uint64(seed), uint64(k)))
	m := newRandomModel(r, p)
	point, value := m.bruteForce(r)
	for i, f := range []*form{newForm(m, nil), newForm(m, r)} {
		for _, method := range methods {
			options, name := randomOptions(r, f, method), method.name+[]string{"", " restated"}[i]
			if !wanted.MatchString(name) {
				continue
			}
			if tallies[name] == nil {
				tallies[name] = &tally{}
			}
			f.try(t, fmt.Sprintf("%s, seed %d, %s", p.name, seed, name), method, options, point, value, tallies[name])
		}
	}
}

// try solves the form, given a feasible point of the model and its objective, negated for a maximum.
func (f *form) try(t *testing.T, name string, m method, options model.Options, point []float64, value float64, count *tally) {
	if !f.m.holed && f.m.noise == 0 { // else the oracles do not give its values
		options.DebugSolution = f.debugSolution(point)
	}
	result, err := m.run(t, f.Problem, options, f.serve, 500, 30)
	if err != nil {
		if m.name == "tree" || !refusals.MatchString(err.Error()) {
			t.Errorf("%s: %v\n%v", name, err, f)
		}
		return
	}
	bound := provedBound(result) / math.Abs(f.weight)
	report := fmt.Sprintf("%s: %s with the bound %v after %d nodes, lp %s: %s The point %v reaches %v.\n%v",
		name, result.Status, bound, result.Nodes, options.LP, result.Message, point, value, f)
	switch count.runs++; {
	case bound > value+1e-7, result.Certified && result.Nodes > 0 && f.m.level == model.LevelValues:
		t.Error("FALSE CERTIFICATE", report)
	case result.Status == model.Error:
		t.Error(report)
	case result.Status == model.Limit, result.Status == model.Interrupted,
		result.Point != nil && f.Sense.Sign()**result.Objective/math.Abs(f.weight) > value+1.2*absGap:
		t.Log(report)
	default:
		count.finished++
	}
}
