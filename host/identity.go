package host

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/lipsolve/lipsolve/host/internal/journal"
	"github.com/lipsolve/lipsolve/host/internal/launch"
	"github.com/lipsolve/lipsolve/model"
)

// scriptExtensions mark files that an interpreter runs, and that so are never an oracle's output.
var scriptExtensions = strings.Fields(".py .sh .bash .pl .rb .r .jl .m .js .lua .tcl .jar .bat .cmd .ps1 .exe")

func isScript(word string) bool {
	return slices.Contains(scriptExtensions, strings.ToLower(filepath.Ext(word)))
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
	// Whole numbers are spelled differently, and Dakota's files list them last.
	whole := make([]bool, in.info.Inputs)
	copy(whole, in.spec.Integer)
	setup := []any{spec.Plugin, fmt.Sprintf("%q %q %q", spec.Program, spec.Env, spec.Outputs), params, whole}
	if in.oracle.pool.foreign { // it may choose its function by the name
		setup = append(setup, in.name())
	}
	f := &journal.Function{
		Oracle: spec.Name, Instance: in.name(), Inputs: in.inputNames, Outputs: in.outputNames(), Files: map[string]string{},
		Setup: journal.Digest(setup),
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
	note := func(name, path string, input bool, look func(string) (*fileState, error)) {
		if !utf8.ValidString(name) { // the journal is text
			name = strconv.Quote(name)
		}
		if r.files[name] == nil && err == nil {
			r.files[name], err = look(inFolder(spec.Dir, path))
		}
		if err == nil {
			r.files[name].input = r.files[name].input || input
			names = append(names, name)
		}
	}
	for _, listed := range in.files {
		name := listed
		if relative, outside := filepath.Rel(spec.Dir, listed); outside == nil {
			name = relative
		}
		if isFolder(listed) {
			name += "/"
		}
		note(name, listed, true, r.digests.tree)
	}
	commands := [][]string{spec.Program, commandOf(spec)}
	switch {
	case in.oracle.pool.foreign && in.oracle.pool.inThisBinary:
		self, unknown := os.Executable()
		err = errors.Join(err, unknown)
		note("this program", self, true, r.digests.file)
	case !in.oracle.pool.inThisBinary && spec.Plugin != "":
		commands = append(commands, []string{programPrefix + spec.Plugin})
	}
	for _, command := range commands {
		if len(command) > 0 {
			if path, missing := launch.Find(command[0], spec.Dir); missing == nil {
				note(command[0], path, true, r.digests.file)
			}
		}
	}
	for _, word := range slices.Concat(commands...) { // as in sh -c "./mesh && ./solve"
		words = append(words, strings.Fields(word)...)
	}
	for _, word := range words {
		if _, value, ok := strings.Cut(word, "="); ok && value != "" { // as in --mesh=FILE
			note(value, value, false, r.digests.file)
		}
		note(word, word, isScript(word), r.digests.file)
	}
	return names, err
}
