package solver

import (
	"github.com/pbfleet/pbfleet/solver/internal/engine/cdcl"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/effort"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/rng"
	"github.com/pbfleet/pbfleet/solver/internal/search/anneal"
	"github.com/pbfleet/pbfleet/solver/internal/search/jump"
	"github.com/pbfleet/pbfleet/solver/internal/search/lattice"
	"github.com/pbfleet/pbfleet/solver/internal/search/lns"
	"github.com/pbfleet/pbfleet/solver/internal/search/local"
	"github.com/pbfleet/pbfleet/solver/internal/search/lucky"
	"github.com/pbfleet/pbfleet/solver/internal/search/packing"
	"github.com/pbfleet/pbfleet/solver/internal/search/pricing"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// component is one search of the default algorithm. A parameter of its name sets its weight.
type component struct {
	name, help string
	weight     float64
	search     func(*run, *rng.Source, *effort.Meter)
	memory     footprint
	traits     trait
}

// trait is a set of facts about a search that the portfolio needs.
type trait uint16

const (
	// repeats says that another copy is worth a thread.
	repeats trait = 1 << iota
	// independent says that it searches without the shared solution.
	independent
	// constructive says that it goes on looking until there is a first solution.
	constructive
	// returns says that it is worth another try, later in the run, after it has given up.
	returns
	// cooperates says that its copies build on each other, so that it is worth more of them.
	cooperates
	// follows says that it begins at the first solution.
	follows
	// relaxes says that it pays as far as the linear relaxation is tight.
	relaxes
	// complete says that it can prove the optimum.
	complete
	// walks says that it is a local search whose first descent on a large problem is long.
	walks
	// rare says that it ends at once on most problems.
	rare
	// early says that it takes part in the opening on a large problem. There, one builds a good
	// solution in some passes, and one bounds the cost.
	early
	builds
	bounds
	// brief says that it ends after a few passes over the problem.
	brief
)

func (c component) is(t trait) bool { return c.traits&t != 0 }

// components are in the order in which they are given memory. The rows of those that can
// prove something are in proving.go.
var components = []component{
	{"normalised", "normalised local search", 3, (*run).normalised, localMemory, repeats | independent | constructive | early | walks},
	{"lucky", "the search for a greedy or obvious first solution", 1, (*run).lucky, luckyMemory, early | brief},
	{"lattice", "basis reduction for a few dense equalities", 20, (*run).lattice, footprint{}, repeats | returns | rare},
	{"neighbourhood", "large-neighbourhood search (LNS)", 3, (*run).neighbourhood, neighbourhoodMemory, repeats | cooperates | follows | early},
	learningRow,
	branchingRow,
	gradientRow,
	{"pricing", "Lagrangian pricing, row by row", 1.5, (*run).pricing, pricingMemory, repeats | independent | returns | early | builds},
	{"budget", "local search below the best cost", 1, (*run).budget, localMemory, repeats | follows | walks},
	{"annealing", "annealing over groups and derived variables", 2.5, (*run).annealing, annealingMemory, repeats | independent},
	cuttingRow,
	coresRow,
	{"jump", "chains of moves on whole integers", 1.5, (*run).jump, jumpMemory, repeats | independent | constructive},
	{"paper", "the search of DeciLS-PBO", 0.7, (*run).paper, localMemory, independent | constructive},
	{"packing", "greedy packing in an order that adapts", 2.5, (*run).packing, packingMemory, returns | rare},
	symmetryRow,
}

// merged lists the parameters of searches that have become part of another.
var merged = []struct{ name, into string }{{"restarts", "learning"}, {"repair", "neighbourhood"}}

func (r *run) normalised(random *rng.Source, meter *effort.Meter) {
	config := local.Config{
		Rule: local.Normalised, Decimate: true, Sample: 15, Noise: 0.01, RandomRow: 1, Walk: 0.1, Patience: 1e7, Suggest: true,
	}
	if r.index.Problem.NumVars() > 2000 {
		config.Sample = 50
	}
	// A greedy solution may lie in a far worse basin than decimation finds.
	if r.constructed {
		config.Trial = trialTicks * int64(r.index.Problem.NumNonzeros())
	}
	// Each bit of the variant changes one setting.
	if r.variant&1 != 0 {
		config.Follow = true
	}
	if r.variant&2 != 0 {
		config.Patience, config.Walk = config.Patience/10, config.Walk/5
	}
	if r.variant&4 != 0 {
		config.Sample *= 4
	}
	if r.variant&8 != 0 {
		config.RandomRow = 0.5
	}
	if r.variant&16 != 0 {
		config.Decimate = false
	}
	r.localSearch(config, random, meter)
}

func (r *run) paper(random *rng.Source, meter *effort.Meter) {
	config := paperConfig(algorithm{parameters: careParameters}.resolve(nil), true)
	if config.Flips = &r.flips; !r.constructed {
		config.Start = r.start
	}
	local.Run(r.index, r.store, config, random, meter)
}

func (r *run) budget(random *rng.Source, meter *effort.Meter) {
	local.Run(r.index, r.store, local.Config{Rule: local.Budget, Start: r.firstSolution(random, meter), Follow: true, Flips: &r.flips}, random, meter)
}

func (r *run) neighbourhood(random *rng.Source, meter *effort.Meter) {
	r.firstSolution(random, meter)
	lns.Run(r.index, r.store, &r.relaxation, r.variant, random, meter)
}

// firstSolution waits until there is a solution to improve on. Where the components
// that would find one have been left out, it finds one itself.
func (r *run) firstSolution(random *rng.Source, meter *effort.Meter) pb.Assignment {
	if !r.constructive {
		solver := cdcl.New(r.index.Problem, random, meter)
		for r.store.Cost() == incumbent.None && !r.store.Closed() {
			switch solver.Solve(nil, portfolio.Share) {
			case cdcl.Satisfied:
				r.store.Offer(solver.Model(), r.index.Problem.Cost(solver.Model()))
			case cdcl.Refuted:
				r.store.Prove(incumbent.None)
			case cdcl.Undecided:
			}
		}
	}
	meter.Await(func() bool { return r.store.Cost() != incumbent.None })
	return r.store.Best().Values
}

func (r *run) pricing(random *rng.Source, meter *effort.Meter) {
	pricing.Run(r.index, r.store, func() { r.building.Store(false) }, random, meter)
}

func (r *run) jump(random *rng.Source, meter *effort.Meter) {
	jump.Run(r.index, r.store, r.variant, random, meter)
}

func (r *run) packing(random *rng.Source, meter *effort.Meter) {
	packing.Run(r.index, r.store, random, meter)
}

func (r *run) lucky(_ *rng.Source, meter *effort.Meter) {
	// Presolve may have ruled out the solution that was built before it.
	if !r.constructed || r.store.Cost() == incumbent.None {
		lucky.Run(r.index, r.store, meter)
	}
}

func (r *run) annealing(random *rng.Source, meter *effort.Meter) {
	anneal.Run(r.index, r.store, random, meter)
}

func (r *run) lattice(random *rng.Source, meter *effort.Meter) {
	lattice.Run(r.index, r.store, random, meter)
}
