package solver

import (
	"math"

	"github.com/pbfleet/pbfleet/solver/internal/engine/branch"
	"github.com/pbfleet/pbfleet/solver/internal/engine/cdcl"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/effort"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/rng"
	"github.com/pbfleet/pbfleet/solver/internal/search/cores"
	"github.com/pbfleet/pbfleet/solver/internal/search/gradient"
	"github.com/pbfleet/pbfleet/solver/internal/structure/symmetry"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// The rows of [components] for the searches that learn from conflicts or solve a relaxation.
var (
	learningRow  = component{"learning", "decimation that learns", 3.5, (*run).learning, learningMemory, repeats | constructive | complete}
	branchingRow = component{"branching", "branch and bound on the linear relaxation", 2, (*run).branching, branchingMemory, repeats | constructive | relaxes | complete}
	gradientRow  = component{"gradient", "decimation guided by an approximate relaxation", 1, (*run).gradient, gradientMemory, early | bounds}
	coresRow     = component{"cores", "core-guided search", 1, (*run).cores, coresMemory, repeats | complete}
	cuttingRow   = component{"cutting", "search that learns cutting planes", 2, (*run).cutting, cuttingMemory, repeats | constructive | complete}
	symmetryRow  = component{"symmetry", "search that skips symmetric solutions", 1, (*run).symmetry, symmetryMemory, rare | complete}
)

var (
	learningMemory  = footprint{size{vars: 190, rows: 60, terms: 5, linear: 12}, 20 * mebibyte}
	coresMemory     = footprint{size{vars: 260, rows: 60, terms: 5, linear: 12}, 30 * mebibyte}
	cuttingMemory   = footprint{size{vars: 340, rows: 60, terms: 5, linear: 12}, 40 * mebibyte}
	symmetryMemory  = footprint{size{vars: 340, rows: 60, terms: 5, linear: 12}, 50 * mebibyte}
	branchingMemory = footprint{size{vars: 330, rows: 70, terms: 40}, 16*mebibyte + branch.TreeBytes}
	gradientMemory  = footprint{size: size{vars: 140, rows: 116}}
)

func (r *run) learning(random *rng.Source, meter *effort.Meter) {
	if r.learner(cdcl.Clauses, random, meter).Optimize(r.guidedGoal(meter)) {
		r.store.Close()
	}
}

func (r *run) cutting(random *rng.Source, meter *effort.Meter) {
	// Copies differ in how they split their time between better solutions and a better bound.
	descending := []float64{1, 8, 0.1}[r.variant%3]
	cores.Alternate(r.learner(cdcl.Planes, random, meter), r.store, r.guidedGoal(meter), descending, meter)
}

// symmetry shares nothing that it learns: its clauses cut off solutions that other searches may be after.
func (r *run) symmetry(random *rng.Source, meter *effort.Meter) {
	breaking := symmetry.Break(r.index, meter)
	if breaking.Generators == 0 {
		return
	}
	meter.Count("symmetries", breaking.Generators)
	solver := cdcl.New(r.index.Problem, random, meter).Allow(r.spare)
	for range breaking.Helpers {
		solver.NewVar()
	}
	for _, clause := range breaking.Clauses {
		solver.AddClause(clause...)
	}
	cores.Alternate(solver, r.store, r.guidedGoal(meter), 1, meter)
}

// learner returns a solver that shares what it fixes and its short clauses with the other searches.
func (r *run) learner(learning cdcl.Learning, random *rng.Source, meter *effort.Meter) *cdcl.Solver {
	return cdcl.Load(r.index.Problem, learning, random, meter).Join(r.store).Allow(r.spare).Vary(r.variant)
}

// guidedGoal starts from the best solution, or else from the relaxation or the caller's values.
func (r *run) guidedGoal(meter *effort.Meter) incumbent.Goal {
	goal := r.store.Goal(meter)
	goal.Guide = func() pb.Assignment {
		if best := r.store.Best().Values; best != nil {
			return best
		} else if relaxation := r.relaxation.Load(); relaxation != nil {
			return relaxation.Rounded()
		}
		return r.start
	}
	return goal
}

func (r *run) branching(random *rng.Source, meter *effort.Meter) {
	solved := func(relaxation *branch.Relaxation) {
		r.relaxation.Store(relaxation)
		r.rootSolved.Store(true)
		// Where others have found nothing, a relaxation that can be solved is the best lead.
		if r.store.Cost() == incumbent.None {
			meter.Win()
		}
	}
	branch.Run(r.index, r.store, r.variant, solved, random, meter)
}

// needs are the factors on the weights of the searches that find most of the first solutions that are hard to find.
var needs = map[string]float64{learningRow.name: 1.5, cuttingRow.name: 3.5}

// need is the factor on a search's weight, until there is a solution.
func (r *run) need(factor float64) float64 {
	if r.store.Cost() == incumbent.None {
		return factor
	}
	return 1
}

// tightness is the factor on the weight of branching. It is 1 where the relaxation's bound is
// below the best cost by fairGap of that cost, and higher the nearer it is. Other searches
// build on the root too, so it is high until that is solved, or has taken rootTicks in vain.
func (r *run) tightness(spent int64) float64 {
	const fairGap, least, most, unsolved, rootTicks = 0.25, 0.7, 20, 5, 600_000_000
	cost := r.store.Cost()
	if solved := r.rootSolved.Load(); !solved && spent < rootTicks {
		return unsolved
	} else if !solved || cost == incumbent.None {
		return 1
	}
	size := min(math.Abs(float64(cost)), float64(cost-r.floor))
	return min(max(fairGap*size/max(float64(cost)-r.relaxation.Load().Bound, 1), least), most)
}

func (r *run) gradient(random *rng.Source, meter *effort.Meter) {
	var last *branch.Relaxation
	// An exact solution from branch and bound is left in place.
	solved := func(relaxation *branch.Relaxation) {
		r.relaxation.CompareAndSwap(last, relaxation)
		last = relaxation
	}
	gradient.Run(r.index, r.store, solved, random, meter)
}

func (r *run) cores(random *rng.Source, meter *effort.Meter) {
	cores.Run(r.learner(cdcl.Clauses, random, meter), r.store, meter)
}
