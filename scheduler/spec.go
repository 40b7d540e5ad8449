package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/internal/queue"
	"github.com/pbfleet/pbfleet/internal/setting"
	"github.com/pbfleet/pbfleet/solver"
)

// Defaults and limits of a [Spec].
const (
	DefaultCutoff   = 10 * time.Second
	DefaultAttempts = 5
	maxSolvers      = 10_000
)

// Spec asks for a sweep: every instance, solver and seed, under one cutoff.
type Spec struct {
	// Name defaults to one made of the first instance path and the sweep's hash.
	Name string
	// Instances are files, folders, globs and s3:// prefixes.
	Instances []string
	// Dir is where relative paths are looked for before the current folder.
	Dir string
	// Solvers defaults to the default algorithm, and Seeds to 1.
	Solvers []Grid
	Seeds   []uint64
	// Cutoff defaults to [DefaultCutoff].
	Cutoff time.Duration
	// MemoryBytes limits each run. Default: the worker's memory.
	MemoryBytes int64
	// OnInterrupt is "resume", the default, or "restart".
	OnInterrupt string
	// Attempts defaults to [DefaultAttempts], and Queue to "default".
	Attempts int
	Queue    string
}

// Grid stands for one solver for each combination of its lists.
type Grid struct {
	// Name replaces the algorithm's or program's name in results.
	Name string
	// Algorithm names a built-in solver, and External one that workers declare.
	Algorithm, External string
	Params              map[string][]float64
	Threads             []int
	MaxTicks            int64
}

// Validate reports what [Scheduler.Submit] would refuse, without looking at any file.
func (spec Spec) Validate() error {
	_, err := spec.manifest()
	return err
}

// manifest checks all of a spec but its instances, and leaves those and the ID unset.
func (spec Spec) manifest() (*job.Manifest, error) {
	m := &job.Manifest{
		Name: spec.Name, Seeds: slices.Sorted(slices.Values(spec.Seeds)), Queue: cmp.Or(spec.Queue, queue.Default),
		Limits: job.Limits{
			CutoffSeconds: cmp.Or(spec.Cutoff, DefaultCutoff).Seconds(), MemoryBytes: spec.MemoryBytes,
			OnInterrupt: cmp.Or(spec.OnInterrupt, job.Resume), MaxAttempts: cmp.Or(spec.Attempts, DefaultAttempts),
		},
	}
	if len(m.Seeds) == 0 {
		m.Seeds = []uint64{1}
	}
	switch {
	case len(spec.Instances) == 0:
		return nil, errors.New("the sweep names no instances")
	case m.CutoffSeconds < 0 || m.MemoryBytes < 0 || m.MaxAttempts < 0:
		return nil, errors.New("cutoff, memory and attempts must be above zero")
	case m.OnInterrupt != job.Resume && m.OnInterrupt != job.Restart:
		return nil, setting.Unknown("on_interrupt", m.OnInterrupt, []string{job.Resume, job.Restart})
	case len(slices.Compact(slices.Clone(m.Seeds))) < len(m.Seeds):
		return nil, errors.New("a seed is given twice")
	}
	err := queue.ValidateName("queue", m.Queue)
	if err == nil && m.Name != "" {
		err = job.ValidateSweepName(m.Name)
	}
	if err == nil {
		m.Solvers, err = expandGrids(spec.Solvers)
	}
	return m, err
}

func expandGrids(grids []Grid) ([]job.Solver, error) {
	if len(grids) == 0 {
		grids = []Grid{{}}
	}
	var solvers []job.Solver
	for _, grid := range grids {
		more, err := grid.expand()
		if err != nil {
			return nil, err
		}
		if solvers = append(solvers, more...); len(solvers) > maxSolvers {
			return nil, fmt.Errorf("more solvers than the limit of %d in a sweep", maxSolvers)
		}
	}
	// Solvers that would share a name are told apart by their other settings.
	extend := func(suffix func(job.Solver) string) {
		count := map[string]int{}
		for _, s := range solvers {
			count[s.Name]++
		}
		for i, s := range solvers {
			if count[s.Name] > 1 {
				solvers[i].Name += suffix(s)
			}
		}
	}
	extend(func(s job.Solver) string { return label("threads", int64(s.Threads)) })
	extend(func(s job.Solver) string { return label("max_ticks", s.MaxTicks) })
	seen := map[string]bool{}
	for _, s := range solvers {
		if seen[s.Name] {
			return nil, fmt.Errorf("the solver %q is given twice", s.Name)
		}
		seen[s.Name] = true
	}
	return solvers, nil
}

func label(key string, value int64) string {
	if value == 0 {
		return ""
	}
	return fmt.Sprintf(" %s=%d", key, value)
}

func (g Grid) expand() ([]job.Solver, error) {
	switch {
	case g.External == "":
		g.Algorithm = cmp.Or(g.Algorithm, solver.DefaultAlgorithm)
	case g.Algorithm != "" || len(g.Params) > 0 || g.MaxTicks != 0:
		return nil, fmt.Errorf("the external solver %q takes no algorithm, params or max_ticks: its arguments are in the workers' config", g.External)
	}
	name := cmp.Or(g.Name, g.Algorithm, g.External)
	if len(name) > 200 || strings.ContainsFunc(name, unicode.IsControl) {
		return nil, fmt.Errorf("solver name %q: use one line of at most 200 bytes", name)
	}
	if len(g.Threads) == 0 {
		g.Threads = []int{1}
	}
	var solvers []job.Solver
	for _, threads := range g.Threads {
		if threads < 1 {
			return nil, fmt.Errorf("solver %s: threads must be at least 1", name)
		}
		if threads == 1 {
			threads = 0
		}
		solvers = append(solvers, job.Solver{Name: name, Algorithm: g.Algorithm, External: g.External, Threads: threads, MaxTicks: g.MaxTicks})
	}
	for _, key := range slices.Sorted(maps.Keys(g.Params)) {
		values := g.Params[key]
		if len(values) == 0 || len(values)*len(solvers) > maxSolvers {
			return nil, fmt.Errorf("solver %s: parameter %s must leave the grid between 1 and %d solvers", name, key, maxSolvers)
		}
		solvers = withParam(solvers, key, values, g.Name == "" || len(values) > 1)
	}
	for _, s := range solvers {
		opts := solver.Options{Algorithm: s.Algorithm, Params: s.Params, Threads: s.Threads, MaxTicks: s.MaxTicks}
		if err := opts.Validate(); err != nil && s.External == "" {
			return nil, err
		}
	}
	return solvers, nil
}

// withParam returns a copy of each solver for each value of a parameter.
func withParam(solvers []job.Solver, key string, values []float64, inName bool) []job.Solver {
	var product []job.Solver
	for _, base := range solvers {
		for _, value := range values {
			s := base
			s.Params = map[string]float64{key: value}
			maps.Copy(s.Params, base.Params)
			if inName {
				s.Name += " " + key + "=" + strconv.FormatFloat(value, 'f', -1, 64)
			}
			product = append(product, s)
		}
	}
	return product
}
