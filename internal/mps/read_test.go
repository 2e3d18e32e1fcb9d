package mps

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

const free = `* A made-up model.
NAME demo
OBJSENSE
MAX
ROWS
 L cap
 N gain
 G need
 E link
 N spare
COLUMNS
 m 'MARKER' 'INTORG'
 a gain 2 cap 1
 b cap 3 need -1
 m 'MARKER' 'INTEND'
c link 1.5D0 spare 9
RHS
 r cap 8 gain -4
 link 1
RANGES
 w cap 2 link -3
BOUNDS
 UP bnd a 1e30
 MI bnd c
 UP c 5
QUADOBJ
 a a 2
ENDATA
`

const fixed = `NAME          demo
ROWS
 N  COST
 L  MY ROW
COLUMNS
    ITEM 1    COST      -3.            MY ROW    2.
    ITEM 2    COST      -4.            MY ROW    5.
RHS
              MY ROW    6.
BOUNDS
 BV BND       ITEM 1
 UI BND       ITEM 2    2
ENDATA
`

// describe spells a problem out, with the follower's part after a bar.
func describe(p *model.Problem) string {
	var s strings.Builder
	names := expr.Names{Variable: func(j int) string { return p.Variables[j].Name }}
	level := func(sense model.Sense, objective *expr.Expr, constraints []model.Constraint) {
		fmt.Fprintf(&s, " %s %s;", sense, expr.Format(objective, names))
		for _, c := range constraints {
			fmt.Fprintf(&s, " %g <= %s <= %g;", c.Lower, expr.Format(c.Body, names), c.Upper)
		}
	}
	fmt.Fprint(&s, p.Variables)
	level(p.Sense, p.Objective, p.Constraints)
	if f := p.Follower; f != nil {
		fmt.Fprint(&s, " | ", f.Variables)
		level(f.Sense, f.Objective, f.Constraints)
	}
	return s.String()
}

func read(source, aux string) (*model.Problem, error) {
	p, err := Read("m.mps", source)
	if err != nil || aux == "" {
		return p, err
	}
	return p, AddFollower(p, "m.mps", "m.aux", aux)
}

func expect(t *testing.T, source, aux, want string) {
	t.Helper()
	p, err := read(source, aux)
	if err != nil {
		t.Fatal(err)
	}
	if got := describe(p); !strings.HasSuffix(got, want) {
		t.Errorf("with %q\ngot  %s\nwant %s", aux, got, want)
	}
}

func TestFormats(t *testing.T) {
	expect(t, free, "", "[{a 0 +Inf true} {b 0 1 true} {c -Inf 5 false}] maximize 2*a + a^2 + 4; "+
		"6 <= a + 3*b <= 8; 0 <= -b <= +Inf; -2 <= 1.5*c <= 1;")
	expect(t, fixed, "", "[{ITEM 1 0 1 true} {ITEM 2 0 2 true}] minimize -3*ITEM 1 - 4*ITEM 2; -Inf <= 2*ITEM 1 + 5*ITEM 2 <= 6;")
}

const legacyAux = "N 1\nM 1\nLC 1\nLR 1\nLO 7\nOS -1\n"

func TestEverySpellingOfTheAuxiliaryFile(t *testing.T) {
	for _, aux := range []string{
		legacyAux,
		"n 1 m 1 lc b lr need lo 7. os -1",
		"@NUMVARS\n1\n@NUMCONSTRS\n1\n@OBJSENSE\nMAX\n@VARSBEGIN\nb 7\n@VARSEND\n@CONSTRSBEGIN\nneed\n@CONSTRSEND\n@NAME\nN is a word\n@MPS\nm.mps",
		"@NUMVARS 1 @NUMCONSTR 1 @OBJSENSE max @VARSBEGIN b 7 @VARSEND @CONSTRBEGIN need @CONSTREND @LP m.lp",
		"N 1\nM 1\n@VARSBEGIN\nb 7\n@CONSTSBEGIN\nneed\nOS -1",
	} {
		expect(t, free, aux, "6 <= a + 3*b <= 8; -2 <= 1.5*c <= 1; | [1] maximize 7*b; 0 <= -b <= +Inf;")
	}
}

const interdictionAux = "N 2 M 3 LC 2 LC 3 LR 1 LR 2 LR 3 LO -3 LO -4 OS 1\nIC 1 IC 2\nIB 2"

