package fmu

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/lipsolve/lipsolve/internal/native"
	"github.com/lipsolve/lipsolve/internal/text"
)

// A unit is an unpacked FMU. It is shared by all instances, and stays loaded if it can: many FMUs crash when they are
// unloaded.
type unit struct {
	*description
	dir string
	*functions
	// spent says that the library has made the one instance that it can.
	spent bool
}

var units = struct {
	sync.Mutex
	open map[[2]string]*unit
}{open: map[[2]string]*unit{}}

func openUnit(path, scratch string) (*unit, error) {
	units.Lock()
	defer units.Unlock()
	key := [2]string{path, scratch}
	if u := units.open[key]; u != nil {
		return u, nil
	}
	dir, err := os.MkdirTemp(scratch, "fmu-")
	if err != nil {
		return nil, err
	}
	if err := unpack(path, dir); err != nil {
		return nil, err
	}
	data, err := text.ReadBytes(filepath.Join(dir, descriptionFile), maxDescription)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("it has no " + descriptionFile + " at its top")
	}
	if err != nil {
		return nil, errors.New(strings.TrimPrefix(err.Error(), dir+string(filepath.Separator)))
	}
	d, err := parseDescription(data)
	if err != nil {
		return nil, err
	}
	units.open[key] = &unit{description: d, dir: dir}
	return units.open[key], nil
}

// libraryThread runs all calls into FMUs, as some keep state by thread.
var libraryThread = sync.OnceValue(func() chan<- func() {
	calls := make(chan func())
	go func() {
		runtime.LockOSThread()
		for call := range calls {
			call()
		}
	}()
	return calls
})

func onLibraryThread(call func() error) error {
	result := make(chan error)
	libraryThread() <- func() { result <- call() }
	return <-result
}

func (u *unit) load() error {
	if u.functions != nil {
		return nil
	}
	path, err := u.binary()
	if err != nil {
		return err
	}
	if err := crashQuietly(); err != nil {
		return err
	}
	library, err := native.Open(path)
	if err != nil && strings.Contains(err.Error(), "symbol") && strings.Contains(err.Error(), "Py") {
		if err := loadPython(); err != nil {
			return fmt.Errorf("it needs Python's shared library, which python3 on PATH does not provide: %w", err)
		}
		library, err = native.Open(path)
	}
	if err != nil {
		return fmt.Errorf("its library cannot be loaded: %w", err)
	}
	u.functions, err = bind(library, u.fmi3)
	return err
}

// renew loads afresh a library that can make only one instance, since it may keep that one's state in global variables.
func (u *unit) renew() error {
	if u.spent {
		spent := u.library
		u.functions, u.spent = nil, false
		if err := spent.Close(); err != nil {
			return err
		}
	}
	return u.load()
}

// binary finds the library for this system, under the folder names of either version.
func (u *unit) binary() (string, error) {
	processor := map[string]string{"amd64": "x86_64", "arm64": "aarch64"}[runtime.GOARCH]
	folders, extension := []string{processor + "-" + runtime.GOOS, runtime.GOOS + "64"}, ".so"
	switch runtime.GOOS {
	case "darwin":
		extension = ".dylib"
	case "windows":
		folders[1], extension = "win64", ".dll"
	}
	name := u.CoSimulation.Identifier + extension
	for _, folder := range folders {
		path := filepath.Join(u.dir, "binaries", folder, name)
		if _, err := os.Stat(path); err == nil {
			return path, nil
		}
	}
	present, _ := fs.Glob(os.DirFS(u.dir), "binaries/*")
	return "", fmt.Errorf("it has no %s for %s, only %q; export it for this system", name, strings.Join(folders, " or "), present)
}

// loadPython serves FMUs that are written in Python: they expect the interpreter to be in the process already.
func loadPython() error {
	const script = "from sysconfig import get_config_var as v; print(v('LIBDIR') + '/' + v('INSTSONAME'))"
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	path, err := exec.CommandContext(ctx, "python3", "-I", "-c", script).Output()
	if err != nil {
		return err
	}
	return native.Preload(strings.TrimSpace(string(path)))
}
