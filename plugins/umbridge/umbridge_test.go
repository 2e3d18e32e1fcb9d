package umbridge

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lipsolve/lipsolve/internal/casetest"
	lipsolve "github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

func startServer(t *testing.T) (url string, stop func()) {
	cmd := exec.Command(casetest.Python(t, "umbridge"), "testdata/server.py")
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	stop = sync.OnceFunc(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	t.Cleanup(stop)
	var port int
	if _, err := fmt.Fscanln(stdout, &port); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("http://127.0.0.1:%d/", port), stop
}

func beam(url, keys string, inputs int, outputs ...string) (*sdk.Oracle, error) {
	params := fmt.Appendf(nil, `{"url": %q %s}`, url, keys)
	return New(sdk.Instance{Params: params, Inputs: inputs, Integer: []bool{false, false, true}, Outputs: outputs})
}

func expectError(t *testing.T, err error, kind, says string) {
	t.Helper()
	if casetest.Severity(err) != kind || !strings.Contains(err.Error(), says) {
		t.Errorf("got %v, want %s with %q", err, kind, says)
	}
}

func TestReferenceServer(t *testing.T) {
	url, stop := startServer(t)
	oracle, err := beam(url, `, "model": "beam", "config": {"density": 2}`, 3, "mass", "sag")
	if err != nil {
		t.Fatal(err)
	}
	out := make([]sdk.Value, 2)
	if err := oracle.Evaluate(t.Context(), []float64{2, 1.0 / 3, 3}, out); err != nil || out[0].Y != 4.0/3 || out[1].Y != 1.0/7 {
		t.Errorf("got %v, %v", out, err)
	}
	for ribs, says := range map[float64]string{-1: "nan", -2: "-inf", -3: "None", -4: "HTTP status 500"} {
		expectError(t, oracle.Evaluate(t.Context(), []float64{1, 1, ribs}, out), "failed", says)
	}
	for says, c := range map[string]struct {
		keys    string
		inputs  int
		outputs []string
	}{
		"name one in model": {"", 3, nil},
		`not "baem"`:        {`, "model": "baem"`, 3, nil},
		"sizes [2 1]":       {`, "model": "beam"`, 2, nil},
		"name every entry":  {`, "model": "beam"`, 3, nil},
	} {
		_, err := beam(url, c.keys, c.inputs, c.outputs...)
		expectError(t, err, "failed", says)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	expectError(t, oracle.Evaluate(ctx, []float64{1, 1, -5}, out), "failed", "timed out")
	stop()
	expectError(t, oracle.Evaluate(t.Context(), []float64{1, 1, 1}, out), "fatal", "no answer")
}

func TestSolveThroughTheReferenceServer(t *testing.T) {
	url, _ := startServer(t)
	path := filepath.Join(t.TempDir(), "model.toml")
	err := os.WriteFile(path, fmt.Appendf(nil, `minimize = "beam.mass(w, 1.5, ribs) + 0.4*ribs"
		variables = { w = [0.5, 4], ribs = { lower = 0, upper = 6, integer = true } }
		constraints.stiff = "12*beam.sag(w, 1.5, ribs) <= w"
		solver.gap = 1e-3
		[oracles.beam]
		url = %q
		model = "beam"
		config.density = 2
		outputs = ["mass", "sag"]
		slopes = { mass = [[3, 3], [0, 8], [0, 0]], sag = [[0, 0], [0, 0], [-0.0625, 0]] }`, url), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	// The cost is 36/(ribs + 4) + 0.4·ribs, which is 6 for both 5 and 6 ribs.
	output, err := exec.Command(casetest.Binary(t), "solve", "--json", "--workers=3", path).Output()
	var r lipsolve.Result
	if err := errors.Join(err, json.Unmarshal(output, &r)); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	if r.Status != lipsolve.Optimal || *r.Bound > 6 || math.Abs(*r.Objective-6) > 6e-3 || len(r.Warnings) > 0 {
		t.Errorf("%s: objective %v, bound %v, warnings %q", r.Status, *r.Objective, *r.Bound, r.Warnings)
	}
}

// TestOtherServers covers replies that the reference server never gives.
func TestOtherServers(t *testing.T) {
	replies := make(chan http.HandlerFunc, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !r.Close {
			t.Error("the connection would stay open, and hold a thread of the server")
		}
		if r.URL.Path == "/Evaluate" {
			(<-replies)(w, r)
			return
		}
		_, _ = fmt.Fprint(w, `{"protocolVersion": 1, "models": ["m"], "support": {"Evaluate": true}, "inputSizes": [1], "outputSizes": [1]}`)
	}))
	defer server.Close()
	oracle, err := beam(server.URL, "", 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		status           int
		body, kind, says string
	}{
		{200, `{"output": [[null]]}`, "failed", "no finite number"},
		{200, `{"output": [[NaN]]}`, "failed", "no finite number"},
		{400, `{"error": {"type": "InvalidInput", "message": "too wide"}}`, "failed", "too wide"},
		{307, ``, "failed", "HTTP status 307"},
		{503, `busy`, "crashed", "busy"},
		{200, `{"output": [[1, 2]]}`, "fatal", "sizes [1]"},
		{200, `{}`, "fatal", "sizes [1]"},
		{200, `<html>`, "fatal", "<html>"},
		{200, strings.Repeat(" ", maxReply+1), "fatal", "larger than"},
	} {
		replies <- func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(c.status)
			_, _ = fmt.Fprint(w, c.body)
		}
		expectError(t, oracle.Evaluate(t.Context(), []float64{0}, make([]sdk.Value, 1)), c.kind, c.says)
	}
}

func TestURLNeedsItsScheme(t *testing.T) {
	_, err := beam("beam", "", 1)
	expectError(t, err, "failed", "url must be like")
}

// answering stands for a server that gives one reply to every request.
type answering []byte

func (a answering) RoundTrip(*http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(bytes.NewReader(a))}, nil
}

func FuzzReply(f *testing.F) {
	f.Add([]byte(`{"protocolVersion": 1.0, "models": ["m"], "support": {"Evaluate": true}, "inputSizes": [1, 0, 1], ` +
		`"outputSizes": [2], "output": [[1.5, -2e3]]}`))
	f.Add([]byte(`{"error": {"type": "InvalidInput", "message": "no"}, "output": [[nan]]}`))
	f.Fuzz(func(t *testing.T, reply []byte) {
		c, _ := newClient("http://localhost")
		c.http.Transport = answering(reply)
		m, out := &model{client: c}, []sdk.Value{{Y: math.NaN()}, {Y: math.NaN()}}
		if m.choose(t.Context()) != nil || m.describe(t.Context(), sdk.Instance{Inputs: 2, Outputs: []string{"a", "b"}}) != nil ||
			m.evaluate(t.Context(), []float64{1, 2}, out) != nil {
			return
		}
		for _, value := range out {
			if math.IsNaN(value.Y) || math.IsInf(value.Y, 0) {
				t.Errorf("accepted %v", out)
			}
		}
	})
}
