package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/lipsolve/lipsolve/host"
)

func newPlugins() *cobra.Command {
	return &cobra.Command{
		Use:   "plugins",
		Short: "List the bundled plugins and those on PATH, with what each can report",
		Args:  arguments(0, 0),
		Run: func(cmd *cobra.Command, _ []string) {
			rows := [][]string{{"NAME", "FROM", "WHAT IT DOES AND REPORTS"}}
			for _, plugin := range host.Plugins() {
				rows = append(rows, []string{plugin.Name, cmp.Or(plugin.Path, "bundled"), plugin.Summary})
			}
			printColumns(cmd.OutOrStdout(), "", rows)
		},
	}
}
