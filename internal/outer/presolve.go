package outer

import (
	"fmt"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// presolveRounds limits LP-based tightening; more would do the method's work for it, at a higher price.
const presolveRounds = 3

// presolve narrows the variables, and gives each term its domain as its one cell. As published, only the known part
// takes part; that is enough to fix the flows that lie on no loop.
func (r *Run) presolve(l *lifting) (err error) {
	var columns []int32
	for _, t := range r.Terms {
		columns = append(columns, t.columns...)
	}
	slices.Sort(columns)
	problem, options := l.whole(), r.inner(r.options.Tol)
	if r.options.AsPublished {
		problem.Objective, problem.Constraints = nil, l.known.Constraints
	}
	if r.Accept != nil {
		options.Tol = min(options.Tol, model.DefaultOptions().Tol)
	}
	if r.local, err = bnb.Presolve(r.ctx, problem, r.oracles, options, slices.Compact(columns), presolveRounds); err != nil {
		return err
	}
	box := r.local.Box
	if r.fail(r.local.Err()) {
		return nil
	}
	if box != nil {
		if box, err = r.startTerms(box); err != nil || r.err != nil {
			return err
		}
	}
	if box == nil {
		r.exhaust()
		return nil
	}
	for j, bounds := range box {
		l.known.Variables[j].Lower, l.known.Variables[j].Upper = bounds.Lo, bounds.Hi
	}
	r.master, err = newMaster(l.known, r.Terms, r.inner(r.masterTolerance()))
	return err
}

// startTerms asks for the constants on the presolved box, and bounds the values that lack bounds. It returns the box,
// or nil if a term has no fitting value on it.
func (r *Run) startTerms(box []interval.Interval) ([]interval.Interval, error) {
	var regions, open []Region
	for _, t := range r.Terms {
		t.restrict(box)
		for _, j := range t.columns[:t.Inputs()] {
			if !box[j].Bounded() {
				return nil, fmt.Errorf("the arguments of the oracle %s need finite ranges: give %s a lower and an upper bound",
					text.Safe(t.Info.Name), text.Safe(r.known.Variables[j].Name))
			}
		}
		regions = append(regions, Region{t, t.Domain})
	}
	for k, known := range r.know(regions, func(t *Term) bool { return t.Info.Bounds }) {
		t := r.Terms[k]
		if t.Known, t.slopes = known, known.Slopes; !r.options.AsPublished {
			box = r.removeTrend(t, box)
		}
		if known.Range.IsEmpty() || t.trend != nil || (!t.Implicit && !t.Domain[t.Inputs()].Bounded()) {
			open = append(open, regions[k])
		}
	}
	r.Enclose(open)
	for _, t := range r.Terms {
		z := t.Domain[t.Inputs()]
		switch {
		case r.err != nil || z.IsEmpty():
			return nil, nil
		case !t.Implicit && !z.Bounded():
			return nil, fmt.Errorf("the oracle %s has no finite Lipschitz constant, or no value at the centre of its domain, "+
				"so nothing bounds its values: state a constant, bound them by a constraint, or use the method tree", text.Safe(t.Info.Name))
		}
		box[t.columns[t.Inputs()]], t.Cells = z, []Box{slices.Clone(t.Domain)}
	}
	return box, nil
}

// inner returns the options of a search that serves this one.
func (r *Run) inner(tolerance float64) model.Options {
	options := r.options
	options.Tol, options.Gap, options.AbsGap = tolerance, options.Gap/2, options.AbsGap/2
	options.Progress, options.DebugSolution = nil, nil
	return options
}

func (r *Run) masterTolerance() float64 {
	return min(max(r.options.Tol/100, 1e-9), 1e-7, r.options.Tol)
}
