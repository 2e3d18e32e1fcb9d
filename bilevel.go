package lipsolve

import (
	"github.com/lipsolve/lipsolve/algorithms/bilevel"
	"github.com/lipsolve/lipsolve/algorithms/bilevel/kkt"
	"github.com/lipsolve/lipsolve/algorithms/bilevel/valuecuts"
)

func init() {
	registerMethod(method{name: "auto", class: bilevelClass, solve: bilevel.Solve})
	registerMethod(method{name: "kkt", class: bilevelClass, solve: kkt.Solve})
	registerMethod(method{name: "value-cuts", class: bilevelClass, solve: valuecuts.Solve})
	registerVerifier(bilevelClass, bilevel.Verify)
}
