// Package amplmod reads bilevel problems in the subset of AMPL, and with the naming conventions, of BASBLib.
package amplmod

import (
	"math"
	"strings"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// The limits on a model.
const (
	maxDepth      = 1000
	maxSubscripts = 20
	maxName       = 200 // bytes
	maxMembers    = 1_000_000
	maxWork       = 3_000_000 // words, terms and set members, after sums and indexed declarations are written out
)

type reader struct {
	lexer
	token       token
	depth, work int

	declared   map[string]string // what each name is
	computed   map[string]bool   // the sets and parameters that the model itself defines
	parameters map[string]*parameter
	later      []func() // builds each declaration, once the data are read

	sets    map[string][]float64
	values  map[string]*expr.Expr // variables, parameters and dummies, by name and subscripts
	problem *model.Problem
}

// Read parses the text of the file at path, which only names it in errors.
func Read(path, source string) (p *model.Problem, err error) {
	source = plain(source)
	defer func() {
		switch f := recover().(type) {
		case nil:
		case fault:
			p, err = nil, text.ErrorAt(path, source, min(f.place, len(strings.TrimRight(source, "\n"))), "%s", f.message)
		default:
			panic(f)
		}
	}()
	r := &reader{
		lexer:    lexer{rest: source},
		declared: map[string]string{}, computed: map[string]bool{}, parameters: map[string]*parameter{},
		sets: map[string][]float64{}, values: map[string]*expr.Expr{},
		problem: &model.Problem{Follower: &model.Follower{Sense: model.Minimize}, Options: model.DefaultOptions()},
	}
	r.statements()
	for _, declare := range r.later {
		declare()
	}
	switch p = r.problem; {
	case p.Objective == nil:
		fail(r.place, `the leader has no objective: expected "minimize outer_obj: ..."`)
	case p.Follower.Objective == nil:
		fail(r.place, `the follower has no objective: expected "inner_obj: ... = 0"`)
	case len(p.Follower.Variables) == 0:
		fail(r.place, "the follower has no variables: their names begin with y")
	}
	return p, nil
}

func (r *reader) advance() token {
	t := r.token
	r.spend(t.place)
	r.token = r.next()
	return t
}

func (r *reader) at(text string) bool { return strings.EqualFold(r.token.text, text) }

func (r *reader) accept(text string) bool {
	found := r.at(text)
	if found {
		r.advance()
	}
	return found
}

func (r *reader) expect(text string) {
	if r.at(",") && digits(r.rest, 0) > 0 {
		fail(r.token.place, "expected %q, found a comma: write decimals with a point", text)
	}
	if !r.accept(text) {
		fail(r.token.place, "expected %q, found %s", text, r.token)
	}
}

func (r *reader) newName(what string) token {
	name := r.advance()
	if name.kind != word {
		fail(name.place, "expected the name of a %s, found %s", what, name)
	}
	if r.declared[name.text] != "" {
		fail(name.place, "%s is declared twice", name)
	}
	return name
}

func (r *reader) statements() {
	r.advance()
	for inData := false; r.token.kind != end && !r.at("end"); r.expect(";") {
		switch {
		case r.at(";"):
		case r.accept("data"):
			inData = true
		case r.accept("model"):
			inData = false
		case inData:
			r.datum()
		case r.accept("set"):
			r.declareSet()
		case r.accept("param"):
			r.declareParameter()
		case r.accept("var"):
			r.declareVariable()
		case r.at("minimize"), r.at("maximize"):
			r.declareObjective()
		default:
			r.declareConstraint()
		}
	}
}

func (r *reader) declareVariable() {
	name, over := r.newName("variable"), r.indexing()
	level := strings.ToLower(name.text)[0]
	if !strings.ContainsRune("xyl", rune(level)) {
		fail(name.place, "the variable %s must begin with x (leader), y (follower) or l (multiplier)", name)
	}
	var lower, upper []formula
	whole := model.Variable{Lower: math.Inf(-1), Upper: math.Inf(1)}
	for r.separator(); !r.at(";"); r.separator() {
		switch {
		case r.accept(">="):
			lower = append(lower, r.sum())
		case r.accept("<="):
			upper = append(upper, r.sum())
		case r.accept(":="), r.accept("default"): // a starting value
			r.sum()
		case r.accept("integer"):
			whole.Integer = true
		case r.accept("binary"):
			whole = model.Variable{Lower: 0, Upper: 1, Integer: true}
		default:
			fail(r.token.place, `expected ">=", "<=", "integer", "binary" or ";", found %s`, r.token)
		}
	}
	if r.declared[name.text] = "multiplier"; level == 'l' {
		return
	}
	r.declared[name.text] = "variable"
	r.later = append(r.later, func() {
		r.each(over, "", func(key string) {
			v := whole
			v.Name = name.text + key
			for _, bound := range r.constants(lower, name.place) {
				v.Lower = max(v.Lower, bound)
			}
			for _, bound := range r.constants(upper, name.place) {
				v.Upper = min(v.Upper, bound)
			}
			r.addVariable(v, level == 'y', name.place)
		})
	})
}

func (r *reader) addVariable(v model.Variable, follows bool, place int) {
	p := r.problem
	if r.values[v.Name] != nil {
		fail(place, "%s is declared twice", v.Name)
	}
	if v.Lower > v.Upper || math.IsInf(v.Lower, 1) || math.IsInf(v.Upper, -1) {
		fail(place, "%s has no value between its bounds %g and %g", v.Name, v.Lower, v.Upper)
	}
	if follows {
		p.Follower.Variables = append(p.Follower.Variables, len(p.Variables))
	}
	r.values[v.Name] = expr.Var(len(p.Variables))
	p.Variables = append(p.Variables, v)
}
