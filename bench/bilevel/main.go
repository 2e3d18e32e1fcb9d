// Command bilevel prints the times and nodes of the bilevel methods beside those of the papers, as Markdown. Run it
// from the repository's root, with lipsolve on PATH.
package main

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lipsolve/lipsolve/model"
)

const shared = "../shared"

// entry is a row of a table of cases.
type entry struct {
	name, status, low, high string
	arguments               []string
}

func table(name string) []entry {
	file, err := os.ReadFile(shared + "/cases/" + name + ".tsv")
	if err != nil {
		log.Fatal(err)
	}
	reader := csv.NewReader(strings.NewReader(string(file)))
	reader.Comma, reader.LazyQuotes = '\t', true
	rows, err := reader.ReadAll()
	if err != nil {
		log.Fatal(err)
	}
	var entries []entry
	for _, row := range rows[1:] {
		cell := func(column string) string { return row[slices.Index(rows[0], column)] }
		entries = append(entries, entry{cell("name"), cell("status"), cell("low"), cell("high"), strings.Fields(cell("arguments"))})
	}
	return entries
}

type run struct {
	model.Result
	name, limit string
	// wall is the time of the whole process.
	wall float64
}

// solve runs a case, and ends the program if a finished run has a wrong answer.
func (e entry) solve(limit, flags string) run {
	command := exec.Command("lipsolve", slices.Concat([]string{"solve", "--json", "--time-limit", limit}, e.arguments, strings.Fields(flags))...)
	command.Dir = shared
	started := time.Now()
	output, exit := command.Output()
	r := run{name: e.name, limit: limit, wall: time.Since(started).Seconds()}
	if err := json.Unmarshal(output, &r.Result); err != nil {
		log.Fatalf("%s: %v, %v", e.name, exit, err)
	}
	low, _ := strconv.ParseFloat(cmp.Or(e.low, "-inf"), 64)
	high, _ := strconv.ParseFloat(cmp.Or(e.high, "inf"), 64)
	if r.Status != model.Limit && (string(r.Status) != e.status || r.Objective != nil && (*r.Objective < low || *r.Objective > high)) {
		log.Fatalf("%s %s: wrong answer: %s", e.name, flags, output)
	}
	return r
}

// cells gives the seconds and a count of a run.
func (r run) cells(count int) string {
	if r.Status == model.Limit {
		return fmt.Sprintf("over %s | ", r.limit)
	}
	return fmt.Sprintf("%.2f | %d", r.wall, count)
}

func main() {
	log.SetFlags(0)
	library := table("basblib")
	automatic(library)
	valueFunction(library)
	sandwich(library)
}

func automatic(library []entry) {
	fmt.Println("| `auto` on | solved | median, s | slowest, s | slowest problem | its nodes |\n|---|---|---|---|---|---|")
	summarise := func(title, limit string, entries []entry) {
		var runs []run
		solved := 0
		for _, e := range entries {
			if runs = append(runs, e.solve(limit, "")); runs[len(runs)-1].Status != model.Limit {
				solved++
			}
		}
		slices.SortFunc(runs, func(a, b run) int { return cmp.Compare(a.wall, b.wall) })
		last := runs[len(runs)-1]
		fmt.Printf("| %s | %d of %d | %.3f | %.2f | %s | %d |\n", title, solved, len(runs), runs[len(runs)/2].wall, last.wall, last.name, last.Nodes)
	}
	summarise("BASBLib", "10", library)
	summarise("small MibS problems", "10", table("mibs"))
	summarise("larger MibS problems", "45", table("mibs-hard"))
}

func find(entries []entry, name string) entry {
	return entries[slices.IndexFunc(entries, func(e entry) bool { return e.name == name })]
}

// successive holds the seconds and iterations of Table 3 of Grübel et al. at ε = 0.1, or of Table 2 where that is
// better.
var successive = map[string]string{
	"as_1981_01": "3862 | 166", "b_1998_02": "1 | 4", "b_1998_03": "3 | 5", "b_1998_04": "8038 | 1180",
	"b_1998_05": "over 18000 | ", "d_1978_01": "237 | 100", "d_2000_01": "117 | 37", "fl_1995_01": "over 18000 | ",
	"sa_1981_01": "205 | 330", "sa_1981_02": "over 18000 | ",
}

func valueFunction(library []entry) {
	fmt.Println("\n| problem | paper, s | iterations | `value-function` with `slr`, s | iterations | with `tree`, s | nodes | `auto` at 1e-6, s | nodes |")
	fmt.Println("|---|---|---|---|---|---|---|---|---|")
	for _, e := range table("value-function") {
		slr, tree, auto := e.solve("10", "--set solver.master=slr"), e.solve("10", ""), find(library, e.name).solve("10", "")
		fmt.Printf("| %s | %s | %s | %s | %s |\n", e.name, successive[e.name], slr.cells(slr.Iterations), tree.cells(tree.Nodes), auto.cells(auto.Nodes))
	}
}

// sandwiched holds the numbers and nodes of Table 5 of Kleniati and Adjiman, by the problems' names in BASBLib.
var sandwiched = []struct {
	name   string
	number int
	nodes  string
}{
	{"mb_2006_01", 1, "1"}, {"mb_2007_01", 2, "1"}, {"mb_2007_02", 3, "1"}, {"mb_2007_03", 4, "3"}, {"mb_2007_04", 5, "1"},
	{"mb_2007_06", 7, "3"}, {"mb_2007_08", 9, "1"}, {"mb_2007_09", 10, "3"}, {"mb_2007_10", 11, "11"}, {"mb_2007_11", 12, "1"},
	{"mb_2007_12", 13, "11"}, {"mb_2007_13", 14, "27"}, {"ka_2014_01", 15, "23"}, {"mb_2007_14", 16, "15"}, {"mb_2007_15", 17, "13"},
	{"mb_2007_18v", 20, "49, to a gap of 0.1"}, {"mb_2007_19", 21, "11"}, {"mb_2007_20", 22, "39"}, {"mb_2007_21", 23, "3"},
	{"mb_2007_22v", 24, "3"}, {"mb_2007_23", 25, "11"}, {"mb_2007_24", 33, "1"}, {"ka_2014_02", 34, "3"},
}

func sandwich(library []entry) {
	const tolerances = " --abs-gap 1e-3 --follower-tol 1e-5"
	fmt.Println("\n| problem | number in the paper | its nodes | `sandwich`, s | nodes | `auto`, s | nodes |\n|---|---|---|---|---|---|---|")
	for _, row := range sandwiched {
		e := find(library, row.name)
		ours, auto := e.solve("10", "--method sandwich"+tolerances), e.solve("10", tolerances)
		fmt.Printf("| %s | %d | %s | %s | %s |\n", e.name, row.number, row.nodes, ours.cells(ours.Nodes), auto.cells(auto.Nodes))
	}
}
