package lipsolve

import (
	"github.com/lipsolve/lipsolve/algorithms/bilevel"
	"github.com/lipsolve/lipsolve/algorithms/bilevel/kkt"
	"github.com/lipsolve/lipsolve/algorithms/bilevel/outer"
	"github.com/lipsolve/lipsolve/algorithms/bilevel/sandwich"
	"github.com/lipsolve/lipsolve/algorithms/bilevel/valuecuts"
	"github.com/lipsolve/lipsolve/algorithms/bilevel/valuefunction"
	"github.com/lipsolve/lipsolve/internal/bundle"
	plugin "github.com/lipsolve/lipsolve/plugins/valuefunction"
)

func init() {
	registerMethod(method{name: "auto", class: bilevelClass, solve: bilevel.Solve})
	registerMethod(method{name: "kkt", class: bilevelClass, solve: kkt.Solve})
	registerMethod(method{name: "value-cuts", class: bilevelClass, solve: valuecuts.Solve})
	registerMethod(method{name: "value-function", class: bilevelClass, solve: valuefunction.Solve})
	registerMethod(method{name: "sandwich", class: bilevelClass, solve: sandwich.Solve})
	registerMethod(method{name: "oa-multi", class: bilevelClass, solve: outer.Solve})
	registerMethod(method{name: "oa-single", class: bilevelClass, solve: outer.Solve})
	bundle.Add(bundle.Plugin{
		Name: "value-function", Factory: plugin.New, Leaf: true,
		Summary: "the optimal value of a parametric problem; reports its error, Lipschitz constants, slopes and affine bounds per box",
	})
	registerVerifier(bilevelClass, bilevel.Verify)
}
