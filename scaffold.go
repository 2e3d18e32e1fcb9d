package lipsolve

import (
	"embed"

	"github.com/lipsolve/lipsolve/internal/scaffold"
)

//go:embed LICENSE go.mod go.sum sdk/*.go sdk/protocol/*.go
//go:embed sdk/python/src/lipsolve/*.py sdk/python/src/lipsolve/py.typed sdk/python/src/lipsolve/_wire/*.py
var sdkSources embed.FS

// Scaffold writes a model with an oracle of the given kind into dir: "python", "go" or "command". It adds the SDK
// that the oracle needs, and overwrites nothing.
func Scaffold(kind, dir string) error { return scaffold.Write(kind, dir, sdkSources) }
