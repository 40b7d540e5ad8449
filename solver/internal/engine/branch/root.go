package branch

import (
	"math"
	"slices"

	"github.com/pbfleet/pbfleet/solver/internal/engine/integer"
	"github.com/pbfleet/pbfleet/solver/internal/engine/simplex"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
	"github.com/pbfleet/pbfleet/solver/pb"
)

type root struct {
	// A solution costs at least bound, and more by reduced for each step of a variable from 0 or,
	// where that is negative, from its span.
	values, reduced []float64
	bound           float64
	// basis is that of its solution, or nil during a spell of cutting.
	basis *simplex.Basis
	// fixed is the length of the trail at the root, and fixedBelow the cutoff that it is for.
	fixed      int
	fixedBelow int64
	// settled counts the variables that have lost half of their values.
	settled int
	// firstBound and firstTicks are those of the relaxation without cuts.
	firstBound float64
	firstTicks int64
	// spells counts the spells of cutting, and the next is due when the meter reads due.
	spells int
	due    int64
	// rests gives, for each kind of cut, the rounds that it still sits out.
	rests []int
}

const (
	// A round of cuts stalls if it adds less than stallGain of what all rounds have, or stallGap of
	// the gap, unless it leaves fewer than stallFractional of the fractional variables.
	stallGain, stallGap, stallFractional = 0.02, 0.005, 0.8
	// A spell of cutting begins no round after cuttingTicks, and cuttingShare of the ticks so far.
	cuttingTicks, cuttingShare = 150_000_000, 0.25
	// In a subproblem it has at most briefShare of the time.
	briefShare = 0.25
	// The next spell comes when the search has grown by a factor of spellGrowth.
	spellGrowth = 4
	// tradingShare is the part of the ticks for trading fixings.
	tradingShare = 0.02
)

// solveRoot solves the relaxation and cuts it, and reports false if nothing is wanted.
func (s *search) solveRoot() bool {
	if !s.boundRoot() {
		return false
	}
	s.root.firstBound, s.root.firstTicks = s.root.bound, s.meter.Ticks()-s.began
	s.announce()
	s.round(0)
	return s.cutRounds()
}

func (s *search) cuttingDue() bool { return s.style.care > 1 && s.meter.Ticks() > s.root.due }

// cutRounds alternates between cuts and the relaxation at the root for a spell. Each spell is longer
// and more patient than the last. It reports false if nothing is wanted.
func (s *search) cutRounds() bool {
	s.root.basis = nil
	s.cutRoom += min(s.root.spells*baseTerms, (s.treeBytes()-s.style.treeBytes)/cutTermBytes)
	s.root.spells, s.root.rests = s.root.spells+1, make([]int, len(separators))
	began, fewest := s.meter.Ticks(), len(s.fractional())
	deadline := began + int64(min(briefShare*float64(s.goal.deadline-s.began), cuttingTicks+cuttingShare*float64(began-s.began)))
	patience := s.style.stalls * s.root.spells
	if s.root.spells == 1 && s.restarted {
		// The cuts that pay have come along from the last root.
		patience = 1
	}
	for round, stalls := 0, 0; round < s.style.rounds*s.root.spells && stalls < patience && s.meter.Ticks() < deadline; round++ {
		before := s.root.bound
		if !s.cutRoot(round == 0) {
			break
		}
		if !s.boundRoot() {
			return false
		}
		s.dropLoose()
		if stalls++; s.root.bound-before > max(stallGain*(s.root.bound-s.root.firstBound), stallGap*s.gap(s.root.bound)) {
			stalls = 0
		} else if count := len(s.fractional()); float64(count) < stallFractional*float64(fewest) {
			stalls, fewest = 0, count
		}
	}
	if s.shedCuts(s.root.firstBound) && !s.boundRoot() {
		return false
	}
	s.dropLoose()
	s.root.basis = s.lp.Save()
	s.announce()
	s.round(0)
	s.root.due = s.began + spellGrowth*max(s.meter.Ticks()-s.began, cuttingTicks)
	return true
}

func (s *search) announce() {
	if s.goal.solved != nil && !s.late() {
		s.goal.solved(s.root.values, s.root.bound, s.root.reduced)
		s.meter.Add(10 * len(s.root.values))
	}
}

// gap estimates how far a bound is from the optimum. Without a good solution that is taken to be a
// part of the bound.
func (s *search) gap(bound float64) float64 {
	const share = 0.05
	return float64(s.step) + min(s.wanted()-bound, share*math.Abs(bound))
}

