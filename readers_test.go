package lipsolve_test

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
	"gonum.org/v1/gonum/floats"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

var pyomoSeeds = flag.Int("pyomo-seeds", 60, "the number of random models that Pyomo writes")

// modelFiles are the texts of a model's files, by their extensions.
type modelFiles map[string]string

// load saves the files as save has them, and reads the one with the given extension. A .cfg is its configuration.
func (files modelFiles) load(t *testing.T, extension string, save func(string) string) *model.Problem {
	t.Helper()
	stub := filepath.Join(t.TempDir(), "m")
	for extension, content := range files {
		if err := os.WriteFile(stub+extension, []byte(save(content)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var options []lipsolve.LoadOption
	if files[".cfg"] != "" {
		options = append(options, lipsolve.WithConfig(stub+".cfg"))
	}
	p, err := lipsolve.Load(stub+extension, options...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func unchanged(s string) string { return s }

func spelledOut(p *model.Problem) string {
	s := fmt.Sprintln(p.Variables, p.Sense, expr.Format(p.Objective, expr.Names{}), p.Options.DebugSolution, p.Warnings)
	constraints := p.Constraints
	if f := p.Follower; f != nil {
		s += fmt.Sprintln(f.Variables, f.Sense, expr.Format(f.Objective, expr.Names{}))
		constraints = slices.Concat(constraints, f.Constraints)
	}
	for _, c := range constraints {
		s += fmt.Sprintln(c.Name, c.Lower, expr.Format(c.Body, expr.Names{}), c.Upper)
	}
	return norm.NFC.String(s)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	replace := func(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }
	encode := func(encoded string, err error) string {
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	ways := map[string]func(string) string{
		"BOM":    func(s string) string { return "\ufeff" + s },
		"Latin1": func(s string) string { return encode(charmap.ISO8859_1.NewEncoder().String(s)) },
		"UTF16": func(s string) string {
			return encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(s))
		},
		"CRLF": replace("\n", "\r\n"), "CR": replace("\n", "\r"), "tabs": replace(" ", "\t"), "trailing": replace("\n", " \t\n"),
		"blank lines": replace("\n", "\n\n"), "NBSP": replace(" ", "\u00a0"), "signs": replace("-", "−", "*", "×"),
		"unended": strings.TrimSpace, "decomposed": norm.NFD.String,
		"half decomposed": func(s string) string { return strings.Replace(s, "ä", "a\u0308", 1) },
	}
	for extension, files := range map[string]modelFiles{
		".toml": {
			".toml": "maximize = \"a*Länge - n\"\n[parameters]\na = 1\n[variables]\nLänge = [-1, 2]\nn = { upper = 3, integer = true }\n" +
				"[constraints]\nnähe = \"-1 <= Länge*n <= 1e-1\"\n",
			".cfg":  "[parameters]\na = -2\n[solver]\ndebug_solution = \"m.json\"\n",
			".json": "{\n\"Länge\": -1,\n\"n\": 0\n}\n",
		},
		".mps": {
			".mps": "NAME m\nROWS\n N cost\n L nähe\nCOLUMNS\n x cost -1 nähe 1\n Länge cost 2\n Länge nähe -1e-1\nRHS\n r nähe 4\n" +
				"BOUNDS\n LO b Länge -3\nENDATA\n",
			".aux": "N 1\nM 1\nLC Länge\nLR nähe\nLO -1\nOS -1\n",
		},
		".mod": {
			".mod": "var xä >= -1 <= 1e-1; # Länge\nvar y;\nminimize outer_obj: xä*y;\nsubject to\ninner_obj: -y = 0;\ninner_con: y <= xä;\n",
		},
		".nl": {
			".nl": "g3 1 1 0 # Länge\n 2 1 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 0 1\n 0 1 0 0 0\n 1 0\n 0 0\n 0 0 0 0 0\nC0\nn0\nO0 1\no41\nv0\n" +
				"r\n1 -1e-1\nb\n0 -1 2\n3\nJ0 1\n1 -2\n",
			".col": "Länge\nn\n", ".row": "nähe\ncost\n",
		},
	} {
		want := spelledOut(files.load(t, extension, unchanged))
		for name, save := range ways {
			t.Run(extension+" "+name, func(t *testing.T) {
				if got := spelledOut(files.load(t, extension, save)); got != want {
					t.Errorf("got\n%swant\n%s", got, want)
				}
			})
		}
	}
}

// repeated returns what repeats a text n times, with the numbers from 0 in place of # and from 1 in place of @.
func repeated(n int) func(format string) string {
	return func(format string) string {
		var s strings.Builder
		for i := range n {
			s.WriteString(strings.ReplaceAll(strings.ReplaceAll(format, "#", fmt.Sprint(i)), "@", fmt.Sprint(i+1)))
		}
		return s.String()
	}
}

// sized returns a model of each format with n variables and as many constraints.
func sized(n int) map[string]modelFiles {
	lines := repeated(n)
	return map[string]modelFiles{
		".toml": {".toml": "minimize = '" + lines("+ x#*x0") + "'\n[variables]\n" + lines("x# = { lower = 0, upper = 1 }\n") +
			"[constraints]\n" + lines("c# = 'x# <= 1'\n") + lines("[forall.b#]\nrequire = 'y <= x#'\nvariables.y = [0, 1]\n")},
		".mps": {
			".mps": "ROWS\n N cost\n" + lines(" L c#\n") + "COLUMNS\n" + lines(" x# cost 1 c# 2\n") + "BOUNDS\n" + lines(" UP b x# -1\n") +
				"QUADOBJ\n" + lines(" x0 x# 1\n") + "ENDATA\n",
			".aux": fmt.Sprintf("N %d M %d\n", n, n) + lines("LC x# LR c# LO 1\n"),
		},
		".mod": {".mod": "set I; param p{I}; var y{I}; minimize outer_obj: " + lines("+ y[#]") + "; inner_obj: sum{i in I} y[i] = 0;\n" +
			"inner_con{i in I}: y[i] <= p[i]; data; set I := " + lines("# ") + "; param p := " + lines("# 1 ") + ";"},
		".nl": {
			".nl": fmt.Sprintf("g3 1 1 0\n%[1]d %[1]d 1 0 0\n%[1]d 0\n0 0\n%[1]d 0 0\n0 0 0 1\n0 0 0 0 0\n%[1]d 0\n0 0\n0 0 0 0 0\n", n) +
				lines("C#\no5\nv0\nv#\nJ# 1\n# 1\n") + "O0 0\nn0\nr\n" + lines("1 #\n") + "b\n" + lines("0 1 2\n"),
			".col": lines("x#\n"),
		},
	}
}

// settled returns models of size n whose first node ends the search. The second has a chain of shared running totals.
func settled(n int) map[string]modelFiles {
	lines := repeated(n)
	var totals strings.Builder
	for i := range n {
		fmt.Fprintf(&totals, "V%d 1 0\n%d 1\no2\nn0.5\no0\nv%[3]d\nv%[3]d\n", n+i, i, n+i-1)
	}
	return map[string]modelFiles{
		".toml": {".toml": "minimize = '" + lines("+ x@") + "'\n[variables]\nx0 = [0, 1]\n" + lines("x@ = [0, 1]\n") +
			"[constraints]\n" + lines("c# = 'x#*x@ + sin(x0) <= 5'\n")},
		".nl": {".nl": fmt.Sprintf("g3 1 1 0\n%[1]d 0 1 0 0\n0 1\n0 0\n0 %[1]d 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n%[1]d 0 0 0 0\n", n) +
			totals.String() + fmt.Sprintf("O0 0\nv%d\nb\n", 2*n-1) + lines("0 0 1\n")},
	}
}

// growsInProportion demands that ten times the size allocates at most twenty times the bytes. Slices and maps grow in
// steps, and quadratic work would give a hundred.
func growsInProportion(t *testing.T, models func(n int) map[string]modelFiles, use func(*model.Problem)) {
	allocated := func(files modelFiles, extension string) float64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		use(files.load(t, extension, unchanged))
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	small, large := models(1000), models(10_000)
	for extension := range small {
		if growth := allocated(large[extension], extension) / allocated(small[extension], extension); growth > 20 {
			t.Errorf("%s: ten times the model takes %.1f times the bytes", extension, growth)
		}
	}
}

func TestReadingTakesMemoryInProportionToSize(t *testing.T) {
	growsInProportion(t, sized, func(*model.Problem) {})
}

func TestTheFirstNodeTakesMemoryInProportionToSize(t *testing.T) {
	growsInProportion(t, settled, func(p *model.Problem) {
		p.Options.LP = "embedded"
		if r, err := lipsolve.Solve(t.Context(), p); err != nil || r.Status != model.Optimal || r.Nodes > 1 {
			t.Fatalf("%v, %.200v", err, fmt.Sprint(r))
		}
	})
}

// pyomoModel is what Pyomo says of a file that it wrote: the variables, and the functions at their values.
type pyomoModel struct {
	Path      string
	Maximize  bool
	Objective float64
	Slacks    []float64
	Variables map[string]struct {
		Lower, Upper *float64
		Integer      bool
		Value        float64
	}
}

func TestRandomModelsAreReadAsPyomoMeansThem(t *testing.T) {
	script := exec.CommandContext(t.Context(), casetest.Python(t, "pyomo"), filepath.Join("testdata", "write_with_pyomo.py"),
		t.TempDir(), fmt.Sprint(*pyomoSeeds))
	script.Stderr = os.Stderr
	var models []pyomoModel
	output, err := script.Output()
	if err := cmp.Or(err, json.Unmarshal(output, &models)); err != nil || len(models) == 0 {
		t.Fatalf("%v in %.500s", err, output)
	}
	for _, m := range models {
		t.Run(filepath.Base(m.Path), m.check)
	}
}

func (m pyomoModel) check(t *testing.T) {
	const one = "ONE_VAR_CONSTANT" // carries the objective's constant in an MPS file, and has a row of its own
	p, err := lipsolve.Load(m.Path)
	if err != nil {
		t.Fatal(err)
	}
	x := slices.Repeat([]float64{1}, len(p.Variables))
	for j, v := range p.Variables {
		if v.Name == one {
			continue
		}
		want, ok := m.Variables[strings.NewReplacer("(", "[", ")", "]").Replace(v.Name)]
		lower, upper := cmp.Or(want.Lower, new(math.Inf(-1))), cmp.Or(want.Upper, new(math.Inf(1)))
		if x[j] = want.Value; !ok || v.Lower != *lower || v.Upper != *upper || v.Integer != want.Integer {
			t.Errorf("got %+v, want %v, %v, %v", v, *lower, *upper, want.Integer)
		}
	}
	var slacks []float64
	for _, c := range p.Constraints {
		if body := c.Body.At(x); !strings.HasSuffix(c.Name, one) {
			slacks = append(slacks, body-c.Lower, c.Upper-body)
		}
	}
	slices.Sort(slacks)
	got := append(slices.DeleteFunc(slacks, func(s float64) bool { return math.IsInf(s, 1) }), p.Objective.At(x))
	if want := append(m.Slacks, m.Objective); !floats.EqualApprox(got, want, 1e-9) || m.Maximize != (p.Sense == model.Maximize) {
		t.Errorf("the slacks and the objective to %s are %v, want %v", p.Sense, got, want)
	}
}
