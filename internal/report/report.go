// Package report writes a result as one HTML page that needs no network, no script and no other file.
package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed style.css
	style string

	pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{
		"number": number, "short": short, "plain": text.Safe, "lines": text.SafeLines,
	}).Parse(pageSource))
)

// page is what the template sees.
type page struct {
	*model.Result
	Style    template.CSS
	Gap      string
	Progress *figure
	Network  *networkView
	Boxes    []oracleView
}

// Write writes the page. The result may come from any file: whatever it holds is shown as text.
func Write(w io.Writer, result *model.Result) error {
	p := page{Result: result, Style: template.CSS(style), Progress: progress(result), Network: network(result.Gas)}
	if result.Objective != nil && result.Bound != nil {
		gap := math.Abs(*result.Objective - *result.Bound)
		if p.Gap = short(gap); gap > 0 && gap < math.Abs(*result.Objective) {
			p.Gap = fmt.Sprintf("%.2g %%", 100*gap/math.Abs(*result.Objective))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(result.Oracles)) {
		p.Boxes = append(p.Boxes, viewOracle(name, result.Oracles[name]))
	}
	return pageTemplate.Execute(w, p)
}

func number(x float64) string { return fmt.Sprintf("%.9g", x+0) }
func short(x float64) string  { return fmt.Sprintf("%.4g", x+0) }

// progress draws the best objective and the bound over time, or nothing if the run had neither.
func progress(result *model.Result) *figure {
	var best, bound []point
	final := model.Milestone{Seconds: result.Seconds, Best: result.Objective, Bound: result.Bound}
	for _, m := range append(slices.Clone(result.History), final) {
		if m.Best != nil {
			best = append(best, point{m.Seconds, *m.Best})
		}
		if m.Bound != nil {
			bound = append(bound, point{m.Seconds, *m.Bound})
		}
	}
	if len(result.History) == 0 || len(best)+len(bound) == 0 {
		return nil
	}
	// Early values can be astronomical, so the view keeps to those near the last ones.
	late := extent(ys(slices.Concat(best[len(best)/2:], bound[len(bound)/2:])))
	near := late.Widen(3 * max(late.Width(), late.Mag()))
	shown := slices.DeleteFunc(ys(slices.Concat(best, bound)), func(y float64) bool { return !near.Has(y) })
	f := newPlot(wide, extent([]float64{0, result.Seconds}), extent(shown), "seconds", "objective")
	f.Caption = "The best objective found and the bound, over time."
	for _, series := range []struct {
		name   string
		points []point
	}{{"bound", bound}, {"best", best}} {
		if len(series.points) > 0 {
			f.path(series.name, steps(series.points))
			last := series.points[len(series.points)-1]
			f.dot(series.name, last, 3.5, "", series.name+" "+number(last.y))
			f.Keys = append(f.Keys, key{series.name, series.name})
		}
	}
	return f
}

// steps holds each value until the next.
func steps(points []point) []point {
	stepped := points[:1:1]
	for i, p := range points[1:] {
		stepped = append(stepped, point{p.x, points[i].y}, p)
	}
	return stepped
}
