//go:build unix

package reaper

import (
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"
)

// SignalBase plus its number is the exit status that stands for death by a signal.
const SignalBase = 128

// A child counts as frozen after so many ticks in the stopped state. Ticks are counted, not timed, so that a job
// that is suspended as a whole comes to no harm. A stop under a debugger is not reported to the parent at all.
const (
	tick        = 100 * time.Millisecond
	frozenTicks = 20
)

// Wait collects every child that ends until the given one does, and returns its exit status. If that child is
// stopped and stays so, it is killed.
func Wait(child int) int {
	return wait(child, -1, func() {
		fmt.Fprintln(os.Stderr, "lipsolve: the plugin is frozen (stopped by a signal), so it is killed")
	})
}

// WaitOnly is Wait that leaves other children alone, and calls frozen instead of printing.
func WaitOnly(child int, frozen func()) int { return wait(child, child, frozen) }

func wait(child, among int, frozen func()) int {
	var thaw chan struct{}
	for {
		var status syscall.WaitStatus
		pid, err := syscall.Wait4(among, &status, syscall.WUNTRACED|syscall.WCONTINUED, nil)
		if err != nil && !errors.Is(err, syscall.EINTR) {
			return 1
		}
		if pid != child {
			continue
		}
		if thaw != nil {
			close(thaw)
			thaw = nil
		}
		switch {
		case status.Exited():
			return status.ExitStatus()
		case status.Signaled():
			return SignalBase + int(status.Signal())
		case status.Stopped():
			thaw = make(chan struct{})
			go killUnlessThawed(child, thaw, frozen)
		}
	}
}

func killUnlessThawed(child int, thaw <-chan struct{}, frozen func()) {
	for range frozenTicks {
		select {
		case <-thaw:
			return
		case <-time.After(tick):
		}
	}
	frozen()
	_ = syscall.Kill(child, syscall.SIGKILL)
}
