package launch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lipsolve/lipsolve/host/internal/keeper"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

const (
	// startTimeout bounds the wait for a handshake. A launcher may wait in a queue, and has no limit.
	startTimeout = time.Minute
	// drainGrace bounds the wait for the end of the output once the process is gone.
	drainGrace = 2 * time.Second
)

// child is a process with its pipes.
type child struct {
	process   *keeper.Process
	stdin     *os.File
	log       *log
	handshake chan handshake
	relayed   *io.PipeReader // what a relay sends
	garbled   atomic.Bool    // a frame of it did not arrive as sent
	gone      chan struct{}  // closed when nothing of it is left
	ending    keeper.Ending  // set before gone
}

// open starts a plugin and connects to it.
func open(ctx context.Context, spec Spec) (*child, net.Conn, error) {
	if len(spec.Launcher) > 0 {
		return openThroughLauncher(ctx, spec)
	}
	folders, err := makeFolders()
	if err != nil {
		return nil, nil, err
	}
	job, err := spec.job(folders)
	if err != nil {
		keeper.RemoveFolders(folders.all())
		return nil, nil, err
	}
	var allowance int64
	if spec.Sandbox != nil {
		allowance = confinedOutput
	}
	c, err := spawn(job, allowance, false)
	if err != nil {
		return nil, nil, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, startTimeout, fmt.Errorf("it printed no handshake within %v", startTimeout))
	defer cancel()
	announced, err := c.awaitHandshake(ctx)
	if err != nil {
		return nil, nil, c.explain(err)
	}
	var conn net.Conn
	if spec.Sandbox != nil {
		conn, err = dialConfined(announced, folders.socket)
	} else {
		conn, err = dialLocal(announced.network, announced.address)
	}
	if err != nil {
		return nil, nil, c.explain(fmt.Errorf("cannot connect to it: %w", err))
	}
	return c, conn, nil
}

// spawn starts a job, which may print allowance bytes between calls; zero is no limit.
func spawn(job keeper.Job, allowance int64, relay bool) (*child, error) {
	stdinRead, stdin, inErr := os.Pipe()
	stdout, stdoutWrite, outErr := os.Pipe()
	stderr, stderrWrite, errErr := os.Pipe()
	defer closeAll(stdinRead, stdoutWrite, stderrWrite)
	job.Stdin, job.Stdout, job.Stderr = stdinRead, stdoutWrite, stderrWrite
	c := &child{stdin: stdin, handshake: make(chan handshake, 1), gone: make(chan struct{})}
	err := errors.Join(inErr, outErr, errErr)
	if err == nil {
		c.process, err = keeper.Start(job)
	}
	if err != nil {
		closeAll(stdin, stdout, stderr)
		keeper.RemoveFolders(job.Folders)
		return nil, err
	}
	c.log = &log{allowance: allowance, overflow: sync.OnceFunc(c.process.Kill)}
	var frames *io.PipeWriter
	if relay {
		c.relayed, frames = io.Pipe()
	}
	var readers sync.WaitGroup
	readers.Go(func() { _, _ = io.Copy(c.log, stderr) })
	readers.Go(func() { c.readOutput(stdout, frames) })
	go func() {
		c.ending = c.process.Wait()
		release := sync.OnceFunc(func() {
			closeAll(stdin, stdout, stderr)
			if relay {
				_ = frames.Close()
			}
		})
		timer := time.AfterFunc(drainGrace, release)
		readers.Wait()
		timer.Stop()
		release()
		keeper.RemoveFolders(job.Folders)
		close(c.gone)
	}()
	return c, nil
}

func closeAll(files ...*os.File) {
	for _, file := range files {
		_ = file.Close()
	}
}

func (c *child) awaitHandshake(ctx context.Context) (handshake, error) {
	select {
	case <-ctx.Done():
		return handshake{}, context.Cause(ctx)
	case <-c.gone:
		if c.ending.NeverRan {
			return handshake{}, fmt.Errorf("%w its plugin", ErrSetup)
		}
		return handshake{}, fmt.Errorf("it ended before its handshake (%s)", c.ending.How)
	case h := <-c.handshake:
		if h.version != strconv.Itoa(protocol.Version) || h.protocol != "grpc" {
			return h, fmt.Errorf("it speaks version %s over %s, but lipsolve needs version %d over grpc",
				h.version, h.protocol, protocol.Version)
		}
		return h, nil
	}
}

func (c *child) exited() bool {
	select {
	case <-c.gone:
		return true
	default:
		return false
	}
}

func (c *child) kill() {
	if !c.exited() {
		c.process.Kill()
	}
}

// explain kills the child, and adds the end of its output to an error.
func (c *child) explain(err error) error {
	c.kill()
	<-c.gone
	if c.log.overflowed() {
		err = fmt.Errorf("it printed more than the sandbox's cap of %d MiB", confinedOutput>>20)
	}
	if c.garbled.Load() {
		return errGarbled
	}
	if tail := c.log.tail(); tail != "" {
		return fmt.Errorf("%w; its last output was:\n%s", err, tail)
	}
	return err
}
