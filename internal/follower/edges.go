package follower

import (
	"github.com/lipsolve/lipsolve/internal/expr"
)

// leastArgument is how near a reply may come to the open edge of a domain.
const leastArgument = 0x1p-40

// edge names the rows that withEdges adds.
const edge = "the edge of a domain"

// withEdges returns the cost and the rows with each root, fractional power and logarithm of the follower's variables
// continued beyond the edge of its domain, and with a row for that edge. A reply that meets those rows has the same
// values as before. So a cut can follow an edge, or escape across it, as it does with any row.
func (l *Level) withEdges() (*expr.Expr, []Row) {
	var edges []Row
	ranges := stepRanges(l.tape, l.Box)
	roots := rewrite(l.tape, func(s expr.Step, args []*expr.Expr) *expr.Expr {
		fractional := s.Op == expr.OpPower && !whole(s.Value)
		least := 0.0
		switch {
		case s.Op == expr.OpLog, s.Op == expr.OpPow, fractional && s.Value < 0:
			least = leastArgument
		case s.Op != expr.OpSqrt && !fractional:
			return s.With(args)
		}
		if ranges[s.In[0]].Lo < least && l.HoldsY(args[0]) {
			edges = append(edges, Row{Name: edge, Body: expr.Sub(expr.Const(least), args[0])})
			args[0] = expr.Apply(expr.OpMax, args[0], expr.Const(least))
		}
		return s.With(args)
	})
	rows := make([]Row, len(l.Rows))
	for i, r := range l.Rows {
		rows[i] = Row{r.Name, roots[i+1], r.Equal}
	}
	return roots[0], append(rows, edges...)
}
