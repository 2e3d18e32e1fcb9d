package lipsolve

import (
	"github.com/lipsolve/lipsolve/internal/bundle"
	"github.com/lipsolve/lipsolve/plugins/formula"
	"github.com/lipsolve/lipsolve/plugins/gaspipe"
)

func init() {
	bundle.Add(bundle.Plugin{
		Name: "gas-pipe", Factory: gaspipe.New, Leaf: true,
		Summary: "a gas pipe, by the real-gas or Weymouth law; reports values, slopes, ranges and affine bounds",
	})
	bundle.Add(bundle.Plugin{
		Name: "formula", Factory: formula.New, Leaf: true,
		Summary: "an expression as a black box; reports values, slopes and ranges",
	})
}
