package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// checkOutputs refuses, before any work is done, a file that cannot be written or that the run uses otherwise.
func checkOutputs(inputs []string, outputs ...string) error {
	for _, path := range outputs {
		info, err := os.Stat(path)
		if path == "" || err == nil && !info.Mode().IsRegular() && !info.IsDir() {
			continue
		}
		for _, other := range inputs {
			if sameFile(path, other) {
				return text.Errorf(path, 0, "this run uses the file for something else, and would overwrite it")
			}
		}
		inputs = append(inputs, path)
		if err := probe(path); err != nil {
			return text.FileError(path, err)
		}
	}
	return nil
}

// probe tries to open a file for writing, and leaves it as it was.
func probe(path string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		return errors.Join(f.Close(), os.Remove(path))
	}
	if errors.Is(err, fs.ErrExist) {
		if f, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666); err == nil {
			return f.Close()
		}
	}
	return err
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB)
	}
	a, _ = filepath.Abs(a)
	b, _ = filepath.Abs(b)
	return a == b
}

// writeFile touches the file only once its content is complete.
func writeFile(path string, encode func(io.Writer) error) error {
	var content bytes.Buffer
	err := encode(&content)
	if err == nil {
		err = os.WriteFile(path, content.Bytes(), 0o666)
	}
	if err != nil {
		return text.FileError(path, err)
	}
	return nil
}

func encodeJSON(value any) func(io.Writer) error {
	return func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(value)
	}
}

// encodeCSV writes a row for each variable of the solution, in the model's order.
func encodeCSV(p *model.Problem, r *model.Result) func(io.Writer) error {
	return func(w io.Writer) error {
		rows, ascii := [][]string{{"name", "value"}}, true
		for _, name := range solutionNames(p, r) {
			rows = append(rows, []string{spreadsheetText(name), strconv.FormatFloat(r.Solution[name], 'g', -1, 64)})
			ascii = ascii && !strings.ContainsFunc(name, func(r rune) bool { return r > '~' })
		}
		if !ascii {
			rows[0][0] = "\ufeff" + rows[0][0] // without this mark, Excel takes UTF-8 for a code page
		}
		return csv.NewWriter(w).WriteAll(rows)
	}
}

// spreadsheetText keeps a spreadsheet from running a name as a formula, also one that splits cells at semicolons.
func spreadsheetText(name string) string {
	parts := strings.Split(text.Safe(name), ";")
	for i, part := range parts {
		if strings.IndexAny(strings.TrimLeft(part, ` "`), "=+-@＝＋－＠") == 0 {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}

// solutionNames returns the names in a solution, in the model's order.
func solutionNames(p *model.Problem, r *model.Result) []string {
	var names []string
	for _, v := range p.Variables {
		if _, ok := r.Solution[v.Name]; ok {
			names = append(names, v.Name)
		}
	}
	return names
}

func readResult(path string) (*model.Result, error) {
	source, err := text.Read(path)
	if err != nil {
		return nil, err
	}
	var r model.Result
	switch err = text.ParseJSON(path, source, &r); {
	case r.Format > model.ResultFormat:
		return nil, text.Errorf(path, 0, "this result has format %d, which needs a newer lipsolve", r.Format)
	case err != nil:
		return nil, fmt.Errorf("%w\nThis is not a result of 'lipsolve solve -o FILE'", err)
	case r.Status == "":
		return nil, text.Errorf(path, 0, "this is not a result of 'lipsolve solve -o FILE': it has no status")
	}
	return &r, refuseNulls(path, source)
}

// refuseNulls finds a variable without a value, which would be read as zero.
func refuseNulls(path, source string) error {
	var r struct{ Solution map[string]*float64 }
	err := text.ParseJSON(path, source, &r)
	for _, name := range slices.Sorted(maps.Keys(r.Solution)) {
		if r.Solution[name] == nil {
			return text.Errorf(path, 0, "the solution's value of %s is null", text.Quote(name))
		}
	}
	return err
}

// emit writes a command's one product to a file that is none of its inputs, or else to standard output.
func emit(cmd *cobra.Command, inputs []string, path string, encode func(io.Writer) error) error {
	if path == "" {
		return encode(cmd.OutOrStdout())
	}
	if err := checkOutputs(inputs, path); err != nil {
		return err
	}
	return writeFile(path, encode)
}
