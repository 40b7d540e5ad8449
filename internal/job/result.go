package job

import "time"

// Status is how a run ended.
type Status string

// The statuses of a result.
const (
	Optimal     Status = "optimal"
	Feasible    Status = "feasible"
	Infeasible  Status = "infeasible"
	Unknown     Status = "unknown"
	Unsupported Status = "unsupported"
	BadInput    Status = "bad-input"
	OutOfMemory Status = "out-of-memory"
	Crashed     Status = "crashed"
	WrongAnswer Status = "wrong-answer"
	Cancelled   Status = "cancelled"
)

// Statuses returns every status, in the order in which to show them.
func Statuses() []Status {
	return []Status{Optimal, Feasible, Infeasible, Unknown, Unsupported, BadInput, OutOfMemory, Crashed, WrongAnswer, Cancelled}
}

// Failed reports whether something went wrong. Finding nothing is no failure,
// and neither is being cancelled.
func (s Status) Failed() bool {
	return s == Unsupported || s == BadInput || s == OutOfMemory || s == Crashed || s == WrongAnswer
}

// Sense says which objective values are the better ones.
type Sense string

// The senses. A result has none where its instance was never read to the end.
const (
	Minimize Sense = "min"
	Maximize Sense = "max"
	// Satisfy is a decision problem: its solutions have no objective.
	Satisfy Sense = "none"
)

// Better reports whether objective a is strictly better than b.
func (s Sense) Better(a, b int64) bool {
	if s == Maximize {
		return a > b
	}
	return a < b
}

// Point says that a run held a solution of some objective after some seconds.
type Point struct {
	Seconds   float64 `json:"t"`
	Objective int64   `json:"o"`
}

// Result is the record of a finished run. It is written last, so the files that
// it names exist. Times include loading, and add up over resumed attempts.
type Result struct {
	Header
	Sweep string `json:"sweep"`
	Job   string `json:"job"`
	// Instance is the [Instance.Name].
	Instance       string `json:"instance"`
	InstanceSHA256 string `json:"instance_sha256,omitempty"`
	Solver         Solver `json:"solver"`
	Seed           uint64 `json:"seed"`
	Limits

	Status Status `json:"status"`
	// Error says why a run failed.
	Error string `json:"error,omitempty"`
	Sense Sense  `json:"sense,omitempty"`
	// Floor is the best objective that any assignment has, feasible or not. It is
	// set where Sense is min or max.
	Floor int64 `json:"floor"`
	// Objective is that of the stored solution. It is nil without one, and for a
	// decision problem. A run that was cancelled, crashed or ran out of memory may
	// have one; a wrong answer never has.
	Objective *int64 `json:"objective,omitempty"`
	// Trace holds the improvements in order, thinned, and ends with Objective.
	Trace []Point `json:"trace,omitempty"`

	// BestSeconds is when the stored solution was found.
	BestSeconds     float64 `json:"best_seconds"`
	LoadSeconds     float64 `json:"load_seconds"`
	WallSeconds     float64 `json:"wall_seconds"`
	CPUSeconds      float64 `json:"cpu_seconds"`
	PeakMemoryBytes int64   `json:"peak_memory_bytes"`
	Flips           int64   `json:"flips"`

	// Attempts is one more than the crashes that the job survived. Being handed
	// back is not counted there, but in Interruptions.
	Attempts      int `json:"attempts"`
	Interruptions int `json:"interruptions,omitempty"`
	// Resumed is true where the cutoff was spent in more than one piece.
	Resumed bool `json:"resumed"`

	Version  string    `json:"version"`
	Worker   string    `json:"worker"`
	Host     string    `json:"host"`
	CPUModel string    `json:"cpu_model"`
	Started  time.Time `json:"started"`
	Finished time.Time `json:"finished"`

	// SolutionKey names a checked solution in the competitions' output format.
	// It is empty where the run has none.
	SolutionKey string `json:"solution_key,omitempty"`
	LogKey      string `json:"log_key,omitempty"`
}

// Checkpoint is the record of a run that has started. It is one object, so that
// its parts always belong together.
type Checkpoint struct {
	Header
	// Result is the run so far. Its Status and keys are not set.
	Result Result `json:"result"`
	// Solution is the incumbent, in the competitions' output format.
	Solution string `json:"solution,omitempty"`
	Log      string `json:"log,omitempty"`
	// Held is true from the start of an attempt until it is handed back. Whoever
	// claims a held job knows that the last worker was lost.
	Held bool `json:"held,omitempty"`
	// Advanced is true once the attempt has saved time that the next need not spend.
	Advanced bool `json:"advanced,omitempty"`
}
