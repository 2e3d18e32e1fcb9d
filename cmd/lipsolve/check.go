package main

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

func newCheck() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check MODEL [SECOND_FILE]",
		Short: "Read a model, sample its oracles and audit their constants; solve nothing",
		Long: `Read a model, start every oracle, sample it, audit its promises and suggest constants. Solve nothing.

Exit status: 0 nothing is wrong; 1 an oracle broke or contradicted a promise; 2 bad input.`,
		Args:              arguments(1, 2),
		ValidArgsFunction: completeFiles(modelExtensions...),
	}
	flags := addModelFlags(cmd, "tol", "time-limit", "max-evals", "knowledge", "workers", "journal")
	asJSON := cmd.Flags().Bool("json", false, "print the findings as JSON")
	cmd.RunE = func(cmd *cobra.Command, files []string) error {
		p, err := flags.load(files)
		if err != nil {
			return err
		}
		ctx, cancel := p.Options.WithTimeLimit(cmd.Context())
		defer cancel()
		report, err := host.Check(ctx, p, p.Options)
		if report == nil {
			return err
		}
		report.Warnings = append([]string{}, slices.Concat(p.Warnings, report.Warnings)...)
		report.Oracles = append([]host.OracleCheck{}, report.Oracles...)
		if warn(cmd, report.Warnings); *asJSON {
			return errors.Join(err, encodeJSON(report)(cmd.OutOrStdout()))
		}
		printCheck(cmd.OutOrStdout(), p, report, err == nil)
		return err
	}
	return cmd
}

func printCheck(w io.Writer, p *model.Problem, report *host.CheckReport, passed bool) {
	integers, constraints := 0, len(p.Constraints)
	for _, v := range p.Variables {
		if v.Integer {
			integers++
		}
	}
	if p.Follower != nil {
		constraints += len(p.Follower.Constraints)
	}
	fmt.Fprintln(w, tallies(text.Safe(p.Name)+": "+tally{len(p.Variables), "variable"}.String(), tally{integers, "integer"},
		tally{constraints, "constraint"}, tally{len(p.Disjunctions), "disjunction"}, tally{len(p.ForAll), "forall block"},
		tally{len(p.Oracles), "oracle"}))
	for _, o := range report.Oracles {
		rows := [][]string{{"sample", tallies(tally{o.Defined, "value"}.String(), tally{o.Undefined, "undefined point"}, tally{o.Failed, "failure"})}}
		for _, output := range o.Outputs {
			rows = append(rows, outputRows(output, len(o.Outputs) > 1)...)
		}
		printTable(w, "Oracle "+text.Safe(o.Name), rows)
	}
	if passed && len(report.Oracles) > 0 {
		fmt.Fprintln(w, "\nThe sample contradicts no promise. A sample cannot prove a promise or a suggestion.")
	}
}

func outputRows(output host.OutputCheck, named bool) [][]string {
	var rows [][]string
	add := func(label string, lines ...string) {
		for _, line := range lines {
			rows, label = append(rows, []string{label, line}), ""
		}
	}
	if named {
		add("output", output.Name)
	}
	if add("promised", output.Promised...); len(output.Promised) == 0 {
		add("promised", "nothing")
	}
	add("seen", output.Seen...)
	add("suggested", output.Suggestions...)
	return rows
}
