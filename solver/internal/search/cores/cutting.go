package cores

import (
	"github.com/pbfleet/pbfleet/solver/internal/engine/cdcl"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/effort"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// A first phase is basePhase ticks and phasePerTerm for each nonzero, and each later one is
// longer by one part in phaseGrowth.
const basePhase, phasePerTerm, phaseGrowth = 20_000_000, 100, 4

// Alternate takes turns at raising the lower bound and at asking for a better solution, on
// one solver, so that each has what the other has learnt. A turn at the second is descending
// times as long. It ends when the store is closed.
func Alternate(solver *cdcl.Solver, store *incumbent.Store, goal incumbent.Goal, descending float64, meter *effort.Meter) {
	s := newSearch(solver, store, meter)
	var bounding cdcl.Row
	for phase := int64(basePhase + phasePerTerm*s.problem.NumNonzeros()); !store.Closed(); phase += phase / phaseGrowth {
		// A first solution comes far sooner in stable mode.
		if store.Cost() == incumbent.None {
			solver.Stabilise()
		}
		s.raise(meter.Ticks() + phase)
		solver.Retire(bounding)
		bounding = s.boundSofts()
		if goal.Deadline = meter.Ticks() + int64(descending*float64(phase)); !store.Closed() && solver.Optimize(goal) {
			store.Close()
		}
		solver.Guide(goal.Guide(), false)
	}
}

// boundSofts requires the false softs to weigh less than the gap between the bounds. That is
// the bound on the cost with all the cores added to it, and so propagates much sooner.
func (s *search) boundSofts() cdcl.Row {
	cutoff := s.store.Cost()
	if cutoff == incumbent.None || s.lower == s.problem.Floor() || s.lower >= cutoff {
		return 0
	}
	var terms []pb.Term
	bound := s.lower - (cutoff - 1)
	for _, soft := range s.softs {
		if soft.weight > 0 {
			terms, bound = append(terms, pb.Term{Coef: soft.weight, Lit: soft.lit}), bound+soft.weight
		}
	}
	return s.solver.AddRow(terms, bound)
}
