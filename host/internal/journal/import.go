package journal

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

const (
	maxColumns   = 100_000
	maxRows      = 1_000_000
	longestRow   = 4 << 20
	longestTitle = 20       // lines
	separators   = ";\t|, " // by precedence
)

// Columns says by what names a table may call the inputs and outputs of an oracle. The first of each is the usual,
// and the last of an input is the one that Export writes.
type Columns struct{ Inputs, Outputs [][]string }

// Row is a line of a table. Its instance is empty if the table names none.
type Row struct {
	Line     int
	Instance string
	Record
}

// layout holds the positions of the columns; -1 stands for one that is absent.
type layout struct {
	inputs, outputs, errors   []int
	instance, outcome, reason int
	width                     int
}

// ParseTable reads evaluations from CSV. Columns are found by the names in the header, and those left are taken in
// order: inputs, then outputs. A row whose outputs are all blank or NaN is a failure.
func ParseTable(file, source string, columns Columns) ([]Row, error) {
	source = untitled(uncommented(source, columns), columns)
	input := &io.LimitedReader{R: strings.NewReader(source)}
	table := newReader(input, source)
	var rows []Row
	var where *layout
	for {
		input.N = longestRow
		start := table.InputOffset()
		cells, err := table.Read()
		if input.N == 0 {
			return nil, text.Errorf(file, text.LineAt(source, int(start)), "the row is longer than the limit of %d MiB", longestRow>>20)
		}
		if errors.Is(err, io.EOF) {
			break
		}
		if broken, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, text.Errorf(file, broken.StartLine, "%w", broken.Err)
		}
		line, _ := table.FieldPos(0)
		if cells = trim(cells, table.Comma); len(cells) == 0 || strings.HasPrefix(cells[0], "sep=") {
			continue
		}
		if where == nil {
			isHeader := !slices.ContainsFunc(cells, isNumeric)
			if where, err = findColumns(cells, isHeader, columns); err != nil {
				return nil, text.Errorf(file, line, "%w", err)
			}
			if isHeader {
				continue
			}
		}
		row, err := where.read(cells)
		if err != nil {
			return nil, text.Errorf(file, line, "%w", err)
		}
		if len(rows) == maxRows || len(rows)*(len(where.inputs)+2*len(where.outputs)) > maxNumbers {
			return nil, text.Errorf(file, line, "the table passes the limit of %d rows or %d million numbers", maxRows, maxNumbers/1_000_000)
		}
		row.Line = line
		rows = append(rows, row)
	}
	if len(rows) == 0 {
		return nil, text.Errorf(file, 0, "the table has no evaluations")
	}
	return rows, nil
}

// uncommented blanks the comments. One that names all columns is a header, as NumPy writes it, and a spreadsheet's
// #N/A or #DIV/0! is a cell.
func uncommented(source string, columns Columns) string {
	var rest strings.Builder
	for line := range strings.Lines(source) {
		comment, isComment := strings.CutPrefix(strings.TrimSpace(line), "#")
		var words []string
		if isComment {
			words = wordsOf(comment)
		}
		switch {
		case !isComment || len(words) > 0 && isSpreadsheetError(words[0]):
			rest.WriteString(line)
		case columns.namedBy(words):
			rest.WriteString(comment + "\n")
		default:
			rest.WriteString("\n")
		}
	}
	return rest.String()
}

// untitled blanks the lines of text above a header that names all columns.
func untitled(source string, columns Columns) string {
	above, offset := 0, 0
	for line := range strings.Lines(source) {
		words := wordsOf(line)
		if above == longestTitle || len(words) > 0 && !slices.ContainsFunc(words, isText) {
			break
		}
		if columns.namedBy(words) {
			return strings.Repeat("\n", above) + source[offset:]
		}
		above, offset = above+1, offset+len(line)
	}
	return source
}

func wordsOf(line string) []string {
	return strings.FieldsFunc(line[:min(len(line), longestRow)], func(r rune) bool { return strings.ContainsRune(separators+"\"\n", r) })
}

// namedBy reports whether the words hold a name for each column.
func (c Columns) namedBy(words []string) bool {
	present := func(name string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(word, name) })
	}
	absent := func(names []string) bool { return !slices.ContainsFunc(names, present) }
	return !slices.ContainsFunc(c.Inputs, absent) && !slices.ContainsFunc(c.Outputs, absent)
}

// newReader takes the separator from the first line that has one.
func newReader(input io.Reader, source string) *csv.Reader {
	table := csv.NewReader(input)
	table.FieldsPerRecord = -1
	for line := range strings.Lines(source) {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		for _, separator := range separators {
			if table.Comma = separator; strings.ContainsRune(line, separator) {
				break
			}
		}
		break
	}
	table.TrimLeadingSpace = table.Comma != '\t'
	return table
}

