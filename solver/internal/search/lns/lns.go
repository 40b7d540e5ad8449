// Package lns is large-neighbourhood search: it keeps most of a
// solution and solves the rest exactly, under a small budget.
//
// A method is a kind of neighbourhood with one of two solvers. Each method has its own
// size, which grows while its neighbourhoods are exhausted and shrinks while they are
// not, and a share of the effort that follows what it has gained lately.
package lns

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/pbfleet/pbfleet/solver/internal/engine/branch"
	"github.com/pbfleet/pbfleet/solver/internal/engine/cdcl"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/effort"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/rng"
	"github.com/pbfleet/pbfleet/solver/internal/presolve"
	"github.com/pbfleet/pbfleet/solver/internal/structure/column"
	"github.com/pbfleet/pbfleet/solver/pb"
)

const (
	// maxTerms bounds the memory of a neighbourhood.
	maxTerms = 600_000
	// maxRead bounds the columns of its variables, many of whose rows hold anyway.
	maxRead = 4 * maxTerms
	// A stalled search drifts with driftChance, by at most driftCost of a variable's cost.
	driftChance, driftCost = 0.5, 0.3
	// A neighbourhood may take baseBudget ticks, and as much again for every stallScale failures.
	baseBudget, stallScale = 3e6, 50
	// overhead is the ticks of allocating even the smallest.
	overhead = 10_000
)

type search struct {
	index      *column.Index
	store      *incumbent.Store
	relaxation *atomic.Pointer[branch.Relaxation]
	random     *rng.Source
	meter      *effort.Meter

	// values is the solution that is being changed. It may be a little worse than adopted,
	// the cost of the store's when that was last looked at.
	values        pb.Assignment
	cost, adopted int64
	slacks        []int64
	// costing lists the variables at their dearer value.
	costing []pb.Var
	// stalled counts the neighbourhoods since the last improvement.
	stalled int

	// kicks is the number of changes that are still to be forced, whatever they cost, and
	// record is where an excursion was at the cost adopted.
	kicks  int
	record pb.Assignment
	// budgetFactor is the factor on the budget.
	budgetFactor float64
	meanCost     float64

	methods []*method
	choices *choices
	*scratch
}

func newSearch(index *column.Index, store *incumbent.Store, relaxation *atomic.Pointer[branch.Relaxation], random *rng.Source, meter *effort.Meter) *search {
	return &search{
		index: index, store: store, relaxation: relaxation, random: random, meter: meter,
		cost: incumbent.None, adopted: incumbent.None, slacks: make([]int64, index.Problem.NumRows()), budgetFactor: 1, meanCost: index.MeanCost(),
		methods: newMethods(), choices: findChoices(index, meter), scratch: newScratch(index.Problem),
	}
}

// Run searches until the store is closed. The store must hold a solution. The search
// uses a relaxation once there is one. Variants differ in their budgets, and in how much
// of the effort goes to excursions.
func Run(index *column.Index, store *incumbent.Store, relaxation *atomic.Pointer[branch.Relaxation], variant int, random *rng.Source, meter *effort.Meter) {
	s := newSearch(index, store, relaxation, random, meter)
	s.budgetFactor = []float64{1, 0.4, 4}[variant%3]
	away, awayShare := s.newExcursion(), []float64{0.6, 2}[variant%2]
	for stalledFor := int64(0); !store.Closed(); {
		if best := store.Best(); best.Cost < s.adopted {
			// Another search may have found it far from here.
			meter.Spend(store.Suggest(s.values, s.cost))
			s.adopt(best)
		}
		if len(s.costing) == 0 {
			return
		}
		if float64(away.ticks) < awayShare*float64(stalledFor) {
			away.step()
			continue
		}
		began := meter.Ticks()
		if s.try(s.nextMethod()); s.stalled > homePatience {
			stalledFor += meter.Ticks() - began
		}
	}
}

func (s *search) adopt(best *incumbent.Solution) {
	s.cost, s.adopted = best.Cost, best.Cost
	s.stalled /= 2
	if s.values == nil {
		s.values = slices.Clone(best.Values)
		s.measureSlacks()
	}
	for v, value := range best.Values {
		if s.values[v] != value {
			s.flip(pb.Var(v))
		}
	}
	s.listCosting()
}

func (s *search) measureSlacks() {
	for r := range s.slacks {
		row := s.index.Row(r)
		slack := -row.Bound
		for i, l := range row.Lits {
			if s.values.Holds(l) {
				slack += row.Coef(i)
			}
		}
		s.slacks[r] = slack
		s.meter.Spend(4 + 2*len(row.Lits))
	}
}

