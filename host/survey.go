package host

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

const (
	// The points a call that a survey aims at, and the most steps of the tape that it computes in all.
	costlyPoints, cheapPoints = 100, 1000
	surveySteps               = 4_000_000
	// A probe's step, as a share of its variable's range, lies between these.
	shortestProbe, longestProbe = 0.005, 0.2
	// unboundedReach is how far a variable is followed where it has no bound.
	unboundedReach = 10
)

// survey samples the variables of a problem, and evaluates the calls at what their arguments then are, so that no
// oracle is asked where the model could not ask it.
//
// Around each base point, every variable is moved twice, which shows its slope and curvature. Variables that share
// no call move together.
type survey struct {
	host     *Host
	problem  *model.Problem
	tape     *expr.Tape
	calls    [][]int // steps, by depth
	groups   [][]int // variables that move together
	ranges   map[int]model.Interval
	random   *rand.Rand
	warnings []string
}

func newSurvey(h *Host, problem *model.Problem) *survey {
	s := &survey{host: h, problem: problem, ranges: map[int]model.Interval{}, random: rand.New(rand.NewPCG(1, 1))}
	var calls []*expr.Expr
	for _, step := range tapeOf(problem).Steps {
		if step.Op == expr.OpCall {
			calls = append(calls, step.Expr)
		}
	}
	s.tape = expr.NewTape(calls...)
	for i, step := range s.tape.Steps {
		if step.Op == expr.OpCall {
			for len(s.calls) < step.Depth {
				s.calls = append(s.calls, nil)
			}
			s.calls[step.Depth-1] = append(s.calls[step.Depth-1], i)
		}
	}
	s.groupVariables(calls)
	return s
}

// groupVariables colours the variables greedily, so that no call has two of a colour.
func (s *survey) groupVariables(calls []*expr.Expr) {
	companions := map[int][][]int{}
	for _, call := range calls {
		variables := expr.NewTape(call).Variables()
		for _, v := range variables {
			companions[v] = append(companions[v], variables)
		}
	}
	colours := map[int]int{} // from 1
	for _, v := range s.tape.Variables() {
		taken := map[int]bool{}
		for _, other := range slices.Concat(companions[v]...) {
			taken[colours[other]] = true
		}
		colour := 1
		for taken[colour] {
			colour++
		}
		if colours[v] = colour; colour > len(s.groups) {
			s.groups = append(s.groups, nil)
		}
		s.groups[colour-1] = append(s.groups[colour-1], v)
		s.ranges[v] = s.rangeOf(s.problem.Variables[v])
	}
}

func (s *survey) rangeOf(v model.Variable) model.Interval {
	r := interval.New(v.Lower, v.Upper)
	if v.Integer {
		r = interval.New(math.Ceil(r.Lo), math.Floor(r.Hi))
	}
	if !r.Bounded() {
		centre := r.Clamp(0)
		r = r.Meet(interval.New(centre-unboundedReach, centre+unboundedReach))
		if len(s.warnings) < maxWarnings {
			s.warnings = append(s.warnings, fmt.Sprintf("%s is unbounded, and was sampled only in %s", v.Name, showRange(r)))
		}
	}
	return r
}

func (s *survey) run(ctx context.Context) error {
	if len(s.calls) == 0 {
		return nil
	}
	points := cheapPoints
	if slices.ContainsFunc(s.host.oracles, func(o *oracle) bool { return o.costly }) {
		points = costlyPoints
	}
	perBase := 1 + 2*len(s.groups)
	bases := max(2, min(points, surveySteps/len(s.tape.Steps))/perBase)
	var trials, values [][]float64
	for _, base := range s.basePoints(bases) {
		trials = append(append(trials, base), s.probes(base)...)
	}
	for range trials {
		values = append(values, make([]float64, len(s.tape.Steps)))
	}
	for _, steps := range s.calls {
		for t, x := range trials {
			s.tape.Eval(x, values[t])
		}
		if err := s.evaluate(ctx, steps, values); err != nil {
			return err
		}
		boxes := s.hulls(steps, values)
		for cluster := range slices.Chunk(values, perBase) {
			boxes = append(boxes, s.hulls(steps, cluster)...)
		}
		if _, err := s.host.Bound(ctx, boxes); err != nil {
			return err
		}
	}
	return nil
}

// basePoints returns the two extreme corners, where slopes are often steepest, and a Latin hypercube.
func (s *survey) basePoints(n int) [][]float64 {
	bases := make([][]float64, n)
	for i := range bases {
		bases[i] = make([]float64, len(s.problem.Variables))
	}
	for _, v := range slices.Concat(s.groups...) {
		r := s.ranges[v]
		bases[0][v], bases[1][v] = r.Lo, r.Hi
		for i, stratum := range s.random.Perm(n - 2) {
			share := (float64(stratum) + s.random.Float64()) / float64(n-2)
			bases[i+2][v] = s.snap(v, r.Lo*(1-share)+r.Hi*share)
		}
	}
	return bases
}

func (s *survey) snap(v int, x float64) float64 {
	if s.problem.Variables[v].Integer {
		x = math.Round(x)
	}
	return s.ranges[v].Clamp(x)
}

func (s *survey) probes(base []float64) [][]float64 {
	var probes [][]float64
	for _, group := range s.groups {
		once, twice := slices.Clone(base), slices.Clone(base)
		for _, v := range group {
			step := s.ranges[v].Width() * shortestProbe * math.Pow(longestProbe/shortestProbe, s.random.Float64())
			if s.problem.Variables[v].Integer {
				step = math.Ceil(step)
			}
			if base[v] > s.ranges[v].Mid() {
				step = -step
			}
			once[v], twice[v] = s.snap(v, base[v]+step), s.snap(v, base[v]+2*step)
		}
		probes = append(probes, once, twice)
	}
	return probes
}

func (s *survey) arguments(step int, values []float64) []float64 {
	x := make([]float64, len(s.tape.Steps[step].In))
	for i, in := range s.tape.Steps[step].In {
		x[i] = values[in]
	}
	return x
}

// evaluate fills in the given calls in every trial, in one batch.
func (s *survey) evaluate(ctx context.Context, steps []int, trials [][]float64) error {
	var points []model.Point
	for _, values := range trials {
		for _, step := range steps {
			points = append(points, model.Point{Instance: s.tape.Steps[step].Index, X: s.arguments(step, values)})
		}
	}
	answers, err := s.host.Evaluate(ctx, points)
	for i, answer := range answers {
		step, value := steps[i%len(steps)], math.NaN()
		if answer.Outcome == model.Defined {
			value = answer.Y[s.tape.Steps[step].Output]
		}
		trials[i/len(steps)][step] = value
	}
	return err
}

// hulls returns, for each call, the least box that holds its arguments in the trials.
func (s *survey) hulls(steps []int, trials [][]float64) []model.Box {
	boxes := make([]model.Box, len(steps))
	for k, step := range steps {
		box := slices.Repeat([]model.Interval{interval.Empty()}, len(s.tape.Steps[step].In))
		for _, values := range trials {
			if x := s.arguments(step, values); allFinite(x) {
				for i := range box {
					box[i] = box[i].Hull(interval.Point(x[i]))
				}
			}
		}
		boxes[k] = model.Box{Instance: s.tape.Steps[step].Index, X: box}
	}
	return boxes
}
