package fmu

import (
	"bytes"
	"context"
	"encoding/json"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

func output(t *testing.T, cmd *exec.Cmd) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", cmd, err, out, &stderr)
	}
	return out
}

// buildTank compiles testdata/tank.c against the standard's headers, which FMPy carries.
func buildTank(t *testing.T, version string, replacements ...string) string {
	const locate = "import importlib.util as u; print(u.find_spec('fmpy').submodule_search_locations[0], end='')"
	headers := filepath.Join(string(output(t, exec.Command(casetest.Python(t, "fmpy"), "-c", locate))), "c-code")
	library := filepath.Join(t.TempDir(), "tank.so")
	// FMPy wants every function to exist, also those that it never calls.
	var unused strings.Builder
	header := contents(t, filepath.Join(headers, "fmi"+version+"Functions.h"))
	for _, match := range regexp.MustCompile(`FullName\((fmi\w+)\)`).FindAllStringSubmatch(header, -1) {
		unused.WriteString("__attribute__((weak)) int " + match[1] + "(void) { return 3; }\n")
	}
	gcc := exec.Command(casetest.Tool(t, "gcc"), "-shared", "-fPIC", "-DFMI"+version, "-I", headers, "-o", library,
		"-x", "c", "testdata/tank.c", "-", "-lm", "-pthread")
	gcc.Stdin = strings.NewReader(unused.String())
	output(t, gcc)
	folder := "linux64"
	if version == "3" {
		folder = map[string]string{"amd64": "x86_64", "arm64": "aarch64"}[runtime.GOARCH] + "-linux"
	}
	return pack(t, map[string]string{
		descriptionFile:                   strings.NewReplacer(replacements...).Replace(contents(t, "testdata/tank"+version+".xml")),
		"resources/drag":                  "0.4",
		"binaries/" + folder + "/tank.so": contents(t, library),
	})
}

// expectAsFMPy compares the oracle with FMPy at each point. run holds the other arguments of simulate_fmu.
func expectAsFMPy(t *testing.T, oracle *sdk.Oracle, path string, run, fixed object, points ...[]float64) {
	t.Helper()
	var runs []object
	for _, x := range points {
		one, values := object{"output": oracle.Outputs}, object{}
		maps.Copy(one, run)
		maps.Copy(values, fixed)
		for i, name := range oracle.Inputs {
			values[name] = x[i]
		}
		one["start_values"], runs = values, append(runs, one)
	}
	cmd := exec.Command(casetest.Python(t, "fmpy"), "testdata/reference.py", path)
	request, _ := json.Marshal(runs)
	cmd.Stdin = bytes.NewReader(request)
	reference := json.NewDecoder(bytes.NewReader(output(t, cmd)))
	for _, x := range points {
		var want []float64
		check(t, reference.Decode(&want))
		got := make([]sdk.Value, len(want))
		check(t, oracle.Evaluate(t.Context(), x, got))
		for i := range want {
			if math.Abs(got[i].Y-want[i]) > 1e-13 {
				t.Errorf("at %v: got %v, FMPy has %v", x, got, want)
			}
		}
	}
}

func TestTank(t *testing.T) {
	for _, version := range []string{"2", "3"} {
		t.Run("FMI "+version, func(t *testing.T) {
			path, scratch := buildTank(t, version), t.TempDir()
			oracle, err := open(scratch, path, object{"values": object{"lid": true}}, 1)
			check(t, err)
			expectAsFMPy(t, oracle, path, nil, object{"lid": true}, []float64{3})

			oracle, err = open(scratch, path, object{
				"inputs": []string{"inflow", "valves", "level"}, "start_time": 1, "stop_time": 3, "step": 0.3,
				"values": object{"tank": object{"area": 3}, "fluid": "oil"},
			}, 3, "outflow", "level", "valves")
			check(t, err)
			expectAsFMPy(t, oracle, path, object{"start_time": 1, "stop_time": 3, "output_interval": 0.3},
				object{"tank.area": 3, "fluid": "oil"}, []float64{0.5, 2, 4}, []float64{1.0 / 3, 1, 0.7}, []float64{0.5, 2, 4})

			out := make([]sdk.Value, 3)
			for valves, says := range map[float64]string{
				-1: "DoStep returned Error\n  valve -1 stuck at level 1", -2: "before stop_time", -3: "is NaN", 1.5: "declare the variable integer",
			} {
				err := oracle.Evaluate(t.Context(), []float64{0, valves, 1}, out)
				if expectError(t, err, says); (casetest.Severity(err) == "fatal") != (valves > 0) {
					t.Errorf("%s: %v", casetest.Severity(err), err)
				}
			}
			ctx, cancel := context.WithTimeout(t.Context(), 0)
			defer cancel()
			expectError(t, oracle.Evaluate(ctx, []float64{0, 1, 1}, out), "timed out")
		})
	}
}

