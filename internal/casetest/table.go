package casetest

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/lipsolve/lipsolve/model"
)

// Table selects cases from shared/cases/NAME.tsv.
type Table struct {
	Name string
	// Only keeps the cases whose name holds this, and Except drops those with exactly these names.
	Only   string
	Except []string
	// With holds more flags for every case, separated by blanks.
	With string
}

// Case is one row of a table.
type Case struct {
	Name      string
	Arguments []string
	// Seconds is a cap that ends a hopeless run.
	Seconds  float64
	Statuses []string
	// Low and High enclose the objective. Optimum is a value that the bound may not pass, or NaN.
	Low, High, Optimum float64
}

// Run solves each case with the built program, in a subtest.
func (table Table) Run(t *testing.T) {
	t.Helper()
	for _, c := range table.Cases(t) {
		t.Run(c.Name, func(t *testing.T) { c.Run(t) })
	}
}

// Cases returns the selected cases, of which there must be some.
func (table Table) Cases(t testing.TB) []Case {
	t.Helper()
	all, err := ReadTable(Shared(t, "cases", table.Name+".tsv"))
	if err != nil {
		t.Fatal(err)
	}
	var cases []Case
	for _, c := range all {
		if strings.Contains(c.Name, table.Only) && !slices.Contains(table.Except, c.Name) {
			c.Arguments = append(c.Arguments, strings.Fields(table.With)...)
			cases = append(cases, c)
		}
	}
	if len(cases) == 0 {
		t.Fatalf("no case is selected by %+v", table)
	}
	return cases
}

// ReadTable returns the cases of a tab-separated file.
func ReadTable(path string) ([]Case, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	lines := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' })
	var cases []Case
	for i := 1; i < len(lines); i++ {
		c, err := parseCase(strings.Split(lines[0], "\t"), strings.Split(lines[i], "\t"))
		if err != nil {
			return nil, fmt.Errorf("%s: case %s: %w", path, c.Name, err)
		}
		cases = append(cases, c)
	}
	return cases, nil
}

func parseCase(columns, cells []string) (Case, error) {
	var failures []error
	cell := func(column string) string {
		if i := slices.Index(columns, column); i >= 0 && i < len(cells) {
			return cells[i]
		}
		return ""
	}
	number := func(column string, otherwise float64) float64 {
		if cell(column) == "" {
			return otherwise
		}
		v, err := strconv.ParseFloat(cell(column), 64)
		failures = append(failures, err)
		return v
	}
	c := Case{
		Name: cell("name"), Arguments: strings.Fields(cell("arguments")), Statuses: strings.Split(cell("status"), "|"),
		Seconds: number("seconds", 60), Optimum: number("optimum", math.NaN()),
		Low: number("low", math.Inf(-1)), High: number("high", math.Inf(1)),
	}
	return c, errors.Join(failures...)
}

// Run solves the case with the built program, reports what is wrong with the answer, and returns it.
func (c Case) Run(t testing.TB) *model.Result {
	t.Helper()
	const grace = 20 * time.Second
	binary, limit := Binary(t), time.Duration(c.Seconds*float64(time.Second))
	ctx, cancel := context.WithTimeout(t.Context(), limit+grace)
	defer cancel()
	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(ctx, binary, append([]string{"solve", "--json", "--time-limit", limit.String()}, c.Arguments...)...)
	command.Dir, command.Stdout, command.Stderr = Shared(t), &stdout, &stderr
	started := time.Now()
	exit := command.Run()
	var result model.Result
	if err := json.Unmarshal(stdout.Bytes(), &result); err != nil {
		t.Fatalf("no result (%v): %s", exit, &stderr)
	}
	if slices.Equal(c.Statuses, []string{string(model.Limit)}) && time.Since(started) >= limit {
		t.Error("the run did not end by itself")
	}
	if err := c.Judge(&result, command.ProcessState.ExitCode()); err != nil {
		t.Errorf("%v: %s", err, result.Message)
	}
	return &result
}

var exitCodes = map[model.Status]int{model.Error: 1, model.Limit: 3, model.Interrupted: 3}

// Judge returns what is wrong with an answer and the exit code that came with it.
func (c Case) Judge(r *model.Result, exitCode int) error {
	ranged := !math.IsInf(c.Low, 0) || !math.IsInf(c.High, 0)
	switch {
	case !slices.Contains(c.Statuses, string(r.Status)):
		return fmt.Errorf("the status is %s, not %s", r.Status, strings.Join(c.Statuses, " or "))
	case exitCode != exitCodes[r.Status]:
		return fmt.Errorf("exit code %d goes with %s", exitCode, r.Status)
	case !r.Certified && (r.Status == model.Optimal || r.Status == model.Infeasible),
		r.Certified && (r.Status == model.Converged || r.Status == model.Error):
		return fmt.Errorf("certified is %v with %s", r.Certified, r.Status)
	case r.Objective == nil && ranged:
		return errors.New("there is no objective")
	case r.Objective == nil:
		return nil
	case *r.Objective < c.Low || *r.Objective > c.High:
		return fmt.Errorf("the objective %v is outside [%v, %v]", *r.Objective, c.Low, c.High)
	case r.Certified:
		return c.judgeBound(r)
	}
	return nil
}

func (c Case) judgeBound(r *model.Result) error {
	if r.Bound == nil || r.Settings == (model.Settings{}) || r.Sense != model.Minimize && r.Sense != model.Maximize {
		return errors.New("a certificate needs a bound, a sense and settings")
	}
	sign := r.Sense.Sign()
	switch gap := sign * (*r.Objective - *r.Bound); {
	case gap < 0 || sign*(*r.Bound-c.Optimum) > 1e-9:
		return fmt.Errorf("the bound %v passes the optimum", *r.Bound)
	case r.Status == model.Optimal && gap > (1+1e-6)*max(r.Settings.AbsGap, r.Settings.Gap*math.Abs(*r.Objective)):
		return fmt.Errorf("a gap of %v is open", gap)
	}
	return nil
}
