package host

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

// Assumptions says what a proof takes on trust: one line, for people, for each output of each oracle that has
// something to assume. Call it after the search.
func (h *Host) Assumptions() []string {
	var lines []string
	for _, o := range h.oracles {
		if len(o.instances) == 0 {
			continue
		}
		for j := range o.instances[0].info.Outputs {
			if parts := o.assumed(j); len(parts) > 0 {
				lines = append(lines, o.outputName(j)+": "+strings.Join(parts, "; "))
			}
		}
	}
	return lines
}

func (o *oracle) outputName(j int) string {
	if len(o.spec.Outputs) > 1 {
		return o.spec.Name + "." + o.spec.Outputs[j]
	}
	return o.spec.Name
}

func (o *oracle) assumed(j int) []string {
	first := o.instances[0]
	if first.unknown[j] {
		return nil
	}
	var parts []string
	if first.info.Estimate[j] {
		parts = append(parts, "nothing is promised, so its constants are estimates")
	} else {
		parts = o.promised(j)
	}
	if bound := first.info.Error[j]; bound > 0 {
		parts = append(parts, "values within "+showNumber(bound)+" of the true ones")
	}
	if o.recorder != nil && o.recorder.values > 0 {
		parts = append(parts, fmt.Sprintf("%d values of earlier runs, from the journal, still hold", o.recorder.values))
	}
	if o.recorder != nil && o.recorder.imports > 0 {
		parts = append(parts, fmt.Sprintf("%d values imported into the journal are its own", o.recorder.imports))
	}
	kin, label := o.busiestKin()
	if seen := o.showSeen(kin, j); seen != "" {
		if label != "" {
			seen += " along " + label
		}
		parts = append(parts, seen)
	}
	return parts
}

// promised lists the promises about output j that the run may use, with their sources.
func (o *oracle) promised(j int) []string {
	var parts []string
	first := o.instances[0]
	if j < len(o.spec.Stated) {
		if stated := showPromise(o.spec.Stated[j], first.level); stated != "" {
			parts = append(parts, stated+", from the model file")
		}
	}
	var everywhere bool
	var reports sdk.Kinds
	for _, in := range o.instances {
		everywhere, reports = everywhere || in.declared[j] != nil, reports|in.reports
	}
	if everywhere && len(o.instances) == 1 {
		parts = append(parts, showKnowledge(first.declared[j])+", from the plugin")
	} else if everywhere {
		parts = append(parts, fmt.Sprintf("bounds on the whole domain of its %d instances, from the plugin", len(o.instances)))
	}
	if reports != 0 {
		parts = append(parts, showReports(reports, first.level)+", from the plugin")
	}
	return parts
}

// showSeen gives the slopes that the samples of output j show, in the terms of what was promised.
func (o *oracle) showSeen(kin []*instance, j int) string {
	seen := seenIn(kin, j)
	if seen.Pairs == 0 {
		return ""
	}
	var promise model.Promise
	if j < len(o.spec.Stated) {
		promise = o.spec.Stated[j]
	}
	switch {
	case promise.Lipschitz != nil && promise.Norm == "1":
		return "largest slope seen " + showRough(seen.L1)
	case promise.Lipschitz != nil && promise.Norm == "inf":
		return "largest slope seen " + showRough(seen.LInf)
	case promise.Lipschitz != nil || len(seen.Along) < 2 || slices.Max(seen.Along) == 0:
		return "largest slope seen " + showRough(seen.L2)
	}
	return "largest slopes seen " + showList(seen.Along, showRough)
}

func showRough(x float64) string { return showNumber(rounded(x, 4)) }

func rounded(x float64, digits int) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return short
}

func showPromise(p model.Promise, level model.Level) string {
	var parts []string
	if p.Lipschitz != nil {
		parts = append(parts, showConstant(*p.Lipschitz, p.Norm))
	}
	if len(p.PerInput) > 0 {
		parts = append(parts, "Lipschitz constants "+showList(p.PerInput, showNumber))
	}
	if len(p.Slopes) > 0 {
		parts = append(parts, "slopes "+showList(p.Slopes, showSlope))
	}
	if len(p.Curvature) > 0 && level == model.LevelAll {
		parts = append(parts, "curvature "+showList(p.Curvature, showNumber))
	}
	return joinWords(parts)
}

func showKnowledge(k *model.Knowledge) string {
	var parts []string
	if finite(k.LInf) && k.LInf == k.L2 && len(k.Slopes) > 1 {
		parts = append(parts, showConstant(k.LInf, "inf"))
	} else if finite(k.L2) {
		parts = append(parts, showConstant(k.L2, "2"))
	}
	if slices.ContainsFunc(k.Slopes, func(slope model.Interval) bool { return slope != symmetric(k.L2) }) {
		parts = append(parts, "slopes "+showList(k.Slopes, showSlope))
	}
	if k.Curvature != nil {
		parts = append(parts, "curvature "+showList(k.Curvature, showNumber))
	}
	if finite(k.Range.Lo) || finite(k.Range.Hi) {
		parts = append(parts, "values in "+showSlope(k.Range))
	}
	if len(k.Below)+len(k.Above) > 0 {
		parts = append(parts, "affine bounds")
	}
	return joinWords(parts)
}

func showReports(reports sdk.Kinds, level model.Level) string {
	switch level {
	case model.LevelLipschitz:
		return "Lipschitz constants on the domain of each call"
	case model.LevelLocal:
		reports = sdk.KindLipschitz
	}
	var parts []string
	for i, name := range []string{"Lipschitz constants", "slope ranges", "curvature", "value ranges", "affine bounds"} {
		if reports&(1<<i) != 0 {
			parts = append(parts, name)
		}
	}
	return joinWords(parts) + " box by box"
}

func showConstant(constant float64, norm string) string {
	if norm == "" || norm == "2" {
		return "Lipschitz constant " + showNumber(constant)
	}
	return fmt.Sprintf("Lipschitz constant %s in the %s-norm", showNumber(constant), norm)
}

// showNumber writes a number as a model file would.
func showNumber(x float64) string {
	return strings.ToLower(strings.TrimPrefix(strconv.FormatFloat(x+0, 'g', 10, 64), "+"))
}

func showSlope(r model.Interval) string { return showList([]float64{r.Lo, r.Hi}, showNumber) }

func showList[T any](list []T, show func(T) string) string {
	entries := make([]string, len(list))
	for i, entry := range list {
		entries[i] = show(entry)
	}
	return "[" + strings.Join(entries, ", ") + "]"
}

func joinWords(words []string) string {
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " and " + words[last]
	}
	return strings.Join(words, "")
}
