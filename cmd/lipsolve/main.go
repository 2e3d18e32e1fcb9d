// Lipsolve finds proven global optima of mixed-integer problems whose nonlinear parts are black boxes.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/text"
)

// exitCode ends a command that has said all that it had to.
type exitCode int

const (
	exitFailed  exitCode = 1
	exitRefused exitCode = 2
	exitStopped exitCode = 3
)

func (c exitCode) Error() string { return fmt.Sprint("exit status ", int(c)) }

func main() {
	host.ServeIfPlugin()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	command := newRoot()
	if slices.Contains(os.Args[1:], amplFlag) {
		command = newAMPL()
	}
	os.Exit(int(exit(command.ExecuteContext(ctx), os.Stderr)))
}

// exit prints what ended a command, and returns its exit code.
func exit(err error, stderr io.Writer) exitCode {
	if code, ok := errors.AsType[exitCode](err); ok || err == nil {
		return code
	}
	code, message := exitRefused, err.Error()
	switch {
	case errors.Is(err, host.ErrBroken):
		code = exitFailed
	case errors.Is(err, context.Canceled):
		code, message = exitStopped, "interrupted"
	case errors.Is(err, context.DeadlineExceeded):
		code, message = exitStopped, "the time limit was reached"
	}
	complain(stderr, message)
	return code
}

func complain(stderr io.Writer, message string) {
	fmt.Fprintln(stderr, "lipsolve:", text.SafeLines(message))
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "lipsolve",
		Short: "Proven global optima of mixed-integer problems with black-box nonlinearities",
		Long: `lipsolve finds proven global optima of mixed-integer problems whose nonlinear parts are black boxes.
Pyomo, JuMP and AMPL call it as: lipsolve STUB -AMPL [KEY=VALUE]...

Exit status: 0 the search finished; 1 an error while solving; 2 bad usage or input; 3 a limit or an interruption.`,
		Version:       lipsolve.Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("lipsolve {{.Version}}\n")
	root.SetFlagErrorFunc(flagError)
	root.AddCommand(newSolve(), newCheck(), newVerify(), newReport(), newInit(), newJournal(), newPlugins(), newSchema())
	return root
}

// arguments demands a number of arguments.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if k := slices.IndexFunc(args, isPastedFlag); k >= 0 {
			return fmt.Errorf("%s begins with a typographic dash; a flag begins with two hyphens, --", text.Quote(args[k]))
		}
		if len(args) < least || len(args) > most {
			return usageError(cmd)
		}
		return nil
	}
}

func isPastedFlag(arg string) bool {
	first, _ := utf8.DecodeRuneInString(arg)
	_, err := os.Lstat(arg)
	return err != nil && first != '-' && (first == '—' || text.IsMinus(first))
}

func usageError(cmd *cobra.Command) error {
	return fmt.Errorf("usage: %s\nSee '%s --help'", cmd.UseLine(), cmd.CommandPath())
}

func warn(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", text.SafeLines(warning))
	}
}
