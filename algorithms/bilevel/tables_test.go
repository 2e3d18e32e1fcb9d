package bilevel_test

import (
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
)

func TestTables(t *testing.T) {
	for name, table := range map[string]casetest.Table{
		"basblib":        {Name: "basblib"},
		"bilevel":        {Name: "bilevel"},
		"mibs":           {Name: "mibs"},
		"mibs-hard":      {Name: "mibs-hard", Only: "miblp"},
		"value-function": {Name: "value-function"},
		"slr":            {Name: "value-function", Only: "b_1998_02", With: "--set solver.master=slr"},
		"sandwich":       {Name: "basblib", Only: "mb_2007", With: "--method sandwich --abs-gap 1e-3 --follower-tol 1e-5"},
	} {
		t.Run(name, table.Run)
	}
}
