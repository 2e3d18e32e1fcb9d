package main

import (
	"regexp"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
)

// Limits on a case file. The largest public cases have under 100,000 rows a table, of about 25 columns.
const (
	maxRows    = 1_000_000
	maxColumns = 1000
)

// row is one row of a table, with its line in the file.
type row struct {
	line  int
	cells []float64
}

var (
	assignment = regexp.MustCompile(`(?i)^\s*\w+\s*\.\s*(baseMVA|bus|gen|branch|gencost)\b\s*(.*)`)
	separators = strings.NewReplacer(",", " ")
	// decimalComma finds a comma between digits in a row whose other cells are set apart by blanks alone.
	decimalComma = regexp.MustCompile(`\d,\d`)
	blankBetween = regexp.MustCompile(`\d\s+[^\s,]`)
)

// tableReader collects the numeric fields of a MATPOWER case. It runs no MATLAB, so it refuses a file that computes
// or changes them.
type tableReader struct {
	file    string
	tables  map[string][]row
	open    string // the table whose closing bracket is still to come
	opened  int
	pending row
}

// readTables returns the fields baseMVA, bus, gen, branch and gencost by their lower-case names.
func readTables(file, source string) (map[string][]row, error) {
	r := &tableReader{file: file, tables: map[string][]row{}}
	number, commented := 0, 0
	for line := range strings.Lines(source) {
		number++
		switch trimmed := strings.TrimSpace(line); {
		case trimmed == "%{":
			commented++
		case trimmed == "%}" && commented > 0:
			commented--
		case commented == 0:
			if at := strings.IndexAny(trimmed, "%#"); at >= 0 {
				trimmed = trimmed[:at]
			}
			if err := r.line(number, trimmed); err != nil {
				return nil, err
			}
		}
	}
	if r.open != "" {
		return nil, text.Errorf(file, r.opened, "the table %s has no closing ]", r.open)
	}
	return r.tables, nil
}

func (r *tableReader) line(number int, line string) error {
	if r.open != "" {
		return r.rows(number, line)
	}
	match := assignment.FindStringSubmatch(line)
	if match == nil {
		return nil
	}
	name := strings.ToLower(match[1])
	value, assigned := strings.CutPrefix(match[2], "=")
	value, bracketed := strings.CutPrefix(strings.TrimSpace(value), "[")
	if _, repeated := r.tables[name]; repeated || !assigned || (!bracketed && name != "basemva") {
		return text.Errorf(r.file, number, "%s is computed or changed here; only tables of numbers are read, "+
			"so write the case again with MATPOWER's savecase", match[1])
	}
	r.tables[name], r.open, r.opened = nil, name, number
	if !bracketed {
		value += "]"
	}
	return r.rows(number, value)
}

func (r *tableReader) rows(number int, line string) error {
	line, _, continued := strings.Cut(line, "...")
	line, after, closed := strings.Cut(line, "]")
	if after = strings.Trim(after, "; \t"); after != "" {
		return text.Errorf(r.file, number, "%s follows the table %s; only plain numbers are read", text.Quote(after), r.open)
	}
	for more := true; more; {
		var part string
		part, line, more = strings.Cut(line, ";")
		if err := r.cells(number, part); err != nil {
			return err
		}
		if (more || closed || !continued) && len(r.pending.cells) > 0 {
			r.tables[r.open], r.pending = append(r.tables[r.open], r.pending), row{}
		}
		if len(r.tables[r.open]) > maxRows {
			return text.Errorf(r.file, number, "the table %s has more than the limit of %d rows", r.open, maxRows)
		}
	}
	if closed {
		r.open = ""
	}
	return nil
}

func (r *tableReader) cells(number int, part string) error {
	if decimalComma.MatchString(part) && (r.open == "basemva" || blankBetween.MatchString(part)) {
		return text.Errorf(r.file, number, "a number here has a decimal comma; write a point")
	}
	for word := range strings.FieldsSeq(separators.Replace(part)) {
		value, err := text.Number(word)
		if err != nil {
			return text.Errorf(r.file, number, "%w", err)
		}
		if len(r.pending.cells) == maxColumns {
			return text.Errorf(r.file, number, "the row has more than the limit of %d columns", maxColumns)
		}
		r.pending = row{number, append(r.pending.cells, value)}
	}
	return nil
}
