package solver

import (
	"sync/atomic"

	"github.com/pbfleet/pbfleet/solver/internal/anneal"
	"github.com/pbfleet/pbfleet/solver/internal/branch"
	"github.com/pbfleet/pbfleet/solver/internal/cdcl"
	"github.com/pbfleet/pbfleet/solver/internal/cores"
	"github.com/pbfleet/pbfleet/solver/internal/effort"
	"github.com/pbfleet/pbfleet/solver/internal/knob"
	"github.com/pbfleet/pbfleet/solver/internal/lattice"
	"github.com/pbfleet/pbfleet/solver/internal/lns"
	"github.com/pbfleet/pbfleet/solver/internal/local"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio"
	"github.com/pbfleet/pbfleet/solver/internal/rng"
)

// component is one search of the default algorithm. A parameter of its name sets its weight.
type component struct {
	name, help string
	weight     float64
	search     func(*run, *rng.Source, *effort.Meter)
}

var components = []component{
	{"normalised", "normalised local search", 3, func(r *run, random *rng.Source, meter *effort.Meter) {
		config := local.Config{Rule: local.Normalised, Decimate: knob.Get("DECI", 1) > 0, Sample: 15, Noise: 0.01, RandomRow: 1, Walk: 0.1, Patience: 1e7, Follow: knob.Get("FOLLOW", 0) > 0}
		if r.index.Problem.NumVars() > 2000 {
			config.Sample = 50
		}
		r.localSearch(config, random, meter)
	}},
	{"learning", "decimation that learns", 1.5, func(r *run, random *rng.Source, meter *effort.Meter) {
		if cdcl.Optimize(r.index.Problem, r.store.Goal(meter), random, meter) {
			r.store.Close()
		}
	}},
	{"branching", "branch and bound on the linear relaxation", 2, func(r *run, random *rng.Source, meter *effort.Meter) {
		if branch.Optimize(r.index, r.store.Goal(meter), r.publish, random, meter) {
			r.store.Close()
		}
	}},
	{"neighbourhood", "re-decimation", 3, func(r *run, random *rng.Source, meter *effort.Meter) {
		lns.Run(r.index, r.store, &r.relaxation, random, meter)
	}},
	{"budget", "local search below the best cost", 1, func(r *run, random *rng.Source, meter *effort.Meter) {
		r.localSearch(local.Config{Rule: local.Budget, Decimate: true, Follow: true}, random, meter)
	}},
	{"cores", "core-guided search", 1, func(r *run, random *rng.Source, meter *effort.Meter) {
		cores.Run(r.index.Problem, r.store, random, meter)
	}},
	{"annealing", "annealing over groups and derived variables", 1, func(r *run, random *rng.Source, meter *effort.Meter) {
		anneal.Run(r.index, r.store, random, meter)
	}},
	{"paper", "the search of DeciLS-PBO", 0.7, func(r *run, random *rng.Source, meter *effort.Meter) {
		r.localSearch(paperConfig(algorithm{parameters: careParameters}.resolve(nil), true), random, meter)
	}},
	{"lattice", "basis reduction for a few dense equalities", 20, func(r *run, random *rng.Source, meter *effort.Meter) {
		lattice.Run(r.index, r.store, random, meter)
	}},
}

func autoParameters() []Parameter {
	parameters := []Parameter{
		{Name: "presolve", Default: 1, Max: 1, Integer: true, Help: "1 simplifies the problem first; 0 does not"},
		{Name: "rest", Default: 1, Max: 1000, Help: "factor on the weights that are not set; 0 runs only the components that are named"},
	}
	for _, c := range components {
		parameters = append(parameters, Parameter{Name: c.name, Default: c.weight, Max: 1000, Help: "weight of " + c.help})
	}
	return parameters
}

// shared is what the components pass to each other besides solutions.
type shared struct {
	relaxation atomic.Pointer[branch.Relaxation]
}

func (r *run) publish(relaxation *branch.Relaxation) { r.relaxation.Store(relaxation) }

func autoArms(r *run) []portfolio.Arm {
	var arms []portfolio.Arm
	for _, c := range components {
		weight, named := r.opts.Params[c.name]
		if !named {
			weight = c.weight * r.params["rest"]
		}
		if weight > 0 {
			random := r.random.Split()
			arms = append(arms, portfolio.Arm{Name: c.name, Weight: weight, Search: func(meter *effort.Meter) { c.search(r, random, meter) }})
		}
	}
	return arms
}
