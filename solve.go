package lipsolve

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// Solve starts the problem's oracles, searches with p.Options, and stops them again. A point is reported only after
// it is checked against the problem as stated.
//
// An error means that the problem or its options are refused. Every other end is a Result, with the best point and a
// valid bound so far: a limit, a broken oracle, or the end of ctx.
func Solve(ctx context.Context, p *model.Problem) (*model.Result, error) {
	m, err := methodFor(p)
	if err != nil {
		return nil, err
	}
	if err := checkDebugSolution(p); err != nil {
		return nil, err
	}
	log, err := newRecorder(p.Options)
	if err != nil {
		return nil, err
	}
	ctx, cancel := p.Options.WithTimeLimit(ctx)
	defer cancel()
	options := p.Options
	options.Progress = log.record

	result, err := run(ctx, m, p, options)
	if err != nil {
		return nil, errors.Join(err, log.close())
	}
	describe(result, p, m)
	log.finish(result)
	if p.Annotate != nil {
		p.Annotate(result)
	}
	return result, nil
}

// run is the part of Solve during which the oracles are up.
func run(ctx context.Context, m method, p *model.Problem, options model.Options) (*model.Result, error) {
	oracles, err := host.Start(ctx, p, options)
	if err != nil {
		return stopped(err)
	}
	defer oracles.Close()
	result, searched, err := search(ctx, m, p, oracles, options)
	if err != nil {
		if result, err = stopped(err); err != nil {
			return nil, err
		}
	}
	recheck(ctx, result, searched, oracles, options)
	if broken := oracles.Err(); broken != nil && result.Status != model.Error {
		result.Status, result.Message = model.Error, broken.Error() // the method went on, or the last check found it
	}
	settle(result, p.Sense, options)
	result.Oracles = oracles.Usage()
	result.Assumptions = slices.Concat(oracles.Assumptions(), result.Assumptions)
	result.Warnings = slices.Concat(oracles.Warnings(), result.Warnings)
	return result, nil
}

// search runs the method, and returns its result with the problem that the result's point belongs to.
func search(ctx context.Context, m method, p *model.Problem, oracles *host.Host, options model.Options) (*model.Result, *model.Problem, error) {
	if p.Reformulate != nil && !m.asStated {
		easier, err := p.Reformulate(ctx, oracles, options)
		if err == nil && easier != nil {
			p, err = easier, oracles.Extend(ctx, easier)
		}
		if err != nil {
			return nil, p, err
		}
	}
	result, err := m.solve(ctx, p, oracles, options)
	return result, p, err
}

// stopped returns the result of a run that an error ended before it had found anything, or else the refusal.
func stopped(err error) (*model.Result, error) {
	switch {
	case errors.Is(err, host.ErrBroken):
		return &model.Result{Status: model.Error, Message: err.Error()}, nil
	case errors.Is(err, context.Canceled):
		return &model.Result{Status: model.Interrupted, Message: "The run was interrupted before the search began."}, nil
	case errors.Is(err, context.DeadlineExceeded):
		return &model.Result{Status: model.Limit, Message: "The time limit was reached before the search began."}, nil
	case errors.Is(err, model.ErrBudget):
		return &model.Result{Status: model.Limit, Message: "The evaluation limit was reached before the search began."}, nil
	}
	return nil, err
}

func classOf(p *model.Problem) class {
	switch {
	case p.Follower != nil:
		return bilevelClass
	case len(p.ForAll) > 0:
		return semiInfinite
	}
	return singleLevel
}

func methodFor(p *model.Problem) (method, error) {
	name, kind := p.Options.Method, classOf(p)
	fitting, other := []string{"auto"}, class("")
	for _, m := range methods {
		switch {
		case m.class == kind && (m.name == name || m.auto && name == "auto"):
			return m, nil
		case m.class == kind && m.name != "auto":
			fitting = append(fitting, m.name)
		case m.name == name:
			other = m.class
		}
	}
	if other != "" {
		return method{}, fmt.Errorf("the method %s is for %s problems; this one is %s, and takes one of %v", name, other, kind, fitting)
	}
	return method{}, fmt.Errorf("unknown method %s; a %s problem takes one of %v%s", text.Quote(name), kind, fitting, text.Suggest(name, fitting))
}

// decisions returns the positions of the variables that a solution lists: all but those of ForAll blocks.
func decisions(p *model.Problem) []int {
	quantified := make([]bool, len(p.Variables))
	for _, block := range p.ForAll {
		for _, j := range block.Variables {
			quantified[j] = true
		}
	}
	var positions []int
	for j := range p.Variables {
		if !quantified[j] {
			positions = append(positions, j)
		}
	}
	return positions
}

// pointOf returns the point that a solution names. The variables of ForAll blocks get some value within their bounds.
func pointOf(p *model.Problem, solution map[string]float64) ([]float64, error) {
	point := make([]float64, len(p.Variables))
	for j, v := range p.Variables {
		point[j] = anyValue(v)
	}
	unused := map[string]float64{}
	for name, value := range solution {
		unused[text.Composed(name)] = value
	}
	for _, j := range decisions(p) {
		name := p.Variables[j].Name
		value, ok := solution[name]
		if name = text.Composed(name); !ok {
			value, ok = unused[name]
		}
		if !ok {
			return nil, fmt.Errorf("it has no value for the variable %s", text.Quote(name))
		}
		point[j] = value
		delete(unused, name)
	}
	if len(unused) > 0 {
		return nil, fmt.Errorf("the model has no variable %s", text.Quote(slices.Min(slices.Collect(maps.Keys(unused)))))
	}
	return point, nil
}

func checkDebugSolution(p *model.Problem) error {
	if p.Options.DebugSolution == nil {
		return nil
	}
	if _, err := pointOf(p, p.Options.DebugSolution); err != nil {
		return fmt.Errorf("the debug solution does not fit: %w", err)
	}
	return nil
}
