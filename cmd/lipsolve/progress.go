package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/lipsolve/lipsolve/model"
)

// A terminal's line is redrawn often. Plain lines come ever more rarely, so that a long run leaves a short log.
const (
	redrawPause  = 100 * time.Millisecond
	firstPause   = time.Second
	longestPause = time.Minute
)

// showProgress shows the latest of the reported states until stop is called. Time runs on while an oracle is busy.
func showProgress(w io.Writer) (report func(model.Progress), stop func()) {
	var mutex sync.Mutex
	latest, started := model.Progress{Best: math.Inf(1), Bound: math.Inf(-1)}, time.Now()
	line := func() string {
		mutex.Lock()
		defer mutex.Unlock()
		return progressLine(time.Since(started), latest)
	}
	done := make(chan struct{})
	var showing sync.WaitGroup
	showing.Go(func() {
		if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" {
			redraw(f, line, done)
		} else {
			logLines(w, line, done)
		}
	})
	report = func(p model.Progress) {
		mutex.Lock()
		defer mutex.Unlock()
		latest = p
	}
	return report, func() { close(done); showing.Wait() }
}

func redraw(terminal *os.File, line func() string, done <-chan struct{}) {
	for shown := 0; ; {
		select {
		case <-done:
			fmt.Fprintf(terminal, "\r%*s\r", shown, "")
			return
		case <-time.After(redrawPause):
			s := fmt.Sprintf("%-*s", shown, line())
			if columns, _, err := term.GetSize(int(terminal.Fd())); err == nil && columns > 0 {
				s = s[:min(len(s), columns-1)]
			}
			shown = len(s)
			fmt.Fprint(terminal, "\r", s)
		}
	}
}

func logLines(w io.Writer, line func() string, done <-chan struct{}) {
	for pause := firstPause; ; pause = min(pause*5/4, longestPause) {
		select {
		case <-done:
			return
		case <-time.After(pause):
			fmt.Fprintln(w, line())
		}
	}
}

func progressLine(elapsed time.Duration, p model.Progress) string {
	value := func(v float64) string {
		if math.IsInf(v, 0) || math.IsNaN(v) {
			return "-"
		}
		return fmt.Sprintf("%.7g", v)
	}
	steps := fmt.Sprint("nodes ", p.Nodes)
	if p.Iterations > 0 {
		steps = fmt.Sprint("iterations ", p.Iterations)
	}
	return fmt.Sprintf("%.1fs  %s  evaluations %d  best %s  bound %s  gap %s",
		elapsed.Seconds(), steps, p.Evaluations, value(p.Best), value(p.Bound), gapText(p.Best, p.Bound))
}

// gapText gives the gap in percent of the objective, or as a difference where that would mislead.
func gapText(objective, bound float64) string {
	switch gap := math.Abs(objective - bound); {
	case math.IsInf(gap, 0) || math.IsNaN(gap):
		return "-"
	case gap > 0 && gap < math.Abs(objective):
		return fmt.Sprintf("%.2g%%", min(100*gap/math.Abs(objective), 99))
	default:
		return fmt.Sprintf("%.3g", gap)
	}
}
