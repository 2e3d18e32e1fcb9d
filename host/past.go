package host

import (
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// auditPast audits the values in the journal that this run did not ask for: a constant that is too small leads the
// search away from the very points that refute it. They are left until the end, so that a resumed run retraces its
// steps.
func (h *Host) auditPast() error {
	for _, problem := range h.problems {
		for in, domains := range h.domainsWithAPast(problem) {
			for _, domain := range domains {
				if err := h.instances[in].auditPast(domain); err != nil {
					return h.instances[in].oracle.blame(err)
				}
			}
		}
	}
	return nil
}

// domainsWithAPast returns, by instance, the boxes in which a problem may call the costly ones that the journal knows.
// A promise says nothing of the points that other bounds once allowed.
func (h *Host) domainsWithAPast(problem *model.Problem) [][][]model.Interval {
	hasPast := func(in *instance) bool { return in.info.Costly && len(in.histories) > 0 }
	if !slices.ContainsFunc(h.instances, hasPast) {
		return nil
	}
	bounds := make([]model.Interval, len(problem.Variables))
	for j, v := range problem.Variables {
		bounds[j] = interval.New(v.Lower, v.Upper)
	}
	domains := make([][][]model.Interval, len(h.instances))
	for _, step := range tapeOf(problem).Steps {
		if step.Op != expr.OpCall || !hasPast(h.instances[step.Index]) {
			continue
		}
		var domain []model.Interval
		for _, argument := range expr.NewTape(step.Args...).Enclose(bounds, nil) {
			domain = append(domain, argument.Value)
		}
		if !slices.ContainsFunc(domain, func(side model.Interval) bool { return !side.Bounded() }) {
			domains[step.Index] = append(domains[step.Index], domain)
		}
	}
	return domains
}

func (in *instance) auditPast(domain []model.Interval) error {
	for _, history := range in.histories {
		for i := range history.Len() {
			record := history.Record(i)
			if record.Outcome != model.Defined || !slices.EqualFunc(domain, record.X, model.Interval.Has) {
				continue
			}
			j := job{in: in, row: in.samples.Row(record.X)}
			if in.samples.Outcome(j.row) != model.Skipped {
				continue
			}
			j.define(record.Y, record.Error)
			if err := j.file(); err != nil {
				return err
			}
		}
	}
	return nil
}