func TestInterdiction(t *testing.T) {
	expect(t, fixed, interdictionAux, " minimize -(-3*ITEM 1 - 4*ITEM 2); -Inf <= interdict[ITEM 1] + 2*interdict[ITEM 2] <= 2; | [2 3] "+
		"minimize -3*ITEM 1 - 4*ITEM 2; -Inf <= 2*ITEM 1 + 5*ITEM 2 <= 6; -Inf <= interdict[ITEM 1] + ITEM 1 <= 1; "+
		"-Inf <= 2*interdict[ITEM 2] + ITEM 2 <= 2;")
}

func TestErrorsNameLineAndCause(t *testing.T) {
	edit := func(s, old, new string) string { return strings.Replace(s, old, new, 1) }
	for _, c := range []struct{ source, aux, want string }{
		{edit(free, "RANGES", "RANGE"), "", "m.mps:20: unknown or unsupported section"},
		{edit(free, "cap 3", "cup 3"), "", `m.mps:14: unknown row "cup"`},
		{edit(free, "cap 3", "cap 3,5"), "", "m.mps:14: \"3,5\" has a decimal comma"},
		{edit(free, "need -1", "cap -1"), "", "m.mps:14: the column \"b\" has two entries"},
		{edit(free, "MI bnd", "SC bnd"), "", "m.mps:24: unknown or unsupported kind"},
		{edit(free, " link 1\n", " other link 1\n"), "", "m.mps:19: RHS holds a second vector"},
		{edit(free, "ENDATA\n", ""), "", "m.mps:27: the file ends without ENDATA"},
		{edit(fixed, "2    2", "3    2"), "", `m.mps:12: unknown column "ITEM 3"`},
		{free, "\n", "m.aux:1: the number of the follower's variables"},
		{free, edit(legacyAux, "OS", "SO"), `m.aux:6: unknown keyword "SO"`},
		{free, edit(legacyAux, "N 1", "N 2"), "m.aux:1: N or @NUMVARS announces 2 variables, but the file lists 1"},
		{free, edit(legacyAux, "LR 1\n", ""), "m.aux:2: M or @NUMCONSTRS announces 1 constraints, but the file lists 0"},
		{free, edit(legacyAux, "LO 7\n", ""), "m.aux:1: N or @NUMVARS announces 1 objective coefficients"},
		{free, edit(legacyAux, "LR 1", "LR 3"), "m.aux:4: there is no row 3"},
		{free, edit(legacyAux, "LC 1", "LC z"), `m.aux:3: the MPS file has no column "z"`},
		{free, edit(legacyAux, "-1", "0"), "m.aux:6: the follower's sense"},
		{fixed, edit(interdictionAux, "IC 2", ""), "m.aux:3: the MPS file has 2 columns, but there are 1"},
		{fixed, edit(interdictionAux, "IB 2", ""), "m.aux:2: interdiction costs (IC) need a budget"},
		{fixed, edit(interdictionAux, "LC 2", "LC 0"), "m.aux:1: with interdiction the follower's columns"},
		{fixed, edit(interdictionAux, "LR 3", "LR 2"), "m.aux:1: the row \"2\" is listed twice"},
	} {
		if _, err := read(c.source, c.aux); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

// small returns a model with the row cap and the columns x and y, and then the given lines.
func small(lines string) string {
	return "NAME\nROWS\n N cost\n L cap\nCOLUMNS\n x cost 1 cap 1\n y cost 1\n" + lines + "\nENDATA\n"
}

func TestReadingsOnWhichProgramsDiffer(t *testing.T) {
	for _, c := range []struct{ source, want, warning string }{
		{small("QUADOBJ\n x y 3"), "minimize x + y + 3*(x*y);", ""},
		{small("QUADOBJ\n x y 3\n y x 3"), "minimize x + y + 1.5*(x*y) + 1.5*(y*x);", "both triangles"},
		{small("QMATRIX\n x x 4 y 3\n y x 3"), "minimize x + y + 2*x^2 + 1.5*(x*y) + 1.5*(y*x);", ""},
		{small("QCMATRIX cap\n x x 4"), "<= x + 4*x^2 <=", ""},
		{small("BOUNDS\n UI b z 3\nQUADOBJ\n z z 2"), "{z 0 3 true}] minimize x + y + z^2;", ""},
		{"OBJSENSE\n  MAX\n" + fixed, "maximize -3*ITEM 1", ""},
		{"*SENSE:Maximize\n" + small(""), "maximize x + y", "*SENSE"},
		{"*SENSE:Maximize\nOBJSENSE MIN\n" + small(""), "minimize x + y", ""},
		{small("name cost 2"), "x + y + 2*name", ""},
		{small(" endata cost 2\nqsection cost 3"), "x + y + 2*endata + 3*qsection", ""},
		{small(" \u00d6l cost 2\n O\u0308l cap 3"), "{y 0 +Inf false} {\u00d6l 0 +Inf false}]", ""},
		{small(" z cap 0 $ an empty column"), "{z 0 +Inf false}", ""},
		{small("RHS\n r cap 1000000.1\nRANGES\n w cap 1000000"), " 0.1 <= x <=", ""},
		{small("BOUNDS\n UP b x -1"), "{x -Inf -1 false}", "negative upper bound"},
		{small("BOUNDS\n UP b x -1\n LO b x -5"), "{x -5 -1 false}", ""},
		{small("BOUNDS\n UP b x 1\n UP b x 2"), "{x 0 2 false}", "given twice"},
		{small("BOUNDS\n LO b x -1.79769313486232e+308"), "{x -Inf +Inf false}", ""},
		{small(" 1 cost 1\nBOUNDS\n UP y 4\n FR 1\n BV b x 1"), "{x 0 1 true} {y 0 4 false} {1 -Inf", ""},
		{small("") + "IMPORTANCES\nx 2\n", "minimize x + y;", ""},
		{strings.ReplaceAll(small("OBJSENSE\nMAX"), "\n", "\n\t"), "maximize x + y;", ""},
		{strings.ReplaceAll(fixed, "ITEM 1", "ITEM \u00c4"), "-3*ITEM \u00c4", ""},
		{strings.ReplaceAll(fixed, "ITEM 1", "ITEM A\u0308"), "-3*ITEM \u00c4", ""},
		{strings.ReplaceAll(fixed, "ITEM 1", "\u00c4\u00d6 1"), "-3*\u00c4\u00d6 1", ""},
	} {
		p, err := read(c.source, "")
		if err != nil {
			t.Errorf("%s: %v", c.source, err)
			continue
		}
		warnings := strings.Join(p.Warnings, "\n")
		if got := describe(p); !strings.Contains(got, c.want) || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s\ngot  %s %q\nwant %s %q", c.source, got, warnings, c.want, c.warning)
		}
	}
}

func TestWhatCouldBeMisreadIsRefused(t *testing.T) {
	for source, want := range map[string]string{
		small("QMATRIX\n x y 3"):                      "in one order only",
		small("QCMATRIX cap\n x y 3"):                 "in one order only",
		small("QUADOBJ\n x y 3\n y x 4"):              "not symmetric",
		small("QUADOBJ\n x x 3\n x x 3"):              "two entries",
		small("QUADOBJ\n x x 3\nQMATRIX\n x x 3"):     "has a matrix already",
		small("") + "NAME\nQUADOBJ\n x x 1\nENDATA\n": "stands after ENDATA",
		small(" m 'MARKER' 'INTORG'\n y cap 1"):       "both between the integer markers and outside",
		small("OBJSENSE\n MAX\n MIN"):                 "both MIN and MAX",
		small(" 1 cost 1\nBOUNDS\n BV x 1"):           "are columns",
		small("SOS\n S1 SOS s 1\n x 1\n y 2"):         `unsupported section "SOS"`,
		small("INDICATORS\n IF cap y 1"):              `unsupported section "INDICATORS"`,
		small(" z Cap 1"):                             `did you mean "cap"`,
	} {
		if _, err := read(source, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want %s", source, err, want)
		}
	}
}

func TestInterdictionWarnsOfAnotherObjective(t *testing.T) {
	for aux, want := range map[string]int{interdictionAux: 0, strings.Replace(interdictionAux, "LO -3", "LO -5", 1): 1} {
		if p, err := read(fixed, aux); err != nil || len(p.Warnings) != want {
			t.Errorf("%s: %v, %v", aux, p, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(free, legacyAux)
	f.Add(free, "N 1 M 1 @VARSBEGIN b 7 @CONSTSBEGIN need @MPS m.mps")
	f.Add(fixed, interdictionAux)
	f.Add(small("QMATRIX\n x y 1\n y x 1\nBOUNDS\n BV x"), "")
	f.Fuzz(func(t *testing.T, source, aux string) {
		p, err := read(source, aux)
		switch {
		case err != nil && !strings.HasPrefix(err.Error(), "m."):
			t.Errorf("the error names no file: %v", err)
		case err == nil && !strings.Contains(describe(p), "; | [") && aux != "":
			t.Error("an auxiliary file left the problem single-level")
		}
	})
}
