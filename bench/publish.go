package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// publish replaces a section's figures in the docs.
func publish(section, markdown string) error {
	pages, err := filepath.Glob("docs/*.md")
	if err != nil {
		return err
	}
	opening := "<!-- bench " + section + " -->\n"
	for _, page := range pages {
		content, err := os.ReadFile(page)
		if err != nil {
			return err
		}
		before, rest, found := strings.Cut(string(content), opening)
		if _, after, closed := strings.Cut(rest, "<!-- /bench -->"); found && closed {
			return os.WriteFile(page, []byte(before+opening+markdown+"\n<!-- /bench -->"+after), 0o644)
		}
	}
	return errors.New("no page in docs has its markers")
}

func hardware() string {
	processor := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo")
	if name := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); name != nil {
		processor = string(name[1])
	}
	return fmt.Sprintf("Measured on %s: %d cores of %s, %s, %s.",
		time.Now().Format(time.DateOnly), runtime.NumCPU(), processor, runtime.GOOS, runtime.Version())
}

// table builds a Markdown table.
type table struct{ strings.Builder }

func newTable(columns ...any) *table {
	t := &table{}
	t.row(columns...)
	t.WriteString("|" + strings.Repeat("---|", len(columns)) + "\n")
	return t
}

func (t *table) row(cells ...any) {
	for _, cell := range cells {
		if x, ok := cell.(float64); ok {
			cell = digits(x, 3)
		}
		fmt.Fprintf(t, "| %v ", cell)
	}
	t.WriteString("|\n")
}

// digits writes x with so many significant digits, and without an exponent.
func digits(x float64, count int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', count, 64), 64)
	if math.Abs(rounded) < 1e-9 {
		return "0"
	}
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func optional(x *float64) string {
	if x == nil {
		return "none"
	}
	return digits(*x, 6)
}
