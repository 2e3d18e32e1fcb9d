package model

// GasState describes a gas network at the solution. Pressures are in bar and flows in kg/s.
type GasState struct {
	Nodes []GasNode `json:"nodes"`
	Arcs  []GasArc  `json:"arcs"`
}

// GasNode is one junction. Kind is "source", "sink" or "innode"; X and Y are the network file's coordinates.
type GasNode struct {
	ID       string  `json:"id"`
	Kind     string  `json:"kind"`
	X        float64 `json:"x"`
	Y        float64 `json:"y"`
	Pressure float64 `json:"pressure"`
	Lower    float64 `json:"lower"`
	Upper    float64 `json:"upper"`
	// Inflow enters the network here; it is negative at an exit.
	Inflow float64 `json:"inflow,omitempty"`
}

// GasArc is one connection. Kind is "pipe", "shortPipe", "resistor", "valve", "controlValve" or
// "compressorStation". Mode is "open", "closed", "bypass" or "active" for the last three.
type GasArc struct {
	ID    string  `json:"id"`
	Kind  string  `json:"kind"`
	From  string  `json:"from"`
	To    string  `json:"to"`
	Mode  string  `json:"mode,omitempty"`
	Flow  float64 `json:"flow"`
	Boost float64 `json:"boost,omitempty"`
}
