package lipsolve

import "github.com/lipsolve/lipsolve/algorithms/tree"

func init() {
	registerMethod(method{name: "tree", class: singleLevel, auto: true, solve: tree.Solve})
}
