package mps

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// AddFollower makes p, as read from the file at mpsPath, bilevel by the text of the MibS auxiliary file at path.
func AddFollower(p *model.Problem, mpsPath, path, text string) error {
	a, err := parseAuxiliary(path, text)
	if err != nil {
		return err
	}
	sense, senseErr := a.followerSense()
	coefs, coefErr := a.numbers(a.objective...)
	if err := cmp.Or(senseErr, coefErr,
		a.checkCount(a.columnCount, "N or @NUMVARS", "variables", len(a.columns)),
		a.checkCount(a.columnCount, "N or @NUMVARS", "objective coefficients", len(a.objective)),
		a.checkCount(a.rowCount, "M or @NUMCONSTRS", "constraints", len(a.rows)),
	); err != nil {
		return err
	}
	if len(a.columns) == 0 {
		return a.fault(a.columnCount.line, "the follower has no variables")
	}
	if named := a.instance.text; named != "" && !strings.EqualFold(stem(named), stem(mpsPath)) {
		p.Warnings = append(p.Warnings, fmt.Sprintf("%s says that it belongs to %q", path, named))
	}
	interdiction := len(a.costs) > 0 || a.budget.line != 0
	if interdiction {
		if err := a.interdict(p); err != nil {
			return err
		}
	}
	if err := a.split(p, sense, coefs); err != nil {
		return err
	}
	if !interdiction {
		return nil
	}
	stated := p.Objective
	p.Sense, p.Objective = model.Minimize, expr.Scale(-sense.Sign(), p.Follower.Objective)
	if n := len(p.Variables) / 2; len(p.Follower.Variables) != n || slices.Min(p.Follower.Variables) < n {
		return a.fault(a.columnCount.line, "with interdiction the follower's columns are those of the MPS file, "+
			"numbered %d to %d", n, 2*n-1)
	}
	if len(p.Constraints) != 1 || p.Constraints[0].Name != budgetRow {
		return a.fault(a.rowCount.line, "with interdiction the follower has every row but row 0, the budget")
	}
	if !negates(p.Objective, stated, len(p.Variables)/2) {
		p.Warnings = append(p.Warnings, path+": the leader minimises the follower's gain by LO and OS; MibS would "+
			"minimise the negative of the MPS file's objective, which differs")
	}
	return nil
}

// negates reports whether the leader's objective is minus the file's, which knows only the follower's n columns.
func negates(leader, stated *expr.Expr, n int) bool {
	origin := make([]interval.Interval, 2*n)
	slopes := expr.NewTape(leader, stated).Enclose(origin, nil)
	for j := range n {
		if !slopes[0].Slopes[n+j].Add(slopes[1].Slopes[j]).Has(0) {
			return false
		}
	}
	return true
}

func stem(path string) string {
	base := filepath.Base(strings.ReplaceAll(path, `\`, "/"))
	return strings.TrimSuffix(base, filepath.Ext(base))
}

const budgetRow = "interdiction budget"

// interdict writes out the implicit form in MibS's numbering. The leader's binary columns come first, one for each
// of the follower's. Row 0 is the budget; the file's rows follow, then y <= upper·(1 - x) for each column.
func (a *auxiliary) interdict(p *model.Problem) error {
	n := len(p.Variables)
	if a.budget.line == 0 {
		return a.fault(a.costs[0].line, "interdiction costs (IC) need a budget (IB)")
	}
	if len(a.costs) != n {
		return a.fault(a.budget.line, "the MPS file has %d columns, but there are %d interdiction costs (IC)", n, len(a.costs))
	}
	costs, err := a.numbers(append(a.costs, a.budget)...)
	if err != nil {
		return err
	}
	for i, c := range p.Constraints {
		p.Constraints[i].Body = expr.NewTape(c.Body).Substitute(func(j int) *expr.Expr { return expr.Var(n + j) })[0]
	}
	leaders, terms := make([]model.Variable, n), make([]*expr.Expr, n)
	for j, v := range p.Variables {
		if v.Lower != 0 || math.IsInf(v.Upper, 1) {
			return a.fault(a.costs[j].line, "to be interdicted, %s must lie between 0 and a finite bound", v.Name)
		}
		leaders[j], terms[j] = model.Variable{Name: "interdict[" + v.Name + "]", Upper: 1, Integer: true}, expr.Var(j)
		body := expr.Sum(0, []float64{v.Upper, 1}, []*expr.Expr{terms[j], expr.Var(n + j)})
		p.Constraints = append(p.Constraints, model.Constraint{Name: leaders[j].Name, Body: body, Lower: math.Inf(-1), Upper: v.Upper})
	}
	budget := model.Constraint{Name: budgetRow, Body: expr.Sum(0, costs, terms), Lower: math.Inf(-1), Upper: costs[n]}
	p.Variables, p.Constraints = append(leaders, p.Variables...), slices.Insert(p.Constraints, 0, budget)
	if len(a.rows) == len(p.Constraints)-1-n && (a.named || !allNumbers(a.rows)) { // names cannot list the new rows
		for _, v := range leaders {
			a.rows = append(a.rows, word{v.Name, a.budget.line})
		}
	}
	return nil
}

// split moves the listed columns and rows to the follower.
func (a *auxiliary) split(p *model.Problem, sense model.Sense, coefs []float64) error {
	columns, err := a.resolve(p, a.columns, "column", len(p.Variables), func(j int) string { return p.Variables[j].Name })
	if err != nil {
		return err
	}
	rows, err := a.resolve(p, a.rows, "row", len(p.Constraints), func(i int) string { return p.Constraints[i].Name })
	if err != nil {
		return err
	}
	terms := make([]*expr.Expr, len(columns))
	for k, j := range columns {
		terms[k] = expr.Var(j)
	}
	p.Follower = &model.Follower{Variables: columns, Sense: sense, Objective: expr.Sum(0, coefs, terms)}
	for _, i := range rows {
		p.Follower.Constraints = append(p.Follower.Constraints, p.Constraints[i])
		p.Constraints[i].Body = nil
	}
	p.Constraints = slices.DeleteFunc(p.Constraints, func(c model.Constraint) bool { return c.Body == nil })
	return nil
}

func allNumbers(words []word) bool {
	return !slices.ContainsFunc(words, func(w word) bool { return strings.Trim(w.text, "0123456789") != "" })
}

// resolve turns names, or positions from 0, into positions. As in MibS, numbers are positions unless the file is
// name-based.
func (a *auxiliary) resolve(p *model.Problem, words []word, what string, count int, name func(int) string) ([]int, error) {
	index := make(map[string]int, count)
	for i := range count {
		index[name(i)] = i
	}
	byPosition := !a.named && allNumbers(words)
	positions, taken, ambiguous := make([]int, len(words)), make([]bool, count), false
	for k, w := range words {
		i, isName := index[w.text]
		if byPosition {
			position, err := strconv.Atoi(w.text)
			if err != nil || position >= count {
				return nil, a.fault(w.line, "there is no %s %.40s: they are numbered 0 to %d", what, w.text, count-1)
			}
			i, ambiguous = position, ambiguous || isName && i != position
		} else if !isName {
			return nil, a.fault(w.line, "the MPS file has no %s %.40q that the follower could have", what, w.text)
		}
		if taken[i] {
			return nil, a.fault(w.line, "the %s %.40q is listed twice", what, w.text)
		}
		positions[k], taken[i] = i, true
	}
	if ambiguous {
		p.Warnings = append(p.Warnings, fmt.Sprintf("%s: its %s numbers are read as positions from 0, though the MPS "+
			"file has such names too", a.path, what))
	}
	return positions, nil
}
