package host

import "github.com/lipsolve/lipsolve/sdk"

type bundle struct {
	summary string
	factory sdk.Factory
}

var bundles = map[string]bundle{}

// Bundle makes a plugin part of this binary, which starts itself again to serve it. The summary says what the plugin
// computes and what it can report. Call it while packages are initialised, before ServeIfPlugin.
func Bundle(name, summary string, factory sdk.Factory) {
	bundles[name] = bundle{summary, factory}
}
