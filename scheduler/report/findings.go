package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pbfleet/pbfleet/internal/job"
)

// The kinds of warning, as the JSON names them.
const (
	kindContradiction = "contradiction"
	kindCPUs          = "mixed-cpus"
	kindVersions      = "mixed-versions"
	kindCutoffs       = "mixed-cutoffs"
	kindStarved       = "starved"
	kindIncomplete    = "incomplete"
	kindBestKnown     = "best-known"
	kindTime          = "time"
)

// starvedBelow is the share of one core under which a run did not get its time.
const starvedBelow = 0.75

type warning struct {
	Kind    string `json:"kind"`
	Message string `json:"message"`
}

func (w warning) rank() int { return count(w.Kind != kindContradiction) }

// record is the best run on an instance, where it beats the reference value.
type record struct {
	Instance  string `json:"instance"`
	Objective int64  `json:"objective"`
	BestKnown int64  `json:"best_known"`
	Solver    string `json:"solver"`
	Seed      uint64 `json:"seed"`
	Solution  string `json:"solution"`
}

// failure stands for the runs that failed in one way on one instance.
type failure struct {
	Instance string     `json:"instance"`
	Status   job.Status `json:"status"`
	Error    string     `json:"error"`
	Runs     int        `json:"runs"`
	Solvers  []string   `json:"solvers"`
}

func (r *Report) warn(kind, format string, args ...any) {
	r.warnings = append(r.warnings, warning{kind, fmt.Sprintf(format, args...)})
}

// bestRun returns the solver and run that hold the best solution of a solved instance.
func (in *instance) bestRun() (int, run) {
	for j, runs := range in.cells {
		for _, r := range runs {
			if c, ok := in.costAt(r, atEnd); ok && c == in.best {
				return j, r
			}
		}
	}
	panic("report: the instance has no solution")
}

// checkProofs flags the proofs that a solution or a reference value contradicts.
func (r *Report) checkProofs() {
	for _, in := range r.instances {
		for j, runs := range in.cells {
			warned := false
			for _, claim := range runs {
				evidence := r.evidenceAgainst(in, claim)
				if evidence == "" {
					continue
				}
				if in.refuted == nil {
					in.refuted = map[*job.Result]bool{}
				}
				in.refuted[claim.Result] = true
				if !warned {
					r.warn(kindContradiction, "Contradiction on %s: %s (seed %d) claims %s, but %s.", in.label, r.solvers[j].label, claim.seed, claim.claim(), evidence)
					warned = true
				}
			}
		}
	}
}

func (r run) claim() string {
	if r.Status == job.Infeasible {
		return "that there is no solution"
	}
	return fmt.Sprintf("that %d is optimal", *r.Objective)
}

func (r *Report) evidenceAgainst(in *instance, claim run) string {
	if !claim.claimsProof() || claim.Status == job.Optimal && claim.Objective == nil {
		return ""
	}
	beatenBy := func(c cost) bool { return claim.Status == job.Infeasible || c < in.cost(*claim.Objective) }
	switch {
	case in.solved && beatenBy(in.best):
		j, witness := in.bestRun()
		found := "one"
		if witness.Objective != nil {
			found = fmt.Sprint(*witness.Objective)
		}
		return fmt.Sprintf("%s (seed %d) found %s", r.solvers[j].label, witness.seed, found)
	case in.reference != nil && beatenBy(in.target()):
		return fmt.Sprintf("the best known value is %d", *in.reference)
	}
	return ""
}

// checkFairness flags what makes runs unlike each other, their solvers apart.
func (r *Report) checkFairness() {
	cpus, versions, cutoffs := map[string]int{}, map[string]int{}, map[string]int{}
	var starved, stopped, uneven int
	for _, in := range r.instances {
		ran := 0
		for _, runs := range in.cells {
			ran += count(slices.ContainsFunc(runs, run.counts))
			for _, run := range runs {
				if run.counts() {
					cpus[run.CPUModel]++
					versions[run.Version]++
					stopped += count(run.Status == job.Cancelled)
					starved += count(run.starved())
				}
			}
		}
		uneven += count(ran > 0 && ran < len(r.solvers))
	}
	for _, sweep := range r.sweeps {
		cutoffs[seconds(sweep.Manifest.CutoffSeconds)] += len(sweep.Results)
	}
	r.warnIfMixed(kindCPUs, "CPU models", cpus)
	r.warnIfMixed(kindVersions, "pbfleet versions", versions)
	r.warnIfMixed(kindCutoffs, "cutoffs", cutoffs)
	if starved > 0 {
		r.warn(kindStarved, "%s got under %.0f%% of a core: the machine may have been overloaded.", plural(starved, "run"), 100*starvedBelow)
	}
	if stopped > 0 {
		r.warn(kindIncomplete, "Cancelled early, and counted with the solution found by then: %s.", plural(stopped, "run"))
	}
	if uneven > 0 {
		r.warn(kindIncomplete, "Only some solvers have results on %s, which skews wins and scores but not the head to head.", plural(uneven, "instance"))
	}
}

func (r run) starved() bool {
	// In a short run, starting the process outweighs the solver.
	return !r.Status.Failed() && r.WallSeconds >= 1 && r.CPUSeconds > 0 && r.CPUSeconds < starvedBelow*r.WallSeconds
}

func (r *Report) warnIfMixed(kind, what string, runs map[string]int) {
	if delete(runs, ""); len(runs) < 2 {
		return
	}
	names := slices.SortedFunc(maps.Keys(runs), func(a, b string) int { return cmp.Or(runs[b]-runs[a], cmp.Compare(a, b)) })
	for i, name := range names {
		names[i] = fmt.Sprintf("%s (%s)", name, plural(runs[name], "run"))
	}
	r.warn(kind, "Mixed %s: %s.", what, strings.Join(shorten(names, 8), ", "))
}

func (r *Report) findRecords() []record {
	records := []record{}
	for _, in := range r.instances {
		if in.solved && in.reference != nil && in.best < in.target() {
			j, run := in.bestRun()
			records = append(records, record{in.label, in.objective(in.best), *in.reference, r.solvers[j].label, run.seed, r.file(run.SolutionKey)})
		}
	}
	return records
}

func (r *Report) findFailures() []failure {
	failures := []failure{}
	for _, in := range r.instances {
		index := map[[2]string]int{}
		for j, runs := range in.cells {
			for _, run := range runs {
				if run.Result == nil || !run.Status.Failed() {
					continue
				}
				way := [2]string{string(run.Status), run.Error}
				if _, seen := index[way]; !seen {
					index[way] = len(failures)
					failures = append(failures, failure{Instance: in.label, Status: run.Status, Error: run.Error})
				}
				f := &failures[index[way]]
				if f.Runs++; f.Runs == 1 || f.Solvers[len(f.Solvers)-1] != r.solvers[j].label {
					f.Solvers = append(f.Solvers, r.solvers[j].label)
				}
			}
		}
	}
	return failures
}

func (r *Report) file(key string) string {
	if key == "" {
		return ""
	}
	return r.locate(key)
}
