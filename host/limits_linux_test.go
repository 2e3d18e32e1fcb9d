package host_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"os/exec"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
)

// cappedKiB is the memory that each process gets in the tests of limits.
const cappedKiB = 1536 << 10

func zipped(t *testing.T, copies int, name, contents string) string {
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	for range copies {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: name})
		must(t, err)
		must(t, second(w.Write([]byte(contents))))
	}
	must(t, archive.Close())
	return b.String()
}

// wideJournal has short lines for points that take much memory.
func wideJournal() string {
	var journal strings.Builder
	line := func(body string) { fmt.Fprintf(&journal, "%08x\t%s\n", crc32.ChecksumIEEE([]byte(body)), body) }
	function, _ := json.Marshal(map[string]any{"setup": "s", "inputs": []string{"x"}, "outputs": make([]string, 10_000)})
	line("function\ts\t" + string(function))
	for i := range 100_000 {
		line(fmt.Sprintf("evaluated\ts\t%d\tundefined", i))
	}
	return "lipsolve journal 1\n" + journal.String()
}

func TestLimitsAreRefusedWithinACapOnMemory(t *testing.T) {
	t.Parallel()
	const solve, load = "solve model.toml --workers=1", "journal import model.toml big --journal=journal"
	const plain, unit = "command = ['echo', '1']", "fmu = 'big'"
	repeated := func(start, piece string, count int) func() string {
		return func() string { return start + strings.Repeat(piece, count) }
	}
	description := func(contents func() string) func() string {
		return func() string { return zipped(t, 1, "modelDescription.xml", contents()) }
	}
	for name, c := range map[string]struct {
		command, oracle string
		big             func() string
		says            string
	}{
		"a reply": {solve, fmt.Sprintf(`plugin = ['sh', '-c', 'ulimit -S -d $(ulimit -H -d); exec "$0" rogue bloat', %q]`, self()), nil, "reply is larger than"},
		"output":  {solve, "command = ['cat', '/dev/zero']", nil, "printed more than 64 MiB"},
		"a stream of long lines": {
			solve, "command = ['sh', '-c', 'read x; while printf %100000s; do echo text; done']\nprotocol = 'stream'", nil, "printed more than 64 MiB",
		},
		"a stream without lines": {
			solve, `command = ['sh', '-c', 'read x; trap "" PIPE; cat /dev/zero; sleep 999']` + "\nprotocol = 'stream'", nil, "printed more than 64 MiB",
		},
		"numbers":            {solve, "command = ['sh', '-c', 'cat big']\nlinks = 'big'", repeated("", "1 ", 30<<20), "over 100000 values"},
		"a results file":     {solve, "command = ['truncate', '-s', '9G', 'out']\nresults_file = 'out'", nil, "larger than 64 MiB"},
		"results as JSON":    {solve, "command = ['sh', '-c', 'cp big $1']\nlinks = 'big'\nprotocol = 'dakota'", repeated(`{"fail": [`, "[],", 20<<20), "limit of 16 MiB"},
		"a deck":             {solve, plain + "\nprotocol = 'template'\ndeck = 'big'", repeated("", "{{x1}}", 10<<20), "big:1: the deck passes the limit"},
		"a journal":          {solve + " --journal=big", plain, wideJournal, "limit of 50 million numbers"},
		"a journal's line":   {solve + " --journal=big", plain, repeated("lipsolve journal 1\n", "x", 17<<20), "limit of 16 MiB"},
		"a table's rows":     {load, plain, repeated("", "1,2\n", 8<<20), "big:1000001: the table passes the limit"},
		"a table's cells":    {load, plain, repeated("1,2\n", "\"\n\",", 8<<20), "big:2: the row is longer"},
		"an FMU's entries":   {solve, unit, func() string { return zipped(t, 600, strings.Repeat("a", 60_000), "") }, "list of entries is larger"},
		"an FMU's elements":  {solve, unit, description(repeated("<a><ModelVariables>", "<a/>", 8<<20)), "limit of 2000000 elements"},
		"an FMU's attribute": {solve, unit, description(repeated("<a ", `a=""`, 8<<20)), "4 MiB for one"},
	} {
		dir := t.TempDir()
		write(t, dir, "model.toml", "minimize = 'f(x)'\nvariables.x = [5, 5]\n[oracles.f]\nlipschitz = 1\nretries = 0\non_failure = 'stop'\n"+c.oracle)
		if c.big != nil {
			write(t, dir, "big", c.big())
		}
		cmd := exec.CommandContext(t.Context(), "sh", "-c", fmt.Sprintf(`ulimit -S -d %d; exec "$0" %s`, cappedKiB, c.command), casetest.Binary(t))
		cmd.Dir = dir
		if output, err := cmd.CombinedOutput(); err == nil || !strings.Contains(string(output), c.says) {
			t.Errorf("%s: %v: %.1000s", name, err, output)
		}
		write(t, dir, "big", "")
	}
}
