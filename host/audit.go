package host

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/host/internal/audit"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

// A cheap plugin that vouches for itself would spend more on the audit than on its answers. After its first
// samples, its audit turns light and takes only one answer in so many; the stride is odd, so that it does not fall
// in step with the corners of boxes.
const (
	thoroughSamples = 256
	lightStride     = 7
)

var (
	costlyEffort = audit.Effort{Comparisons: 2048, Boxes: 256, Witnesses: 24}
	cheapEffort  = audit.Effort{Comparisons: 64, Boxes: 3, Witnesses: 4}
)

func (in *instance) startAudit(tolerance float64) {
	const largestFloor = 1e-10
	effort, floor := cheapEffort, largestFloor
	if in.info.Costly || in.oracle.surveying {
		effort = costlyEffort
	}
	effort.Curvature = in.oracle.surveying || in.reports&sdk.KindCurvature != 0 ||
		slices.ContainsFunc(in.info.Known, func(k model.Knowledge) bool { return k.Curvature != nil })
	if tolerance > 0 {
		floor = min(floor, tolerance/100)
	}
	in.auditor = audit.New(&in.samples, in.info.Known, effort, floor)
}

// auditsNext reports whether the audit takes the instance's next answer.
func (in *instance) auditsNext() bool {
	o := in.oracle
	if in.info.Costly || o.surveying || o.audited < thoroughSamples || in.stated {
		return true
	}
	if in.lightAnswers == 0 {
		in.auditor.Lighten()
	}
	in.lightAnswers++
	return in.lightAnswers%lightStride == 1
}

func (in *instance) auditSample(row int32) error {
	in.oracle.audited++
	if !in.auditsNext() {
		in.auditor.Remember(row)
		return nil
	}
	return in.contradiction(in.auditor.Sample(row))
}

func (h *Host) auditBoxes(batch *boxBatch) error {
	for _, o := range h.oracles {
		for _, i := range o.boxes {
			if in := h.instances[batch.boxes[i].Instance]; in.auditsNext() {
				if err := in.contradiction(in.auditor.Box(batch.boxes[i].X, batch.answers[i])); err != nil {
					return o.blame(err)
				}
			}
		}
	}
	return nil
}

// contradiction puts a finding, if there is one, into words.
func (in *instance) contradiction(f *audit.Finding) error {
	if f == nil {
		return nil
	}
	o := in.oracle
	values := make([]string, len(f.Rows))
	for i, row := range f.Rows {
		x, y, _ := in.samples.At(row)
		values[i] = fmt.Sprintf("%s = %v", in.showCall(x), y[f.Output])
	}
	subject, promiser := "", "the promise was"
	if in.info.Outputs > 1 {
		subject = "for the output " + o.spec.Outputs[f.Output] + ", "
	}
	if f.Box != nil {
		promiser = "on " + in.showBox(f.Box) + " its plugin promised"
	}
	err := brokenf("its values contradict its promise: %s%s %s, but %s %s. Correct the promise, or state `error` if the values are noisy or rounded",
		subject, joinWords(values), f.Shows, promiser, f.Promise)
	if !o.surveying {
		return err
	}
	if o.contradiction == nil {
		o.contradiction = o.blame(err)
	}
	return nil
}

// busiestKin returns the instances that have the same inputs and, together, the most samples: the slopes of others
// are in other units. If there are others, the label names the inputs.
func (o *oracle) busiestKin() (kin []*instance, label string) {
	labelOf := func(in *instance) string {
		if len(in.inputNames) == 0 {
			return "(" + strings.Join(numbered("x", in.info.Inputs), ", ") + ")"
		}
		return "(" + clean(strings.Join(in.inputNames, ", ")) + ")"
	}
	groups, samples := map[string][]*instance{}, map[string]int{}
	for _, in := range o.instances {
		own := labelOf(in)
		groups[own], samples[own] = append(groups[own], in), samples[own]+in.samples.Len()
		if label == "" || samples[own] > samples[label] {
			label = own
		}
	}
	if len(groups) == 1 {
		return o.instances, ""
	}
	return groups[label], label
}

// seenIn merges what the audits of instances with the same inputs saw of output j.
func seenIn(kin []*instance, j int) audit.Seen {
	n := kin[0].info.Inputs
	all := audit.Seen{Along: make([]float64, n), Curvature: make([]float64, n)}
	for _, in := range kin {
		seen := &in.auditor.Seen[j]
		all.Pairs += seen.Pairs
		all.L1, all.L2, all.LInf = max(all.L1, seen.L1), max(all.L2, seen.L2), max(all.LInf, seen.LInf)
		for i := range n {
			all.Along[i], all.Curvature[i] = max(all.Along[i], seen.Along[i]), max(all.Curvature[i], seen.Curvature[i])
		}
	}
	return all
}
