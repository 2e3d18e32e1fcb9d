package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/internal/nl"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// amplFlag, after the model's file, asks for the AMPL solver protocol.
const amplFlag = "-AMPL"

// newAMPL returns the command for "STUB -AMPL KEY=VALUE...". It exits with 0 whenever it has written STUB.sol.
func newAMPL() *cobra.Command {
	return &cobra.Command{
		DisableFlagParsing: true,
		SilenceErrors:      true,
		SilenceUsage:       true,
		CompletionOptions:  cobra.CompletionOptions{DisableDefaultCmd: true},
		RunE: func(cmd *cobra.Command, args []string) error {
			args = slices.DeleteFunc(args, func(arg string) bool { return arg == amplFlag })
			if len(args) == 0 {
				return fmt.Errorf("usage: lipsolve STUB %s [KEY=VALUE ...]", amplFlag)
			}
			return solveForAMPL(cmd, args[0], args[1:])
		},
	}
}

func solveForAMPL(cmd *cobra.Command, path string, words []string) error {
	if !strings.EqualFold(filepath.Ext(path), ".nl") {
		path += ".nl"
	}
	environment := " " + os.Getenv("lipsolve_options") + " "
	for _, word := range words {
		// Pyomo sends each option both ways. Here it puts quotes around some values with blanks, and escapes nothing.
		if key, value, ok := strings.Cut(word, "="); ok {
			environment = strings.Replace(environment, " "+word+" ", " ", 1)
			environment = strings.Replace(environment, " "+key+`="`+value+`" `, " ", 1)
		}
	}
	options, output, err := amplOptions(slices.Concat(splitOptions(environment), words))
	if err != nil {
		return err
	}
	p, err := lipsolve.Load(path, options...)
	if err != nil {
		return err
	}
	solution := strings.TrimSuffix(path, filepath.Ext(path)) + ".sol"
	if err := checkOutputs([]string{path}, solution, output, p.Options.Trace, p.Options.Journal); err != nil {
		return err
	}
	result, err := solve(cmd, p, false)
	if err != nil {
		return err
	}
	message := amplMessage(result)
	fmt.Fprintln(cmd.OutOrStdout(), text.SafeLines(message))
	content, err := nl.Solution(path, message, result)
	if err == nil {
		err = os.WriteFile(solution, content, 0o666)
	}
	if err == nil && output != "" {
		err = writeFile(output, encodeJSON(result))
	}
	return err
}

func amplMessage(r *model.Result) string {
	message := fmt.Sprintf("lipsolve %s: %s", lipsolve.Version, r.Status)
	if r.Objective != nil {
		message += "; objective " + number(*r.Objective)
	}
	if r.Bound != nil && r.Certified {
		message += "; bound " + number(*r.Bound)
	}
	return message + ". " + r.Message
}

// amplOptions reads KEY=VALUE, or KEY VALUE. A key is config, output, a [solver] key, or any key by its dotted path.
func amplOptions(words []string) (options []lipsolve.LoadOption, output string, err error) {
	for len(words) > 0 {
		key, value, _ := strings.Cut(words[0], "=")
		for words = words[1:]; value == "" && len(words) > 0; words = words[1:] {
			value = strings.TrimPrefix(words[0], "=")
		}
		if len(value) > 1 && value[0] == '"' && strings.HasSuffix(value, `"`) {
			value = value[1 : len(value)-1]
		}
		switch plain := strings.ReplaceAll(strings.ToLower(key), "-", "_"); {
		case value == "":
			return nil, "", fmt.Errorf("the option %s has no value; write KEY=VALUE", text.Quote(key))
		case plain == "config":
			options = append(options, lipsolve.WithConfig(value))
		case plain == "output":
			output = value
		case plain == "wantsol": // the .sol file is always written
		case strings.Contains(key, "."):
			options = append(options, lipsolve.WithSetting(key, value))
		default:
			options = append(options, lipsolve.WithSetting("solver."+plain, value))
		}
	}
	return options, output, nil
}

// splitOptions splits at blanks outside quotes, and drops the quotes. A quote opens only at the start of a value.
func splitOptions(s string) []string {
	var words []string
	word, quote := "", rune(0)
	for _, r := range s + " " {
		switch {
		case r == quote:
			quote = 0
		case quote == 0 && (r == '"' || r == '\'') && (word == "" || strings.HasSuffix(word, "=")):
			quote = r
		case quote != 0 || !unicode.IsSpace(r):
			word += string(r)
		case word != "":
			words, word = append(words, word), ""
		}
	}
	if word != "" {
		words = append(words, strings.TrimSpace(word))
	}
	return words
}
