package cdcl

import (
	"math"

	"github.com/pbfleet/pbfleet/solver/internal/portfolio/effort"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/rng"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// Optimize asks for a solution below the cutoff again and again, until it has proved
// that there is none.
func Optimize(problem *pb.Problem, goal incumbent.Goal, random *rng.Source, meter *effort.Meter) (proved bool) {
	return New(problem, random, meter).Optimize(goal)
}

// descent is the state of [Solver.Optimize] between calls.
type descent struct {
	// stint is the ticks of a turn, and turn counts those that have found nothing.
	stint int64
	turn  int
	// leap counts the solutions that have come easily, one after the other.
	leap int
}

// A first stint is baseStint and stintPerTerm for each nonzero. One that finds nothing
// grows by one part in stintGrowth.
const baseStint, stintPerTerm, stintGrowth = 1_000_000, 20, 16

// Optimize is [Optimize] on this solver. A later call goes on where the last has ended.
func (s *Solver) Optimize(goal incumbent.Goal) (proved bool) {
	if s.stint == 0 {
		s.favourCosts()
		s.stint = int64(baseStint + stintPerTerm*s.problem.NumNonzeros())
	}
	for s.meter.Ticks() < goal.Deadline {
		if cutoff := goal.Cutoff(); cutoff != incumbent.None {
			s.Below(cutoff)
		}
		// Staying near the incumbent finds better solutions, and saved values find proofs.
		switch s.turn % 4 {
		case 0:
			s.Guide(goal.Guide(), true)
		case 1:
			s.Guide(goal.Guide(), false)
		default:
			s.Guide(nil, false)
		}
		demand := s.demand(s.leap)
		switch outcome := s.Solve(demand, min(s.stint, goal.Deadline-s.meter.Ticks())); {
		case outcome == Satisfied:
			goal.Found(s.model, s.problem.Cost(s.model))
			s.leap = min(s.leap+1, len(s.leaps)+1)
		case outcome == Refuted && len(s.core) == 0:
			return true
		case demand != nil:
			s.leap = max(0, s.leap-2)
			s.turn++
		default:
			s.leap = 0
			s.turn++
			s.stint += s.stint / stintGrowth
		}
	}
	return false
}

// demand returns the assumption that the next solution gains more than the least: four times
// as much for each step of leap.
func (s *Solver) demand(leap int) []pb.Lit {
	if leap < 2 || leap-2 >= len(s.leaps) {
		return nil
	}
	return s.leaps[leap-2:][:1]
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
