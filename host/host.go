// Package host runs oracles as processes, and serves them to the methods: it starts, supervises and confines
// plugins, and batches, caches, journals and audits their answers.
package host

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/lipsolve/lipsolve/host/internal/journal"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

// ErrBroken matches the errors which say that an oracle broke or contradicted its promise, or that the journal
// cannot be written. Any other error of this package is the context's, model.ErrBudget, or bad input.
var ErrBroken = errors.New("an oracle broke")

type brokenError struct{ error }

func (brokenError) Is(target error) bool { return target == ErrBroken }
func (e brokenError) Unwrap() error      { return e.error }

func brokenf(format string, args ...any) error { return brokenError{fmt.Errorf(format, args...)} }

// Host serves the oracles of a problem to a method, as model.Oracles. Its methods must not be called concurrently.
// Once an error has matched ErrBroken, it answers only for points that it has already evaluated.
type Host struct {
	options   model.Options
	connector func(*model.Oracle) (connector, error)
	journal   *journal.Journal
	problems  []*model.Problem // the first, and its extensions
	oracles   []*oracle
	instances []*instance

	// surveying is set for Check.
	surveying bool

	evaluations int
	// cheapBytes is about what the caches of cheap oracles hold.
	cheapBytes int64
	// broken is the error that ended the run. Nothing new is answered after it.
	broken error
	// rows is reused by every batch.
	rows []int32
}

var _ model.Oracles = (*Host)(nil)

// Start starts the plugins of a problem and describes its instances. It refuses an oracle of which nothing is known.
// ctx bounds the start only. The caller must Close the host; after an error, nothing is left running.
func Start(ctx context.Context, problem *model.Problem, options model.Options) (*Host, error) {
	h := &Host{options: options}
	h.connector = h.processes
	return h.start(ctx, problem)
}

// InProcess is Start without processes, and so without supervision or a sandbox. The factory serves every oracle;
// if it is nil, each is served by the bundled plugin that it names. A panic in an oracle ends the program. A journal
// knows the factory by the program's file and the instance's name and params, not by what a closure holds.
func InProcess(ctx context.Context, problem *model.Problem, options model.Options, factory sdk.Factory) (*Host, error) {
	h := &Host{options: options}
	h.connector = func(spec *model.Oracle) (connector, error) { return h.inProcess(spec, factory) }
	return h.start(ctx, problem)
}

func (h *Host) start(ctx context.Context, problem *model.Problem) (*Host, error) {
	if h.options.Knowledge == 0 {
		h.options.Knowledge = model.LevelAll
	}
	if h.options.Journal != "" {
		var err error
		if h.journal, err = journal.Open(h.options.Journal); err != nil {
			return nil, err
		}
	}
	if err := h.Extend(ctx, problem); err != nil {
		h.Close()
		return nil, err
	}
	return h, nil
}

// Extend serves a reformulated problem too. That problem must list the oracles and instances that the host already
// serves, in their places, and may list more after them. Values, counts and the budget carry over.
func (h *Host) Extend(ctx context.Context, problem *model.Problem) error {
	for i := len(h.oracles); i < len(problem.Oracles); i++ {
		o, err := h.newOracle(problem.Oracles[i])
		if err != nil {
			return err
		}
		h.oracles = append(h.oracles, o)
	}
	first := len(h.instances)
	for i, spec := range problem.Instances[:min(first, len(problem.Instances))] {
		if served := &h.instances[i].spec; spec.Name != served.Name || spec.Oracle != served.Oracle || spec.Inputs != served.Inputs {
			return fmt.Errorf("instance %d is already %q, and cannot become %q", i, served.Name, spec.Name)
		}
	}
	if first >= len(problem.Instances) {
		return nil
	}
	added := make([]*instance, len(problem.Instances)-first)
	byOracle := map[*oracle][]*instance{}
	for i, spec := range problem.Instances[first:] {
		if spec.Oracle < 0 || spec.Oracle >= len(h.oracles) {
			return fmt.Errorf("instance %q belongs to no oracle", spec.Name)
		}
		o := h.oracles[spec.Oracle]
		added[i] = &instance{spec: spec, oracle: o, id: uint32(first + i)}
		byOracle[o] = append(byOracle[o], added[i])
	}
	err := h.eachOracle(ctx, func(o *oracle) bool { return byOracle[o] != nil }, func(ctx context.Context, o *oracle) error {
		return o.describe(ctx, byOracle[o], &h.options)
	})
	if err == nil && !h.surveying {
		err = demandKnowledge(problem, added)
	}
	if err == nil {
		h.instances, h.problems = append(h.instances, added...), append(h.problems, problem)
	}
	return err
}

// eachOracle does the work of all oracles that have some, at the same time.
func (h *Host) eachOracle(ctx context.Context, busy func(*oracle) bool, work func(context.Context, *oracle) error) error {
	var few [4]*oracle
	chosen := few[:0]
	for _, o := range h.oracles {
		if busy(o) {
			chosen = append(chosen, o)
		}
	}
	switch len(chosen) {
	case 0:
		return nil
	case 1:
		return work(ctx, chosen[0])
	}
	group, ctx := errgroup.WithContext(ctx)
	for _, o := range chosen {
		group.Go(func() error { return work(ctx, o) })
	}
	return group.Wait()
}

// fail remembers an error that ends the run.
func (h *Host) fail(err error) error {
	if errors.Is(err, ErrBroken) {
		h.broken = err
	}
	return err
}

// Err returns the first error that showed an oracle broken, or nil. It first audits what the journal holds beyond
// the points that were asked for. Call it after the search and before Close: no proof may rest on a run that has one.
func (h *Host) Err() error {
	if h.broken == nil {
		_ = h.fail(h.auditPast())
	}
	if errors.Is(h.broken, ErrBroken) {
		return h.broken
	}
	return nil
}

// Info implements model.Oracles.
func (h *Host) Info(instance int) *model.Info { return &h.instances[instance].info }

// Evaluations implements model.Oracles. Answers from the journal are free.
func (h *Host) Evaluations() int { return h.evaluations }

// Close ends every plugin, and returns when no process or folder of theirs is left. Usage, Assumptions and Warnings
// still work after it.
func (h *Host) Close() {
	var closing sync.WaitGroup
	for _, o := range h.oracles {
		closing.Go(o.pool.close)
	}
	closing.Wait()
	if h.journal != nil {
		h.journal.Close()
	}
	if h.broken == nil {
		h.broken = errors.New("the host is closed")
	}
}
