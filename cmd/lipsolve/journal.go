package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/text"
)

const oracleUsage = "the oracle, by `NAME`, if there are several"

func newJournal() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "journal export|import",
		Short: "Export a journal's evaluations as CSV, or import earlier ones",
		RunE:  func(cmd *cobra.Command, _ []string) error { return usageError(cmd) },
	}
	cmd.AddCommand(newExport(), newImport())
	return cmd
}

func newExport() *cobra.Command {
	cmd := &cobra.Command{Use: "export JOURNAL", Short: "Write an oracle's evaluations as CSV", Args: arguments(1, 1)}
	oracle := cmd.Flags().String("oracle", "", oracleUsage)
	output := cmd.Flags().StringP("output", "o", "", "write to `FILE`, not to standard output")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return emit(cmd, args, *output, func(w io.Writer) error {
			warnings, err := host.ExportJournal(w, args[0], *oracle)
			warn(cmd, warnings)
			return err
		})
	}
	return cmd
}

func newImport() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import MODEL [SECOND_FILE] CSV --journal FILE",
		Short: "Add evaluations from a CSV file, so that they count as samples",
		Args:  arguments(2, 3),
	}
	flags := addModelFlags(cmd, "journal")
	oracle := cmd.Flags().String("oracle", "", oracleUsage)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p, err := flags.load(args[:len(args)-1])
		if err != nil {
			return err
		}
		if warn(cmd, p.Warnings); p.Options.Journal == "" {
			return errors.New("name the journal to import into, with --journal FILE")
		}
		added, err := host.ImportJournal(cmd.Context(), p, p.Options, *oracle, args[len(args)-1])
		if err == nil {
			fmt.Fprintf(cmd.OutOrStdout(), "Added %v to %s.\n", tally{added, "evaluation"}, text.Safe(p.Options.Journal))
		}
		return err
	}
	return cmd
}
