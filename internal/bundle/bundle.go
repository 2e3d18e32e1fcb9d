// Package bundle lists the plugins that are part of this binary, which starts itself again to serve one.
package bundle

import (
	"fmt"
	"maps"
	"os"
	"runtime/debug"
	"slices"

	"github.com/lipsolve/lipsolve/sdk"
)

const (
	// A process that is started with earlyFlag serves its plugin while packages are initialised, and one with
	// mainFlag once main has begun.
	earlyFlag, mainFlag = "--lipsolve-plugin", "--lipsolve-plugin-in-main"
	// leafGCPercent spares a plugin with a tiny heap a collection for every few batches.
	leafGCPercent = 400
)

// Plugin is a bundled plugin.
type Plugin struct {
	// Summary says what it computes and what it can report.
	Name, Summary string
	Factory       sdk.Factory
	// Leaf says that it starts no programs, and so needs no parent process to clear up after it.
	Leaf bool
	// Native says that C code calls it back, perhaps from a thread of its own. Go holds such a call until main has
	// begun, so the plugin is served from there if the program allows.
	Native bool
	// Foreign says that it is no part of lipsolve, so that its values may change with every build.
	Foreign bool
}

var (
	plugins = map[string]Plugin{}
	// served holds the flags that this binary heeds, and with which it is safe to start again.
	served = map[string]bool{}
)

// Add bundles a plugin. It must be called before the plugin can be served.
func Add(p Plugin) { plugins[p.Name] = p }

// Find returns the plugin of that name.
func Find(name string) (Plugin, bool) {
	p, found := plugins[name]
	return p, found
}

// All lists the plugins by name.
func All() (all []Plugin) {
	for _, name := range slices.Sorted(maps.Keys(plugins)) {
		all = append(all, plugins[name])
	}
	return all
}

// ServeEarly serves a plugin, and never returns, if this process was started for it. It is called from init.
func ServeEarly() { serve(earlyFlag) }

// ServeInMain is ServeEarly for the start of main.
func ServeInMain() {
	serve(earlyFlag)
	serve(mainFlag)
}

func serve(flag string) {
	served[flag] = true
	if len(os.Args) != 3 || os.Args[1] != flag {
		return
	}
	if p, found := plugins[os.Args[2]]; found {
		if p.Leaf {
			debug.SetGCPercent(leafGCPercent)
		}
		sdk.Serve(p.Factory)
	}
}

// Command returns the command that serves the plugin.
func (p Plugin) Command() ([]string, error) {
	flag := earlyFlag
	if p.Foreign || p.Native && served[mainFlag] {
		flag = mainFlag
	}
	if !served[flag] {
		return nil, fmt.Errorf("this program bundles %q, but never calls host.ServeIfPlugin", p.Name)
	}
	self, err := os.Executable()
	return []string{self, flag, p.Name}, err
}
