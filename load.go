// Package lipsolve finds proven global optima of mixed-integer problems whose nonlinear parts are black boxes.
//
// Load reads a model, and Solve solves it:
//
//	problem, err := lipsolve.Load("model.toml", lipsolve.WithSetting("solver.time_limit", "90s"))
//	...
//	result, err := lipsolve.Solve(ctx, problem)
//
// Bundled plugins run in child processes of the program that imports this package. Such a child serves its plugin
// while packages are initialised, and never reaches main.
package lipsolve

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/internal/tomlmodel"
	"github.com/lipsolve/lipsolve/model"
)

// LoadOption changes what Load reads.
type LoadOption func(*loading)

type loading struct {
	second   string
	configs  []string
	settings []tomlmodel.Setting
	sandbox  bool
}

// WithSecondFile names the .scn file of a GasLib network, or the .aux file of a bilevel MPS model.
func WithSecondFile(path string) LoadOption { return func(l *loading) { l.second = path } }

// WithConfig lays a TOML file over the model and over earlier such files.
func WithConfig(path string) LoadOption {
	return func(l *loading) { l.configs = append(l.configs, path) }
}

// WithSetting sets one key by its dotted path, such as "gas.scale", over all files. A value that is not TOML is text.
func WithSetting(key, value string) LoadOption {
	return func(l *loading) { l.settings = append(l.settings, tomlmodel.Setting{Key: key, Value: value}) }
}

// WithSandbox confines every oracle, and distrusts the model file: its grants, launcher and url do not count, and its
// paths cannot leave its folder.
func WithSandbox() LoadOption { return func(l *loading) { l.sandbox = true } }

// Load reads a model by the extension of its file. It starts no oracle.
func Load(path string, options ...LoadOption) (*model.Problem, error) {
	var l loading
	for _, option := range options {
		option(&l)
	}
	extension := strings.ToLower(filepath.Ext(path))
	r, ok := readers[extension]
	switch {
	case !ok:
		return nil, text.Errorf(path, 0, "the name of a model must end in one of %s",
			strings.Join(slices.Sorted(maps.Keys(readers)), ", "))
	case l.second != "" && !r.takesSecond:
		return nil, text.Errorf(l.second, 0, "a %s model takes no second file; settings go in --config", extension)
	}
	in := input{path: path, second: l.second, keys: l.document(path, extension)}
	if err := in.keys.Err(); err != nil {
		return nil, err
	}
	p, err := r.read(in)
	if err == nil {
		err = in.keys.Finish(p)
	}
	if err != nil {
		return nil, err
	}
	p.Name = filepath.Base(path)
	return p, nil
}

func (l *loading) document(path, extension string) *tomlmodel.Document {
	d := tomlmodel.Beside(path)
	if extension == ".toml" {
		d = tomlmodel.Open(path)
	}
	for _, config := range l.configs {
		d.Configure(config)
	}
	d.Set(l.settings)
	if l.sandbox {
		d.Set([]tomlmodel.Setting{{Key: "solver.sandbox", Value: "true"}})
	}
	return d
}
