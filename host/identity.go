package host

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/lipsolve/lipsolve/host/internal/journal"
	"github.com/lipsolve/lipsolve/host/internal/launch"
	"github.com/lipsolve/lipsolve/internal/bundle"
	"github.com/lipsolve/lipsolve/model"
)

const (
	// maxFiles is the most files in a folder that a plugin names as its own.
	maxFiles = 100_000
	// maxHashed is how much of a file is read. Its size and time of change stand in for the rest.
	maxHashed = 1 << 30
)

// scriptExtensions mark files that an interpreter runs, and that so are never an oracle's output.
var scriptExtensions = strings.Fields(".py .sh .bash .pl .rb .r .jl .m .js .lua .tcl .jar .bat .cmd .ps1 .exe")

// fileState is a file that an oracle's command or params may name, as it was when the run began.
type fileState struct {
	path   string
	digest string      // empty if there is no such file
	info   fs.FileInfo // nil then too
	// input says that the oracle surely does not write it.
	input bool
}

func (f *fileState) changed() bool {
	now, err := os.Stat(f.path)
	if err != nil || !now.Mode().IsRegular() || f.info == nil {
		return (err == nil && now.Mode().IsRegular()) != (f.info != nil)
	}
	return now.Size() != f.info.Size() || !now.ModTime().Equal(f.info.ModTime())
}

// commandOf returns the command that the command plugin runs for an oracle, if it is that.
func commandOf(spec *model.Oracle) []string { return wordsIn(spec.Params["command"]) }

// wordsIn lists the strings in a value, however nested.
func wordsIn(value any) []string {
	var words []string
	switch value := value.(type) {
	case string:
		return []string{value}
	case []string:
		return value
	case []any:
		for _, entry := range value {
			words = append(words, wordsIn(entry)...)
		}
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(value)) {
			words = append(words, wordsIn(value[key])...)
		}
	}
	return words
}

// identify returns what decides the values of an instance, and the files that were looked at for it.
func (r *recorder) identify(in *instance) (*journal.Function, []string, error) {
	spec := &in.oracle.spec
	shared := maps.Clone(spec.Params)
	delete(shared, "keep_failed") // where failed runs go has no bearing on any value
	params, err := encodeParams(shared, in.spec.Params)
	if err != nil {
		return nil, nil, err
	}
	f := &journal.Function{
		Oracle: spec.Name, Instance: in.name(), Inputs: in.inputNames, Outputs: in.outputNames(), Files: map[string]string{},
		Setup: journal.Digest([]any{spec.Plugin, append([]string{}, spec.Program...), params, fmt.Sprintf("%q", spec.Env), in.info.Inputs, append([]string{}, spec.Outputs...)}),
	}
	if len(f.Inputs) == 0 {
		f.Inputs = numbered("x", in.info.Inputs)
	}
	names, err := r.filesOf(in, slices.Concat(spec.Program, wordsIn(shared), wordsIn(in.spec.Params)))
	for _, name := range names {
		if digest := r.files[name].digest; digest != "" {
			f.Files[name] = digest
		}
	}
	return f, names, err
}

func (in *instance) outputNames() []string {
	if len(in.oracle.spec.Outputs) > 0 {
		return in.oracle.spec.Outputs
	}
	return []string{in.oracle.spec.Name}
}

func numbered(prefix string, n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = fmt.Sprint(prefix, i+1)
	}
	return names
}

// filesOf looks at an instance's programs, at all that its words may name, and at what its plugin lists.
func (r *recorder) filesOf(in *instance, words []string) (names []string, err error) {
	spec := &in.oracle.spec
	note := func(name, path string, input bool) {
		if !filepath.IsAbs(path) {
			path = filepath.Join(spec.Dir, path)
		}
		if r.files[name] == nil && err == nil {
			r.files[name], err = r.look(path)
		}
		if err == nil {
			r.files[name].input = r.files[name].input || input
			names = append(names, name)
		}
	}
	commands := [][]string{spec.Program, commandOf(spec)}
	if _, bundled := bundle.Find(spec.Plugin); !bundled && spec.Plugin != "" {
		commands = append(commands, []string{programPrefix + spec.Plugin})
	}
	for _, command := range commands {
		if len(command) > 0 {
			if path, missing := launch.Find(command[0], spec.Dir); missing == nil {
				note(command[0], path, true)
			}
		}
	}
	for _, word := range slices.Concat(commands...) { // as in sh -c "./mesh && ./solve"
		words = append(words, strings.Fields(word)...)
	}
	for _, word := range words {
		if _, value, ok := strings.Cut(word, "="); ok && value != "" { // as in --mesh=FILE
			note(value, value, false)
		}
		note(word, word, slices.Contains(scriptExtensions, strings.ToLower(filepath.Ext(word))))
	}
	for _, listed := range in.files {
		if !filepath.IsAbs(listed) {
			listed = filepath.Join(spec.Dir, listed)
		}
		if (r.sandboxed || spec.Sandbox != nil) && !mayRead(spec, listed) {
			continue
		}
		paths, tooMany := expand(listed)
		if tooMany != nil {
			return nil, tooMany
		}
		for _, path := range paths {
			name := path
			if relative, outside := filepath.Rel(spec.Dir, path); outside == nil {
				name = relative
			}
			note(name, path, true)
		}
	}
	return names, err
}

// expand lists the files under a path that a plugin names.
func expand(path string) (paths []string, err error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []string{path}, nil
	}
	err = filepath.WalkDir(path+string(filepath.Separator), func(found string, _ fs.DirEntry, _ error) error {
		if paths = append(paths, found); len(paths) > maxFiles {
			return fmt.Errorf("%s holds more than %d files, which is too many to key a journal by", path, maxFiles)
		}
		return nil
	})
	return paths, err
}

// look takes the digest of a regular file, unless it is the journal itself.
func (r *recorder) look(path string) (*fileState, error) {
	state := &fileState{path: path}
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return state, nil //nolint:nilerr // most words name no file
	}
	if own, err := os.Stat(r.path); err == nil && os.SameFile(info, own) {
		return &fileState{input: true}, nil
	}
	// A program may be executable and not readable, and the files of /proc, which claim to be empty, may never end.
	state.info, state.digest = info, fmt.Sprint(info.Size(), "@", info.ModTime().UnixNano())
	if info.Size() == 0 {
		state.digest = "empty"
	} else if file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0); err == nil {
		defer func() { _ = file.Close() }()
		hash := sha256.New()
		if _, err := io.CopyN(hash, file, min(info.Size(), maxHashed)); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		if info.Size() <= maxHashed {
			state.digest = ""
		}
		state.digest += fmt.Sprintf("%.12x", hash.Sum(nil))
	}
	return state, nil
}
