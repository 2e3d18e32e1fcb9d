package mps

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/model"
)

var seeds = flag.Int("seeds", 200, "the number of random files")

// randomFile returns a fixed MPS file, in the part of the format on which programs agree.
func randomFile(random *rand.Rand) string {
	var s strings.Builder
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	number := func() string { return pick("0", "1", "-1", "2.5", "-3.", ".125", "+4", "1e1", "-2.5E-1", "7") }
	line := func(kind, first, second, value string) {
		fmt.Fprintf(&s, " %-2s %-8s  %-8s  %12s\n", kind, first, second, value)
	}
	name := func(letter string, i int) string { return fmt.Sprint(letter, "_", i) }
	s.WriteString("NAME          random\n" + pick("", "OBJSENSE\n  MAX\n", "OBJSENSE\n  MIN\n") + "ROWS\n")
	kinds := []string{"N", "L", "G", "E", pick("N", "L"), pick("G", "E")}
	random.Shuffle(len(kinds), func(i, k int) { kinds[i], kinds[k] = kinds[k], kinds[i] })
	for i, kind := range kinds {
		line(kind, name("r", i), "", "")
	}
	s.WriteString("COLUMNS\n")
	columns, marker := 1+random.IntN(5), 0
	for j := range columns {
		if random.IntN(3) == 0 {
			fmt.Fprintf(&s, "    MARKER    'MARKER'                 '%s'\n", []string{"INTORG", "INTEND"}[marker%2])
			marker++
		}
		for _, i := range random.Perm(len(kinds))[:1+random.IntN(len(kinds))] {
			line("", name("x", j), name("r", i), number())
		}
	}
	for _, section := range []string{"RHS", "RANGES"} {
		s.WriteString(section + "\n")
		objective := section == "RHS"
		for i, kind := range kinds {
			if random.IntN(3) > 0 && (kind != "N" || objective) {
				line("", "vector", name("r", i), number())
			}
			objective = objective && kind != "N"
		}
	}
	s.WriteString("BOUNDS\n")
	bounds := []string{"", "", "UP 4", "UP 0", "LO -2", "LO 1", "FX 2.5", "FR ", "MI ", "PL ", "BV ", "UI 3", "LI -1",
		"MI ,UP -1", "UP -1,LO -5", "LO -1e30,UP 1e30", "LI 1,UI 5", "LO 2,PL "}
	for j := range columns {
		for bound := range strings.SplitSeq(pick(bounds...), ",") {
			if kind, value, ok := strings.Cut(bound, " "); ok {
				line(kind, "bounds", name("x", j), value)
			}
		}
	}
	if section := pick("", "QUADOBJ", "QMATRIX"); section != "" {
		s.WriteString(section + "\n")
		for j := range columns {
			for k := j; k < columns; k += 1 + random.IntN(2) {
				value := number()
				if line("", name("x", j), name("x", k), value); section == "QMATRIX" && k != j {
					line("", name("x", k), name("x", j), value)
				}
			}
		}
	}
	return s.String() + "ENDATA\n"
}

// reading is a problem by its bounds, and by its functions' values at x[j] = j + 2.
type reading struct {
	Maximize      bool
	Objective     float64
	Columns, Rows [][3]float64
}

func readingOf(p *model.Problem) reading {
	r := reading{Maximize: p.Sense == model.Maximize}
	var x []float64
	for j, v := range p.Variables {
		x = append(x, float64(j+2))
		r.Columns = append(r.Columns, [3]float64{max(v.Lower, -infinity), min(v.Upper, infinity), map[bool]float64{true: 1}[v.Integer]})
	}
	r.Objective = p.Objective.At(x)
	for _, c := range p.Constraints {
		r.Rows = append(r.Rows, [3]float64{max(c.Lower, -infinity), min(c.Upper, infinity), c.Body.At(x)})
	}
	return r
}

func TestRandomFilesAreReadAsHiGHSReadsThem(t *testing.T) {
	casetest.Tool(t, "highs")
	dir, arguments := t.TempDir(), []string{filepath.Join("testdata", "read_with_highs.py")}
	var sources []string
	for seed := range *seeds {
		path, source := filepath.Join(dir, fmt.Sprint(seed, ".mps")), randomFile(rand.New(rand.NewPCG(uint64(seed), 0)))
		if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
			t.Fatal(err)
		}
		arguments, sources = append(arguments, path), append(sources, source)
	}
	var readings []reading
	script := exec.CommandContext(t.Context(), casetest.Python(t), arguments...)
	script.Stderr = os.Stderr
	output, err := script.Output()
	if err := cmp.Or(err, json.Unmarshal(output, &readings)); err != nil {
		t.Fatal(err)
	}
	free, withBlanks := strings.NewReplacer("    ", " "), strings.NewReplacer("_", " ")
	for seed, fixed := range sources {
		for _, source := range []string{fixed, free.Replace(fixed), withBlanks.Replace(fixed)} {
			if p, err := Read("m.mps", source); err != nil {
				t.Fatalf("%v in\n%s", err, source)
			} else if got := readingOf(p); !reflect.DeepEqual(got, readings[seed]) {
				t.Fatalf("%s\ngot   %v\nHiGHS %v", source, got, readings[seed])
			}
		}
	}
}
