//go:build unix

package command

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/sdk"
)

type params = map[string]any

// A bench is a model's folder, with a name that a shell would trip over.
type bench struct {
	*testing.T
	sdk.Instance
	warnings []string
}

func newBench(t *testing.T, inputs int, outputs ...string) *bench {
	b := &bench{T: t}
	b.Instance = sdk.Instance{
		Inputs: inputs, Outputs: outputs, Tolerance: 1e-6, Scratch: t.TempDir(), Dir: filepath.Join(t.TempDir(), "модель [1] $x"),
		Warn: func(message string) { b.warnings = append(b.warnings, message) },
	}
	b.must(os.Mkdir(b.Dir, 0o755))
	return b
}

func (b *bench) must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b *bench) write(name, content string) {
	path := filepath.Join(b.Dir, name)
	b.must(os.MkdirAll(filepath.Dir(path), 0o755))
	b.must(os.WriteFile(path, []byte(content), 0o755))
}

func (b *bench) read(name string) string {
	data, _ := os.ReadFile(filepath.Join(b.Dir, name))
	return string(data)
}

func (b *bench) try(p params) (*sdk.Oracle, error) {
	b.Params, _ = json.Marshal(p)
	oracle, err := New(b.Instance)
	if err == nil {
		b.Cleanup(oracle.Close)
	}
	return oracle, err
}

// script wraps a shell script, in which $home is the model's folder.
func (b *bench) script(body string, p params) *sdk.Oracle {
	b.Helper()
	b.write("my sim.sh", "#!/bin/sh\nhome=${0%/*}\n"+body+"\n")
	p["command"] = []string{"./my sim.sh"}
	oracle, err := b.try(p)
	b.must(err)
	return oracle
}

func (b *bench) evaluate(ctx context.Context, oracle *sdk.Oracle, x ...float64) (y []float64, err error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	out := make([]sdk.Value, max(1, len(b.Outputs)))
	err = oracle.Evaluate(ctx, x, out)
	for _, v := range out {
		y = append(y, v.Y)
	}
	return y, err
}

func (b *bench) expect(oracle *sdk.Oracle, x []float64, want ...float64) {
	b.Helper()
	if y, err := b.evaluate(b.Context(), oracle, x...); err != nil || !slices.Equal(y, want) {
		b.Fatalf("at %v: got %v, %v; want %v", x, y, err, want)
	}
}

// expectError demands an error of a kind (failed, crashed or fatal) that says all the given things.
func (b *bench) expectError(oracle *sdk.Oracle, x float64, kind string, says ...string) {
	b.Helper()
	y, err := b.evaluate(b.Context(), oracle, x)
	if err == nil {
		b.Fatalf("at %v: got %v, want an error", x, y)
	}
	if casetest.Severity(err) != kind {
		b.Errorf("at %v: not %s: %v", x, kind, err)
	}
	for _, part := range says {
		if !strings.Contains(err.Error(), part) {
			b.Errorf("at %v: the error does not say %q: %v", x, part, err)
		}
	}
}

func at(x ...float64) []float64 { return x }
