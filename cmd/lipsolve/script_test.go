package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/lipsolve/lipsolve/internal/casetest"
)

// searchPath is PATH with the built program first.
func searchPath(t *testing.T) string {
	return filepath.Dir(casetest.Binary(t)) + string(os.PathListSeparator) + os.Getenv("PATH")
}

func TestScripts(t *testing.T) {
	casetest.Python(t)
	path := searchPath(t)
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "script"),
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", path)
			env.Setenv("HOME", os.Getenv("HOME"))
			env.Setenv("EXAMPLES", filepath.Join(casetest.Root(), "examples"))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "near": near},
	})
}

// exits is "exits CODE ARGUMENT...": it runs lipsolve and demands an exit code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code, err := 0, ts.Exec("lipsolve", args[1:]...)
	if failure, ok := errors.AsType[*exec.ExitError](err); ok {
		code, err = failure.ExitCode(), nil
	}
	if ts.Check(err); fmt.Sprint(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

// near is "near FILE KEY.KEY VALUE": it demands a number in a JSON file, within a thousandth.
func near(ts *testscript.TestScript, _ bool, args []string) {
	var value any
	ts.Check(json.Unmarshal([]byte(ts.ReadFile(args[0])), &value))
	for key := range strings.SplitSeq(args[1], ".") {
		object, _ := value.(map[string]any)
		value = object[key]
	}
	want, err := strconv.ParseFloat(args[2], 64)
	ts.Check(err)
	if got, ok := value.(float64); !ok || math.Abs(got-want) > 1e-3*max(1, math.Abs(want)) {
		ts.Fatalf("%s is %v, want %v", args[1], value, want)
	}
}

// shell runs a script in dir with the built program on PATH, and returns all that it prints with its exit code.
func shell(t *testing.T, dir, script string, env ...string) (string, int) {
	t.Helper()
	command := exec.CommandContext(t.Context(), casetest.Tool(t, "sh"), "-ec", script)
	command.Dir = dir
	command.Env = append(append(command.Environ(), "PATH="+searchPath(t)), env...)
	output, err := command.CombinedOutput()
	if command.ProcessState == nil {
		t.Fatal(err)
	}
	return string(output), command.ProcessState.ExitCode()
}

// expect runs a script that must succeed and print the given texts.
func expect(t *testing.T, dir, script string, texts ...string) {
	t.Helper()
	output, code := shell(t, dir, script)
	for _, want := range texts {
		if code != 0 || !strings.Contains(output, want) {
			t.Fatalf("%s\nexit code %d, want 0 and %q:\n%s", script, code, want, output)
		}
	}
}

func TestEachKindOfInitSolvesAtOnce(t *testing.T) {
	for _, kind := range []string{"python", "go", "command"} {
		t.Run(kind, func(t *testing.T) {
			if kind != "go" {
				casetest.Python(t, "grpc", "google.protobuf")
			}
			script := "unset PYTHONPATH; lipsolve init " + kind + " 'new folder'; lipsolve solve 'new folder/model.toml' --time-limit 300"
			expect(t, t.TempDir(), script, "Optimal", "objective  -1.599")
		})
	}
}

func TestPyomo(t *testing.T) {
	casetest.Python(t, "pyomo")
	expect(t, "testdata", "python3 pyomo_client.py", "all hold")
}
