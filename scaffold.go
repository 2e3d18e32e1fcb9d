package lipsolve

import (
	"embed"

	"github.com/lipsolve/lipsolve/internal/scaffold"
)

//go:embed LICENSE go.mod go.sum sdk/*.go sdk/protocol/*.go
//go:embed sdk/python/src/lipsolve/*.py sdk/python/src/lipsolve/py.typed sdk/python/src/lipsolve/_wire/*.py
var sdkSources embed.FS

// Only a package at the root can embed these files.
func init() { scaffold.Repository = sdkSources }