func (s *search) listCosting() {
	s.costing = s.costing[:0]
	for v, cost := range s.index.Problem.Costs() {
		if cost != 0 && s.values[v] == (cost > 0) {
			s.costing = append(s.costing, pb.Var(v))
		}
	}
	s.meter.Spend(len(s.values))
}

// current returns the literal of v that is true.
func (s *search) current(v pb.Var) pb.Lit {
	if s.values[v] {
		return v.Lit()
	}
	return v.Not()
}

func (s *search) flip(v pb.Var) {
	lost := s.current(v)
	for r, coef := range s.index.Occurrences(lost) {
		s.slacks[r] -= coef
	}
	for r, coef := range s.index.Occurrences(lost.Not()) {
		s.slacks[r] += coef
	}
	s.values[v] = !s.values[v]
	s.meter.Spend(10 + 2*(s.index.Degree(lost)+s.index.Degree(lost.Not())))
}

// try solves one neighbourhood, and moves to its best solution.
func (s *search) try(m *method) {
	began := s.meter.Ticks()
	s.meter.Add(overhead)
	s.settle()
	seed, cutoff := s.costing[s.random.Intn(len(s.costing))], s.cost
	// Once stalled, the search also drifts: the seed must change, at about the same cost.
	drift := s.stalled > 8 && m.kind.seeded && s.random.Chance(driftChance)
	kick := s.kicks > 0 && m.kind.seeded
	if kick {
		drift, cutoff = true, s.cost+s.leeway()
		s.kicks--
	} else if drift {
		cutoff = max(s.cost, s.adopted+s.tolerance()) + 1
	}
	part := m.kind.carve(s, request{seed: seed, size: int(m.size), drift: drift})
	exhausted, budget := !part.tooLarge, s.budget(s.meter.Ticks()-began)
	solving, before := s.meter.Ticks(), s.adopted
	if part.Index != nil {
		var found pb.Assignment
		guide := part.Project(part.gather(s.values))
		goal := part.Pass(incumbent.Goal{
			Cutoff: func() int64 { return cutoff - part.fixedCost },
			Found: func(values pb.Assignment, cost int64) {
				found, cutoff = slices.Clone(values), cost+part.fixedCost
			},
			Deadline: solving + budget,
		})
		goal.Guide = func() pb.Assignment { return guide }
		// Not every step of a solver looks at the deadline.
		exhausted = false
		s.meter.Within(solving+2*budget, func() { exhausted = s.solve(m, part.Reduction, goal) })
		if found != nil {
			s.move(part, found, cutoff)
		}
	}
	gain := before - s.adopted
	if kick {
		s.adopted, s.record = s.cost, append(s.record[:0], s.values...)
	}
	s.meter.Count("neighbourhoods", 1)
	if gain > 0 && s.record == nil {
		s.meter.Count(m.name(), 1)
	}
	s.judge(m, outcome{
		gain: gain, ticks: s.meter.Ticks() - began, drift: drift,
		exhausted: exhausted, used: float64(s.meter.Ticks()-solving) / float64(budget),
	})
}

func (s *search) solve(m *method, part presolve.Reduction, goal incumbent.Goal) (exhausted bool) {
	switch {
	case part.Index.Problem.Floor() >= goal.Cutoff():
		return true
	case part.Index.Problem.NumNonzeros() > maxTerms:
		return false
	case m.linear:
		return branch.Optimize(part.Index, goal, nil, s.random, s.meter)
	}
	return cdcl.Optimize(part.Index.Problem, goal, s.random, s.meter)
}

// tolerance is how much worse than the best a solution may be: usually a fraction of a cost.
func (s *search) tolerance() int64 {
	cost := s.index.Problem.Costs()[s.costing[s.random.Intn(len(s.costing))]]
	allowed := math.Abs(float64(cost)) * driftCost * s.random.Float()
	return int64(min(allowed, float64(pb.MaxSum-max(0, s.adopted))))
}

// leeway is how much a forced change may cost.
func (s *search) leeway() int64 {
	const costs = 8
	return 1 + int64(min(costs*s.meanCost, float64(pb.MaxSum-max(0, s.cost))/2))
}

// budget is the ticks for solving a neighbourhood that took setup to carve out.
func (s *search) budget(setup int64) int64 {
	return 2*setup + int64(s.budgetFactor*baseBudget*(1+float64(s.stalled)/stallScale))
}

func (s *search) move(from part, found pb.Assignment, cost int64) {
	for i, value := range found {
		if v := from.original(i); s.values[v] != value {
			s.flip(v)
		}
	}
	s.cost = cost
	s.listCosting()
	if cost < s.adopted {
		if s.record != nil {
			copy(s.record, s.values)
		}
		if s.adopted = cost; s.store.Offer(s.values, cost) {
			s.meter.Win()
		}
	}
}
