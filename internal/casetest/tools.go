// Package casetest gives tests the built program, outside tools, and the tables of cases beside the repository.
package casetest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/rogpeppe/go-internal/lockedfile"
)

// root is found as the tests start, before any of them changes the working directory.
var root = func() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
}()

// Root returns the repository's folder.
func Root() string { return root }

// Missing skips a test that lacks something, or fails it if CI is true.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Shared returns the path of a file in the folder "shared" beside the repository; see Missing.
func Shared(t testing.TB, elements ...string) string {
	t.Helper()
	path := filepath.Join(append([]string{filepath.Dir(root), "shared"}, elements...)...)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "the benchmark files are not beside the repository: %v", err)
	}
	return path
}

// Tool returns the path of a program on PATH; see Missing.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "%s is not installed; `make test` installs it", name)
	}
	return path
}

// Python returns the path of python3, which must have the given modules; see Missing.
func Python(t testing.TB, modules ...string) string {
	t.Helper()
	python := Tool(t, "python3")
	const probe = "import importlib.util, sys; sys.exit(importlib.util.find_spec(sys.argv[1]) is None)"
	for _, module := range modules {
		if exec.Command(python, "-c", probe, module).Run() != nil {
			Missing(t, "%s lacks the module %s; `make test` installs it", python, module)
		}
	}
	return python
}

// Binary returns the path of lipsolve, built from the repository. The tests of all packages share one build.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

var build = sync.OnceValues(func() (string, error) {
	dir := filepath.Join(root, ".tools", "test")
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	unlock, err := lockedfile.MutexAt(filepath.Join(dir, "lock")).Lock()
	if err != nil {
		return "", err
	}
	defer unlock()
	path := filepath.Join(dir, "lipsolve")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	command := exec.Command("go", "build", "-buildvcs=false", "-o", path, "./cmd/lipsolve")
	command.Dir = root
	if output, err := command.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building lipsolve: %w\n%s", err, output)
	}
	return path, nil
})
