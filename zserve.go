package lipsolve

import "github.com/lipsolve/lipsolve/internal/bundle"

// The name of this file sorts last, so that every plugin is bundled before a child process starts to serve one.
func init() { bundle.ServeEarly() }
