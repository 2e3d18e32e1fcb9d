package model

// GasState describes a gas network at the solution.
type GasState struct {
	Arcs []GasArc `json:"arcs"`
}

// GasArc is one connection. Mode is "open", "closed", "bypass" or "active" where the arc has modes.
type GasArc struct {
	ID    string  `json:"id"`
	Kind  string  `json:"kind"`
	From  string  `json:"from"`
	To    string  `json:"to"`
	Mode  string  `json:"mode,omitempty"`
	Flow  float64 `json:"flow"`
	Boost float64 `json:"boost,omitempty"`
}
