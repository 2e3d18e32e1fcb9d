//go:build unix

package command

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestNomadWritesExactInputsInACleanFolder(t *testing.T) {
	b := newBench(t, 2, "a", "b")
	b.Integer = []bool{false, true}
	oracle := b.script(`test -e litter && exit 1; touch litter; cp "$1" "$home/seen"; echo banner; cat "$1"`, params{})
	b.expect(oracle, at(1.0/3, -2), 1.0/3, -2)
	b.expect(oracle, at(0.1, 1e18), 0.1, 1e18)
	if got := b.read("seen"); got != "0.10000000000000001 1000000000000000000\n" {
		t.Errorf("the input file holds %q", got)
	}
	if left, _ := os.ReadDir(b.Scratch); len(left) > 0 || !oracle.WholeNumbers {
		t.Errorf("left %v; WholeNumbers = %v", left, oracle.WholeNumbers)
	}
}

func TestFailuresOfOneRun(t *testing.T) {
	b := newBench(t, 1)
	oracle := b.script(`read x < "$1"; case $x in
		1) echo 5; printf 'bad \033[2Jmesh' >&2; exit 3;;
		2) kill -9 $$;;
		3) echo NaN;;
		4) echo 1 2;;
		5) no-such-tool;;
		6) yes;;
		esac`, params{"inputs": []string{"width"}})
	b.expectError(oracle, 1, "crashed", "exit status 3", `"./my sim.sh"`, "width = 1", "bad", "mesh")
	b.expectError(oracle, 2, "crashed", "killed")
	b.expectError(oracle, 3, "failed", "NaN")
	b.expectError(oracle, 4, "fatal", "expected 1 value", "printed: 1 2")
	b.expectError(oracle, 5, "fatal", "no-such-tool")
	b.expectError(oracle, 6, "failed", "more than 64 MiB")
	b.expectError(oracle, 7, "failed", "no answer")
	if _, err := b.evaluate(t.Context(), oracle, 1); strings.Contains(err.Error(), "\x1b") {
		t.Error("a terminal code reaches the user")
	}
}

func TestOutputMayOutlastTheProgram(t *testing.T) {
	b := newBench(t, 1)
	b.expect(b.script(`sleep 600 & printf 1; (i=0; while test $i -lt 5000; do i=$((i+1)); done; echo 2) &`, params{}), at(0), 12)
}

func TestArgumentsThatNameFiles(t *testing.T) {
	b := newBench(t, 1, "a", "b", "c")
	b.write("bin/sim.sh", `test "$3" = word && test "$4" = run && cat "$1" "${2#--table=}" "$3"`)
	b.write("a.txt", "1\n")
	b.write("data/b", "2\n")
	b.write("word", "3\n")
	b.write("run/other", "")
	oracle, err := b.try(params{"command": []string{"sh", "bin/sim.sh", "a.txt", "--table=data/b", "word", "run"}})
	b.must(err)
	b.expect(oracle, at(0), 1, 2, 3)
}

func TestDakotaFiles(t *testing.T) {
	for format, want := range map[string]string{
		"standard": "2 variables 1.0000000000000001e-01 width 3 ribs 2 functions 1 ASV_1:mass 1 ASV_2:stress " +
			"1 derivative_variables 1 DVV_1:width 0 analysis_components 1 eval_id 0 metadata",
		"aprepro": "{ DAKOTA_VARS = 2 } { width = 1.0000000000000001e-01 } { ribs = 3 } { DAKOTA_FNS = 2 } { ASV_1:mass = 1 }",
		"json":    `"variables": [ { "label": "width", "value": 1.0000000000000001e-01 }, { "label": "ribs", "value": 3 } ]`,
	} {
		b := newBench(t, 2, "mass", "stress")
		b.Integer = []bool{true, false}
		oracle := b.script(`cp "$1" "$home/seen"; echo 99; printf '4.5 mass\n-1 stress\n' > "$2"`,
			params{"protocol": "dakota", "dakota_format": format, "inputs": []string{"ribs", "width"}})
		b.expect(oracle, at(3, 0.1), 4.5, -1)
		if got := strings.Join(strings.Fields(b.read("seen")), " "); !strings.Contains(got, want) {
			t.Errorf("%s: the parameters are %s", format, got)
		}
	}
}

func TestResultsFileStaysInItsFolder(t *testing.T) {
	b := newBench(t, 1)
	b.write("outside/out", "42")
	oracle := b.script(`read x < "$1"; case $x in
		0) echo 7 > real; ln -s real out;;
		1) ln -s "$home/outside/out" out;;
		2) mkfifo out;;
		3) dd of=out bs=1 seek=70000000 count=0;;
		4) here=$PWD; cd ..; rm -r "$here"; ln -s "$home/outside" "$here";;
		esac`, params{"results_file": "out"})
	b.expect(oracle, at(0), 7)
	b.expectError(oracle, 1, "failed", "refused")
	b.expectError(oracle, 2, "failed", "not a regular file")
	b.expectError(oracle, 3, "failed", "larger than 64 MiB")
	b.expectError(oracle, 4, "failed", "refused")
	b.expectError(oracle, 5, "failed", "wrote no out")
	if b.read("outside/out") != "42" {
		t.Error("cleaning up followed a link")
	}
}

