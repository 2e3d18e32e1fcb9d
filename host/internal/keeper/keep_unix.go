//go:build unix

package keeper

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/lipsolve/lipsolve/internal/reaper"
	"github.com/lipsolve/lipsolve/internal/sandbox"
)

const (
	keeperFlag = "--lipsolve-keeper"
	lifelineFD = 3

	// exitGrace is how long a program may take to notice that the caller is gone, termGrace how long to heed SIGTERM.
	exitGrace = 500 * time.Millisecond
	termGrace = 500 * time.Millisecond
)

// Any binary that can start a keeper can be one. Initialisation runs on the main thread, which the death signal
// of the program is tied to.
func init() {
	if len(os.Args) > 1 && os.Args[1] == keeperFlag {
		split := slices.Index(os.Args, "--")
		status := keep(os.Args[split+1:])
		RemoveFolders(os.Args[2:split])
		syscall.Exit(status) // os.Exit would wait a second under the race detector
	}
}

func keep(program []string) (status int) {
	syscall.CloseOnExec(lifelineFD)
	signals := make(chan os.Signal, 1)
	// Catching SIGPIPE keeps a message to a dead caller from ending the keeper.
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP, syscall.SIGPIPE)
	attributes := adopt()
	confined := sandbox.Isolate(program, attributes)
	pid, err := syscall.ForkExec(program[0], program, &syscall.ProcAttr{Env: os.Environ(), Files: []uintptr{0, 1, 2}, Sys: attributes})
	if err != nil {
		fmt.Fprintln(os.Stderr, explain(program[0], err, confined))
		return sandbox.Refused
	}
	go func() {
		_, _ = io.Copy(io.Discard, os.NewFile(lifelineFD, "lifeline"))
		time.Sleep(exitGrace)
		signals <- syscall.SIGHUP
	}()
	go func() {
		<-signals
		// A launcher needs SIGTERM to give back what it holds on the cluster.
		_ = syscall.Kill(pid, syscall.SIGTERM)
		time.Sleep(termGrace)
		_ = syscall.Kill(-pid, syscall.SIGKILL)
		killChildren()
	}()
	status = reaper.Wait(pid)
	_ = syscall.Kill(-pid, syscall.SIGKILL)
	sweep()
	return status
}

func explain(program string, err error, confined bool) string {
	switch {
	case confined:
		return fmt.Sprintf("the sandbox needs unprivileged user namespaces, which this system refuses (%v); "+
			"see the sysctls user.max_user_namespaces and kernel.unprivileged_userns_clone", err)
	case errors.Is(err, syscall.ENOENT): // though the program was found
		return fmt.Sprintf("cannot run %s: the interpreter on its #! line is missing, or that line ends in CRLF", program)
	}
	return fmt.Sprintf("cannot run %s: %v", program, err)
}

// sweep kills children until none is left. Each death hands the keeper the next generation.
func sweep() {
	for {
		pid, err := syscall.Wait4(-1, nil, syscall.WNOHANG, nil)
		if errors.Is(err, syscall.ECHILD) {
			return
		}
		if pid <= 0 {
			killChildren()
			time.Sleep(time.Millisecond)
		}
	}
}
