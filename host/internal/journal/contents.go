package journal

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/lipsolve/lipsolve/host/internal/sample"
	"github.com/lipsolve/lipsolve/model"
)

// Function identifies an instance of an oracle by what decides its values.
type Function struct {
	// Setup is a digest of its command, parameters and signature, and Files holds a digest of each of its files.
	Setup string            `json:"setup"`
	Files map[string]string `json:"files,omitempty"`
	// The names serve people, and are no part of the identity.
	Oracle   string   `json:"oracle"`
	Instance string   `json:"instance"`
	Inputs   []string `json:"inputs"`
	Outputs  []string `json:"outputs"`
}

// Digest returns a short, collision-resistant name for a value.
func Digest(value any) string {
	encoded, _ := json.Marshal(value)
	return fmt.Sprintf("%.12x", sha256.Sum256(encoded))
}

func (f *Function) id() string {
	if len(f.Files) == 0 {
		return f.Setup
	}
	return Digest([]any{f.Setup, f.Files})
}

// rowNumbers is what one evaluation holds: its inputs, and its outputs with their errors.
func (f *Function) rowNumbers() int { return len(f.Inputs) + 2*len(f.Outputs) }

// Record is one evaluation. Its error bounds are the plugin's own, and may be nil.
type Record struct {
	X []float64
	model.Value
	Imported bool
}

// History is all that a journal holds of one function.
type History struct {
	Function
	table    sample.Table
	imported []bool
	latest   int // the line of its last record
}

// Len is the number of points.
func (h *History) Len() int { return h.table.Len() }

// Record returns the evaluation of point number i.
func (h *History) Record(i int) Record {
	return Record{X: h.table.X(int32(i)), Value: h.table.Value(int32(i)), Imported: h.imported[i]}
}

// Find returns the evaluation at x.
func (h *History) Find(x []float64) (Record, bool) {
	row, found := h.table.Find(x)
	if !found {
		return Record{}, false
	}
	return h.Record(int(row)), true
}

func (h *History) add(r Record) {
	row := h.table.Row(r.X)
	if int(row) == len(h.imported) {
		h.imported = append(h.imported, false)
	}
	_, y, errorBounds := h.table.At(row)
	copy(y, r.Y)
	copy(errorBounds, r.Error)
	h.table.Set(row, r.Outcome, r.Reason)
	h.imported[row] = r.Imported
}

// Contents is what a journal held when it was read.
type Contents struct {
	// Damaged counts the lines that were passed over, apart from a torn last one.
	Damaged int

	histories []*History
	byID      map[string]*History
	bySetup   map[string][]*History
	byName    map[[2]string][]*History
	outputs   map[[2]string]bool // by setup and file
	numbers   int                // in all records, and one more record for each function
	whole     int64              // the bytes up to the last newline
}

func parse(r io.Reader) (*Contents, error) {
	c := &Contents{
		byID: map[string]*History{}, bySetup: map[string][]*History{}, byName: map[[2]string][]*History{},
		outputs: map[[2]string]bool{},
	}
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, longestLine)
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		if end := bytes.IndexByte(data, '\n') + 1; end > 0 {
			return end, data[:end], nil
		}
		if c.whole == 0 && !strings.HasPrefix(header, string(data)) {
			return 0, nil, errNoJournal
		}
		return 0, nil, nil
	})
	for number := 1; lines.Scan(); number++ {
		if number == 1 {
			if err := checkHeader(lines.Text()); err != nil {
				return nil, err
			}
		} else if c.addLine(lines.Bytes(), number) != nil {
			c.Damaged++
		}
		if c.numbers > maxNumbers {
			return nil, errFull
		}
		c.whole += int64(len(lines.Bytes()))
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return nil, errLongLine
	}
	return c, lines.Err()
}

var errNoJournal = errors.New("this is not a lipsolve journal; it was left as it is")

func checkHeader(line string) error {
	version, ok := strings.CutPrefix(strings.TrimSpace(line), headerStart)
	switch {
	case !ok:
		return errNoJournal
	case headerStart+version+"\n" != header:
		return fmt.Errorf("the journal has format %q, which this version of lipsolve does not read", version)
	}
	return nil
}

func (c *Contents) addLine(line []byte, number int) error {
	fields, err := splitLine(line)
	if err != nil {
		return err
	}
	kind, id := fields[0], fields[1]
	switch h := c.byID[id]; {
	case kind == kindFunction && h == nil:
		return c.addFunction(id, fields[2])
	case kind == kindFunction:
		return nil
	case kind == kindOutput:
		file, err := strconv.Unquote(fields[2])
		c.outputs[[2]string{id, file}] = err == nil
		return err
	case h != nil && (kind == kindEvaluated || kind == kindImported):
		if c.numbers += h.rowNumbers(); c.numbers > maxNumbers {
			return errFull
		}
		record, err := parseRecord(fields[2:], len(h.Inputs), len(h.Outputs))
		if err == nil {
			record.Imported, h.latest = kind == kindImported, number
			h.add(record)
		}
		return err
	}
	return errDamaged
}

func (c *Contents) addFunction(id, description string) error {
	h := &History{}
	if json.Unmarshal([]byte(description), &h.Function) != nil || h.id() != id || len(h.Outputs) == 0 {
		return errDamaged
	}
	c.numbers += h.rowNumbers()
	h.table = sample.NewTable(len(h.Inputs), len(h.Outputs))
	name := [2]string{h.Oracle, h.Instance}
	c.histories, c.byID[id] = append(c.histories, h), h
	c.bySetup[h.Setup], c.byName[name] = append(c.bySetup[h.Setup], h), append(c.byName[name], h)
	return nil
}

// IsOutput reports whether a file that the setup names was found to be written, not read, by the oracle.
func (c *Contents) IsOutput(setup, file string) bool { return c.outputs[[2]string{setup, file}] }

// Matching returns the histories that hold evaluations of f.
func (c *Contents) Matching(f *Function) []*History {
	return slices.DeleteFunc(slices.Clone(c.bySetup[f.Setup]), func(h *History) bool {
		return len(h.Inputs) != len(f.Inputs) || len(h.Outputs) != len(f.Outputs) || len(c.ChangedFiles(h, f)) > 0
	})
}

// Namesake returns the latest history of a function with f's names, or nil.
func (c *Contents) Namesake(f *Function) *History {
	namesakes := c.byName[[2]string{f.Oracle, f.Instance}]
	if len(namesakes) == 0 {
		return nil
	}
	return slices.MaxFunc(namesakes, func(a, b *History) int { return a.latest - b.latest })
}

// ChangedFiles lists the files in which f differs from a history.
func (c *Contents) ChangedFiles(h *History, f *Function) []string {
	files := slices.AppendSeq(slices.Collect(maps.Keys(h.Files)), maps.Keys(f.Files))
	slices.Sort(files)
	return slices.DeleteFunc(slices.Compact(files), func(file string) bool {
		return h.Files[file] == f.Files[file] || c.IsOutput(f.Setup, file)
	})
}
