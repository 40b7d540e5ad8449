package cdcl

import (
	"math"

	"github.com/pbfleet/pbfleet/solver/internal/effort"
	"github.com/pbfleet/pbfleet/solver/internal/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/rng"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// Goal is what [Optimize] is asked for.
type Goal struct {
	// Cutoff is a cost to stay below besides the incumbent's, or [incumbent.None].
	Cutoff int64
	// Guide, which may be nil, gives the values to try while there is no incumbent.
	Guide pb.Assignment
	// Deadline is the reading of the meter at which to give up.
	Deadline int64
}

// Optimize asks for a solution better than the incumbent again and again, until it
// has proved that there is none below the cutoff, which it reports.
func Optimize(problem *pb.Problem, store *incumbent.Store, goal Goal, random *rng.Source, meter *effort.Meter) (proved bool) {
	s := New(problem, random, meter)
	s.favourCosts()
	stint := int64(1_000_000 + 20*problem.NumNonzeros())
	for turn := 0; !store.Closed() && meter.Ticks() < goal.Deadline; {
		best := store.Best()
		cutoff := min(goal.Cutoff, best.Cost)
		if cutoff != incumbent.None {
			s.Below(cutoff)
		}
		guide := best.Values
		if guide == nil {
			guide = goal.Guide
		}
		// Staying near the incumbent finds better solutions, and saved values find proofs.
		switch turn % 4 {
		case 0:
			s.Guide(guide, true)
		case 1:
			s.Guide(guide, false)
		default:
			s.Guide(nil, false)
		}
		switch s.Solve(nil, min(stint, goal.Deadline-meter.Ticks())) {
		case Satisfied:
			if store.Offer(s.model, problem.Cost(s.model)) {
				meter.Win()
			}
		case Refuted:
			store.Prove(cutoff)
			return true
		case Undecided:
			turn++
			stint += stint / 16
		}
	}
	return store.Closed()
}

// favourCosts decides the dearest variables first, until conflicts say otherwise.
func (s *Solver) favourCosts() {
	for v, cost := range s.problem.Costs() {
		if cost != 0 {
			s.order.raise(pb.Var(v), (math.Log2(math.Abs(float64(cost)))+1+s.random.Float()/100)/100)
			s.meter.Spend(40)
		}
	}
}