func TestArraysAndAliases(t *testing.T) {
	oracle, err := open(t.TempDir(), buildTank(t, "3"), object{"inputs": []string{"weights[2,1]"}, "step": 2, "values": object{"weights[1,2]": 3}}, 1,
		"height", "weights[2,1]", "weights[1,2]")
	check(t, err)
	out := make([]sdk.Value, 3)
	check(t, oracle.Evaluate(t.Context(), []float64{1.25}, out))
	if out[0].Y != 0.5 || out[1].Y != 1.25 || out[2].Y != 3 {
		t.Errorf("got %v", out)
	}
}

func TestCapabilityFlags(t *testing.T) {
	path := buildTank(t, "2", `canHandleVariableCommunicationStepSize="true"`, `canBeInstantiatedOnlyOncePerProcess="true"`)
	oracle, err := open(t.TempDir(), path, object{"inputs": []string{"valves"}, "stop_time": 0.3, "step": 0.1}, 1)
	check(t, err)
	out := make([]sdk.Value, 1)
	for range 2 {
		if check(t, oracle.Evaluate(t.Context(), []float64{-7}, out)); out[0].Y != 3 {
			t.Errorf("the library has made %v steps, not just those of this point", out[0].Y)
		}
	}
	check(t, oracle.Evaluate(t.Context(), []float64{-8}, out)) // it refuses a step of another length
}

func TestPythonFMU(t *testing.T) {
	dir := t.TempDir()
	output(t, exec.Command(casetest.Python(t, "pythonfmu"), "-B", "-m", "pythonfmu", "build", "-f", "testdata/cooler.py", "-d", dir))
	path := filepath.Join(dir, "Cooler.fmu")
	oracle, err := open(t.TempDir(), path, object{"stop_time": 2, "step": 0.5}, 1)
	check(t, err)
	expectAsFMPy(t, oracle, path, object{"stop_time": 2, "output_interval": 0.5}, nil, []float64{0.25}, []float64{2})
	r := solve(t, dir, `minimize = "x"
		variables.x = [1, 4]
		constraints.cool = "heat(x) <= 4"
		oracles.heat = { fmu = "Cooler.fmu", stop_time = 2, step = 1, slopes = [[-11, 0]] }`)
	if want := math.Pow(math.Log(20)/2, 2); r.Status != model.Optimal || math.Abs(*r.Objective-want) > 1e-3 {
		t.Errorf("got %+v, want %v", r, want)
	}
}

func solve(t *testing.T, dir, source string) (r model.Result) {
	t.Helper()
	check(t, os.WriteFile(filepath.Join(dir, "model.toml"), []byte(source), 0o600))
	cmd := exec.Command(casetest.Binary(t), "solve", "--json", "--time-limit=60s", filepath.Join(dir, "model.toml"))
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	if out, _ := cmd.Output(); json.Unmarshal(out, &r) != nil {
		t.Fatalf("no result: %s", &stderr)
	}
	return r
}

// TestHostOutlivesTheFMU covers the faults that end the plugin's process, or could hang it.
func TestHostOutlivesTheFMU(t *testing.T) {
	dir := filepath.Dir(buildTank(t, "2"))
	for valves, says := range map[string]string{"-4": "fmi2DoStep returned Fatal", "-5": "the tank burst", "-6": "from another thread"} {
		r := solve(t, dir, `minimize = "level(x, `+valves+`)"
			variables.x = [0, 1]
			oracles.level = { fmu = "unit.fmu", inputs = ["inflow", "valves"], lipschitz = 1, on_failure = "stop", retries = 0 }`)
		if r.Status != model.Error || !strings.Contains(r.Message, says) {
			t.Errorf("got %s: %s", r.Status, r.Message)
		}
	}
}
