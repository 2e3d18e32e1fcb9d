// Package command serves a program that knows nothing of lipsolve as an oracle.
package command

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/lipsolve/lipsolve/sdk"
)

// A protocol exchanges one point with the program.
type protocol interface {
	// exchange returns one finite number for each output. It fills in the transcript even when it fails.
	exchange(ctx context.Context, x []float64, log *transcript) ([]number, error)
	close()
}

// A wrapper is one command, shared by all instances that would run it in the same way.
type wrapper struct {
	mu        sync.Mutex
	settings  *settings
	protocol  protocol
	files     []string
	precision []precision // by output
	users     int         // guarded by wrappers
}

var wrappers = struct {
	sync.Mutex
	byKey map[string]*wrapper
}{byKey: map[string]*wrapper{}}

// New wraps the command that the instance's parameters describe.
func New(in sdk.Instance) (*sdk.Oracle, error) {
	s, extra, err := readSettings(in)
	if err != nil {
		return nil, sdk.Fatal(err)
	}
	w, release, err := acquire(s)
	if err != nil {
		return nil, sdk.Fatal(err)
	}
	return &sdk.Oracle{
		Inputs:       s.Inputs[:in.Inputs],
		Outputs:      in.Outputs,
		WholeNumbers: true,
		Files:        w.files,
		Close:        release,
		Evaluate: func(ctx context.Context, x []float64, out []sdk.Value) error {
			return w.evaluate(ctx, slices.Concat(x, extra), out)
		},
	}, nil
}

// acquire returns the wrapper for s, and a function that closes it once its last user has called it.
func acquire(s *settings) (*wrapper, func(), error) {
	key := s.key()
	wrappers.Lock()
	defer wrappers.Unlock()
	w := wrappers.byKey[key]
	if w == nil {
		l, err := newLauncher(s)
		if err != nil {
			return nil, nil, err
		}
		p, err := newProtocol(l)
		if err != nil {
			return nil, nil, err
		}
		w = &wrapper{settings: s, protocol: p, files: l.inputFiles(), precision: make([]precision, len(s.Outputs))}
		wrappers.byKey[key] = w
	}
	w.users++
	return w, sync.OnceFunc(func() {
		wrappers.Lock()
		defer wrappers.Unlock()
		if w.users--; w.users == 0 {
			delete(wrappers.byKey, key)
			w.protocol.close()
		}
	}), nil
}

func newProtocol(l *launcher) (protocol, error) {
	if l.Protocol == "stream" {
		return &stream{launcher: l}, nil
	}
	return newOneRun(l)
}

func (w *wrapper) evaluate(ctx context.Context, x []float64, out []sdk.Value) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if ctx.Err() != nil {
		return stopped(ctx)
	}
	var log transcript
	numbers, err := w.protocol.exchange(ctx, x, &log)
	if err != nil {
		return w.explain(err, x, &log)
	}
	for i, n := range numbers {
		out[i] = sdk.Value{Y: n.value}
		if step, ok := w.precision[i].observe(n, x, w.settings.allowedRounding(i)); ok {
			w.settings.warn(fmt.Sprintf("%s prints %s with too few digits for tol = %g, as in %s. "+
				"Print more digits, or state error = %.2g.",
				w.settings.Command[0], w.settings.Outputs[i], w.settings.Tolerance, n.text, step))
		}
	}
	return nil
}

// explain adds the command, the point and what was printed to an error, and tells the host what kind it is.
func (w *wrapper) explain(err error, x []float64, log *transcript) error {
	full := fmt.Errorf("%w\n  command: %s\n  point: %s%s",
		err, quoteCommand(w.settings.Command), w.settings.describePoint(x), log)
	switch {
	case errors.As(err, new(fatal)):
		return sdk.Fatal(full)
	case errors.As(err, new(crash)):
		return sdk.Crashed(full)
	}
	return full
}

// A fatal error is a fault of the set-up, such as output that could be read in two ways. A crash may pass on a retry.
type (
	fatal struct{ error }
	crash struct{ error }
)

func fatalf(format string, args ...any) error { return fatal{fmt.Errorf(format, args...)} }

func quoteCommand(args []string) string {
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = strconv.Quote(arg)
		if arg != "" && words[i] == `"`+arg+`"` && !strings.Contains(arg, " ") {
			words[i] = arg
		}
	}
	return strings.Join(words, " ")
}
