package main

import (
	"errors"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/model"
)

type solveCommand struct {
	model       *modelFlags
	json, quiet bool
	output, csv string
}

func newSolve() *cobra.Command {
	var s solveCommand
	cmd := &cobra.Command{
		Use:   "solve MODEL [SECOND_FILE]",
		Short: "Find a global optimum, with a proof",
		Long: `Find a global optimum, with a proof.

MODEL is read by its extension: .toml; .net (GasLib, with a .scn as the second file or beside it); .mod (BASBLib);
.mps (bilevel with a MibS .aux as the second file or beside it); .nl (AMPL).
Ctrl-C stops the search, and reports the best point and a valid bound.`,
		Example:           "  lipsolve solve model.toml --time-limit 90s -o result.json\n  lipsolve solve network.net --set gas.scale=1.2",
		Args:              arguments(1, 2),
		ValidArgsFunction: completeFiles(modelExtensions...),
		RunE:              s.run,
	}
	s.model = addModelFlags(cmd)
	cmd.Flags().BoolVar(&s.json, "json", false, "print the result as JSON")
	cmd.Flags().StringVarP(&s.output, "output", "o", "", "write the result as JSON to `FILE`")
	cmd.Flags().StringVar(&s.csv, "csv", "", "write the solution as CSV to `FILE`")
	cmd.Flags().BoolVarP(&s.quiet, "quiet", "q", false, "show no progress")
	return cmd
}

func (s *solveCommand) run(cmd *cobra.Command, files []string) error {
	p, err := s.model.load(files)
	if err != nil {
		return err
	}
	if err := checkOutputs(slices.Concat(files, s.model.configs), s.output, s.csv, p.Options.Trace, p.Options.Journal); err != nil {
		return err
	}
	result, err := solve(cmd, p, s.quiet)
	if err != nil {
		return err
	}
	// Each output is tried, so that the failure of one does not lose the answer.
	var failures []error
	if s.output != "" {
		failures = append(failures, writeFile(s.output, encodeJSON(result)))
	}
	if s.csv != "" {
		failures = append(failures, writeFile(s.csv, encodeCSV(p, result)))
	}
	if s.json {
		failures = append(failures, encodeJSON(result)(cmd.OutOrStdout()))
	} else {
		failures = append(failures, printResult(cmd.OutOrStdout(), p, result))
	}
	if err := errors.Join(failures...); err != nil {
		complain(cmd.ErrOrStderr(), err.Error())
		return exitFailed
	}
	return exitCodes[result.Status]
}

var exitCodes = map[model.Status]exitCode{model.Error: exitFailed, model.Limit: exitStopped, model.Interrupted: exitStopped}

// solve shows a run's progress and warnings on standard error. The reader's warnings come before the search.
func solve(cmd *cobra.Command, p *model.Problem, quiet bool) (*model.Result, error) {
	warn(cmd, p.Warnings)
	stop := func() {}
	if !quiet {
		p.Options.Progress, stop = showProgress(cmd.ErrOrStderr())
	}
	if limit := p.Options.MemoryLimit; limit > 0 { // the search watches its live data, and the collector the rest
		debug.SetMemoryLimit(limit / 10 * 8)
	}
	result, err := lipsolve.Solve(cmd.Context(), p)
	stop()
	if err == nil {
		warn(cmd, slices.DeleteFunc(slices.Clone(result.Warnings), func(w string) bool { return slices.Contains(p.Warnings, w) }))
	}
	return result, err
}
