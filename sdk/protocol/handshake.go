// Package protocol is the wire format between lipsolve and its plugins. Plugin authors use package sdk instead.
package protocol

//go:generate go tool -modfile=../../tools/go.mod buf generate

// The terms of the go-plugin handshake.
const (
	Version     = 1
	CookieKey   = "LIPSOLVE_PLUGIN"
	CookieValue = "oracle"
)

// The environment of a plugin.
const (
	// EnvScratch names a private folder that the host removes.
	EnvScratch = "LIPSOLVE_SCRATCH"
	// EnvLifeline, set to "stdin", tells the plugin to exit when its standard input ends.
	EnvLifeline = "LIPSOLVE_LIFELINE"
	// EnvDebug makes a plugin that was started by hand wait for hosts, and EnvAttach leads a host to it.
	EnvDebug  = "LIPSOLVE_DEBUG"
	EnvAttach = "LIPSOLVE_ATTACH"
)

// MaxMessage is the size in bytes of the largest request or reply.
const MaxMessage = 256 << 20
