package nl

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// codes are AMPL's solve_result_num. Pyomo reads all below 200 as optimal, so a result without a proof is a limit.
var codes = map[model.Status]int{
	model.Optimal: 0, model.Infeasible: 200, model.Unbounded: 300,
	model.Limit: 400, model.Converged: 401, model.Interrupted: 402, model.Error: 500,
}

// Solution returns the .sol file that answers the model at path. It holds no duals.
func Solution(path, message string, r *model.Result) ([]byte, error) {
	data, err := text.ReadBytes(path, text.MaxSize)
	if err != nil {
		return nil, err
	}
	s, h := open(path, data)
	if s.err != nil {
		return nil, s.err
	}
	var sol bytes.Buffer
	// A blank line ends the message, so it is written as one line.
	fmt.Fprintf(&sol, "%s\n\n", text.Safe(strings.Join(strings.Fields(message), " ")))
	if announced := len(h.options); announced > 0 {
		if h.tolerance != "" {
			announced += 2
		}
		fmt.Fprintf(&sol, "Options\n%d\n%s\n", announced, strings.Join(h.options, "\n"))
		fmt.Fprintf(&sol, "%d\n0\n%d\n%d\n", h.constraints, h.variables, len(r.Point))
		if h.tolerance != "" {
			fmt.Fprintln(&sol, h.tolerance)
		}
	}
	for _, v := range r.Point {
		fmt.Fprintln(&sol, v)
	}
	fmt.Fprintln(&sol, "objno 0", codes[r.Status])
	return sol.Bytes(), nil
}
