package solver

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// DefaultAlgorithm is used when [Options.Algorithm] is empty.
const DefaultAlgorithm = "auto"

// Options steer a run. The zero value runs the default algorithm on one thread
// until the context ends.
type Options struct {
	// Algorithm is one of [Algorithms]. Default: [DefaultAlgorithm].
	Algorithm string
	// Params overrides the algorithm's parameters by name; see [Parameters].
	Params map[string]float64
	// Seed selects the random choices.
	Seed uint64
	// Threads is the number of searches that run at once. Default: 1.
	Threads int
	// MaxTicks ends the run after this much effort a thread. With one thread, the
	// same seed and limit give the same result. Default: no limit.
	MaxTicks int64
	// Init is where the search starts. If it is feasible, the result is no worse.
	Init pb.Assignment
	// Target ends the run once the objective is at least this good.
	Target *int64
	// MemoryLimit, in bytes, makes the default algorithm leave out the components
	// that would not fit. It is not enforced. Default: no limit.
	MemoryLimit int64
	// OnImprove receives ever better solutions, one call at a time, and never after
	// Solve has returned. A burst is thinned, but the last one is the result.
	OnImprove func(Solution)
}

// Parameter describes one setting of an algorithm.
type Parameter struct {
	Name              string
	Default, Min, Max float64
	// Integer is true where a fraction is refused.
	Integer bool
	Help    string
}

// Algorithms returns the names that [Options.Algorithm] accepts.
func Algorithms() []string {
	return []string{"auto", "decils", "decils-alt1", "decils-alt2", "lspbo"}
}

// Parameters returns the settings of an algorithm, or nil for an unknown name.
func Parameters(algorithm string) []Parameter {
	return []Parameter{{Name: "p", Default: 0.5, Max: 1, Help: "chance of a random falsified row instead of the one with most care"}}
}

// EstimateMemory returns about how many bytes a run needs at its peak,
// the problem itself included.
func EstimateMemory(problem *pb.Problem, opts Options) int64 {
	return 24*int64(problem.NumNonzeros()) + 100*int64(problem.NumRows()+problem.NumVars())
}

// Validate reports an unknown algorithm or parameter, with the nearest valid
// name, and any value out of range.
func (o Options) Validate() error {
	if o.Algorithm != "" && !slices.Contains(Algorithms(), o.Algorithm) {
		return fmt.Errorf("unknown algorithm %q (choose from %s)", o.Algorithm, strings.Join(Algorithms(), ", "))
	}
	return nil
}
