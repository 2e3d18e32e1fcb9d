//go:build linux && (amd64 || arm64)

package sandbox

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// grantProgram lets a program and its interpreter be read, and returns the folders of PATH in which they were found.
//
// The program's own files are not trusted, so where they point, by a link or a #! line, counts only if that is on
// the host's PATH or is an installation of Python.
func (v *view) grantProgram(name string) (path []string) {
	named := true
	for range 4 { // scripts nest no deeper
		file, err := exec.LookPath(name)
		if err != nil || !filepath.IsAbs(file) {
			break
		}
		file = filepath.Clean(file)
		folder := filepath.Dir(file)
		onPath := slices.ContainsFunc(filepath.SplitList(os.Getenv("PATH")), func(entry string) bool { return filepath.Clean(entry) == folder })
		if onPath || named && !v.controls(file) {
			v.grantIfThere(file)
			v.grantInstallation(folder)
		}
		if onPath && !slices.Contains(systemPath, folder) {
			path = append(path, folder)
		}
		if resolved, _, err := resolve(file); err == nil && isPython(resolved) {
			v.grantIfThere(file)
			v.grantInstallation(filepath.Dir(resolved))
		}
		name, named = interpreterOf(file), false
	}
	return path
}

// controls reports whether a path starts, or passes through a link, in what is already granted.
func (v *view) controls(path string) bool {
	_, links, _ := resolve(path)
	for link := range links {
		if withinAny(link, v.Read) || withinAny(link, v.Write) {
			return true
		}
	}
	return withinAny(path, v.Read) || withinAny(path, v.Write)
}

// grantInstallation grants what goes with a folder of programs, if it is one of Python's or of pyenv's.
func (v *view) grantInstallation(folder string) {
	prefix := filepath.Dir(folder)
	var parts []string
	switch {
	case filepath.Base(folder) == "shims" && exists(prefix, "libexec/pyenv"):
		parts = strings.Fields("shims libexec bin pyenv.d plugins versions version")
	case exists(prefix, "pyvenv.cfg") || exists(prefix, "lib*/python3*/os.py"):
		parts = strings.Fields("bin lib lib64 pyvenv.cfg")
	}
	for _, part := range parts {
		if path := filepath.Join(prefix, part); !v.controls(path) {
			v.grantIfThere(path)
		}
	}
}

func isPython(file string) bool {
	return strings.HasPrefix(filepath.Base(file), "python") && exists(filepath.Dir(filepath.Dir(file)), "lib*/python3*/os.py")
}

func exists(folder, pattern string) bool {
	matches, _ := fs.Glob(os.DirFS(folder), pattern)
	return len(matches) > 0
}

// interpreterOf returns what a script's #! line runs, looking past env; or "".
func interpreterOf(file string) string {
	script, err := os.OpenFile(file, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return ""
	}
	defer func() { _ = script.Close() }()
	start := make([]byte, 256)
	n, _ := script.ReadAt(start, 0)
	line, _, _ := strings.Cut(string(start[:n]), "\n")
	line, isScript := strings.CutPrefix(line, "#!")
	for _, word := range strings.Fields(line) {
		if isScript && filepath.Base(word) != "env" && word[0] != '-' && !strings.Contains(word, "=") {
			return word
		}
	}
	return ""
}
