// Package highs solves LPs and MILPs with HiGHS, whose shared library it loads on first use, without cgo.
package highs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/ebitengine/purego"

	"github.com/lipsolve/lipsolve/internal/native"
)

const (
	locationVariable = "LIPSOLVE_HIGHS"
	oldestMinor      = 9 // of major version 1
	advice           = "install it with `conda install -c conda-forge highs` or `python3 -m pip install highsbox`, or set " + locationVariable + " to its shared library"
)

// api is the part of highs_c_api.h in use. HighsInt is int32, which loading checks.
type api struct {
	version string

	create                                          func() uintptr
	destroy                                         func(h uintptr)
	versionMajor, versionMinor, versionPatch        func() int32
	sizeofInt, clearModel, run, status, resetClocks func(h uintptr) int32
	infinity                                        func(h uintptr) float64

	setInt, setBool func(h uintptr, option string, value int32) int32
	setFloat        func(h uintptr, option string, value float64) int32
	setString       func(h uintptr, option, value string) int32
	intInfo         func(h uintptr, name string, value *int32) int32
	int64Info       func(h uintptr, name string, value *int64) int32
	floatInfo       func(h uintptr, name string, value *float64) int32

	addColumns      func(h uintptr, count int32, cost, lower, upper []float64, entries int32, start, index []int32, value []float64) int32
	addRows         func(h uintptr, count int32, lower, upper []float64, entries int32, start, index []int32, value []float64) int32
	deleteRows      func(h uintptr, mask []int32) int32
	changeCosts     func(h uintptr, first, last int32, cost []float64) int32
	changeBounds    func(h uintptr, first, last int32, lower, upper []float64) int32
	changeRowBounds func(h uintptr, row int32, lower, upper float64) int32
	changeTypes     func(h uintptr, first, last int32, types []int32) int32

	basis, setBasis    func(h uintptr, columns, rows []int32) int32
	solution           func(h uintptr, point, reducedCosts, activities, duals []float64) int32
	setStart           func(h uintptr, count int32, index []int32, value []float64) int32
	dualRay, primalRay func(h uintptr, found *int32, ray []float64) int32

	setCallback   func(h, callback, data uintptr) int32
	startCallback func(h uintptr, kind int32) int32
	callback      uintptr
}

type symbol struct {
	name     string
	function any
}

func (c *api) symbols() []symbol {
	return []symbol{
		{"create", &c.create}, {"destroy", &c.destroy}, {"getSizeofHighsInt", &c.sizeofInt}, {"getInfinity", &c.infinity},
		{"clearModel", &c.clearModel}, {"run", &c.run}, {"getModelStatus", &c.status}, {"zeroAllClocks", &c.resetClocks},
		{"setIntOptionValue", &c.setInt}, {"setBoolOptionValue", &c.setBool}, {"setDoubleOptionValue", &c.setFloat},
		{"setStringOptionValue", &c.setString}, {"getIntInfoValue", &c.intInfo}, {"getInt64InfoValue", &c.int64Info},
		{"getDoubleInfoValue", &c.floatInfo}, {"addCols", &c.addColumns}, {"addRows", &c.addRows},
		{"deleteRowsByMask", &c.deleteRows}, {"changeColsCostByRange", &c.changeCosts},
		{"changeColsBoundsByRange", &c.changeBounds}, {"changeRowBounds", &c.changeRowBounds},
		{"changeColsIntegralityByRange", &c.changeTypes}, {"getBasis", &c.basis}, {"setBasis", &c.setBasis},
		{"getSolution", &c.solution}, {"setSparseSolution", &c.setStart}, {"getDualRay", &c.dualRay},
		{"getPrimalRay", &c.primalRay}, {"setCallback", &c.setCallback}, {"startCallback", &c.startCallback},
	}
}

var library = sync.OnceValues(load)

// Version loads HiGHS and returns its version, or an error that says how to get it.
func Version() (string, error) {
	c, err := library()
	if err != nil {
		return "", err
	}
	return c.version, nil
}