// trim drops the blanks around cells, and empty cells at the end.
func trim(cells []string, separator rune) []string {
	if separator == ' ' {
		return strings.Fields(strings.Join(cells, " "))
	}
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func isSpreadsheetError(word string) bool {
	return word == strings.ToUpper(word) && strings.ContainsAny(word, "/!?")
}

func isText(cell string) bool { return !isNumeric(cell) && !isMissing(cell) }

func isNumeric(cell string) bool {
	x, err := text.Number(strings.Replace(cell, ",", ".", 1))
	return err == nil && !math.IsInf(x, 0)
}

func findColumns(cells []string, isHeader bool, columns Columns) (*layout, error) {
	if len(cells) > maxColumns {
		return nil, fmt.Errorf("%d columns are more than the limit of %d", len(cells), maxColumns)
	}
	taken := make([]bool, len(cells))
	byName := map[string][]int{}
	for i, cell := range cells {
		if name := strings.TrimPrefix(cell, "'"); isHeader {
			byName[name] = append(byName[name], i)
			byName[" "+strings.ToLower(name)] = append(byName[" "+strings.ToLower(name)], i)
		}
	}
	var twice string
	find := func(names ...string) int {
		for _, name := range names {
			matches := byName[name]
			if len(matches) == 0 {
				matches = byName[" "+strings.ToLower(name)]
			}
			if len(matches) > 1 {
				twice = name
			}
			if len(matches) > 0 && !taken[matches[0]] {
				taken[matches[0]] = true
				return matches[0]
			}
		}
		return -1
	}
	wanted := slices.Concat(columns.Inputs, columns.Outputs)
	found, usual := make([]int, len(wanted)), make([]string, len(wanted))
	// An export of f(x2, x1) has the columns x1 and x2 too, but means the first and the second input by them.
	exported := byName[instanceColumn] != nil && byName[outcomeColumn] != nil
	for i, names := range wanted {
		usual[i] = names[0]
		if exported && i < len(columns.Inputs) && byName[names[len(names)-1]] != nil {
			names = names[len(names)-1:]
		}
		found[i] = find(names...)
	}
	l := &layout{inputs: found[:len(columns.Inputs)], outputs: found[len(columns.Inputs):], width: len(cells)}
	for _, names := range columns.Outputs {
		l.errors = append(l.errors, find(names[0]+errorSuffix))
	}
	l.instance, l.outcome, l.reason = find(instanceColumn), find(outcomeColumn), find(reasonColumn)
	if twice != "" {
		return nil, fmt.Errorf("two columns are named %s", text.Quote(twice))
	}
	if !fillInOrder(found, taken) {
		return nil, fmt.Errorf("cannot tell which of these %d columns are the inputs and outputs; start the table with a header that names them: %s",
			len(cells), text.Safe(strings.Join(usual, ",")))
	}
	return l, nil
}

// fillInOrder gives the columns that are not taken to those not found. They must be as many, and then all must
// stand in order, as a header that is only partly understood and also shuffled leaves too much to guess.
func fillInOrder(found []int, taken []bool) bool {
	if !slices.Contains(found, -1) {
		return true
	}
	next := 0
	for column := range taken {
		if !taken[column] {
			for next < len(found) && found[next] >= 0 {
				next++
			}
			if next == len(found) {
				return false
			}
			found[next] = column
		}
	}
	return !slices.Contains(found, -1) && slices.IsSorted(found)
}

func (l *layout) read(cells []string) (Row, error) {
	if len(cells) > l.width {
		return Row{}, fmt.Errorf("the line has %d cells, but the first has %d; is there a decimal comma?", len(cells), l.width)
	}
	cell := func(column int) string {
		if column < 0 || column >= len(cells) {
			return ""
		}
		return strings.TrimPrefix(cells[column], "'")
	}
	var err error
	numbers := func(columns []int, optional bool) []float64 {
		list := make([]float64, len(columns))
		for i, column := range columns {
			if err == nil && (!optional || cell(column) != "") {
				if list[i], err = text.Number(cell(column)); err == nil && (math.IsInf(list[i], 0) || optional && list[i] < 0) {
					err = fmt.Errorf("%s is out of range", text.Quote(cell(column)))
				}
				if err != nil {
					err = fmt.Errorf("column %d: %w", column+1, err)
				}
			}
		}
		return list
	}
	row := Row{Instance: cell(l.instance), Record: Record{X: numbers(l.inputs, false), Imported: true}}
	switch word := strings.ToLower(cell(l.outcome)); {
	case word != "" && !slices.Contains(outcomeWords, word):
		return row, fmt.Errorf("the outcome %s is not defined, undefined or failed", text.Quote(word))
	case word != "":
		row.Outcome = model.Outcome(slices.Index(outcomeWords, word))
	case slices.ContainsFunc(l.outputs, func(column int) bool { return !isMissing(cell(column)) }):
		row.Outcome = model.Defined
	default:
		row.Outcome = model.Failed
	}
	if row.Outcome == model.Defined {
		row.Y, row.Error = numbers(l.outputs, false), numbers(l.errors, true)
	} else if row.Reason = cell(l.reason); row.Reason == "" {
		row.Reason = "it was imported without a value"
	}
	return row, err
}

func isMissing(cell string) bool {
	return slices.Contains([]string{"", "nan", "na", "n/a", "#n/a", "fail", "failed"}, strings.ToLower(cell))
}
