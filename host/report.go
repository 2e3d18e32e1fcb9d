package host

import (
	"fmt"
	"slices"

	"github.com/lipsolve/lipsolve/model"
)

// Usage says what each oracle has cost so far, by its name.
func (h *Host) Usage() map[string]model.OracleUse {
	usage := make(map[string]model.OracleUse, len(h.oracles))
	for _, o := range h.oracles {
		use := o.use
		use.Restarts, use.RoundTrips = int(o.pool.restarts.Load()), int(o.pool.roundTrips.Load())
		usage[o.spec.Name] = use
	}
	return usage
}

// Warnings returns what the user should know of the oracles' conduct.
func (h *Host) Warnings() []string {
	var warnings []string
	for _, o := range h.oracles {
		o.warningsLock.Lock()
		for _, warning := range o.warnings {
			warnings = append(warnings, o.spec.Name+": "+warning)
		}
		o.warningsLock.Unlock()
		if o.use.Failed > 0 {
			warnings = append(warnings, fmt.Sprintf("%s: failed at %d of its points, first at %s", o.spec.Name, o.use.Failed, o.firstFailure))
		}
	}
	return warnings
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
