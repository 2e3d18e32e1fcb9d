package model

import "time"

// Oracle says where a black box comes from, what the model file promises of it, and how it is run.
type Oracle struct {
	Name string
	// Plugin names a bundled plugin or the program lipsolve-plugin-NAME; or else Program serves the protocol.
	Plugin  string
	Program []string
	// Dir is the absolute folder at which relative paths start: that of the file that named the source.
	Dir string
	// Params go to every instance. For the keys command, url and fmu, the reader names the wrapping plugin and
	// passes that key and its companions on here, as the model file spells them.
	Params map[string]any
	// Outputs are the names that the model file gives; empty for a single unnamed output.
	Outputs []string
	// Stated holds the model file's promises, by output; it may be empty.
	Stated []Promise

	Timeout   time.Duration // for one point; zero is none
	Retries   int           // after a crash
	Workers   int           // zero takes Options.Workers
	Env       map[string]string
	OnFailure OnFailure
	Launcher  []string
	Sandbox   *Sandbox // nil runs it unconfined, unless Options.Sandbox is set
}

// Instance is one function served by an oracle, such as one pipe of a network.
type Instance struct {
	Name   string
	Oracle int
	// Params are laid over the oracle's.
	Params map[string]any
	// Inputs is the number of arguments in the calls.
	Inputs int
	// Integer marks the inputs that take whole numbers only; it may be nil.
	Integer []bool
}

// Promise is what a model file states about one output on the whole domain.
type Promise struct {
	Lipschitz *float64 // one constant, in Norm
	Norm      string   // "1", "2" or "inf"
	PerInput  []float64
	Slopes    []Interval
	Curvature []float64
	Error     float64
	Estimate  bool
}

// OnFailure says what a failed evaluation means.
type OnFailure string

// The meanings of a failure. The zero value is FailureUnknown.
const (
	FailureUnknown    OnFailure = ""
	FailureInfeasible OnFailure = "infeasible"
	FailureStop       OnFailure = "stop"
)

// Sandbox lists what a confined oracle is granted. Paths are absolute.
type Sandbox struct {
	Read, Write []string
	Network     bool
	Memory      int64 // bytes; zero takes the default, as for the other caps
	Processes   int
	FileSize    int64
}
