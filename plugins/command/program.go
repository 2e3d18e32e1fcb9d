package command

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// findProgram looks in the model's folder, then on PATH, and checks that the system could start what it finds.
func findProgram(s *settings) (string, error) {
	name := s.Command[0]
	local := s.path(name)
	path, err := exec.LookPath(local)
	if err != nil && filepath.Base(name) == name {
		path, err = exec.LookPath(name)
	}
	if err == nil {
		return path, checkShebang(path)
	}
	switch info, statErr := os.Stat(local); {
	case statErr == nil && info.IsDir():
		return "", fmt.Errorf("the program %s is a folder", local)
	case statErr == nil:
		return "", fmt.Errorf("the program %s is not executable; run chmod +x on it, or put its interpreter first in command", local)
	case !errors.Is(statErr, fs.ErrNotExist):
		return "", fmt.Errorf("the program %q cannot be reached: %w", name, statErr)
	case strings.Contains(name, " ") && len(s.Command) == 1:
		return "", fmt.Errorf("the program %q was not found; no shell splits it, so give each argument as a string of its own", name)
	case filepath.Base(name) == name:
		return "", fmt.Errorf("the program %q was not found in %s or on PATH", name, s.Dir)
	}
	return "", fmt.Errorf("the program %q was not found: there is no %s", name, local)
}

// checkShebang names the faults of a script's first line, which the system reports only as a missing file.
func checkShebang(path string) error {
	head := readHead(path)
	if bytes.HasPrefix(head, []byte("\ufeff#!")) {
		return fmt.Errorf("the script %s has a byte-order mark before its #! line; save it as UTF-8 without one", path)
	}
	line, isScript := strings.CutPrefix(string(head), "#!")
	if !isScript {
		return nil
	}
	if line, _, _ = strings.Cut(line, "\n"); strings.Contains(line, "\r") {
		return fmt.Errorf("the script %s has Windows line endings (CRLF), which break its #! line; convert it with dos2unix", path)
	}
	words := strings.Fields(line)
	if len(words) == 0 {
		return nil
	}
	needed := words[:1]
	if filepath.Base(words[0]) == "env" && len(words) == 2 && !strings.HasPrefix(words[1], "-") {
		needed = words
	}
	for _, interpreter := range needed {
		if _, err := exec.LookPath(interpreter); err != nil {
			return fmt.Errorf("the script %s needs the interpreter %q, which was not found", path, interpreter)
		}
	}
	return nil
}

// readHead returns as much as the kernel reads of a #! line, or nothing: a program need not be readable.
func readHead(path string) []byte {
	f, err := openRegular(os.OpenFile, path)
	if err != nil {
		return nil
	}
	defer f.Close()
	head, _ := io.ReadAll(io.LimitReader(f, 256))
	return head
}

var scriptExtensions = []string{".py", ".sh", ".jl", ".r", ".pl", ".rb", ".js", ".lua"}

// checkScript catches ["python3", "missing.py"], which would fail at every point.
func (l *launcher) checkScript() error {
	if len(l.Command) < 2 {
		return nil
	}
	script := l.Command[1]
	if !slices.Contains(scriptExtensions, strings.ToLower(filepath.Ext(script))) ||
		strings.HasPrefix(script, "-") || l.provides(script) {
		return nil
	}
	if _, err := os.Stat(l.path(script)); errors.Is(err, fs.ErrNotExist) {
		if _, err := exec.LookPath(script); err != nil {
			return fmt.Errorf("the script %q was not found: there is no %s", script, l.path(script))
		}
	}
	return nil
}

// startError explains why the system refused to start the program.
func startError(program string, err error) error {
	switch {
	case errors.Is(err, syscall.ENOEXEC):
		return fatalf("%s is not a program for this system; if it is a script, it needs a #! line", program)
	case errors.Is(err, fs.ErrNotExist):
		return fatalf("%s cannot start: it or its loader is missing", program)
	case errors.Is(err, syscall.EAGAIN), errors.Is(err, syscall.ENOMEM), errors.Is(err, syscall.ETXTBSY):
		return crash{err}
	}
	return fatal{err}
}

// notFoundStatus is the exit status with which shells and the dynamic loader report a missing program or library.
const notFoundStatus = 127

// exitError describes how a program ended; it is nil for status 0.
func exitError(state *os.ProcessState, stderr string) error {
	switch {
	case state.Success():
		return nil
	case state.ExitCode() == notFoundStatus && (strings.Contains(stderr, "not found") || strings.Contains(stderr, "No such file")):
		return fatalf("the program needs another program or a library that is missing")
	}
	return crash{fmt.Errorf("the program ended with %v", state)}
}
