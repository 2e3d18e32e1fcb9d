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
}
