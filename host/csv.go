package host

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/lipsolve/lipsolve/host/internal/journal"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// ExportJournal writes as CSV what a journal holds of the latest version of an oracle. If it holds only one oracle,
// the name may be empty. The journal may be in use. The warnings say what could not be read, and may come with an error.
func ExportJournal(w io.Writer, path, oracle string) (warnings []string, err error) {
	contents, err := journal.Read(path)
	if err != nil {
		return nil, err
	}
	if err := contents.Export(w, oracle); err != nil {
		return damage(contents), text.FileError(path, err)
	}
	return damage(contents), nil
}

// ImportJournal adds the rows of a CSV file to options.Journal, as evaluations of an oracle as it is now. It adds
// all of the file or none, and leaves out points that already have an answer there. If the problem has only one
// oracle, the name may be empty.
func ImportJournal(ctx context.Context, problem *model.Problem, options model.Options, oracle, path string) (added int, err error) {
	if options.Journal == "" {
		return 0, errors.New("name the journal to import into, with --journal")
	}
	var names []string
	for _, spec := range problem.Oracles {
		names = append(names, spec.Name)
	}
	chosen, err := journal.Choose(oracle, names)
	if err != nil {
		return 0, err
	}
	source, err := text.Read(path)
	if err != nil {
		return 0, err
	}
	options.Knowledge = model.LevelValues
	h, err := Start(ctx, problem, options)
	if err != nil {
		return 0, err
	}
	defer h.Close()
	o := h.oracles[chosen]
	if len(o.instances) == 0 {
		return 0, fmt.Errorf("the model never calls %s", o.spec.Name)
	}
	rows, err := journal.ParseTable(path, source, o.instances[0].columns(problem))
	if err != nil {
		return 0, err
	}
	entries, err := o.newEntries(path, rows)
	if err != nil {
		return 0, err
	}
	return len(entries), h.journal.Append(entries)
}

// columns lets a table call an input as the plugin does, or after the variable that the model always passes for it.
func (in *instance) columns(problem *model.Problem) journal.Columns {
	passed := make([][]string, in.info.Inputs)
	for _, step := range tapeOf(problem).Steps {
		if step.Op != expr.OpCall || step.Index != int(in.id) {
			continue
		}
		for i, argument := range step.Args {
			name := ""
			if argument.Op == expr.OpVar {
				name = problem.Variables[argument.Index].Name
			}
			passed[i] = slices.Compact(append(passed[i], name))
		}
	}
	var columns journal.Columns
	for i, name := range in.function.Inputs {
		names := []string{name}
		if len(passed[i]) == 1 && passed[i][0] != "" {
			names = []string{passed[i][0], name}
		}
		columns.Inputs = append(columns.Inputs, names)
	}
	for j, name := range in.outputNames() {
		columns.Outputs = append(columns.Outputs, slices.Compact([]string{name, in.function.Outputs[j]}))
	}
	return columns
}

// newEntries assigns rows to instances, and drops those that add nothing.
func (o *oracle) newEntries(path string, rows []journal.Row) ([]journal.Entry, error) {
	byName := map[string]*instance{}
	for _, in := range o.instances {
		byName[in.name()] = in
	}
	var entries []journal.Entry
	earlier := map[string]*journal.Row{}
	for i := range rows {
		row := &rows[i]
		in := byName[row.Instance]
		if len(o.instances) == 1 && row.Instance == "" {
			in = o.instances[0]
		}
		if in == nil || in.info.Inputs != len(row.X) {
			return nil, text.Errorf(path, row.Line, "the column `instance` must name an instance of %s, such as %s, not %s",
				o.spec.Name, text.Quote(o.instances[0].name()), text.Quote(row.Instance))
		}
		call := in.showCall(in.samples.X(in.samples.Row(row.X)))
		if first := earlier[call]; first != nil && first.Outcome != model.Failed {
			if row.Outcome != model.Failed && !slices.Equal(first.Y, row.Y) {
				return nil, text.Errorf(path, row.Line, "%s has another value on line %d; keep one of the two", call, first.Line)
			}
			continue
		}
		earlier[call] = row
		if past, found := in.past(row.X); !found || past.Outcome == model.Failed && row.Outcome != model.Failed {
			entries = append(entries, journal.Entry{Function: in.function, Record: row.Record})
		}
	}
	return entries, nil
}
