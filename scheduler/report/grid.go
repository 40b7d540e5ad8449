package report

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/scheduler"
)

// grid holds the runs of all sweeps by instance and solver.
type grid struct {
	sweeps    []*scheduler.Sweep
	instances []*instance
	solvers   []*column
	cutoff    float64 // the longest
}

// A cost is an objective turned so that less is better. The complement does that
// for a maximised one: unlike the negation, it never overflows.
type cost int64

// above returns c - base for c >= base, which always fits.
func (c cost) above(base cost) uint64 { return uint64(c) - uint64(base) }

type instance struct {
	label string
	names []string // in the sweeps that have it
	cells [][]run  // by solver

	sense  job.Sense
	floor  cost
	best   cost // over all runs, if solved
	solved bool
	// reference is the best known objective that the user gave.
	reference *int64
	// refuted holds the proofs that something contradicts.
	refuted map[*job.Result]bool
}

// run is a job of a sweep. Its result is nil where it has none.
type run struct {
	*job.Result
	sweep    *scheduler.Sweep
	position int
	seed     uint64
}

// column is a solver, which may have run in several sweeps.
type column struct {
	label     string
	solver    job.Solver
	manifests []*job.Manifest
}

func newGrid(sweeps []*scheduler.Sweep) *grid {
	g := new(grid)
	var rows [][]*instance
	var columns [][]int
	known := map[string][]*instance{}
	alike := map[string][]int{}
	for _, sweep := range sweeps {
		if slices.ContainsFunc(g.sweeps, func(s *scheduler.Sweep) bool { return s.Manifest.Name == sweep.Manifest.Name }) {
			continue
		}
		g.sweeps, g.cutoff = append(g.sweeps, sweep), max(g.cutoff, sweep.Manifest.CutoffSeconds)
		rows = append(rows, g.addInstances(sweep.Manifest, known))
		columns = append(columns, g.addSolvers(sweep.Manifest, alike))
	}
	g.labelSolvers()
	for _, in := range g.instances {
		in.cells = make([][]run, len(g.solvers))
	}
	for s, sweep := range g.sweeps {
		for position, result := range sweep.Results {
			i, j, k := sweep.Manifest.Axes(position)
			cell := &rows[s][i].cells[columns[s][j]]
			*cell = append(*cell, run{result, sweep, position, sweep.Manifest.Seeds[k]})
		}
	}
	for _, in := range g.instances {
		in.survey()
	}
	return g
}

// content is the same for two instances that are the same file.
func content(in job.Instance) string {
	return cmp.Or(in.SHA256, in.Bucket+"/"+in.Key+" "+in.ETag)
}

// addInstances returns the row of each of a sweep's instances. Sweeps share the row
// of a file whatever they call it, and different files never share one.
func (g *grid) addInstances(m *job.Manifest, known map[string][]*instance) []*instance {
	labels := map[string]bool{}
	for _, in := range g.instances {
		labels[in.label] = true
	}
	rows := make([]*instance, len(m.Instances))
	// A sweep may hold one file under several names, which are rows of their own.
	copies := map[string]int{}
	for i, in := range m.Instances {
		key := content(in)
		if copies[key] == len(known[key]) {
			row := &instance{label: in.Name}
			for labels[row.label] {
				row.label += " (" + m.Name + ")"
			}
			labels[row.label] = true
			known[key], g.instances = append(known[key], row), append(g.instances, row)
		}
		rows[i] = known[key][copies[key]]
		rows[i].names = append(rows[i].names, in.Name)
		copies[key]++
	}
	return rows
}

// addSolvers returns the column of each of a sweep's solvers. A sweep that only adds
// seeds or instances to the same solver, limits and version continues its column.
func (g *grid) addSolvers(m *job.Manifest, alike map[string][]int) []int {
	repeats := map[*job.Manifest]bool{}
	for _, earlier := range g.sweeps {
		repeats[earlier.Manifest] = overlap(earlier.Manifest, m)
	}
	columns := make([]int, len(m.Solvers))
	for j, solver := range m.Solvers {
		key := fmt.Sprintf("%#v %v %d %q", solver, m.CutoffSeconds, m.MemoryBytes, m.Version)
		found := slices.IndexFunc(alike[key], func(c int) bool {
			return !slices.ContainsFunc(g.solvers[c].manifests, func(earlier *job.Manifest) bool { return repeats[earlier] })
		})
		if found < 0 {
			found, alike[key] = len(alike[key]), append(alike[key], len(g.solvers))
			g.solvers = append(g.solvers, &column{label: solver.Name, solver: solver})
		}
		columns[j] = alike[key][found]
		g.solvers[columns[j]].manifests = append(g.solvers[columns[j]].manifests, m)
	}
	return columns
}