// boundRoot solves the relaxation with nothing decided, and reports false if nothing is wanted.
func (s *search) boundRoot() bool {
	s.restore(s.root.basis)
	bound, reduced := s.relax(true)
	if s.excludes(bound) {
		return false
	}
	s.root.values, s.root.reduced, s.root.bound, s.root.fixedBelow = slices.Clone(s.lp.Values()), slices.Clone(reduced), bound, incumbent.None
	for _, change := range s.domain.Trail() {
		// The LP has counted this variable's steps from a narrower bound.
		if v := change.Lit.Var(); (s.root.reduced[v] > 0) == change.Lit.Negated() {
			s.root.reduced[v] = 0
		}
	}
	s.prove(bound)
	return s.markRoot()
}

// fixAtRoot applies the root's reduced costs to the current cutoff, and trades the result. It
// reports false if nothing wanted is left.
func (s *search) fixAtRoot() bool {
	s.domain.Undo(s.root.fixed)
	if cutoff := s.goal.cutoff(); cutoff < s.root.fixedBelow {
		if _, ok := s.fixByCost(s.root.bound, s.root.reduced, func(pb.Lit) int64 { return 0 }); !ok {
			return false
		}
		s.root.fixedBelow = cutoff
	}
	if s.goal.trade != nil && s.affords(s.trading, tradingShare) && !s.trade() {
		return false
	}
	return s.markRoot()
}

// markRoot keeps what is on the trail for good, and reports false if nothing wanted is left.
func (s *search) markRoot() bool {
	const baseTerms, nogoodBytes = 10_000, 200
	if !s.domain.SetRoot(min(baseTerms*(1+s.root.spells)+len(s.model.Lits), baseTerms+s.treeBytes()/nogoodBytes)) {
		return false
	}
	if length := len(s.domain.Trail()); length > s.root.fixed {
		s.root.fixed, s.root.settled, s.costs = length, 0, costsWithin(s.domain)
		for v, span := range s.model.Spans {
			if 2*s.domain.Width(pb.Var(v)) < span {
				s.root.settled++
			}
		}
		s.meter.Add(2 * len(s.model.Spans))
	}
	return true
}

func (s *search) trade() bool {
	defer s.charge(&s.trading, s.meter.Ticks())
	lowers, uppers := make([]int64, len(s.model.Spans)), make([]int64, len(s.model.Spans))
	for v := range lowers {
		lowers[v], uppers[v] = s.domain.Bounds(pb.Var(v))
	}
	s.goal.trade(lowers, uppers)
	for v := range pb.Var(len(lowers)) {
		if !s.domain.Assume(integer.Limit{Lit: v.Lit(), Most: uppers[v]}, s.domain.AtLeast(v.Lit(), lowers[v])) {
			return false
		}
	}
	return true
}

// restartDue reports whether so much is fixed that a smaller model is worth more than the tree.
func (s *search) restartDue() bool {
	const fewestVars, youngTree, cheapRoot = 30, 500, 10
	vars, settled := len(s.model.Spans), s.root.settled
	// Where the root is cheap beside the run so far, a little is enough.
	cheap := s.style.care > 1 && cheapRoot*s.root.firstTicks < s.earlier+s.meter.Ticks()-s.began
	return vars > fewestVars && (2*settled > vars || s.nodes < youngTree && (4*settled > vars || cheap && 10*settled > vars))
}

// fixByCost keeps each variable from going so far that it would lift a bound too high. The bound
// counts each literal from least. It returns the limits, and false if nothing wanted is left.
func (s *search) fixByCost(bound float64, reduced []float64, least func(pb.Lit) int64) (limits []integer.Limit, ok bool) {
	// The factor is far more than rounding can take from a count of steps.
	gap := (s.wanted() - bound) * (1 + 0x1p-40)
	if gap < 0 {
		return nil, false
	}
	for i, d := range reduced {
		if math.Abs(d)*float64(s.model.Spans[i]) <= gap || s.domain.Width(pb.Var(i)) == 0 {
			continue
		}
		l := pb.Var(i).Lit()
		if d < 0 {
			l = l.Not()
		}
		if most := least(l) + int64(gap/math.Abs(d)); most < s.domain.Most(l) {
			limits = append(limits, integer.Limit{Lit: l, Most: most})
		}
	}
	s.meter.Spend(2 * len(reduced))
	return limits, s.assume(limits...)
}
