package main

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/lipsolve/lipsolve/internal/scaffold"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/internal/tomlmodel"
)

func newInit() *cobra.Command {
	return &cobra.Command{
		Use:   "init KIND [DIR]",
		Short: "Write a working model and oracle to start from: python, go or command",
		Long: `Write a working model and oracle to start from, into DIR or the current folder. Nothing is overwritten.

  python   a Python function as a plugin
  go       a Go function as a plugin, which is built at once
  command  a program that knows nothing of lipsolve`,
		Args: arguments(1, 2),
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
			if len(args) == 0 {
				return scaffold.Kinds, cobra.ShellCompDirectiveNoFileComp
			}
			return nil, cobra.ShellCompDirectiveFilterDirs
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			kind, dir := strings.ToLower(args[0]), append(args, ".")[1]
			if err := scaffold.Write(kind, dir); err != nil {
				return err
			}
			steps := append(prepare(cmd, kind, dir), "lipsolve solve model.toml")
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. In its folder, run:\n  %s\n",
				text.Safe(filepath.Join(dir, "model.toml")), strings.Join(steps, "\n  "))
			return nil
		},
	}
}

// prepare makes a new oracle ready to run, and returns the commands that are left to the user.
func prepare(cmd *cobra.Command, kind, dir string) []string {
	run := func(program string, args ...string) error {
		child := exec.CommandContext(cmd.Context(), program, args...)
		if child.Dir = dir; kind == "go" {
			child.Stderr = cmd.ErrOrStderr()
		}
		return child.Run()
	}
	switch kind {
	case "python":
		if run("python3", "-c", "import grpc, google.protobuf") != nil {
			return []string{"python3 -m pip install -r requirements.txt"}
		}
	case "go":
		program := "oracle"
		if runtime.GOOS == "windows" {
			program += ".exe"
		}
		if err := run("go", "build", "-buildvcs=false", "-o", program, "."); err != nil {
			warn(cmd, []string{"the oracle is not built yet: " + err.Error()})
			return []string{"go build -o " + program + " ."}
		}
	}
	return nil
}

func newSchema() *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print the JSON Schema of the model file, for editors",
		Args:  arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := cmd.OutOrStdout().Write(tomlmodel.Schema)
			return err
		},
	}
}
