// Package process runs a program so that it and everything that it starts can be ended together.
package process

import (
	"os/exec"
	"sync"
	"time"
)

// A Tree is a running program with its descendants.
type Tree struct {
	cmd  *exec.Cmd
	done chan struct{}
}

// outputGrace is how long descendants may go on writing to the program's output after it has exited.
const outputGrace = time.Second

// live counts the running trees. Its lock also keeps a start apart from a sweep, which would take it for a stray.
var live struct {
	sync.Mutex
	trees int
}

// Start starts cmd. A process that uses it must start all its children this way: any other child is taken for a
// stray that has left its tree.
func Start(cmd *exec.Cmd) (*Tree, error) {
	prepare(cmd)
	cmd.WaitDelay = outputGrace
	live.Lock()
	defer live.Unlock()
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	live.trees++
	t := &Tree{cmd: cmd, done: make(chan struct{})}
	go t.wait()
	return t, nil
}

func (t *Tree) wait() {
	defer close(t.done)
	_ = t.cmd.Wait() // The caller reads cmd.ProcessState.
	killGroup(t.cmd.Process.Pid)
	live.Lock()
	defer live.Unlock()
	if live.trees--; live.trees == 0 {
		killStrays()
	}
}

// Done is closed when the program has exited, its output has been read and its descendants have been killed.
func (t *Tree) Done() <-chan struct{} { return t.done }

// Kill ends the tree and waits for Done.
func (t *Tree) Kill() {
	select {
	case <-t.done:
	default:
		killTree(t.cmd.Process)
		<-t.done
	}
}

// State says what a tree is doing.
type State int

// The states, each of which holds for every thread of the tree.
const (
	// Unknown: the program has exited, or the system does not say.
	Unknown State = iota
	// Busy: some thread runs, or will wake by itself.
	Busy
	// Resting: all sleep, but some may be woken by a timer or another process.
	Resting
	// Reading: all wait for a pipe or a child, so only input can wake them.
	Reading
)

// State looks at the tree's threads.
func (t *Tree) State() State { return state(t.cmd.Process.Pid) }
