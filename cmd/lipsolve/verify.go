package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/model"
)

func newVerify() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify MODEL [SECOND_FILE] RESULT",
		Short: "Evaluate a result's solution afresh against the model and its oracles",
		Long: `Evaluate a result's solution afresh against the model and its oracles.

It checks the constraints and the objective, and by a global search a follower's optimality or the forall blocks.
The tolerances are the result's, unless flags give others. Repeat the --config and --set of the run.
Exit status: 0 all holds; 1 something does not.`,
		Args:              arguments(2, 3),
		ValidArgsFunction: completeFiles(append([]string{"json"}, modelExtensions...)...),
	}
	flags := addModelFlags(cmd, "tol", "follower-tol", "time-limit", "workers")
	asJSON := cmd.Flags().Bool("json", false, "print the findings as JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		result, err := readResult(args[len(args)-1])
		if err != nil {
			return err
		}
		p, err := flags.load(args[:len(args)-1], tolerances(result.Settings)...)
		if err != nil {
			return err
		}
		warn(cmd, p.Warnings)
		findings, err := lipsolve.Verify(cmd.Context(), p, result)
		if err != nil {
			return err
		}
		return printFindings(cmd, findings, *asJSON)
	}
	return cmd
}

func tolerances(s model.Settings) []lipsolve.LoadOption {
	var options []lipsolve.LoadOption
	if s.Tol > 0 {
		options = append(options, lipsolve.WithSetting("solver.tol", fmt.Sprint(s.Tol)))
	}
	if s.FollowerTol > 0 {
		options = append(options, lipsolve.WithSetting("solver.follower_tol", fmt.Sprint(s.FollowerTol)))
	}
	return options
}

func printFindings(cmd *cobra.Command, findings []lipsolve.Finding, asJSON bool) error {
	code, headline := exitCode(0), "Verified. The bound is not proved again."
	if slices.ContainsFunc(findings, func(f lipsolve.Finding) bool { return !f.Holds }) {
		code, headline = exitFailed, "Not verified."
	}
	if asJSON {
		if err := encodeJSON(map[string]any{"verified": code == 0, "findings": findings})(cmd.OutOrStdout()); err != nil {
			return err
		}
		return code
	}
	var rows [][]string
	for _, f := range findings {
		rows = append(rows, []string{map[bool]string{true: "ok", false: "FAILED"}[f.Holds], f.Text})
	}
	fmt.Fprintln(cmd.OutOrStdout(), headline)
	printTable(cmd.OutOrStdout(), "", rows)
	return code
}
