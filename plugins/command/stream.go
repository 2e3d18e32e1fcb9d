package command

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
)

// A stream is one long-lived run: a line of inputs in, a line of outputs back.
//
// Nothing ties an answer to its point but their order, so one stray line would shift every later value. Whenever a
// line is in doubt, the run is therefore ended and all that it printed for the point is judged together.
type stream struct {
	*launcher
	run *streamRun
	// frames counts the lines of stars that the program is known to print before its first answer.
	frames int
	warned bool
}

const (
	// stallCheck is how often a silent program is examined, and slowAnswer when the user is told of it.
	stallCheck = 500 * time.Millisecond
	slowAnswer = 30 * time.Second
	// exitGrace is the time that a program gets to exit once its input has ended.
	exitGrace = time.Second
)

// errRetired says that the program exited in good order between two points.
var errRetired = errors.New("the program exited without an answer")

func (s *stream) exchange(ctx context.Context, x []float64, log *transcript) ([]number, error) {
	numbers, err := s.attempt(ctx, x, log)
	if errors.Is(err, errRetired) {
		return s.attempt(ctx, x, log)
	}
	return numbers, err
}

func (s *stream) attempt(ctx context.Context, x []float64, log *transcript) ([]number, error) {
	if s.run == nil {
		run, err := s.launch(ctx)
		if err != nil {
			return nil, err
		}
		s.run = run
	}
	run := s.run
	numbers, err := s.ask(ctx, x)
	if err != nil {
		if errors.As(err, new(fatal)) || ctx.Err() != nil {
			run.kill()
		}
		log.stdout, log.stderr = run.printed.String(), run.stderr.String()
		if !errors.Is(err, errRetired) && !errors.Is(err, context.Canceled) {
			s.keep(run.dir, x, log)
		}
		run.stderr.reset()
	}
	if run.ended {
		run.dir.remove()
		s.run = nil
	}
	return numbers, err
}

func (s *stream) ask(ctx context.Context, x []float64) ([]number, error) {
	run := s.run
	if err := run.drain(); err != nil {
		return nil, err
	}
	run.printed.reset()
	run.received.Store(0)
	run.send(ctx, s.appendPoint(nil, x))
	for {
		line, err := s.nextLine(ctx)
		if err != nil {
			return s.conclude(ctx, err)
		}
		switch numbers, kind := readLine(line); {
		case kind == textLine:
		case kind == ruleLine && !run.answered && run.frames < s.frames:
			run.frames++
		case kind == numbersLine:
			if err := run.settle(ctx); err != nil {
				return nil, err
			}
			return numbers, checkAnswer(numbers, len(s.Outputs), line)
		case kind == failLine && !strings.ContainsAny(strings.TrimSpace(line), " :"):
			return nil, cmp.Or(run.settle(ctx), errFailWord)
		case kind == failLine: // It may be the answer, or only a remark before it.
			run.note(run.unread)
			run.kill()
			return nil, errFailWord
		default:
			return s.conclude(ctx, nil)
		}
	}
}

var errStalled = errors.New("the program waits for more input")

// nextLine returns io.EOF once the program has exited.
func (s *stream) nextLine(ctx context.Context) (string, error) {
	run, stalls := s.run, 0
	run.ticker.Reset(stallCheck)
	for run.unread == "" {
		select {
		case run.unread = <-run.chunks:
			if run.unread == "" {
				return "", io.EOF
			}
			continue
		case <-run.flooded:
			return "", errFlood
		case <-ctx.Done():
			return "", ctx.Err()
		case <-run.ticker.C:
		}
		if stalls++; !run.tree.Activity().Stalled {
			stalls = 0
		}
		if stalls == 2 {
			return "", errStalled
		}
		if !run.answered && !s.warned && time.Since(run.started) > slowAnswer {
			s.warned = true
			s.warn(fmt.Sprintf("%s has not answered its first point after %v. It must print a line that holds only "+
				"numbers, and flush it; a timeout limits the wait.", s.Command[0], slowAnswer))
		}
	}
	line := run.takeLine()
	if !isLineEnd(rune(line[len(line)-1])) {
		return "", io.EOF // Only the exit status can tell whether this line was cut off.
	}
	return line, nil
}

// conclude ends the run, and reads all that it printed for the point as one answer.
func (s *stream) conclude(ctx context.Context, cause error) ([]number, error) {
	run := s.run
	if errors.Is(cause, errFlood) {
		run.kill()
		return nil, cause
	}
	ctx, cancel := context.WithTimeoutCause(ctx, slowAnswer, errors.New("the program gave no clear answer, and did not exit at the end of its input"))
	defer cancel()
	if err := run.finish(ctx); err != nil {
		return nil, err
	}
	output := run.printed.String()
	// A program may well fail at the end of its input, but then a last line without its end is not to be trusted.
	if err := exitError(run.cmd.ProcessState, run.stderr.String()); err != nil &&
		(errors.Is(cause, io.EOF) || !strings.HasSuffix(output, "\n")) {
		return nil, err
	}
	numbers, err := readAnswer(output, len(s.Outputs))
	switch {
	case err == nil && errors.Is(cause, errStalled):
		return nil, fatalf("the program answered only when its input ended; it must end each answer with a newline and flush it")
	case err == nil && cause == nil && !run.answered:
		s.frames = framesBeforeAnswer(output)
	case errors.Is(cause, io.EOF) && run.answered && !hasAnswer(output):
		return nil, errRetired
	}
	return numbers, err
}

func framesBeforeAnswer(output string) (frames int) {
	for line := range strings.Lines(output) {
		switch _, kind := readLine(line); kind {
		case ruleLine:
			frames++
		case numbersLine:
			return frames
		}
	}
	return frames
}

func hasAnswer(output string) bool {
	for line := range strings.Lines(output) {
		if _, kind := readLine(line); kind != textLine {
			return true
		}
	}
	return false
}

func (s *stream) close() {
	if s.run == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), exitGrace)
	defer cancel()
	_ = s.run.finish(ctx) // It has given all its answers; how it exits changes nothing.
	s.run.dir.remove()
	s.run = nil
}
