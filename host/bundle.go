package host

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/host/internal/launch"
	"github.com/lipsolve/lipsolve/internal/bundle"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

const programPrefix = "lipsolve-plugin-"

// Bundle makes a plugin part of this binary, under the name by which models ask for it. It still runs in a process of
// its own, since the binary starts itself again for it. The summary is its line in Plugins. Call Bundle before
// ServeIfPlugin, in the same way at every start of the program; a later call for a name replaces the earlier.
func Bundle(name, summary string, factory sdk.Factory) {
	bundle.Add(bundle.Plugin{Name: name, Summary: summary, Factory: factory, Foreign: true})
}

// ServeIfPlugin serves a bundled plugin, and never returns, if this process was started as one. Otherwise it returns
// at once. A program must call it at the start of main if it uses Bundle, or runs FMUs that log from threads of their
// own. Importing package lipsolve is enough for all else.
func ServeIfPlugin() { bundle.ServeInMain() }

// Plugin is a plugin that a model can name.
type Plugin struct {
	Name, Summary string
	// Path is empty for a bundled plugin.
	Path string
}

// Plugins lists the bundled plugins, then the programs lipsolve-plugin-NAME on PATH. It runs none of them.
func Plugins() []Plugin {
	var plugins []Plugin
	for _, p := range bundle.All() {
		plugins = append(plugins, Plugin{Name: p.Name, Summary: p.Summary})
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
	if bundled, ok := bundle.Find(spec.Plugin); ok {
		return bundled.Command()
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
