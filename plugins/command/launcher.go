package command

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/process"
)

// A launcher starts the program in a new folder that holds its side files.
type launcher struct {
	*settings
	program   string
	args      []string
	sideFiles []sideFile
}

// A sideFile is a file or folder of the user's that each run finds under its base name.
type sideFile struct {
	source string
	link   bool
}

func newLauncher(s *settings) (*launcher, error) {
	program, err := findProgram(s)
	if err != nil {
		return nil, err
	}
	l := &launcher{settings: s, program: program}
	if err := errors.Join(l.addSideFiles("files", s.Files, false), l.addSideFiles("links", s.Links, true)); err != nil {
		return nil, err
	}
	for _, arg := range s.Command[1:] {
		l.args = append(l.args, l.anchor(arg))
	}
	return l, l.checkScript()
}

// addSideFiles leaves out what a run writes: a copy of old results must not pass for new ones.
func (l *launcher) addSideFiles(key string, names []string, link bool) error {
	for _, name := range names {
		sources := l.expand(name)
		if len(sources) == 0 {
			return fmt.Errorf("%s names %q, but there is no %s", key, name, l.path(name))
		}
		for _, source := range sources {
			base := filepath.Base(source)
			if i := l.sideFileIndex(base); i >= 0 && l.sideFiles[i].source != source {
				return fmt.Errorf("%s and %s would have the same name in the run's folder", l.sideFiles[i].source, source)
			}
			if !l.provides(base) && source != l.path(l.KeepFailed) {
				l.sideFiles = append(l.sideFiles, sideFile{source, link})
			}
		}
	}
	return nil
}

// expand returns the files that a name stands for. Its last part may hold wildcards.
func (l *launcher) expand(name string) []string {
	path := l.path(name)
	if _, err := os.Stat(path); err == nil {
		return []string{path}
	}
	folder, wildcard := filepath.Split(path)
	entries, _ := os.ReadDir(folder)
	var paths []string
	for _, entry := range entries {
		if ok, _ := filepath.Match(wildcard, entry.Name()); ok {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return paths
}

func (l *launcher) sideFileIndex(name string) int {
	return slices.IndexFunc(l.sideFiles, func(f sideFile) bool { return filepath.Base(f.source) == name })
}

// provides reports whether a run has its own file of that name.
func (l *launcher) provides(name string) bool {
	name = filepath.Clean(name)
	top, _, _ := strings.Cut(name, string(filepath.Separator))
	return name == filepath.Clean(l.ResultsFile) || name == filepath.Clean(l.ParametersFile) || l.sideFileIndex(top) >= 0 ||
		slices.ContainsFunc(l.Deck, func(deck string) bool { return filledName(deck) == name })
}

// anchor makes an argument that names one of the user's files valid from a run's folder. A bare word may be a file's
// name by chance, so it stays as it is and the file comes to the run.
func (l *launcher) anchor(arg string) string {
	option, name := "", arg
	if i := strings.IndexByte(arg, '='); i >= 0 && strings.HasPrefix(arg, "-") {
		option, name = arg[:i+1], arg[i+1:]
	}
	if filepath.Clean(name) == "." || filepath.IsAbs(name) || l.provides(name) {
		return arg
	}
	info, err := os.Stat(l.path(name))
	switch {
	case err != nil:
	case strings.ContainsAny(name, `./\`):
		return option + l.path(name)
	case info.Mode().IsRegular():
		l.sideFiles = append(l.sideFiles, sideFile{l.path(name), true})
	}
	return arg
}

// inputFiles lists the user's files and folders that decide the values, for the journal.
func (l *launcher) inputFiles() []string {
	files := []string{l.program}
	for _, deck := range l.Deck {
		files = append(files, l.path(deck))
	}
	for _, f := range l.sideFiles {
		files = append(files, f.source)
	}
	return files
}

// command returns the program's call in a run's folder. Python and gfortran are asked not to hold their output back.
func (l *launcher) command(dir folder, args ...string) *exec.Cmd {
	cmd := exec.Command(l.program, slices.Concat(l.args, args)...)
	cmd.Dir = string(dir)
	cmd.Env = cmd.Environ()
	if l.Protocol == "stream" {
		cmd.Env = append([]string{"PYTHONUNBUFFERED=1", "GFORTRAN_UNBUFFERED_PRECONNECTED=y"}, cmd.Env...)
	}
	return cmd
}

func (l *launcher) start(cmd *exec.Cmd) (*process.Tree, error) {
	tree, err := process.Start(cmd)
	if err != nil {
		return nil, startError(l.program, err)
	}
	return tree, nil
}

// stopped explains why a context ended a run.
func stopped(ctx context.Context) error {
	if errors.Is(context.Cause(ctx), context.DeadlineExceeded) {
		return errors.New("the program timed out and was killed")
	}
	return context.Cause(ctx)
}
