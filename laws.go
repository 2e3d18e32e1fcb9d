package lipsolve

import (
	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/plugins/formula"
	"github.com/lipsolve/lipsolve/plugins/gaspipe"
)

func init() {
	host.BundleLeaf("gas-pipe", "a gas pipe, by the real-gas or Weymouth law; reports values, slopes, ranges and affine bounds", gaspipe.New)
	host.BundleLeaf("formula", "an expression as a black box; reports values, slopes and ranges", formula.New)
}
