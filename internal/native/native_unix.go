//go:build unix

package native

import "github.com/ebitengine/purego"

// Open loads a library.
func Open(path string) (Library, error) {
	handle, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	return Library(handle), err
}

// Preload loads a library for the use of those that are opened later.
func Preload(path string) error {
	_, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_GLOBAL)
	return err
}

// Symbol returns the address of a function.
func (l Library) Symbol(name string) (uintptr, error) { return purego.Dlsym(uintptr(l), name) }

// Close unloads the library. None of its functions may be called afterwards.
func (l Library) Close() error { return purego.Dlclose(uintptr(l)) }