func load() (*api, error) {
	if path := os.Getenv(locationVariable); path != "" {
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			path = filepath.Join(path, fileName())
		}
		c, err := open(path)
		if err != nil {
			return nil, fmt.Errorf("cannot use HiGHS from %s=%s: %w", locationVariable, path, err)
		}
		return c, nil
	}
	problem := errors.New("HiGHS was not found")
	for _, path := range candidates() {
		c, err := open(path)
		if err == nil {
			return c, nil
		}
		if _, missing := os.Stat(path); missing == nil || errors.As(err, new(unfitError)) {
			problem = fmt.Errorf("cannot use HiGHS from %s: %w", path, err)
		}
	}
	return nil, fmt.Errorf("%w; %s", problem, advice)
}

// unfitError says that a library loads but is not a HiGHS that will do.
type unfitError string

func (e unfitError) Error() string { return string(e) }

func open(path string) (*api, error) {
	handle, err := native.Open(path)
	if err != nil {
		return nil, err
	}
	c := &api{}
	if err := bind(handle, []symbol{{"versionMajor", &c.versionMajor}, {"versionMinor", &c.versionMinor}, {"versionPatch", &c.versionPatch}}); err != nil {
		return nil, err
	}
	c.version = fmt.Sprintf("%d.%d.%d", c.versionMajor(), c.versionMinor(), c.versionPatch())
	if c.versionMajor() != 1 || c.versionMinor() < oldestMinor {
		return nil, unfitError(fmt.Sprintf("it is version %s, and 1.%d or a later 1.x is needed", c.version, oldestMinor))
	}
	if err := bind(handle, c.symbols()); err != nil {
		return nil, err
	}
	h := c.create()
	defer c.destroy(h)
	if c.sizeofInt(h) != 4 || c.infinity(h) <= 1e308 {
		return nil, unfitError("it must be built with 32-bit integers and IEEE infinity")
	}
	c.callback = purego.NewCallback(interrupt)
	return c, nil
}

func bind(handle native.Library, symbols []symbol) error {
	for _, s := range symbols {
		if err := handle.Bind(s.function, "Highs_"+s.name); err != nil {
			return unfitError(err.Error())
		}
	}
	return nil
}

func fileName() string {
	switch runtime.GOOS {
	case "windows":
		return "highs.dll"
	case "darwin":
		return "libhighs.dylib"
	}
	return "libhighs.so"
}

// candidates lists the system's library, then the highsbox wheel of each Python installation in sight. It never looks
// in the working folder, where a model from elsewhere may have brought a library of that name.
func candidates() []string {
	var paths []string
	if runtime.GOOS == "linux" {
		paths = []string{"libhighs.so.1", "libhighs.so"}
	}
	prefixes := []string{os.Getenv("VIRTUAL_ENV"), os.Getenv("CONDA_PREFIX")}
	for _, folder := range filepath.SplitList(os.Getenv("PATH")) {
		prefixes = append(prefixes, filepath.Dir(filepath.Clean(folder)), folder)
	}
	if home, err := os.UserHomeDir(); err == nil {
		prefixes = append(prefixes, filepath.Join(home, ".local"), filepath.Join(home, "Library"))
	}
	prefixes = append(prefixes, os.Getenv("APPDATA"), "/usr/local")
	const wheel = "-packages/highsbox/highs_dist/*/"
	for _, pattern := range []string{
		"lib/", "bin/", "lib/python3*/*" + wheel, "Lib/site" + wheel, "Python/*/lib/python/site" + wheel, "Python/*/site" + wheel,
	} {
		for _, prefix := range prefixes {
			if !filepath.IsAbs(prefix) {
				continue
			}
			found, _ := fs.Glob(os.DirFS(prefix), pattern+fileName()) // its only error is a malformed pattern
			for _, path := range found {
				paths = append(paths, filepath.Join(prefix, path))
			}
		}
	}
	return paths
}
