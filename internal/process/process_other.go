//go:build !linux

package process

import "os"

// Only Linux hands us orphans, and tells what another process is waiting for.

func killStrays() {}

func releaseOutput(int) (stop func()) { return func() {} }

func activity(int, os.FileInfo) Activity { return Activity{} }

func readsSoon(string, os.FileInfo) bool { return false }
