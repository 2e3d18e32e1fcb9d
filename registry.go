package lipsolve

import (
	"context"

	"github.com/lipsolve/lipsolve/internal/tomlmodel"
	"github.com/lipsolve/lipsolve/model"
)

// Each reader and method registers itself from the init function of a file of its own.
var (
	readers   = map[string]reader{}
	methods   []method
	verifiers = map[class]verifier{}
)

// reader reads one file format.
type reader struct {
	// extension is in lower case, with its dot.
	extension string
	// takesSecond says that the format may come with a second file.
	takesSecond bool
	// read need not set the problem's Name and Options.
	read func(in input) (*model.Problem, error)
}

// input names the files of a model; second is empty unless the user gave one.
type input struct {
	path, second string
	// keys holds the TOML keys of the model, and those laid over it.
	keys *tomlmodel.Document
}

func registerReader(r reader) { readers[r.extension] = r }

// class is a kind of problem, with methods of its own.
type class string

const (
	singleLevel  class = "single-level"
	bilevelClass class = "bilevel"
	semiInfinite class = "semi-infinite"
)

// method solves the problems of one class.
type method struct {
	name  string
	class class
	// auto makes this the method that "auto" stands for. A class that chooses by the problem registers a method
	// named "auto" instead, which names its choice in Result.Method.
	auto bool
	// asStated asks for the problem as the user stated it, never its reformulation.
	asStated bool
	solve    func(ctx context.Context, p *model.Problem, oracles model.Oracles, opt model.Options) (*model.Result, error)
}

func registerMethod(m method) { methods = append(methods, m) }

// verifier checks what a point of its class must meet beyond bounds and constraints: the follower's optimality, or
// the ForAll blocks. holds is true only if that is shown within the tolerances; finding says in a sentence what was
// found either way. The error is the oracles'.
type verifier func(ctx context.Context, p *model.Problem, oracles model.Oracles, opt model.Options, point []float64) (holds bool, finding string, err error)

func registerVerifier(c class, v verifier) { verifiers[c] = v }
