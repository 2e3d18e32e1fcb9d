package main

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// scatter plots our times against SCIP's; below the diagonal we are faster.
func scatter(path string, pairs []pair) error {
	points := make(plotter.XYs, len(pairs))
	least, most := math.Inf(1), 0.0
	for k, p := range pairs {
		points[k] = plotter.XY{X: p.scip.Seconds, Y: p.ours.Seconds}
		least, most = min(least, p.scip.Seconds, p.ours.Seconds), max(most, p.scip.Seconds, p.ours.Seconds)
	}
	least, most = math.Pow(10, math.Floor(math.Log10(least))), 2*most
	dots, err := plotter.NewScatter(points)
	if err != nil {
		return err
	}
	dots.GlyphStyle = draw.GlyphStyle{Color: color.RGBA{R: 20, G: 90, B: 170, A: 255}, Radius: 2.5, Shape: draw.CircleGlyph{}}
	diagonal, err := plotter.NewLine(plotter.XYs{{X: least, Y: least}, {X: most, Y: most}})
	if err != nil {
		return err
	}
	diagonal.Color = color.Gray{Y: 140}
	p := plot.New()
	p.Add(diagonal, dots)
	p.X.Label.Text, p.Y.Label.Text = "SCIP, seconds", "lipsolve, seconds"
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
	}
	return p.Save(10*vg.Centimeter, 9*vg.Centimeter, path)
}
