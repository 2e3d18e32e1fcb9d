package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/lipsolve/lipsolve/internal/report"
)

func newReport() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "report RESULT -o FILE",
		Short:             "Write a result as one HTML page that needs no other file or network",
		Args:              arguments(1, 1),
		ValidArgsFunction: completeFiles("json"),
	}
	output := cmd.Flags().StringP("output", "o", "", "write the page to `FILE`, not to standard output")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		result, err := readResult(args[0])
		if err != nil {
			return err
		}
		return emit(cmd, args, *output, func(w io.Writer) error { return report.Write(w, result) })
	}
	return cmd
}
