package report

import (
	"iter"

	"github.com/pbfleet/pbfleet/internal/job"
)

// missing is the status shown for a run that is waiting or running.
const missing job.Status = "missing"

// placedRun is a run with its row and column.
type placedRun struct {
	run
	in     *instance
	column *column
}

// runs yields every run, with a result or not, by instance, solver and seed.
func (g *grid) runs() iter.Seq[placedRun] {
	return func(yield func(placedRun) bool) {
		for _, in := range g.instances {
			for j, runs := range in.cells {
				for _, r := range runs {
					if !yield(placedRun{r, in, g.solvers[j]}) {
						return
					}
				}
			}
		}
	}
}

func (r run) status() job.Status {
	switch {
	case r.Result != nil:
		return r.Status
	case r.sweep.State.Cancelled:
		return job.Cancelled
	}
	return missing
}

func (r run) id() string { return r.sweep.Manifest.JobID(r.position) }

// objectiveAt is nil without a solution, and for a decision problem.
func (r placedRun) objectiveAt(t float64) *int64 {
	if c, ok := r.in.costAt(r.run, t); ok && r.Objective != nil {
		return new(r.in.objective(c))
	}
	return nil
}

// score is nil for a run that does not count.
func (r placedRun) score() *float64 {
	if !r.counts() {
		return nil
	}
	if c, ok := r.in.costAt(r.run, atEnd); ok {
		return new(r.in.score(c))
	}
	return new(0.0)
}
