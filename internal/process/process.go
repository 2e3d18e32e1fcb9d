// Package process runs a program so that it and everything that it starts can be ended together.
package process

import (
	"cmp"
	"os"
	"os/exec"
	"sync"
	"time"
)

// A Tree is a running program with its descendants.
type Tree struct {
	cmd   *exec.Cmd
	stdin os.FileInfo
	done  chan struct{}
	// reader is the thread that Activity last saw waiting for the input.
	reader string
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
	t := &Tree{cmd: cmd, done: make(chan struct{})}
	if stdin, ok := cmd.Stdin.(*os.File); ok {
		t.stdin, _ = stdin.Stat()
	}
	live.Lock()
	defer live.Unlock()
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	live.trees++
	go t.wait()
	return t, nil
}

func (t *Tree) wait() {
	defer close(t.done)
	stop := releaseOutput(t.cmd.Process.Pid)
	_ = t.cmd.Wait() // The caller reads cmd.ProcessState.
	stop()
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

// Activity says what the threads of a tree are doing.
type Activity struct {
	// Known is false if the program has exited, or the system does not say.
	Known bool
	// Running: some thread computes or writes. Sleeping: some thread waits for a time to pass.
	Running, Sleeping bool
	// Reading: some thread waits for the program's standard input. Stalled: nothing else could wake any thread.
	Reading, Stalled bool
	reader           string
}

// Activity looks at the tree's threads.
func (t *Tree) Activity() Activity {
	a := activity(t.cmd.Process.Pid, t.stdin)
	t.reader = cmp.Or(a.reader, t.reader)
	return a
}

// ReadsAgain reports whether the thread that Activity last saw waiting for the program's standard input does so again
// within a moment. It costs far less than Activity.
func (t *Tree) ReadsAgain() bool { return t.reader != "" && readsSoon(t.reader, t.stdin) }
