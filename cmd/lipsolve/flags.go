package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/internal/tomlmodel"
	"github.com/lipsolve/lipsolve/model"
)

// solverFlag stands for the [solver] key of its name, with _ for -. The model reader checks its value.
type solverFlag struct {
	name, usage string
	choices     []string
}

var solverFlags = []solverFlag{
	{"method", "the search method, by `NAME` (default auto)", []string{
		"auto", "tree", "slr", "exclusion", "kkt", "value-cuts", "value-function", "sandwich", "oa-multi", "oa-single",
		"existence", "discretize",
	}},
	{"tol", "the most by which the solution may miss a constraint, an absolute `NUMBER` (default 1e-6)", nil},
	{"gap", "stop at this relative gap, a `NUMBER` (default 1e-4)", nil},
	{"abs-gap", "stop at this absolute gap, a `NUMBER` (default 1e-6)", nil},
	{"follower-tol", "the most by which a follower may miss its optimum, a `NUMBER` (default 1e-6)", nil},
	{"time-limit", "stop after this `TIME`, such as 90s or 2h; a bare number is seconds", nil},
	{"max-evals", "never make more than `N` oracle evaluations", nil},
	{"memory-limit", "keep the search within this `SIZE`, such as 2GiB", nil},
	{"knowledge", "use no more of any oracle than this `LEVEL` (default all)", tomlmodel.Levels},
	{"lp", "the LP solver, by `NAME` (default auto)", []string{"auto", "highs", "embedded"}},
	{"workers", "keep `N` evaluations in flight per oracle (default: the number of cores)", nil},
	{"journal", "keep every evaluation in `FILE`, and reuse those that it holds", nil},
	{"trace", "write a CSV row for each iteration or improvement to `FILE`", nil},
	{"debug-solution", "fail at any step that loses the known optimum in the JSON `FILE`", nil},
}

// modelFlags are the flags of a command that reads a model.
type modelFlags struct {
	flags         *pflag.FlagSet
	configs, sets []string
	sandbox       bool
}

// addModelFlags gives a command the flags that change a model, with the named solver flags, or all if none is named.
func addModelFlags(cmd *cobra.Command, only ...string) *modelFlags {
	m := &modelFlags{flags: cmd.Flags()}
	m.flags.SortFlags = false
	for _, f := range solverFlags {
		if len(only) > 0 && !slices.Contains(only, f.name) {
			continue
		}
		if m.flags.String(f.name, "", f.usage); f.choices != nil {
			m.flags.Lookup(f.name).Usage += ": " + strings.Join(f.choices, ", ")
			_ = cmd.RegisterFlagCompletionFunc(f.name, cobra.FixedCompletions(f.choices, cobra.ShellCompDirectiveNoFileComp))
		}
	}
	if len(only) == 0 {
		m.flags.Bool("retry-failures", false, "evaluate again what the journal holds as failed")
	}
	m.flags.BoolVar(&m.sandbox, "sandbox", false, "confine every oracle, and distrust the model file")
	m.flags.StringArrayVar(&m.configs, "config", nil, "lay this TOML `FILE` over the model; repeatable")
	m.flags.StringArrayVar(&m.sets, "set", nil, "set one `KEY=VALUE` by its dotted path, such as gas.scale=1.2; repeatable")
	_ = cmd.MarkFlagFilename("config", "toml")
	return m
}

// load reads a model from one or two files. Flags override --set, which overrides the given defaults and --config.
func (m *modelFlags) load(files []string, defaults ...lipsolve.LoadOption) (*model.Problem, error) {
	options := defaults
	if len(files) > 1 {
		options = append(options, lipsolve.WithSecondFile(files[1]))
	}
	for _, path := range m.configs {
		options = append(options, lipsolve.WithConfig(path))
	}
	for _, set := range m.sets {
		key, value, ok := strings.Cut(set, "=")
		if !ok {
			return nil, fmt.Errorf("--set takes KEY=VALUE, such as gas.scale=1.2, not %s", text.Quote(set))
		}
		options = append(options, lipsolve.WithSetting(key, value))
	}
	m.flags.Visit(func(given *pflag.Flag) {
		named := func(f solverFlag) bool { return f.name == given.Name }
		if slices.ContainsFunc(solverFlags, named) || given.Name == "retry-failures" {
			options = append(options, lipsolve.WithSetting("solver."+strings.ReplaceAll(given.Name, "-", "_"), given.Value.String()))
		}
	})
	if m.sandbox {
		options = append(options, lipsolve.WithSandbox())
	}
	return lipsolve.Load(files[0], options...)
}

func flagError(cmd *cobra.Command, err error) error {
	hint := ""
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		var names []string
		cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
		if typed := unknown.GetSpecifiedShortnames(); typed != "" {
			hint = text.Suggest("--"+typed, names)
		} else {
			hint = text.Suggest("--"+unknown.GetSpecifiedName(), names)
		}
	}
	return fmt.Errorf("%w%s\nSee '%s --help'", err, hint, cmd.CommandPath())
}

// completeFiles completes a command's arguments with files of the given extensions.
func completeFiles(extensions ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(extensions, cobra.ShellCompDirectiveFilterFileExt)
}

var modelExtensions = []string{"toml", "net", "scn", "mod", "mps", "aux", "nl"}
