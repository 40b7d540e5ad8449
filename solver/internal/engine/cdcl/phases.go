package cdcl

import (
	"github.com/pbfleet/pbfleet/solver/pb"
)

// prefix is the longest assignment without a conflict since it was last reset.
type prefix struct {
	// values is by variable. It keeps those of earlier assignments where the last has none.
	values []truth
	length int
}

func (p *prefix) take(trail []pb.Lit) (ticks int) {
	if len(trail) <= p.length {
		return 0
	}
	p.length = len(trail)
	for _, l := range trail {
		p.values[l.Var()] = isTrue + truth(l&1)
	}
	return len(trail)
}

// valueOr returns a variable's value, or otherwise if it has none.
func (p *prefix) valueOr(v pb.Var, otherwise bool) bool {
	return p.values[v] == isTrue || p.values[v] == unset && otherwise
}

func (p *prefix) reset() {
	clear(p.values)
	p.length = 0
}

// phases is the state of the stable mode, which suits a problem that has a solution (Biere and
// Fleury, 2020). The search restarts rarely and decides as the target does, so it stays near the
// assignment that has come furthest. At growing intervals it rephases, so as not to stay for good.
type phases struct {
	stable bool
	// target is reset by each rephasing, and best only by one that goes back to it.
	target, best prefix
	// stableConflicts, stableRestarts and rephases count what has happened in this mode.
	stableConflicts, stableRestarts, rephases int64
	// rephasedAt is the first of those at the last rephasing, and source the place in sources of the next.
	rephasedAt int64
	source     int
}

// In multiples of the fewest conflicts between two restarts, stableRun is the unit of the runs in
// stable mode, and rephaseGrowth what each rephasing adds to the wait for the next.
const stableRun, rephaseGrowth = 4, 50

// source is where a rephasing takes the saved values from.
type source uint8

const (
	fromSaved source = iota
	fromBest
	fromCheapest
	fromAllTrue
	fromRandom
	// fromLocalSearch is the assignment with the fewest broken rows that another search has met.
	fromLocalSearch
)

// sources come in turn. Some problems need to be shaken up, and others to be left in peace.
var sources = []source{
	fromLocalSearch, fromBest, fromCheapest, fromBest, fromAllTrue, fromBest, fromRandom, fromBest,
	fromLocalSearch, fromBest, fromSaved, fromBest, fromSaved, fromBest, fromSaved, fromBest,
}

// Stabilise turns the stable mode on and drops the guide, until [Solver.Optimize] chooses for itself.
func (s *Solver) Stabilise() { s.stable, s.guide, s.cheapFirst = true, nil, false }

// noteConflict is called in stable mode, with something decided.
func (s *Solver) noteConflict() {
	consistent := s.trail[:s.levels[len(s.levels)-1]]
	s.meter.Add(s.target.take(consistent) + s.best.take(consistent))
	s.stableConflicts++
}

func (s *Solver) rephaseDue() bool {
	return s.stableConflicts-s.rephasedAt >= rephaseGrowth*s.limits.Restart*(s.rephases+1)
}

func (s *Solver) rephase() {
	s.backtrack(0)
	from, costs := sources[s.source%len(sources)], s.problem.Costs()
	if from == fromLocalSearch && s.store != nil {
		copy(s.saved, s.store.TakeNearest())
	}
	for v, cost := range costs {
		switch from {
		case fromBest:
			s.saved[v] = s.best.valueOr(pb.Var(v), s.saved[v])
		case fromCheapest:
			s.saved[v] = cost < 0
		case fromAllTrue:
			s.saved[v] = true
		case fromRandom:
			s.saved[v] = s.random.Bool()
		case fromSaved, fromLocalSearch:
		}
	}
	if s.target.reset(); from == fromBest {
		s.best.reset()
	}
	s.source, s.rephases, s.rephasedAt = s.source+1, s.rephases+1, s.stableConflicts
	s.meter.Count("rephases", 1)
	s.meter.Add(3 * len(costs))
}

// luby returns a term of 1, 1, 2, 1, 1, 2, 4 and so on, counted from 0.
func luby(n int64) int64 {
	size := int64(1)
	for size <= n {
		size = 2*size + 1
	}
	for ; n != size-1; n %= size {
		size /= 2
	}
	return (size + 1) / 2
}
