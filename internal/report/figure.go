package report

import (
	"fmt"
	"html/template"
	"image/color"
	"math"
	"strconv"
	"strings"

	"github.com/lipsolve/lipsolve/internal/interval"
)

type span = interval.Interval

type point struct{ x, y float64 }

// The sizes of figures, in pixels.
var (
	wide = point{900, 280}
	half = point{440, 330}
)

// figure is an SVG drawing with a caption and a legend.
type figure struct {
	Width, Height float64
	// Area is where the data go. Image, if set, fills it.
	Area    struct{ X, Y, Width, Height float64 }
	Image   template.URL
	Grid    []shape
	Shapes  []shape
	Labels  []label
	Caption string
	Keys    []key
	Ramp    *ramp
	// x and y are the ranges of the data that fill Area.
	x, y span
}

// shape is an SVG path. An empty Fill leaves the colour to its class.
type shape struct {
	Class, Path, Fill, Title string
	Stroke                   float64
}

type label struct {
	Class, Text string
	X, Y        int
}

// key explains the shapes of a class.
type key struct{ Class, Text string }

// ramp colours the values in a range.
type ramp struct {
	span
	Unit string
}

func extent(values []float64) span {
	all := interval.Empty()
	for _, v := range values {
		all = all.Hull(interval.Point(v))
	}
	return all
}

func ys(points []point) []float64 {
	values := make([]float64, len(points))
	for i, p := range points {
		values[i] = p.y
	}
	return values
}

// padded returns a range with some room at both ends, and never a point.
func padded(r span) span {
	switch {
	case r.IsEmpty():
		return interval.New(0, 1)
	case r.Width() <= 1e-12*r.Mag():
		return r.Widen(max(r.Mag()/100, 1e-6))
	}
	return r.Widen(r.Width() / 25)
}

// newPlot returns a figure with axes.
func newPlot(size point, x, y span, xName, yName string) *figure {
	f := &figure{Width: size.x, Height: size.y, x: padded(x), y: padded(y)}
	a := &f.Area
	a.X, a.Y, a.Width, a.Height = 64, 22, size.x-80, size.y-62
	for _, t := range ticks(f.x, a.Width/110) {
		at := f.place(point{t, f.y.Lo})
		f.Grid = append(f.Grid, shape{Class: "grid", Path: polyline(at, point{at.x, a.Y})})
		f.label("tick", point{at.x, at.y + 16}, number(t))
	}
	for _, t := range ticks(f.y, a.Height/55) {
		at := f.place(point{f.x.Lo, t})
		f.Grid = append(f.Grid, shape{Class: "grid", Path: polyline(at, point{a.X + a.Width, at.y})})
		f.label("tick end", point{at.x - 6, at.y + 4}, number(t))
	}
	f.label("tick", point{a.X + a.Width/2, size.y - 5}, xName)
	f.label("tick start", point{a.X, 13}, yName)
	return f
}

// ticks returns about count round numbers in a range.
func ticks(r span, count float64) []float64 {
	rough := r.Width() / count
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{2, 2.5, 2} {
		if step*1.5 < rough {
			step *= factor
		}
	}
	var found []float64
	for k := math.Ceil(r.Lo / step); k*step <= r.Hi && float64(len(found)) < 3*count; k++ {
		found = append(found, k*step)
	}
	return found
}

// place returns the pixel of a point, held near the figure.
func (f *figure) place(p point) point {
	share := func(v float64, r span) float64 { return max(-1e3, min((v-r.Lo)/r.Width(), 1e3)) }
	return point{f.Area.X + f.Area.Width*share(p.x, f.x), f.Area.Y + f.Area.Height*(1-share(p.y, f.y))}
}

func (f *figure) label(class string, pixel point, text string) {
	f.Labels = append(f.Labels, label{class, text, int(pixel.x), int(pixel.y)})
}

func (f *figure) path(class string, points []point) {
	pixels := make([]point, len(points))
	for i, p := range points {
		pixels[i] = f.place(p)
	}
	f.Shapes = append(f.Shapes, shape{Class: "line " + class, Path: polyline(pixels...)})
}

func (f *figure) dot(class string, p point, radius float64, fill, title string) {
	f.Shapes = append(f.Shapes, shape{Class: "dot " + class, Path: circle(f.place(p), radius), Fill: fill, Title: title})
}

func polyline(pixels ...point) string {
	var path strings.Builder
	path.WriteByte('M')
	for _, p := range pixels {
		path.WriteString(strconv.FormatFloat(p.x, 'f', 1, 64) + " " + strconv.FormatFloat(p.y, 'f', 1, 64) + " ")
	}
	return path.String()
}

func circle(centre point, radius float64) string {
	return polyline(point{centre.x - radius, centre.y}) + fmt.Sprintf("a%[1]g %[1]g 0 1 0 %[2]g 0a%[1]g %[1]g 0 1 0 -%[2]g 0", radius, 2*radius)
}

// stops are the colours of a ramp from low to high, as in the class "ramp". They brighten steadily.
var stops = [...][3]float64{{52, 34, 110}, {42, 100, 158}, {34, 160, 150}, {132, 204, 98}, {248, 226, 64}}

func (r *ramp) colour(value float64) color.RGBA {
	at := (value - r.Lo) / r.Width() * float64(len(stops)-1)
	if math.IsNaN(at) {
		at = 2
	}
	at = max(0, min(at, float64(len(stops)-1)))
	i := min(int(at), len(stops)-2)
	mix := func(channel int) uint8 {
		return uint8(stops[i][channel] + (at-float64(i))*(stops[i+1][channel]-stops[i][channel]))
	}
	return color.RGBA{mix(0), mix(1), mix(2), 255}
}

func (r *ramp) fill(value float64) string {
	c := r.colour(value)
	return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B)
}