// overlap reports whether two sweeps both run some instance with some seed.
func overlap(a, b *job.Manifest) bool {
	return intersect(a.Seeds, b.Seeds, func(seed uint64) uint64 { return seed }) && intersect(a.Instances, b.Instances, content)
}

func intersect[T any, K comparable](a, b []T, key func(T) K) bool {
	inA := make(map[K]bool, len(a))
	for _, item := range a {
		inA[key(item)] = true
	}
	return slices.ContainsFunc(b, func(item T) bool { return inA[key(item)] })
}

func (g *grid) labelSolvers() {
	count := map[string]int{}
	for _, c := range g.solvers {
		count[c.label]++
	}
	for _, c := range g.solvers {
		if count[c.label] > 1 {
			c.label += " (" + c.manifests[0].Name + ")"
		}
	}
}

// survey orders an instance's runs, and learns from them what the manifest does not say.
func (in *instance) survey() {
	for _, cell := range in.cells {
		slices.SortFunc(cell, func(a, b run) int { return cmp.Compare(a.seed, b.seed) })
		for _, r := range cell {
			if r.Result != nil && r.Sense != "" && in.sense == "" {
				in.sense = r.Sense
				in.floor = in.cost(r.Floor)
			}
		}
	}
	for _, cell := range in.cells {
		for _, r := range cell {
			if c, ok := in.costAt(r, atEnd); ok && (!in.solved || c < in.best) {
				in.best, in.solved = c, true
			}
		}
	}
	if in.solved {
		in.floor = min(in.floor, in.best)
	}
}

func (in *instance) cost(objective int64) cost {
	if in.sense == job.Maximize {
		return cost(^objective)
	}
	return cost(objective)
}

// objective is the inverse of cost.
func (in *instance) objective(c cost) int64 { return int64(in.cost(int64(c))) }

// costAt returns the cost of the solution that a run held after t seconds. That of
// a decision problem costs nothing.
func (in *instance) costAt(r run, t float64) (cost, bool) {
	switch {
	case !r.solved():
		return 0, false
	case r.Objective == nil:
		return 0, r.reached(r.BestSeconds, t)
	case r.reached(r.BestSeconds, t):
		return in.cost(*r.Objective), true
	}
	held := sort.Search(len(r.Trace), func(i int) bool { return r.Trace[i].Seconds > t })
	if held == 0 {
		return 0, false
	}
	// Only the last point of a trace was checked, so no other may beat it.
	return max(in.cost(r.Trace[held-1].Objective), in.cost(*r.Objective)), true
}

// target is the cost that scores 1.
func (in *instance) target() cost {
	if in.reference != nil {
		return in.cost(*in.reference)
	}
	return in.best
}

// score is (target - floor + 1) / (c - floor + 1), and at most 1.
func (in *instance) score(c cost) float64 {
	if c <= in.target() {
		return 1
	}
	return (float64(in.target().above(in.floor)) + 1) / (float64(c.above(in.floor)) + 1)
}

// provedAt reports whether a run had a proof after t seconds that nothing contradicts.
func (in *instance) provedAt(r run, t float64) bool {
	return r.claimsProof() && r.reached(r.WallSeconds, t) && !in.refuted[r.Result]
}

func (r run) claimsProof() bool {
	return r.Result != nil && (r.Status == job.Infeasible || r.Status == job.Optimal && r.solved())
}

func (r run) solved() bool {
	return r.Result != nil && r.Status != job.WrongAnswer && (r.Objective != nil || r.Sense == job.Satisfy && r.SolutionKey != "")
}

// counts is false for a run that says nothing of its solver.
func (r run) counts() bool { return r.Result != nil && (r.Status != job.Cancelled || r.solved()) }

// reached reports whether something that happened at a moment of the run had by t.
// What a run handed in while it was being stopped belongs to its cutoff.
func (r run) reached(moment, t float64) bool {
	return moment <= t || t >= r.sweep.Manifest.CutoffSeconds
}
