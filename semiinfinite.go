package lipsolve

import (
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/discretize"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/existence"
)

func init() {
	registerMethod(method{name: "auto", class: semiInfinite, solve: semiinfinite.Solve})
	registerMethod(method{name: "existence", class: semiInfinite, solve: existence.Solve})
	registerMethod(method{name: "discretize", class: semiInfinite, solve: discretize.Solve})
	registerVerifier(semiInfinite, semiinfinite.Verify)
}
