package report

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"html/template"
	"image"
	"image/png"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// Limits on what is drawn of one oracle.
const (
	mostSamples = 1000
	mostOutputs = 12
)

type oracleView struct {
	model.OracleUse
	Name    string
	Slopes  []slopeRow
	Figures []*figure
}

// slopeRow sets the steepest slope seen beside the promised one, which may be nil.
type slopeRow struct {
	Output, Along string
	Seen          float64
	Promised      *float64
}

func viewOracle(name string, use model.OracleUse) oracleView {
	v := oracleView{OracleUse: use, Name: name}
	for j, output := range use.Outputs {
		if len(output.SlopesSeen) != 1 {
			v.Slopes = append(v.Slopes, slopeRow{output.Name, "any direction", output.SteepestSeen, output.Lipschitz})
		}
		for i, seen := range output.SlopesSeen[:min(len(output.SlopesSeen), len(output.SlopesPromised))] {
			v.Slopes = append(v.Slopes, slopeRow{output.Name, fmt.Sprint("input ", i+1), seen, output.SlopesPromised[i]})
		}
		if j < mostOutputs && len(use.Samples) > 0 {
			v.Figures = append(v.Figures, newSampled(use, j).figures()...)
		}
	}
	return v
}

// sampled is one output at the samples.
type sampled struct {
	name           string
	inputs, output int
	valued, others []model.Sample
	// reach bounds the change of the output from a to b, and basis says what that rests on.
	reach func(a, b []float64) float64
	basis string
}

func newSampled(use model.OracleUse, j int) *sampled {
	output := use.Outputs[j]
	s := &sampled{name: output.Name, inputs: len(use.Samples[0].X), output: j}
	if len(use.Outputs) == 1 && use.Sampled != "" {
		s.name = use.Sampled
	}
	for _, sample := range use.Samples[:min(len(use.Samples), mostSamples)] {
		switch {
		case len(sample.X) != s.inputs:
		case j < len(sample.Y):
			s.valued = append(s.valued, sample)
		default:
			s.others = append(s.others, sample)
		}
	}
	s.basis = "the promised constants"
	constant, slopes := math.Inf(1), output.SlopesPromised
	if len(slopes) != s.inputs || slices.Contains(slopes, nil) {
		slopes = nil
	}
	if output.Lipschitz != nil {
		constant = *output.Lipschitz
	} else if slopes == nil {
		constant, s.basis = output.SteepestSeen, "the steepest slope seen, since no constant is promised for the whole domain; it proves nothing"
	}
	s.reach = func(a, b []float64) float64 {
		distance, along := 0.0, 0.0
		for i := range a {
			if distance = math.Hypot(distance, a[i]-b[i]); slopes != nil {
				along += *slopes[i] * math.Abs(a[i]-b[i])
			}
		}
		if slopes == nil {
			return constant * distance
		}
		return min(along, interval.MulUp(constant, distance))
	}
	return s
}

// enclose returns the values that the samples leave possible at x.
func (s *sampled) enclose(x ...float64) span {
	possible := interval.All()
	for _, sample := range s.valued {
		y, reach := sample.Y[s.output], s.reach(sample.X, x)
		possible = possible.Meet(interval.New(y-reach, y+reach))
	}
	return possible
}

func (s *sampled) values() span {
	all := interval.Empty()
	for _, sample := range s.valued {
		all = all.Hull(interval.Point(sample.Y[s.output]))
	}
	return all
}

func (s *sampled) domain(input int) span {
	all := interval.Empty()
	for _, sample := range slices.Concat(s.valued, s.others) {
		all = all.Hull(interval.Point(sample.X[input]))
	}
	return all
}

func (s *sampled) title(sample model.Sample) string {
	arguments := make([]string, len(sample.X))
	for i, x := range sample.X {
		arguments[i] = number(x)
	}
	call := s.name + "(" + strings.Join(arguments, ", ") + ")"
	switch {
	case s.output < len(sample.Y):
		return call + " = " + number(sample.Y[s.output])
	case sample.Failed:
		return call + " failed"
	}
	return call + " is undefined"
}

func (s *sampled) figures() []*figure {
	switch s.inputs {
	case 1:
		return []*figure{s.band()}
	case 2:
		return []*figure{
			s.surface("least", func(r span) float64 { return r.Lo }), s.surface("greatest", func(r span) float64 { return r.Hi }),
		}
	}
	f := newPlot(wide, interval.New(1, float64(len(s.valued))), s.values(), "sample", s.name)
	f.Caption = fmt.Sprintf("The values of %s at %d samples, in the order made.", s.name, len(s.valued))
	for i, sample := range s.valued {
		f.dot("sample", point{float64(i + 1), sample.Y[s.output]}, 2.5, "", s.title(sample))
	}
	return []*figure{f}
}

// band draws the enclosure of a function of one input.
func (s *sampled) band() *figure {
	const pieces = 800
	domain, values := s.domain(0), s.values()
	f := newPlot(wide, domain, values.Widen(values.Width()/5), "input", s.name)
	f.Caption = fmt.Sprintf("%d samples of %s, and the enclosure that follows from them and %s.", len(s.valued), s.name, s.basis)
	f.Keys = []key{{"sample", "sample"}, {"band", "enclosure"}}
	if len(s.valued) > 0 {
		outline := make([]point, 2*pieces+2)
		for k := range pieces + 1 {
			x := domain.Lo + domain.Width()*float64(k)/pieces
			possible := s.enclose(x)
			outline[k], outline[len(outline)-1-k] = point{x, possible.Lo}, point{x, possible.Hi}
		}
		f.path("band", outline)
	}
	for _, sample := range s.valued {
		f.dot("sample", point{sample.X[0], sample.Y[s.output]}, 2.5, "", s.title(sample))
	}
	s.markOthers(f, func(x []float64) point { return point{x[0], f.y.Lo + f.y.Width()/40} })
	return f
}

// surface draws one side of the enclosure of a function of two inputs.
func (s *sampled) surface(side string, end func(span) float64) *figure {
	const columns, rows = 120, 90
	f := newPlot(half, s.domain(0), s.domain(1), "input 1", "input 2")
	f.Caption = fmt.Sprintf("The %s value that %s can take, given %d samples and %s.", side, s.name, len(s.valued), s.basis)
	if len(s.valued) > 0 {
		levels := make([]float64, columns*rows)
		for k := range levels {
			column, row := float64(k%columns)+0.5, float64(k/columns)+0.5
			levels[k] = end(s.enclose(f.x.Lo+f.x.Width()*column/columns, f.y.Hi-f.y.Width()*row/rows))
		}
		f.Ramp = &ramp{span: extent(levels)}
		picture := image.NewRGBA(image.Rect(0, 0, columns, rows))
		for k, level := range levels {
			picture.SetRGBA(k%columns, k/columns, f.Ramp.colour(level))
		}
		var encoded bytes.Buffer
		_ = png.Encode(&encoded, picture) // it fails only with its writer
		f.Image = template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(encoded.Bytes()))
	}
	for _, sample := range s.valued {
		f.dot("ringed", point{sample.X[0], sample.X[1]}, 3, f.Ramp.fill(sample.Y[s.output]), s.title(sample))
	}
	s.markOthers(f, func(x []float64) point { return point{x[0], x[1]} })
	return f
}

func (s *sampled) markOthers(f *figure, at func(x []float64) point) {
	for _, sample := range s.others {
		f.dot("valueless", at(sample.X), 3, "", s.title(sample))
	}
	if len(s.others) > 0 {
		f.Keys = append(f.Keys, key{"valueless", "undefined or failed"})
	}
}
