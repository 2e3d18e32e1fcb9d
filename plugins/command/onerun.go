package command

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// oneRun starts the program once for each point. The nomad, dakota and template protocols differ only in the files
// that they write for it, and in how they read its results.
type oneRun struct {
	*launcher
	fileArgs []string
	write    func(dir folder, x []float64) error
	read     func(results string) ([]number, error)
}

func newOneRun(l *launcher) (*oneRun, error) {
	r := &oneRun{launcher: l}
	r.read = func(results string) ([]number, error) { return readAnswer(results, len(l.Outputs)) }
	if l.Pattern != nil {
		patterns, err := compilePatterns(l.settings)
		if err != nil {
			return nil, err
		}
		r.read = func(results string) ([]number, error) { return readPatterns(patterns, results) }
	}
	switch l.Protocol {
	case "nomad":
		r.fileArgs = []string{l.ParametersFile}
		r.write = func(dir folder, x []float64) error { return dir.write(l.ParametersFile, l.appendPoint(nil, x)) }
	case "dakota":
		d, err := newDakota(l.settings)
		if err != nil {
			return nil, err
		}
		r.fileArgs, r.write, r.read = []string{l.ParametersFile, l.ResultsFile}, d.write, d.read
	case "template":
		t, err := newTemplate(l.settings)
		if err != nil {
			return nil, err
		}
		r.write = t.write
	}
	return r, nil
}

func (r *oneRun) exchange(ctx context.Context, x []float64, log *transcript) ([]number, error) {
	dir, err := r.newFolder()
	if err != nil {
		return nil, err
	}
	defer dir.remove()
	if err := r.write(dir, x); err != nil {
		return nil, fatal{err}
	}
	var numbers []number
	if err = r.run(ctx, dir, log); err == nil {
		numbers, err = r.results(dir, log)
	}
	if err != nil && !errors.Is(err, context.Canceled) {
		r.keep(dir, x, log)
	}
	return numbers, err
}

func (r *oneRun) run(ctx context.Context, dir folder, log *transcript) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stdout, stderr := &capture{limit: tailSize}, &capture{limit: tailSize}
	if r.ResultsFile == "" {
		stdout = &capture{limit: maxOutput, overflow: func() { cancel(errFlood) }}
	}
	cmd := r.command(dir, r.fileArgs...)
	cmd.Stdout, cmd.Stderr = stdout, stderr
	if r.Stdin != "" {
		stdin, err := openRegular(os.OpenFile, filepath.Join(string(dir), r.Stdin))
		if err != nil {
			return fatalf("stdin must name a filled deck or a side file: %w", err)
		}
		defer stdin.Close()
		cmd.Stdin = stdin
	}
	tree, err := r.start(cmd)
	if err != nil {
		return err
	}
	select {
	case <-tree.Done():
	case <-ctx.Done():
		tree.Kill()
	}
	log.stdout, log.stderr = decode([]byte(stdout.String())), stderr.String()
	if ctx.Err() != nil {
		return stopped(ctx)
	}
	return exitError(cmd.ProcessState, log.stderr)
}

func (r *oneRun) results(dir folder, log *transcript) ([]number, error) {
	if r.ResultsFile == "" {
		return r.read(log.stdout)
	}
	data, err := dir.read(r.ResultsFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("the program wrote no %s", r.ResultsFile)
	}
	if err != nil {
		return nil, fmt.Errorf("the results file is refused: %w", err)
	}
	log.results = decode(data)
	return r.read(log.results)
}

func (r *oneRun) close() {}
