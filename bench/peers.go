package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/model"
)

// pair is one case, solved by both.
type pair struct {
	name       string
	ours, scip run
}

func (p pair) ratio() float64 { return p.ours.Seconds / p.scip.Seconds }

// disagrees reports whether one solver's point beats what the other has proved, beyond the tolerances.
func (p pair) disagrees() bool {
	beats := func(found, proved run) bool {
		switch {
		case found.Objective == nil:
			return false
		case proved.Status == model.Infeasible:
			return true
		}
		return proved.Bound != nil && p.ours.Sense.Sign()*(*proved.Bound-*found.Objective) > 2e-3+2e-4*math.Abs(*proved.Bound)
	}
	return beats(p.ours, p.scip) || beats(p.scip, p.ours)
}

func gasBesideSCIP() (string, error) {
	return tablesBesideSCIP("gas", "gas_scip.py", "gas", "gas-large")
}

func bilevelBesideSCIP() (string, error) {
	return tablesBesideSCIP("kkt", "bilevel_scip.py", "basblib")
}

func minlplibBesideSCIP() (string, error) {
	return tablesBesideSCIP("minlplib", "nl_scip.py", "minlplib")
}

func tablesBesideSCIP(section, script string, names ...string) (string, error) {
	cases, err := readCases(names...)
	if err != nil {
		return "", err
	}
	return besideSCIP(section, script, cases)
}

// besideSCIP returns the summary, the plot and the table of some cases, without those that the peer skips.
func besideSCIP(section, script string, cases []casetest.Case) (string, error) {
	var pairs []pair
	t := newTable("case", "lipsolve, s", "SCIP, s", "ratio", "nodes", "SCIP's nodes", "objective", "SCIP's", "MiB")
	for _, c := range cases {
		p := pair{name: c.Name}
		var err error
		if p.scip, err = peer(script, c); err != nil {
			return t.String(), err
		}
		if p.scip.Status == "skipped" {
			continue
		}
		if p.ours, err = ours(c); err != nil {
			return t.String(), err
		}
		pairs = append(pairs, p)
		t.row(c.Name, p.ours.time(), p.scip.time(), digits(p.ratio(), 2), p.ours.Nodes, p.scip.Nodes,
			optional(p.ours.Objective), optional(p.scip.Objective), p.ours.peakBytes>>20)
	}
	picture := "bench-" + section + ".svg"
	markdown := fmt.Sprintf("%s\n\n![Seconds of lipsolve against seconds of SCIP](%s)\n\n%s", summary(pairs), picture, t)
	return markdown, scatter("docs/"+picture, pairs)
}

func summary(pairs []pair) string {
	logs := 0.0
	var slow, differing []string
	var unfinished [2]int
	for _, p := range pairs {
		if logs += math.Log(p.ratio()); p.ratio() > 3 {
			slow = append(slow, p.name)
		}
		if p.disagrees() {
			differing = append(differing, p.name)
		}
		for k, r := range []run{p.ours, p.scip} {
			if !r.finished() {
				unfinished[k]++
			}
		}
	}
	worst := slices.MaxFunc(pairs, func(a, b pair) int { return int(math.Copysign(1, a.ratio()-b.ratio())) })
	text := fmt.Sprintf("Time over SCIP's on %d cases: geometric mean **%s**, worst %s (`%s`), %d above 3. "+
		"A time limit ended %d of our runs and %d of SCIP's; they count with that limit.",
		len(pairs), digits(math.Exp(logs/float64(len(pairs))), 2), digits(worst.ratio(), 2), worst.name, len(slow), unfinished[0], unfinished[1])
	if differing != nil {
		text += " The answers contradict each other on: " + strings.Join(differing, ", ") + "."
	}
	return text
}
