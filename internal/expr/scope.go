package expr

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/lipsolve/lipsolve/internal/text"
)

// Scope gives meaning to the names in an expression, besides pi and the built-in functions.
type Scope struct {
	// Values holds the variables and parameters.
	Values map[string]*Expr
	// Functions build the calls of oracles.
	Functions map[string]func(args []*Expr) (*Expr, error)
}

// ScopeOf returns the scope in which names[i] is variable number i.
func ScopeOf(names []string) Scope {
	s := Scope{Values: make(map[string]*Expr, len(names))}
	for i, name := range names {
		s.Values[name] = Var(i)
	}
	return s
}

var builtins = map[string]Op{
	"abs": OpAbs, "min": OpMin, "max": OpMax, "sqrt": OpSqrt, "exp": OpExp, "log": OpLog,
	"sin": OpSin, "cos": OpCos, "tan": OpTan,
}

// IsBuiltin reports whether name is a built-in function.
func IsBuiltin(name string) bool {
	_, ok := builtins[name]
	return ok
}

// lookUp finds a name whichever way its accents are encoded, composed or apart.
func lookUp[T any](table map[string]T, name string) (found T, ok bool) {
	if found, ok = table[name]; !ok {
		if found, ok = table[norm.NFC.String(name)]; !ok {
			found, ok = table[norm.NFD.String(name)]
		}
	}
	return found, ok
}

// lookalikes are Cyrillic and Greek letters that pass for Latin ones, and the two forms of mu.
const lookalikes = "аеорсухАВЕКМНОРСТХοΟ\u00b5\u03bc"

func (s Scope) value(name string) (*Expr, error) {
	switch e, ok := lookUp(s.Values, name); {
	case ok:
		return e, nil
	case name == "pi" || name == "π":
		return Const(math.Pi), nil
	case IsBuiltin(name) || s.Functions[name] != nil:
		return nil, fmt.Errorf("%s is a function: give it arguments in brackets", name)
	}
	hint := text.Suggest(name, append(slices.Collect(maps.Keys(s.Values)), "pi"))
	if at := strings.IndexAny(name, lookalikes); at >= 0 {
		r, _ := utf8.DecodeRuneInString(name[at:])
		hint = fmt.Sprintf(", whose %c is %U and may only look like the letter meant%s", r, r, hint)
	} else if name == "e" && hint == "" {
		hint = "; write e^x as exp(x)"
	}
	return nil, fmt.Errorf("unknown name %s%s", text.Quote(name), hint)
}

func (s Scope) call(name string, args []*Expr) (*Expr, error) {
	if function, ok := lookUp(s.Functions, name); ok {
		return function(args)
	}
	switch op, ok := builtins[name]; {
	case s.Values[name] != nil && !ok:
		return nil, fmt.Errorf("%s is not a function; to multiply, write *", name)
	case name == "ln":
		return nil, fmt.Errorf("unknown function %q; the natural logarithm is log", name)
	case !ok:
		known := slices.AppendSeq(slices.Collect(maps.Keys(s.Functions)), maps.Keys(builtins))
		return nil, fmt.Errorf("unknown function %s%s", text.Quote(name), text.Suggest(name, known))
	case op == OpMin || op == OpMax:
		if len(args) < 2 {
			return nil, fmt.Errorf("%s takes two or more arguments", name)
		}
		return Reduce(op, args), nil
	case len(args) != 1:
		return nil, fmt.Errorf("%s takes one argument, not %d (a decimal is written with a point, not a comma)", name, len(args))
	default:
		return Apply(op, args[0]), nil
	}
}

// Reduce joins one or more arguments by OpMin or OpMax, in a tree of least depth.
func Reduce(op Op, args []*Expr) *Expr {
	if len(args) == 1 {
		return args[0]
	}
	half := len(args) / 2
	return Apply(op, Reduce(op, args[:half]), Reduce(op, args[half:]))
}
