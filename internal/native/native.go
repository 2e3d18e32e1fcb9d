// Package native calls functions of shared libraries, without cgo.
package native

import (
	"fmt"

	"github.com/ebitengine/purego"
)

// Library is a loaded shared library.
type Library uintptr

// Bind points the function variable at target to the library's function of that name.
func (l Library) Bind(target any, name string) error {
	address, err := l.Symbol(name)
	if err != nil {
		return fmt.Errorf("the library has no function %s", name)
	}
	purego.RegisterFunc(target, address)
	return nil
}
