package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// capped limits the data of each later command to 1.5 GB, and its CPU time to 30 s.
const capped = "ulimit -d 1500000; ulimit -t 30; "

// nlFile returns a model in one variable, with the given segments.
func nlFile(variables, defined int, segments string) string {
	return fmt.Sprintf("g3 1 1 0\n%d 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n%d 0 0 0 0\n%sb\n0 0 1\n", variables, defined, segments)
}

// numbered repeats a format for 1 to n, with the number before as its second argument.
func numbered(n int, format string) string {
	var s strings.Builder
	for i := range n {
		fmt.Fprintf(&s, format, i+1, i)
	}
	return s.String()
}

func TestExtremeFilesEndSoonUnderCaps(t *testing.T) {
	const (
		million = 1_000_000
		toml    = "variables.x = [0, 1]\n"
		mod     = "var x; var y; inner_obj: y = 0; minimize outer_obj: "
		mps     = "ROWS\n N cost\nCOLUMNS\n x cost 1\nENDATA\n"
	)
	many := strings.Repeat
	for _, c := range []struct{ file, content, script, want string }{
		{"lists.toml", "a = " + many("[", million), "", "nested more than 32"},
		{"tables.toml", "a = " + many("{a.a.a=", million), "", "nested more than 32"},
		{"values.toml", "a = [" + many("{},", 2*million) + "]", "", "more than 2000000 keys and values"},
		{"keys.toml", "[" + many("a", 990) + "]\n" + numbered(200_000, "k%d=%d\n"), "", "the keys take more than"},
		{"brackets.toml", toml + "minimize = '" + many("(", million) + "'", "", "nested more than 2000"},
		{"powers.toml", toml + "minimize = '" + many("x^", million) + "x'", "", "nested more than 2000"},
		{"parameters.toml", "[parameters]\np0 = 2\n" + numbered(100, "p%d = 'p%[2]d*p%[2]d'\n"), "", "overflows"},
		{"outputs.toml", toml + "[oracles.f]\nplugin = 'formula'\nslopes = [" + many("[0, 1],", 20_000) + "]\noutputs = [" +
			numbered(10_000, "'y%d_%d',") + "]", "", "Optimal"},
		{"sets.mod", mod + "x; outer_con{1..1e5, 1..1e5}: x <= y;", "", "expands to more than"},
		{"signs.mod", mod + "sum{1..1e5} " + many("-", 900) + "x;", "", "expands to more than"},
		{"range.mod", "set I := 1..1e15;" + mod + "x;", "", "more than 1000000 members"},
		{"count.nl", nlFile(2_000_000_000, 0, ""), "", "the limit is 10000000"},
		{"short.nl", nlFile(1, 9*million, ""), "", "more than the file can hold"},
		{"deep.nl", nlFile(1, 0, "O0 0\n"+many("o41\n", million)), "", "nested more than 50000"},
		{"doubling.nl", nlFile(1, 1000, numbered(1000, "V%d 0 0\no2\no41\nv%[2]d\no46\nv%[2]d\n")+"O0 0\nv1000\n"), "", "Optimal"},
		{"words.mps", "ROWS\n" + many(" a", million), "", "more than 1000 fields"},
		{"count.mps", mps, "echo N 2000000000 M 0 >count.aux", "but the file lists 0"},
		{"large.mps", "", "truncate -s 1T large.mps", "larger than the limit of 256 MiB"},
		{"endless.nl", "", "ln -s /dev/zero endless.nl", "larger than the limit of 256 MiB"},
		{"endless.toml", "", "mkfifo endless.toml; { yes >endless.toml & }", "larger than the limit of 16 MiB"},
		{"piped.mps", "", "mkfifo piped.mps; { printf '" + mps + "' >piped.mps & }", "Optimal"},
		{"silent.mod", "", "mkfifo silent.mod", "no program writes to it"},
		{"folder.toml", "", "mkdir folder.toml", "this is a folder"},
	} {
		t.Run(c.file, func(t *testing.T) {
			t.Parallel()
			dir, wantCode := t.TempDir(), int(exitRefused)
			if c.content != "" {
				if err := os.WriteFile(filepath.Join(dir, c.file), []byte(c.content), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			if c.want == "Optimal" {
				wantCode = 0
			}
			output, code := shell(t, dir, c.script+"\n"+capped+"lipsolve solve --workers 1 "+c.file)
			if code != wantCode || !strings.Contains(output, c.want) || len(output) > 2000 {
				t.Errorf("exit code %d, want %d and %q:\n%.2000s", code, wantCode, c.want, output)
			}
		})
	}
}
