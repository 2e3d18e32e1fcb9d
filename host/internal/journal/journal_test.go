package journal

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/model"
)

var (
	beam    = &Function{Setup: "s", Files: map[string]string{"a": "1"}, Oracle: "beam", Inputs: []string{"w", "h"}, Outputs: []string{"mass"}}
	columns = Columns{Inputs: [][]string{{"w"}, {"h"}}, Outputs: [][]string{{"mass"}}}
	records = []Record{
		{X: []float64{0.1, math.Pi}, Value: model.Value{Outcome: model.Defined, Y: []float64{5e-324}, Error: []float64{0.5}}},
		{X: []float64{1, 2}, Value: model.Value{Outcome: model.Undefined}},
		{X: []float64{1, 3}, Value: model.Value{Outcome: model.Failed, Reason: "=tab\there\nand \"é\""}},
	}
)

func written(t testing.TB) []byte {
	path := filepath.Join(t.TempDir(), "journal")
	j, err := Open(path)
	for i := 0; i < len(records) && err == nil; i++ {
		err = j.Append([]Entry{{beam, records[i]}})
	}
	if err != nil {
		t.Fatal(err)
	}
	j.Close()
	contents, _ := os.ReadFile(path)
	return contents
}

// recovered counts the records that are there, and fails the test if one has changed.
func recovered(t *testing.T, c *Contents) (count int) {
	for _, h := range c.Matching(beam) {
		for _, want := range records {
			if got, ok := h.Find(want.X); ok && fmt.Sprint(got) != fmt.Sprint(want) {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
		count += h.Len()
	}
	return count
}

func TestATailTornAnywhereLosesOnlyItself(t *testing.T) {
	whole, path := written(t), filepath.Join(t.TempDir(), "journal")
	for size := range len(whole) + 1 {
		_ = os.WriteFile(path, whole[:size], 0o644)
		j, err := Open(path)
		if err != nil {
			t.Fatalf("%d bytes: %v", size, err)
		}
		want := max(0, bytes.Count(whole[:size], []byte("\n"))-2)
		got := recovered(t, j.Contents)
		err = j.Append([]Entry{{beam, records[2]}})
		j.Close()
		again, _ := Read(path)
		if err != nil || got != want || again.Damaged > 0 || recovered(t, again) != min(3, want+1) {
			t.Fatalf("%d bytes: %d records, want %d; then %+v, %v", size, got, want, again, err)
		}
	}
}

func TestADamagedRecordIsNeverUsed(t *testing.T) {
	whole := written(t)
	for at := bytes.Index(whole, []byte("\tevaluated")); at < len(whole); at++ {
		damaged := bytes.Clone(whole)
		if damaged[at] ^= 1; whole[at] == '\n' {
			continue
		}
		c, err := parse(bytes.NewReader(damaged))
		if err != nil {
			t.Fatal(err)
		}
		if got := recovered(t, c); got+c.Damaged < 3 || got < 2 {
			t.Fatalf("byte %d: %d records and %d damaged lines", at, got, c.Damaged)
		}
	}
}

func TestOtherFilesAreLeftAlone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	for contents, says := range map[string]string{
		"minimize = 'x'\n": "not a lipsolve journal", "one line": "not a lipsolve journal", "lipsolve journal 2\n": `format "2"`,
	} {
		_ = os.WriteFile(path, []byte(contents), 0o644)
		_, err := Open(path)
		if after, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), says) || string(after) != contents {
			t.Errorf("%q: %v, and now %q", contents, err, after)
		}
	}
}

func TestExportComesBackAsItWas(t *testing.T) {
	c, _ := parse(bytes.NewReader(written(t)))
	var table strings.Builder
	if err := c.Export(&table, ""); err != nil || !strings.Contains(table.String(), "'=tab") {
		t.Fatal(err, table.String())
	}
	rows, err := ParseTable("t.csv", table.String(), columns)
	if err != nil || len(rows) != len(records) {
		t.Fatal(err, rows)
	}
	for i, row := range rows {
		if want := records[i]; fmt.Sprint(row.X, row.Outcome, row.Y, row.Error) != fmt.Sprint(want.X, want.Outcome, want.Y, want.Error) {
			t.Errorf("got %v, want %v", row, want)
		}
	}
}

func TestTablesAsPeopleWriteThem(t *testing.T) {
	const good = "[1 -2] [3]"
	for source, want := range map[string]string{
		"1,-2,3":                                 good,
		"# runs\n\n  1   −2  3 \n":               good,
		"w\th\tmass\n1\t-2\t3\t\n\t\t\n":         good,
		"sep=;\nMass;note;H;W\n3;a, b;-2;1":      good,
		`"width", "height", "kg"` + "\n1,-2,3":   good,
		"Runs of 3 May\n\nmass;h;w\n3;-2;1":      good,
		"1,2,3\nw,h,mass\n1,-2,3":                "t.csv:2: column 1",
		"# mass h w\n3 -2 1":                     good,
		"1,2,3\n#DIV/0!,2,3":                     "t.csv:2: column 1",
		"w,h,mass\n1,-2,NaN":                     "[1 -2] []",
		"w;h;mass\n1,5;2;3":                      "t.csv:2: column 1: \"1,5\" has a decimal comma",
		"w,h,mass\n1,5,2,3":                      "t.csv:2: the line has 4 cells",
		"mass,a,b\n3,1,-2":                       "names them: w,h,mass",
		"1,2,3,4":                                "names them: w,h,mass",
		"w,h,mass,w\n1,2,3,4":                    "two columns are named",
		"w,h,mass\n1,,3":                         "t.csv:2: column 2",
		"w,h,mass,outcome\n1,2,3,maybe":          "the outcome \"maybe\"",
		"w,h,mass\n":                             "no evaluations",
		"1,2,3\n\"4,5,6":                         "t.csv:2",
		strings.Repeat("1,", maxColumns) + "1\n": "limit",
	} {
		rows, err := ParseTable("t.csv", source, columns)
		got := fmt.Sprint(err)
		if len(rows) == 1 {
			got = fmt.Sprint(rows[0].X, rows[0].Y)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%.40q gave %s, want %s", source, got, want)
		}
	}
}

// FuzzJournal gives each line a valid checksum, or nothing would get past it.
func FuzzJournal(f *testing.F) {
	var bodies strings.Builder
	for line := range strings.Lines(string(written(f)[len(header):])) {
		bodies.WriteString(line[checksumDigits+1:])
	}
	f.Add(bodies.String())
	f.Fuzz(func(t *testing.T, bodies string) {
		file := []byte(header)
		for body := range strings.SplitSeq(bodies, "\n") {
			file = appendLine(file, body)
		}
		c, err := parse(bytes.NewReader(file))
		if err != nil || c.whole != int64(len(file)) {
			t.Fatal(err)
		}
		_ = c.Export(&bytes.Buffer{}, "")
	})
}

func FuzzTable(f *testing.F) {
	f.Add("instance,w,h,mass,mass_error,outcome,reason\nf,1,2,3,0,defined,\nf,1,3,,,failed,\"why\"\n")
	f.Add("1;2;3\n")
	f.Fuzz(func(t *testing.T, source string) {
		rows, _ := ParseTable("t.csv", source, columns)
		for _, row := range rows {
			fields, _ := splitLine(appendRecord(nil, "id", &row.Record))
			if _, err := parseRecord(fields[2:], 2, 1); err != nil {
				t.Fatalf("%+v would not be read back", row)
			}
		}
	})
}
