package fmu

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/sdk"
)

type object = map[string]any

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contents(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

// pack writes an FMU of the given files, and of entries that have only a header.
func pack(t *testing.T, files map[string]string, headers ...*zip.FileHeader) string {
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	for name, content := range files {
		w, err := archive.Create(name)
		check(t, err)
		_, err = w.Write([]byte(content))
		check(t, err)
	}
	for _, header := range headers {
		_, err := archive.CreateRaw(header)
		check(t, err)
	}
	check(t, archive.Close())
	path := filepath.Join(t.TempDir(), "unit.fmu")
	check(t, os.WriteFile(path, b.Bytes(), 0o600))
	return path
}

func open(scratch, path string, keys object, inputs int, outputs ...string) (*sdk.Oracle, error) {
	keys["fmu"] = filepath.Base(path)
	params, _ := json.Marshal(keys)
	return New(sdk.Instance{Params: params, Inputs: inputs, Outputs: outputs, Dir: filepath.Dir(path), Scratch: scratch})
}

func expectError(t *testing.T, err error, says string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), says) {
		t.Errorf("got %v, want %q", err, says)
	}
}

func TestBadArchives(t *testing.T) {
	tank := contents(t, "testdata/tank2.xml")
	described := func(old, replacement string) string {
		return pack(t, map[string]string{descriptionFile: strings.Replace(tank, old, replacement, 1), "binaries/other/tank.dll": ""})
	}
	link := &zip.FileHeader{Name: "resources"}
	link.SetMode(fs.ModeSymlink)
	half := func(name string) *zip.FileHeader { return &zip.FileHeader{Name: name, UncompressedSize64: 200 << 20} }
	scratch := t.TempDir()
	for says, path := range map[string]string{
		`"../out" leads outside`:   pack(t, map[string]string{"../out": ""}),
		`..\\out" leads outside`:   pack(t, map[string]string{`a\..\..\out`: ""}),
		`out" leads outside`:       pack(t, map[string]string{filepath.Join(scratch, "out"): ""}),
		"is a link":                pack(t, nil, link),
		"more than 256 MiB":        pack(t, nil, half("a"), half("b")),
		"no modelDescription.xml":  pack(t, map[string]string{"tank/" + descriptionFile: tank}),
		"holds no XML element":     pack(t, map[string]string{descriptionFile: ""}),
		"as a zip archive":         "testdata/tank2.xml",
		"modelDescription.xml:4":   described(`stopTime="2"`, `stopTime="2,5"`),
		"export it for FMI 2 or 3": described(`fmiVersion="2.0"`, `fmiVersion="1.0"`),
		"not model exchange":       described("<CoSimulation", "<ModelExchange"),
		"not a plain name":         described(`Identifier="tank"`, `Identifier="../../tank"`),
		"stop_time is needed":      described(`stopTime="2"`, ""),
		`only ["binaries/other"]`:  described("", ""),
	} {
		_, err := open(scratch, path, object{}, 1)
		expectError(t, err, says)
	}
	if _, err := os.Stat(filepath.Join(scratch, "out")); err == nil {
		t.Error("an entry was written outside its folder")
	}
}

func TestBadSettings(t *testing.T) {
	fixedStep := strings.Replace(contents(t, "testdata/tank3.xml"), `StepSize="true"`, `StepSize="false"`, 1)
	path, scratch := pack(t, map[string]string{descriptionFile: fixedStep}), t.TempDir()
	input := func(name string) object { return object{"inputs": []string{name}} }
	for says, keys := range map[string]object{
		`did you mean "inflow"`: input("inflw"),
		"cannot be set":         input("outflow"),
		"not a number":          input("fluid"),
		"has 2 dimensions":      input("weights"),
		"from 1 to 2":           input("weights[1,3]"),
		"names 2 variables":     {"inputs": []string{"inflow", "valves"}},
		"the same variable":     {"inputs": []string{"level"}, "values": object{"height": 1}},
		"cannot be 40000":       {"values": object{"valves": 40000}},
		"cannot be 1":           {"values": object{"fluid": 1}},
		"not before start_time": {"start_time": 3},
		"must be positive":      {"step": 0},
		"needs equal steps":     {"step": 0.3},
	} {
		_, err := open(scratch, path, keys, 1)
		expectError(t, err, says)
	}
}

func FuzzDescription(f *testing.F) {
	f.Add([]byte(contents(f, "testdata/tank2.xml")), "tank.area")
	f.Add([]byte(contents(f, "testdata/tank3.xml")), "weights[2,1]")
	f.Fuzz(func(t *testing.T, data []byte, name string) {
		d, err := parseDescription(data)
		if err != nil {
			return
		}
		if e, err := d.find(name); err == nil && (e.index < 0 || e.index >= e.size || e.size > maxArray) {
			t.Errorf("entry %d of %d", e.index, e.size)
		}
		if s, err := newSchedule(d, keys{}); err == nil && (s.steps < 0 || s.steps > maxSteps || s.time(s.steps) != s.stop) {
			t.Errorf("%+v", s)
		}
	})
}
