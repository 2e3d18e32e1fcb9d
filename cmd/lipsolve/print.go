package main

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// mostRows is the length at which a table of the text result is cut short.
const mostRows = 100

var headlines = map[model.Status]string{
	model.Optimal:     "Optimal: this solution is proved to be globally optimal.",
	model.Infeasible:  "Infeasible, with proof.",
	model.Unbounded:   "Unbounded, with proof.",
	model.Converged:   "Converged, but nothing is proved.",
	model.Limit:       "Stopped without a proof of optimality.",
	model.Interrupted: "Interrupted without a proof of optimality.",
	model.Error:       "Error: nothing is proved.",
}

// printResult writes a result for people.
func printResult(out io.Writer, p *model.Problem, r *model.Result) error {
	w := bufio.NewWriter(out)
	headline := headlines[r.Status]
	if r.Status == model.Optimal && p.Objective == nil {
		headline = "Optimal: this solution is feasible, and the model has no objective."
	}
	fmt.Fprintln(w, headline, text.SafeLines(r.Message))
	printTable(w, "", summary(p, r))
	title := "Assumed"
	if r.Certified {
		title = "The proof rests on"
	}
	printList(w, title, r.Assumptions)
	if r.Gas != nil {
		printTable(w, "Stations and valves", stations(r.Gas))
	}
	var solution [][]string
	for _, name := range solutionNames(p, r) {
		solution = append(solution, []string{name, number(r.Solution[name])})
	}
	printTable(w, "Solution", solution)
	printTable(w, "Worst cases", worstCases(r.WorstCases))
	printTable(w, "Work", work(r))
	return w.Flush()
}

func number(v float64) string { return fmt.Sprintf("%.9g", v) }

func summary(p *model.Problem, r *model.Result) [][]string {
	var rows [][]string
	if r.Objective != nil && p.Objective != nil {
		rows = append(rows, []string{"objective", number(*r.Objective), string(r.Sense)})
	}
	if r.Bound != nil && p.Objective != nil {
		remark := "not proved"
		if r.Certified {
			remark = "proved"
		}
		if r.Objective != nil {
			remark += "; gap " + gapText(*r.Objective, *r.Bound)
		}
		rows = append(rows, []string{"bound", number(*r.Bound), remark})
	}
	if r.Violation != nil {
		rows = append(rows, []string{"violation", fmt.Sprintf("%.3g", *r.Violation), "tolerance " + number(r.Settings.Tol)})
	} else if r.Status != model.Infeasible && r.Status != model.Unbounded {
		rows = append(rows, []string{"solution", "none was found"})
	}
	if f := r.Follower; f != nil && f.Objective != nil {
		row := []string{"follower", number(*f.Objective)}
		if f.Bound != nil {
			row = append(row, "no reply is better than "+number(*f.Bound))
		}
		rows = append(rows, row)
	}
	return rows
}

func stations(gas *model.GasState) [][]string {
	var rows [][]string
	for _, arc := range gas.Arcs {
		if arc.Mode == "" {
			continue
		}
		row := []string{arc.ID, arc.Kind, arc.Mode, fmt.Sprintf("flow %.6g kg/s", arc.Flow)}
		if strings.HasPrefix(arc.Kind, "compressor") {
			row = append(row, fmt.Sprintf("boost %.6g bar", arc.Boost))
		}
		rows = append(rows, row)
	}
	slices.SortStableFunc(rows, func(a, b []string) int { return len(b) - len(a) }) // compressors first
	return rows
}

func worstCases(cases map[string]model.WorstCase) [][]string {
	var rows [][]string
	for _, block := range slices.Sorted(maps.Keys(cases)) {
		worst, row := cases[block], []string{block}
		if worst.Violation != nil {
			row = append(row, fmt.Sprintf("violation %.3g", *worst.Violation))
		}
		if worst.Bound != nil {
			row = append(row, fmt.Sprintf("proved at most %.3g", *worst.Bound))
		}
		var at []string
		for _, name := range slices.Sorted(maps.Keys(worst.Point)) {
			at = append(at, name+" = "+number(worst.Point[name]))
		}
		if len(at) > 0 {
			row = append(row, "at "+strings.Join(at, ", "))
		} else if len(row) == 1 {
			row = append(row, "no value meets its conditions")
		}
		rows = append(rows, row)
	}
	return rows
}

// tally is a count of something, by the singular of its name.
type tally struct {
	count int
	unit  string
}

// tallies lists the counts that are not zero after a first item.
func tallies(first string, all ...tally) string {
	for _, t := range all {
		if t.count > 0 {
			first += ", " + t.String()
		}
	}
	return first
}

func (t tally) String() string {
	switch {
	case t.count == 1:
		return "1 " + t.unit
	case strings.HasSuffix(t.unit, "x"):
		return fmt.Sprint(t.count, " ", t.unit, "es")
	}
	return fmt.Sprint(t.count, " ", t.unit, "s")
}

func work(r *model.Result) [][]string {
	rows := [][]string{{"method " + r.Method, tallies(fmt.Sprintf("%.2f s", r.Seconds), tally{r.Nodes, "node"}, tally{r.Iterations, "iteration"})}}
	for _, name := range slices.Sorted(maps.Keys(r.Oracles)) {
		use := r.Oracles[name]
		rows = append(rows, []string{"oracle " + name, tallies(fmt.Sprintf("%.2f s, %v", use.Seconds, tally{use.Evaluations, "evaluation"}),
			tally{use.Boxes, "box"}, tally{use.RoundTrips, "round trip"}, tally{use.Failed, "failure"}, tally{use.Restarts, "restart"})})
	}
	return rows
}

func printList(w io.Writer, title string, items []string) {
	var rows [][]string
	for _, item := range items {
		rows = append(rows, []string{item})
	}
	printTable(w, title, rows)
}

// printTable writes a blank line, a title if there is one, and indented columns; or nothing if there are no rows.
func printTable(w io.Writer, title string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	fmt.Fprintln(w)
	if title != "" {
		fmt.Fprintln(w, title+":")
	}
	printColumns(w, "  ", rows[:min(len(rows), mostRows)])
	if len(rows) > mostRows {
		fmt.Fprintf(w, "  ... and %d more; --json and -o give all\n", len(rows)-mostRows)
	}
}

func printColumns(w io.Writer, indent string, rows [][]string) {
	widths := map[int]int{}
	for _, row := range rows {
		for k, cell := range row[:len(row)-1] {
			widths[k] = max(widths[k], text.Width(text.Safe(cell)))
		}
	}
	for _, row := range rows {
		line := indent
		for k, cell := range row {
			cell = text.Safe(cell)
			line += cell + strings.Repeat(" ", max(0, widths[k]-text.Width(cell))+2)
		}
		fmt.Fprintln(w, strings.TrimRight(line, " "))
	}
}