func TestTemplate(t *testing.T) {
	b := newBench(t, 2, "a", "b")
	b.Integer = []bool{false, true}
	b.write("decks/in.dat.template", "\ufeffcaf\xe9\r\n{{w:F8.3}}{{ N : I3 }} {{{w}}} {{n}}\r\n")
	b.write("one.tab", "A = 1\n")
	b.write("old.tab", "stale")
	b.write("mesh/deep/two", "B: 2\n")
	oracle := b.script(`test -e old.tab && exit 1; cat > "$home/seen"; cat one.tab mesh/deep/two > old.tab; echo spoilt > one.tab`, params{
		"protocol": "template", "inputs": []string{"w", "n"}, "deck": "decks/in.dat.template", "stdin": "in.dat",
		"files": "*.tab", "links": []string{"mesh"}, "results_file": "old.tab", "pattern": params{"b": "^B", "a": `A = (\S+)`},
	})
	b.expect(oracle, at(0.5, 4), 1, 2)
	if got := b.read("seen"); got != "caf\xe9\r\n   0.500  4 {0.5} 4\r\n" || len(b.warnings) > 0 {
		t.Errorf("the deck is %q; warnings %q", got, b.warnings)
	}
	b.expect(oracle, at(1.0/3, 4), 1, 2)
	b.expect(oracle, at(2.0/3, 4), 1, 2)
	if len(b.warnings) != 1 || !strings.Contains(b.warnings[0], "rounds 0.3333333333333333 to 0.333") {
		t.Errorf("warnings: %q", b.warnings)
	}
	if _, err := b.evaluate(t.Context(), oracle, 1e5, 4); err == nil || !strings.Contains(err.Error(), "in.dat:2: {{w:F8.3}}") {
		t.Errorf("a number that is too wide gives %v", err)
	}
	for _, name := range []string{"decks/in.dat.template", "one.tab", "mesh"} {
		if !slices.Contains(oracle.Files, filepath.Join(b.Dir, name)) {
			t.Errorf("the journal would miss a change of %s: %q", name, oracle.Files)
		}
	}
}

func TestFailedRunsAreKept(t *testing.T) {
	b := newBench(t, 1)
	b.write("secret", "42")
	oracle := b.script(`read x < "$1"; echo why > log; ln -s "$home/secret" link; mkfifo pipe; echo 1; exit $x`,
		params{"keep_failed": "failed"})
	b.expect(oracle, at(0), 1)
	b.expectError(oracle, 1, "crashed", "kept as", "run-1")
	b.expectError(oracle, 2, "crashed", "run-2")
	if b.read("failed/run-2/point.txt") != "2\n" || b.read("failed/run-1/log") != "why\n" ||
		b.read("failed/run-1/lipsolve-stdout.txt") != "1\n" || b.read("failed/run-1/link") != "" {
		t.Error("the kept folders do not hold the runs' own files")
	}
}

func TestBadSetUpIsRefused(t *testing.T) {
	b := newBench(t, 1)
	b.write("crlf.sh", "#!/bin/sh\r\necho 1\r\n")
	b.write("bom.sh", "\ufeff#!/bin/sh\necho 1\n")
	b.write("direct.sh", "#!/no/such/shell\n")
	b.write("env.sh", "#!/usr/bin/env no-such-shell\n")
	b.write("deck", "no placeholder")
	b.must(os.WriteFile(filepath.Join(b.Dir, "plain"), nil, 0o644))
	run := func(command ...string) params { return params{"command": command} }
	with := func(p params) params { p["command"] = []string{"true"}; return p }
	for want, p := range map[string]params{
		"or on PATH":                   run("no-such-program"),
		"there is no":                  run("./absent"),
		"no shell splits it":           run("python3 sim.py"),
		"chmod +x":                     run("./plain"),
		"CRLF":                         run("./crlf.sh"),
		"byte-order mark":              run("./bom.sh"),
		`interpreter "/no/such/shell"`: run("./direct.sh"),
		`interpreter "no-such-shell"`:  run("./env.sh"),
		`script "absent.sh"`:           run("sh", "absent.sh"),
		"must name a program":          run(),
		`not "steam"`:                  with(params{"protocol": "steam"}),
		"deck goes with":               with(params{"deck": "deck"}),
		"needs deck":                   with(params{"protocol": "template"}),
		"placeholder {{x1}}":           with(params{"protocol": "template", "deck": "deck"}),
		"inputs has 2 names":           with(params{"inputs": []string{"a", "b"}}),
		"outside the run's folder":     with(params{"results_file": "../out"}),
		`files names "*.dat"`:          with(params{"files": "*.dat"}),
		"2 groups for 1 output":        with(params{"pattern": "(a)(b)"}),
		"pattern has entries":          with(params{"pattern": params{"g": "a"}}),
		"no numeric parameter":         with(params{"extra_inputs": "length"}),
	} {
		if _, err := b.try(p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gives %v, want %s", p, err, want)
		}
	}
	b.write("bare", "echo 1\n")
	oracle, err := b.try(run("bare"))
	b.must(err)
	b.expectError(oracle, 0, "fatal", "needs a #! line")
}
