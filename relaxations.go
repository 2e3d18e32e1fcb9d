package lipsolve

import (
	"github.com/lipsolve/lipsolve/algorithms/exclusion"
	"github.com/lipsolve/lipsolve/algorithms/slr"
)

// Both methods work on a gas network in pressures and flows, as their papers do.
func init() {
	registerMethod(method{name: "slr", class: singleLevel, asStated: true, solve: slr.Solve})
	registerMethod(method{name: "exclusion", class: singleLevel, asStated: true, solve: exclusion.Solve})
}
