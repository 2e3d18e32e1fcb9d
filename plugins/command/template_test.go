package command

import (
	"bytes"
	"math"
	"strings"
	"testing"
)

func TestFormats(t *testing.T) {
	for _, c := range []struct {
		spec string
		x    float64
		want string // empty for a refusal
	}{
		{"F10.4", -1.5, "   -1.5000"},
		{"f5.4", 0.25, ".2500"},
		{"F4.0", 12, " 12."},
		{"F5.2", 123, ""},
		{"E12.4", 25, "  0.2500E+02"},
		{"D12.4", -0.99999, " -0.1000D+01"},
		{"E12.4", 0, "  0.0000E+00"},
		{"E12.4", 0.4375e-105, "  0.4375-105"},
		{"ES12.4", 25, "  2.5000E+01"},
		{"I4", -12, " -12"},
		{"I4", math.Copysign(0, -1), "   0"},
		{"I4", 1.5, ""},
		{"I2", 100, ""},
		{"%8.3f", 1.5, "   1.500"},
		{"%-8.2lf", 1.5, "1.50    "},
		{"%.3e", 1.5, "1.500e+00"},
		{"%g", math.Pi, "3.14159"},
		{"%03d", 7, "007"},
		{"%4.3f", 1.5, ""},
		{"8", 1.0 / 3, ".3333333"},
		{"8", 2, "      2."},
		{"8", -1.23456e-9, "-1.23E-9"},
		{"2", -1e9, ""},
	} {
		f, err := parseFormat(c.spec)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := f.apply(c.x, false); got != c.want || (err == nil) != (c.want != "") {
			t.Errorf("%s of %v is %q, %v; want %q", c.spec, c.x, got, err, c.want)
		}
	}
}

func TestBadDecks(t *testing.T) {
	for source, want := range map[string]string{
		"a\r\nb\r{{y}}": `3: "y" is not one of the inputs`,
		"a\n{{x\n}}":    "2: {{ is not closed",
		"{{x:F10}}":     `1: "F10" is not a format`,
		"{{x:%s}}":      "is not a format",
		"{{x:E10.0}}":   "leaves no digits",
		"{{x:%99999f}}": "is not a format",
	} {
		if _, err := parseDeck("deck", []byte(source), []string{"x"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", source, err, want)
		}
	}
}

func FuzzDeck(f *testing.F) {
	f.Add([]byte("a {{x}} {{{ x : F10.4 }}}\r\n{{X:12}}{{x:E20.8}}{{x:%+12.3e}}{{x:I3}}"), 1.5)
	f.Fuzz(func(t *testing.T, data []byte, x float64) {
		d, err := parseDeck("deck", deckBytes(data), []string{"x"})
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return
		}
		if len(d.text) != len(d.placeholders)+1 || bytes.Contains(d.text[len(d.text)-1], []byte("{{")) {
			t.Fatalf("the deck is cut wrongly: %q", d.text)
		}
		for _, p := range d.placeholders {
			field, err := p.format.apply(x, false)
			if err != nil || p.format.verb == 0 {
				continue
			}
			if w := p.format.width; w > 0 && len(field) != w {
				t.Errorf("%s gives %q", p.source, field)
			}
			if s := strings.TrimSpace(field); scanNumber(s).text != s {
				t.Errorf("%s gives %q, which is not a number", p.source, field)
			}
		}
	})
}
