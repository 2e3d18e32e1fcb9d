package model

// OracleUse says what one oracle cost a run, summed over its instances.
type OracleUse struct {
	Evaluations int     `json:"evaluations"`
	Boxes       int     `json:"boxes"`
	Cached      int     `json:"cached"`
	Failed      int     `json:"failed"`
	Restarts    int     `json:"restarts"`
	RoundTrips  int     `json:"round_trips"`
	Seconds     float64 `json:"seconds"`

	Outputs []OutputUse `json:"outputs,omitempty"`
	// Samples are up to 200 evaluations of the instance named Sampled, thinned evenly, in the order made.
	Sampled string   `json:"sampled,omitempty"`
	Samples []Sample `json:"samples,omitempty"`
}

// OutputUse sets the slopes that the audit saw of one output beside those promised for the whole domain. A promise
// is nil where there is none.
type OutputUse struct {
	Name string `json:"name"`
	// SteepestSeen and Lipschitz are in the 2-norm.
	SteepestSeen float64  `json:"steepest_seen"`
	Lipschitz    *float64 `json:"lipschitz"`
	// SlopesSeen and SlopesPromised are magnitudes, by input.
	SlopesSeen     []float64  `json:"slopes_seen"`
	SlopesPromised []*float64 `json:"slopes_promised"`
}

// Sample is one evaluation. Y is nil if the function is undefined at X, or if the evaluation failed.
type Sample struct {
	X      []float64 `json:"x"`
	Y      []float64 `json:"y"`
	Failed bool      `json:"failed,omitempty"`
}
