// Package scaffold writes a model with an oracle, for a user to start from.
package scaffold

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/internal/tomlmodel"
)

// Kinds are the kinds of oracle that there is a template for.
var Kinds = []string{"python", "go", "command"}

//go:embed templates
var templates embed.FS

// sdkFolder receives a copy of the SDK, so that the oracle needs no release of it and fits this program.
const sdkFolder = "lipsolve"

// files holds contents by slash-separated path.
type files map[string][]byte

// Repository holds go.mod, go.sum and the SDKs. The root package sets it.
var Repository fs.FS

// Write fills dir from a template, adds the SDK that its oracle needs, and overwrites nothing.
func Write(kind, dir string) error {
	if !slices.Contains(Kinds, kind) {
		return fmt.Errorf("the kind must be one of %s, not %s%s", strings.Join(Kinds, ", "), text.Quote(kind), text.Suggest(kind, Kinds))
	}
	f := files{"model.schema.json": tomlmodel.Schema}
	err := f.copy(templates, "templates/"+kind, ".")
	switch kind {
	case "python":
		err = errors.Join(err, f.copy(Repository, "sdk/python/src/lipsolve", sdkFolder))
	case "go":
		err = errors.Join(err, f.addModule(Repository))
	}
	if err != nil {
		return err
	}
	return f.write(dir)
}

// copy adds the files in a folder and below, but for tests. A Go file of a template is kept as text, so that it is no
// package of this module.
func (f files) copy(source fs.FS, from, to string) error {
	return fs.WalkDir(source, from, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasSuffix(name, "_test.go") {
			return err
		}
		target := strings.Replace(path.Join(to, strings.TrimPrefix(name, from+"/")), ".go.txt", ".go", 1)
		f[target], err = fs.ReadFile(source, name)
		return err
	})
}

// addModule adds the Go SDK, and a go.mod that takes it from there with the same versions of its dependencies.
func (f files) addModule(repository fs.FS) error {
	const module = "github.com/lipsolve/lipsolve"
	err := f.copy(repository, ".", sdkFolder)
	maps.DeleteFunc(f, func(name string, _ []byte) bool { return strings.HasPrefix(name, sdkFolder+"/sdk/python/") })
	own := bytes.Replace(f[sdkFolder+"/go.mod"], []byte("module "+module), []byte("module oracle"), 1)
	f["go.mod"] = fmt.Appendf(own, "\nrequire %s v0.0.0\n\nreplace %[1]s => ./%s\n", module, sdkFolder)
	f["go.sum"] = f[sdkFolder+"/go.sum"]
	return err
}

func (f files) write(dir string) error {
	names := slices.Sorted(maps.Keys(f))
	for _, name := range names {
		first, _, _ := strings.Cut(name, "/")
		if _, err := os.Lstat(filepath.Join(dir, first)); err == nil {
			return text.Errorf(filepath.Join(dir, first), 0, "this exists already, so nothing is written; name a new folder")
		}
	}
	for _, name := range names {
		target := filepath.Join(dir, filepath.FromSlash(name))
		err := os.MkdirAll(filepath.Dir(target), 0o777)
		if err == nil {
			err = os.WriteFile(target, f[name], 0o666)
		}
		if err != nil {
			return text.FileError(target, err)
		}
	}
	return nil
}
