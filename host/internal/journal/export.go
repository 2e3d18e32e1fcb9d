package journal

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// The columns of a table besides the inputs and outputs.
const (
	instanceColumn = "instance"
	outcomeColumn  = "outcome"
	reasonColumn   = "reason"
	errorSuffix    = "_error"
)

var outcomeWords = []string{model.Defined: "defined", model.Undefined: undefined, model.Failed: "failed"}

// Choose returns the position of an oracle among names. With only one, it need not be named.
func Choose(oracle string, names []string) (int, error) {
	switch i := slices.Index(names, oracle); {
	case i >= 0:
		return i, nil
	case len(names) == 0:
		return 0, fmt.Errorf("there is no oracle")
	case oracle != "":
		return 0, fmt.Errorf("there is no oracle %s%s", text.Quote(oracle), text.Suggest(oracle, names))
	case len(names) > 1:
		return 0, fmt.Errorf("there are several oracles, so name one of %s", text.Safe(strings.Join(names, ", ")))
	}
	return 0, nil
}

// Export writes as CSV the evaluations of an oracle, in the version of it that was last evaluated.
func (c *Contents) Export(w io.Writer, oracle string) error {
	var names []string
	for _, h := range c.histories {
		if !slices.Contains(names, h.Oracle) {
			names = append(names, h.Oracle)
		}
	}
	chosen, err := Choose(oracle, names)
	if err != nil {
		return err
	}
	histories := slices.DeleteFunc(slices.Clone(c.histories), func(h *History) bool {
		latest := c.Namesake(&h.Function)
		return h.Oracle != names[chosen] || h.Setup != latest.Setup || len(c.ChangedFiles(h, &latest.Function)) > 0
	})
	shape := slices.MaxFunc(histories, func(a, b *History) int { return a.latest - b.latest })
	head := slices.Concat([]string{instanceColumn}, shape.Inputs, shape.Outputs)
	for _, output := range shape.Outputs {
		head = append(head, output+errorSuffix)
	}
	head = append(head, outcomeColumn, reasonColumn)
	for i := range head {
		head[i] = inert(head[i])
	}
	table := csv.NewWriter(w)
	_ = table.Write(head)
	for _, h := range histories {
		if len(h.Inputs) == len(shape.Inputs) && len(h.Outputs) == len(shape.Outputs) {
			h.export(table)
		}
	}
	table.Flush()
	return table.Error()
}

func (h *History) export(table *csv.Writer) {
	for i := range h.Len() {
		r := h.Record(i)
		values := make([]string, 2*len(h.Outputs))
		copy(values, formatNumbers(slices.Concat(r.Y, r.Error)))
		_ = table.Write(slices.Concat([]string{inert(h.Instance)}, formatNumbers(r.X), values,
			[]string{outcomeWords[r.Outcome], inert(r.Reason)}))
	}
}

// inert keeps a spreadsheet from taking text for a formula.
func inert(cell string) string {
	if cell = text.SafeLines(cell); cell != "" && strings.ContainsRune("=+-@\t'", rune(cell[0])) {
		return "'" + cell
	}
	return cell
}
