package model

// ResultFormat is the version of the result's JSON form.
const ResultFormat = 1

// Status says how a run ended.
type Status string

// The statuses.
const (
	Optimal     Status = "optimal"     // the gap is closed, with proof
	Infeasible  Status = "infeasible"  // proved
	Unbounded   Status = "unbounded"   // proved
	Converged   Status = "converged"   // the search ended, but rests on an estimate
	Limit       Status = "limit"       // stopped at a limit, or the gap cannot close
	Interrupted Status = "interrupted" // the caller stopped it
	Error       Status = "error"       // an oracle broke or contradicted its promise
)

// Result is the answer to a Problem. Objective, Bound, Violation and Solution are nil where there is none.
type Result struct {
	Format  int    `json:"format"`
	Model   string `json:"model,omitempty"`
	Status  Status `json:"status"`
	Message string `json:"message"`
	// Certified says that Bound, or infeasibility, is proved, given the Assumptions.
	Certified bool               `json:"certified"`
	Sense     Sense              `json:"sense"`
	Objective *float64           `json:"objective"`
	Bound     *float64           `json:"bound"`
	Settings  Settings           `json:"settings"`
	Solution  map[string]float64 `json:"solution"`
	// Point is the solution by position in Problem.Variables. Methods fill it; Solution is made from it.
	Point     []float64 `json:"-"`
	Violation *float64  `json:"violation"`

	Method     string  `json:"method"`
	Seconds    float64 `json:"seconds"`
	Nodes      int     `json:"nodes"`
	Iterations int     `json:"iterations"`
	// IterationBound is the method's worst-case number of iterations, where it has one.
	IterationBound *float64 `json:"iteration_bound,omitempty"`

	Oracles     map[string]OracleUse `json:"oracles"`
	Assumptions []string             `json:"assumptions"`
	Warnings    []string             `json:"warnings"`

	Follower   *FollowerResult      `json:"follower,omitempty"`
	WorstCases map[string]WorstCase `json:"worst_cases,omitempty"`
	Gas        *GasState            `json:"gas,omitempty"`
	History    []Milestone          `json:"history,omitempty"`
}

// Settings are the tolerances that a status refers to.
type Settings struct {
	Tol         float64 `json:"tol"`
	Gap         float64 `json:"gap"`
	AbsGap      float64 `json:"abs_gap"`
	FollowerTol float64 `json:"follower_tol,omitempty"`
}

// FollowerResult holds the follower's objective at the solution, and a proved bound on its optimum there.
type FollowerResult struct {
	Objective *float64 `json:"objective"`
	Bound     *float64 `json:"bound"`
}

// WorstCase is the worst value found for a ForAll block's variables at the solution. Bound is a proved limit on the
// violation. All are nil if no value meets the block's conditions.
type WorstCase struct {
	Point     map[string]float64 `json:"point"`
	Violation *float64           `json:"violation"`
	Bound     *float64           `json:"bound"`
}

// Milestone is one point in the history of a run.
type Milestone struct {
	Seconds     float64  `json:"seconds"`
	Evaluations int      `json:"evaluations"`
	Best        *float64 `json:"best"`
	Bound       *float64 `json:"bound"`
}
