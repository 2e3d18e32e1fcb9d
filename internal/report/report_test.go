package report

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/model"
)

var screenshots = flag.String("screenshots", "", "a folder that gets a picture of every page")

const markup = `</title></text><script>document.title = "ran"</script><img src="x">`

// solved returns the result of the built program.
func solved(t *testing.T, arguments ...string) *model.Result {
	t.Helper()
	output, _ := exec.CommandContext(t.Context(), casetest.Binary(t), append([]string{"solve", "--json"}, arguments...)...).Output()
	result := &model.Result{}
	if err := json.Unmarshal(output, result); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return result
}

// hostile returns a result with markup in every name, and with numbers and lengths that fit nothing.
func hostile() *model.Result {
	huge := math.MaxFloat64
	use := model.OracleUse{
		Outputs: []model.OutputUse{{Name: markup, SlopesSeen: []float64{1, 2}}, {Name: markup, Lipschitz: &huge}}, Sampled: markup,
		Samples: []model.Sample{{X: []float64{-huge}, Y: []float64{huge}}, {X: []float64{1, 2}}, {X: []float64{huge}, Failed: true}},
	}
	return &model.Result{
		Model: markup, Status: markup, Message: markup, Sense: markup, Method: markup, Objective: &huge,
		Solution: map[string]float64{markup: 1}, Assumptions: []string{markup}, Warnings: []string{markup},
		Oracles: map[string]model.OracleUse{markup: use}, History: []model.Milestone{{Best: &huge}},
		WorstCases: map[string]model.WorstCase{markup: {Point: map[string]float64{markup: 1}}},
		Gas: &model.GasState{
			Nodes: []model.GasNode{{ID: markup, Kind: markup}, {ID: "b"}},
			Arcs:  []model.GasArc{{ID: markup, Kind: markup, From: markup, To: "b", Mode: markup}, {From: "missing"}},
		},
	}
}

func TestPagesInABrowser(t *testing.T) {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(casetest.Tool(t, "chromium")), chromedp.NoSandbox, chromedp.WindowSize(980, 900))
	allocator, closeBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	defer closeBrowser()
	browser, closeTab := chromedp.NewContext(allocator)
	defer closeTab()
	shared := func(path string) string { return casetest.Shared(t, "cases", path) }
	for _, c := range []struct {
		name   string
		result *model.Result
		// counts gives the number of visible elements that a selector must match; -1 is any but none.
		counts map[string]int
	}{
		{"gas", solved(t, filepath.Join(casetest.Root(), "examples", "gas", "model.toml")),
			map[string]int{".node": 11, ".arc": 12, ".switch.active": 2, "#progress .line.best": 1}},
		{"one-input", solved(t, shared("lipschitz/hjl-02.toml")), map[string]int{".line.band": 1, ".dot.sample": -1, "progress": 1}},
		{"two-inputs", solved(t, shared("black-box/camel-slopes.toml")), map[string]int{"image": 2, ".ringed": -1}},
		{"three-inputs", solved(t, shared("black-box/hartman3-slopes.toml")), map[string]int{".oracle figure": 1, ".dot.sample": -1}},
		{"semi-infinite", solved(t, shared("semi-infinite/watson-2.toml")), map[string]int{"#worst td": 4}},
		{"infeasible", solved(t, filepath.Join(casetest.Root(), "examples", "gas", "model.toml"), "--set", "gas.scale=3"),
			map[string]int{".badge.infeasible": 1, "#solution": 0, "#objective": 0}},
		{"hostile", hostile(), map[string]int{"#solution td": 2, ".node": 2}},
	} {
		var page bytes.Buffer
		if err := Write(&page, c.result); err != nil {
			t.Fatal(err)
		}
		path := filepath.Join(t.TempDir(), "report.html")
		if err := os.WriteFile(path, page.Bytes(), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := chromedp.Do(browser, chromedp.Navigate("file://"+filepath.ToSlash(path))); err != nil {
			t.Fatal(err)
		}
		inspect(browser, t, c.name, c.result, c.counts)
	}
}

func run[T any](browser context.Context, t *testing.T, action chromedp.Action[T]) T {
	t.Helper()
	value, err := chromedp.Run(browser, action)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func inspect(browser context.Context, t *testing.T, name string, result *model.Result, counts map[string]int) {
	t.Helper()
	for selector, want := range counts {
		got := run(browser, t, chromedp.Evaluate[int](`[...document.querySelectorAll("`+selector+`")]
			.map(e => e.getBoundingClientRect()).filter(r => r.width + r.height > 0).length`))
		if got != want && (want >= 0 || got == 0) {
			t.Errorf("%s: %d of %s, want %d", name, got, selector, want)
		}
	}
	foreign := run(browser, t, chromedp.Evaluate[int](
		`document.querySelectorAll("script, img, link").length + performance.getEntriesByType("resource").length`))
	status := run(browser, t, chromedp.Evaluate[string](`document.getElementById("status").textContent`))
	if foreign > 0 || status != string(result.Status) {
		t.Errorf("%s: %d foreign elements or requests, and the status %q", name, foreign, status)
	}
	if *screenshots != "" {
		if err := os.WriteFile(filepath.Join(*screenshots, name+".png"), run(browser, t, chromedp.FullScreenshot(100)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestEnclosureFollowsThePromise(t *testing.T) {
	two := 2.0
	use := model.OracleUse{
		Outputs: []model.OutputUse{{SteepestSeen: 1, Lipschitz: &two}},
		Samples: []model.Sample{{X: []float64{0}, Y: []float64{0}}, {X: []float64{2}, Y: []float64{2}}},
	}
	if got := newSampled(use, 0).enclose(1); got != (span{Lo: 0, Hi: 2}) {
		t.Errorf("got %v", got)
	}
	use.Outputs[0].Lipschitz = nil
	if got := newSampled(use, 0).band().Caption; !strings.Contains(got, "proves nothing") {
		t.Errorf("without a promise: %s", got)
	}
}

func FuzzWrite(f *testing.F) {
	seed, err := json.Marshal(hostile())
	if err != nil {
		f.Fatal(err)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		if result := new(model.Result); json.Unmarshal(data, result) == nil {
			if err := Write(io.Discard, result); err != nil {
				t.Error(err)
			}
		}
	})
}
