//go:build !linux

package process

// Only Linux hands us orphans, and tells what another process is waiting for.

func killStrays() {}

func state(int) State { return Unknown }
