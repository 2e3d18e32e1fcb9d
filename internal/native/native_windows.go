package native

import (
	"path/filepath"

	"golang.org/x/sys/windows"
)

// Open loads a library. Those that it needs may lie beside it.
func Open(path string) (Library, error) {
	var flags uintptr
	if filepath.IsAbs(path) {
		flags = windows.LOAD_WITH_ALTERED_SEARCH_PATH
	}
	handle, err := windows.LoadLibraryEx(path, 0, flags)
	return Library(handle), err
}

// Preload loads a library for the use of those that are opened later.
func Preload(path string) error {
	_, err := Open(path)
	return err
}

// Symbol returns the address of a function.
func (l Library) Symbol(name string) (uintptr, error) {
	return windows.GetProcAddress(windows.Handle(l), name)
}

// Close unloads the library. None of its functions may be called afterwards.
func (l Library) Close() error { return windows.FreeLibrary(windows.Handle(l)) }
