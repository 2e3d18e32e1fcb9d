// Package conformance holds only tests: one suite that the Go SDK and the Python SDK must both pass.
package conformance
