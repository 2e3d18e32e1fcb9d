package command

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os/exec"
	"strings"
	"sync/atomic"
	"time"

	"github.com/lipsolve/lipsolve/internal/process"
)

// A streamRun is one life of a stream's program.
type streamRun struct {
	cmd   *exec.Cmd
	tree  *process.Tree
	dir   folder
	stdin io.WriteCloser
	// chunks carries whole lines, those written together in one piece. It is closed when the program has exited.
	chunks chan string
	// partial belongs to Write until then.
	partial []byte
	// received counts the bytes since the last point was sent. flooded is closed when they are too many.
	received atomic.Int64
	flooded  chan struct{}
	// unread is what is left of the last chunk.
	unread  string
	ticker  *time.Ticker
	started time.Time
	// printed holds the lines received for the current point.
	printed, stderr capture
	frames          int
	answered, ended bool
	// seenReading says that the program has been seen to wait for its input.
	seenReading bool
}

// launch starts the program and waits until it rests, so that nothing it prints at its start can pass for an answer.
func (s *stream) launch(ctx context.Context) (*streamRun, error) {
	dir, err := s.newFolder()
	if err != nil {
		return nil, err
	}
	r := &streamRun{cmd: s.command(dir), dir: dir, chunks: make(chan string, 256), flooded: make(chan struct{}), started: time.Now()}
	r.printed.limit, r.stderr.limit = maxOutput, tailSize
	r.cmd.Stdout, r.cmd.Stderr = r, &r.stderr
	stdin, err := r.cmd.StdinPipe()
	if err == nil {
		r.tree, err = s.start(r.cmd)
	}
	if err != nil {
		dir.remove()
		return nil, err
	}
	r.stdin, r.ticker = stdin, time.NewTicker(stallCheck)
	go func() {
		<-r.tree.Done()
		if len(r.partial) > 0 {
			r.chunks <- string(r.partial)
		}
		close(r.chunks)
	}()
	r.skipBanner(ctx)
	return r, nil
}

// startWait limits the wait for a program that is never seen to wait for its input.
const startWait = 3 * time.Second

func (r *streamRun) skipBanner(ctx context.Context) {
	limit := startWait
	if deadline, ok := ctx.Deadline(); ok {
		limit = min(limit, time.Until(deadline)/4)
	}
	for rests := 0; rests < 2 && ctx.Err() == nil && time.Since(r.started) < limit; {
		time.Sleep(2 * time.Millisecond)
		switch a := r.tree.Activity(); {
		case !a.Known:
			return // It may have exited, and then what it printed is all that explains why.
		case !a.Reading && (a.Running || a.Sleeping):
			rests = 0
		default:
			rests, r.seenReading = rests+1, r.seenReading || a.Reading
			for n := len(r.chunks); n > 0; n-- {
				<-r.chunks
				rests = 0
			}
		}
	}
}

// Write receives the program's standard output.
func (r *streamRun) Write(p []byte) (int, error) {
	if r.received.Add(int64(len(p))) > maxOutput {
		close(r.flooded) // The error ends the writing.
		return 0, errFlood
	}
	end := bytes.LastIndexAny(p, "\r\n") + 1
	if end > 0 {
		r.chunks <- string(r.partial) + string(p[:end])
		r.partial = r.partial[:0]
	}
	r.partial = append(r.partial, p[end:]...)
	return len(p), nil
}

// takeLine returns the next line of the last chunk, with its end if it has one.
func (r *streamRun) takeLine() string {
	end := len(r.unread)
	if i := strings.IndexAny(r.unread, "\r\n"); i >= 0 {
		end = i + 1
	}
	line := r.unread[:end]
	r.unread = r.unread[end:]
	r.note(line)
	return line
}

func (r *streamRun) note(line string) { _, _ = io.WriteString(&r.printed, line) }

// send leaves a broken pipe unreported: the program has exited then, which reading will show.
func (r *streamRun) send(ctx context.Context, line []byte) {
	defer context.AfterFunc(ctx, func() { r.stdin.Close() })()
	_, _ = r.stdin.Write(line)
}

// drain takes the lines that have arrived while no point was waiting. An answer among them is one too many.
func (r *streamRun) drain() error {
	for n := len(r.chunks); r.answered && (n > 0 || r.unread != ""); {
		if r.unread == "" {
			r.unread, n = <-r.chunks, n-1
		}
		line := r.takeLine()
		if _, kind := readLine(line); kind == numbersLine || kind == failLine {
			return fatalf("the program printed more than one answer for a point: %.60q", strings.TrimSpace(line))
		}
	}
	return nil
}

// settle follows an answer until the program is ready for the next point. If it still computes, the line may have been
// a stray one, and the true answer would pass for that of the next point.
//
// A program that has never been seen to wait for its input may always look busy, so it is followed only after its
// first answer, and only for a while.
func (r *streamRun) settle(ctx context.Context) error {
	first := !r.answered
	if r.answered = true; r.tree.ReadsAgain() {
		return r.drain()
	}
	for start, rests := time.Now(), 0; r.seenReading || first && time.Since(start) < slowAnswer; {
		a := r.tree.Activity()
		if rests++; a.Running || a.Sleeping {
			rests = 0
		}
		if r.seenReading = r.seenReading || a.Reading; a.Reading || !a.Known || rests == restingLooks {
			break
		}
		if err := r.drain(); err != nil {
			return err
		}
		select {
		case r.unread = <-r.chunks:
		case <-time.After(min(stallCheck, time.Millisecond+time.Since(start)/8)):
		case <-ctx.Done():
			return r.drain()
		}
	}
	return r.drain()
}

// restingLooks in a row show a program at rest. One may fall between the turns of its processes.
const restingLooks = 4

// finish ends the program's input and collects its output until it exits, or until ctx ends and it is killed.
func (r *streamRun) finish(ctx context.Context) error {
	defer r.kill()
	r.stdin.Close()
	r.note(r.unread)
	for size := 0; size < tailSize; {
		select {
		case chunk, ok := <-r.chunks:
			if !ok && r.received.Load() > maxOutput {
				return errFlood
			}
			if !ok {
				return nil
			}
			r.note(chunk)
			size += len(chunk)
		case <-ctx.Done():
			return stopped(ctx)
		}
	}
	return errors.New("the program gave no clear answer, and went on printing at the end of its input")
}

func (r *streamRun) kill() {
	r.ended = true
	r.ticker.Stop()
	go func() {
		for range r.chunks { // The reader must not block, or the program's output would never end.
		}
	}()
	r.tree.Kill()
}
