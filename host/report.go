package host

import (
	"fmt"
	"slices"

	"github.com/lipsolve/lipsolve/host/internal/journal"
	"github.com/lipsolve/lipsolve/model"
)

// Usage says what each oracle has cost so far, by its name.
func (h *Host) Usage() map[string]model.OracleUse {
	usage := make(map[string]model.OracleUse, len(h.oracles))
	for _, o := range h.oracles {
		use := o.use
		use.Restarts, use.RoundTrips = int(o.pool.restarts.Load()), int(o.pool.roundTrips.Load())
		if len(o.instances) > 0 {
			kin, label := o.busiestKin()
			use.Outputs = o.outputUses(kin, label)
			use.Sampled, use.Samples = thinnedSamples(kin)
		}
		usage[o.spec.Name] = use
	}
	return usage
}

func (o *oracle) outputUses(kin []*instance, label string) []model.OutputUse {
	uses := make([]model.OutputUse, o.instances[0].info.Outputs)
	for j := range uses {
		seen := seenIn(kin, j)
		lipschitz, slopes := 0.0, make([]float64, len(seen.Along))
		for _, in := range kin {
			known := &in.info.Known[j]
			lipschitz = max(lipschitz, known.L2)
			for i := range slopes {
				slopes[i] = max(slopes[i], known.Slopes[i].Mag())
			}
		}
		uses[j] = model.OutputUse{Name: o.outputName(j) + label, SteepestSeen: seen.L2, SlopesSeen: seen.Along, Lipschitz: ifFinite(lipschitz)}
		for _, slope := range slopes {
			uses[j].SlopesPromised = append(uses[j].SlopesPromised, ifFinite(slope))
		}
	}
	return uses
}

func ifFinite(x float64) *float64 {
	if !finite(x) {
		return nil
	}
	return &x
}

// thinnedSamples takes evenly from the evaluations of the instance that has most.
func thinnedSamples(kin []*instance) (name string, samples []model.Sample) {
	const mostSamples, mostNumbers = 200, 2000
	in := slices.MaxFunc(kin, func(a, b *instance) int { return a.samples.Len() - b.samples.Len() })
	rows := in.samples.Len()
	kept := min(rows, mostSamples, mostNumbers/(in.info.Inputs+in.info.Outputs))
	for i := range kept {
		row := int32(i * rows / kept)
		if value := in.samples.Value(row); value.Outcome != model.Skipped {
			samples = append(samples, model.Sample{
				X: slices.Clone(in.samples.X(row)), Y: slices.Clone(value.Y), Failed: value.Outcome == model.Failed,
			})
		}
	}
	return in.name(), samples
}

// Warnings returns what the user should know of the oracles' conduct, in lines that are safe to print.
func (h *Host) Warnings() []string {
	var warnings []string
	if h.journal != nil {
		warnings = damage(h.journal.Contents)
	}
	for _, o := range h.oracles {
		o.warningsLock.Lock()
		for _, warning := range o.warnings {
			warnings = append(warnings, o.spec.Name+": "+warning)
		}
		o.warningsLock.Unlock()
		if changed := o.data.check(); changed != nil {
			warnings = append(warnings, clean(fmt.Sprintf("%s: %v; if the oracle reads it, this result and the journal's new values are void", o.spec.Name, changed)))
		}
		if o.recorder != nil && o.recorder.failures > 0 {
			warnings = append(warnings, fmt.Sprintf("%s: %d failures were taken from the journal; --retry-failures tries them again",
				o.spec.Name, o.recorder.failures))
		}
		if o.use.Failed > 0 {
			warnings = append(warnings, fmt.Sprintf("%s: failed at %d of its points, first at %s", o.spec.Name, o.use.Failed, o.firstFailure))
		}
	}
	return warnings
}

func damage(contents *journal.Contents) []string {
	if contents.Damaged == 0 {
		return nil
	}
	return []string{fmt.Sprintf("the journal has %d damaged lines, which were passed over", contents.Damaged)}
}

// warn keeps the warnings sorted, so that which worker was first does not show.
func (o *oracle) warn(warning string) {
	warning = clean(warning)
	o.warningsLock.Lock()
	defer o.warningsLock.Unlock()
	if i, found := slices.BinarySearch(o.warnings, warning); !found {
		o.warnings = slices.Insert(o.warnings, i, warning)
		o.warnings = o.warnings[:min(len(o.warnings), maxWarnings)]
	}
}

func (o *oracle) warnAll(warnings []string) {
	for _, warning := range warnings {
		o.warn(warning)
	}
}
