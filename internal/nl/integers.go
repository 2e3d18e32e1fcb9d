package nl

import "fmt"

// The format marks no variable as an integer. That follows from its position and the header's counts, which JuMP
// writes otherwise than AMPL and Pyomo do.

// usage says where a variable occurs.
type usage uint8

const (
	inConstraints usage = 1 << iota // in the J segment of a nonlinear constraint
	inObjective                     // in a G segment
	inExpression
)

// group is a run of nonlinear variables that closes with its integers.
type group struct {
	end, integers int
	usage         usage
}

// layout is an order of the variables: three groups of nonlinear ones, and then the linear ones, which close with the
// binary ones and the other integers.
type layout struct {
	groups                        [3]group
	variables, binaries, integers int
}

// layouts returns the two readings of the header's lines on nonlinear and on discrete variables.
//
// Those of both constraints and objectives come first. AMPL's other two counts are the positions at which their groups
// end. JuMP's are numbers of variables, so its last group ends further on.
func layouts(variables int, nonlinear, discrete [6]int) (ampl, jump layout) {
	both := group{nonlinear[2], discrete[2], inConstraints | inObjective}
	constraints, objective := group{nonlinear[0], discrete[3], inConstraints}, group{nonlinear[1], discrete[4], inObjective}
	ampl = layout{[3]group{both, constraints, objective}, variables, discrete[0], discrete[1]}
	if objective.end <= constraints.end {
		ampl.groups = [3]group{both, objective, constraints}
	}
	jump = ampl
	jump.groups[2].end = constraints.end + objective.end - both.end
	if objective.end <= constraints.end && objective.integers == 0 { // some writers count on through an empty group
		ampl.groups[1].end = both.end
	}
	return ampl, jump
}

func (l *layout) valid() bool {
	start := 0
	for _, g := range l.groups {
		if g.end-g.integers < start {
			return false
		}
		start = g.end
	}
	return start+l.binaries+l.integers <= l.variables
}

func (l *layout) isBinary(j int) bool {
	return j < l.variables-l.integers && j >= l.variables-l.integers-l.binaries
}

func (l *layout) isInteger(j int) bool {
	if g := l.groupOf(j); g.usage != 0 {
		return j >= g.end-g.integers
	}
	return j >= l.variables-l.integers-l.binaries
}

// groupOf returns the zero group for a linear variable.
func (l *layout) groupOf(j int) group {
	for _, g := range l.groups {
		if j < g.end {
			return g
		}
	}
	return group{}
}

// markIntegers settles the layout by where the variables occur, and applies it.
func (r *reader) markIntegers() {
	ampl, jump := &r.header.ampl, &r.header.jump
	differ, fitsAMPL, fitsJuMP := false, ampl.valid(), jump.valid() && len(r.functions) == 0
	for j, used := range r.usages {
		differ = differ || ampl.isInteger(j) != jump.isInteger(j)
		fitsAMPL = fitsAMPL && (used&inExpression == 0 || ampl.groupOf(j).usage != 0)
		fitsJuMP = fitsJuMP && used&^inExpression == jump.groupOf(j).usage
	}
	chosen := ampl
	switch {
	case !differ:
	case fitsAMPL && fitsJuMP && !r.header.commented && r.starts == len(r.variables): // as only JuMP writes them
		chosen = jump
		r.warnings = append(r.warnings, fmt.Sprintf("%s: its integer variables are found by JuMP's way of counting, "+
			"as it looks like a file of JuMP's", r.file))
	case fitsAMPL:
	case fitsJuMP:
		chosen = jump
	default:
		r.fail("the header's counts of nonlinear variables do not fit the expressions, so the integer ones cannot be told")
	}
	for j := range r.variables {
		v := &r.variables[j]
		if v.Integer = chosen.isInteger(j); chosen.isBinary(j) {
			v.Lower, v.Upper = max(v.Lower, 0), min(v.Upper, 1)
		}
	}
}
