package host

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/host/internal/launch"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

const (
	programPrefix = "lipsolve-plugin-"
	pluginFlag    = "--lipsolve-plugin"
	// leafGCPercent spares a plugin with a tiny heap a collection for every few batches.
	leafGCPercent = 400
)

type bundle struct {
	summary string
	factory sdk.Factory
	leaf    bool
}

var (
	bundles = map[string]bundle{}
	// serving says that this binary calls ServeIfPlugin, so that starting it again is safe.
	serving bool
)

// Bundle makes a plugin part of this binary, which starts itself again to serve it. The summary says what the plugin
// computes and what it can report. Call it while packages are initialised, before ServeIfPlugin.
func Bundle(name, summary string, factory sdk.Factory) {
	bundles[name] = bundle{summary: summary, factory: factory}
}

// BundleLeaf is Bundle for a plugin that starts no programs. It starts sooner, as it needs no parent process to clear
// up after it.
func BundleLeaf(name, summary string, factory sdk.Factory) {
	bundles[name] = bundle{summary: summary, factory: factory, leaf: true}
}

// ServeIfPlugin serves a bundled plugin, and never returns, if this process was started as one. Package lipsolve
// calls it as it is initialised. A program that bundles more plugins calls it again, before it does anything else.
func ServeIfPlugin() {
	serving = true
	if len(os.Args) == 3 && os.Args[1] == pluginFlag {
		if b, ok := bundles[os.Args[2]]; ok {
			if b.leaf {
				debug.SetGCPercent(leafGCPercent)
			}
			sdk.Serve(b.factory)
		}
	}
}

// Plugin is a plugin that a model can name.
type Plugin struct {
	Name, Summary string
	// Path is empty for a bundled plugin.
	Path string
}

// Plugins lists the bundled plugins, then the programs lipsolve-plugin-NAME on PATH. It runs none of them.
func Plugins() []Plugin {
	var plugins []Plugin
	for _, name := range slices.Sorted(maps.Keys(bundles)) {
		plugins = append(plugins, Plugin{Name: name, Summary: bundles[name].summary})
	}
	for _, folder := range filepath.SplitList(os.Getenv("PATH")) {
		entries, _ := os.ReadDir(folder)
		for _, entry := range entries {
			name, ok := strings.CutPrefix(entry.Name(), programPrefix)
			if runtime.GOOS == "windows" {
				name = strings.TrimSuffix(name, filepath.Ext(name))
			}
			if !ok || slices.ContainsFunc(plugins, func(p Plugin) bool { return p.Name == name }) {
				continue
			}
			if path, err := launch.Find(programPrefix+name, ""); err == nil {
				summary := "what it reports depends on its params; `lipsolve check` shows it for a model"
				plugins = append(plugins, Plugin{Name: name, Summary: summary, Path: path})
			}
		}
	}
	return plugins
}

// program returns the command that serves an oracle.
func program(spec *model.Oracle) ([]string, error) {
	if len(spec.Program) > 0 {
		return spec.Program, nil
	}
	if _, ok := bundles[spec.Plugin]; ok {
		if !serving {
			return nil, fmt.Errorf("this program bundles %q, but never calls host.ServeIfPlugin", spec.Plugin)
		}
		self, err := os.Executable()
		return []string{self, pluginFlag, spec.Plugin}, err
	}
	if strings.ContainsAny(spec.Plugin, `/\`) {
		return nil, fmt.Errorf("a program is named in a list: plugin = [%q]", spec.Plugin)
	}
	path, err := launch.Find(programPrefix+spec.Plugin, "")
	if err != nil {
		var names []string
		for _, plugin := range Plugins() {
			names = append(names, plugin.Name)
		}
		return nil, fmt.Errorf("no plugin %q is bundled, and no program %s is on PATH%s",
			spec.Plugin, text.Safe(programPrefix+spec.Plugin), text.Suggest(spec.Plugin, names))
	}
	return []string{path}, nil
}
