package branch

import (
	"cmp"
	"math"
	"slices"

	"github.com/pbfleet/pbfleet/solver/internal/simplex"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// round sets the variables to their nearest value in the LP, the surest first, with
// propagation, and offers the result.
func (s *search) round() {
	base, began, point := len(s.state.Trail()), s.meter.Ticks(), s.point()
	defer func() { s.rounding += s.meter.Ticks() - began }()
	fractional := s.fractional()
	slices.SortFunc(fractional, func(a, b pb.Var) int { return cmp.Compare(math.Abs(point[b]-0.5), math.Abs(point[a]-0.5)) })
	s.meter.Spend(60*len(fractional) + 4*len(point))
	set := func(v pb.Var) bool {
		if point[v] > 0.5 {
			return s.assumeEither(v.Lit())
		}
		return s.assumeEither(v.Not())
	}
	ok := true
	for v := pb.Var(0); ok && int(v) < len(point); v++ {
		ok = point.Fractional(v) || set(v)
	}
	for i := 0; ok && i < len(fractional); i++ {
		ok = set(fractional[i])
	}
	if ok {
		values := make(pb.Assignment, len(point))
		for v := range values {
			values[v] = s.state.Holds(pb.Var(v).Lit())
		}
		if cost := s.index.Problem.Cost(values); cost < s.goal.Cutoff() {
			s.goal.Found(values, cost)
		}
	}
	s.state.Undo(base)
}

// assumeEither makes l true, or else false. After false, the caller must undo.
func (s *search) assumeEither(l pb.Lit) bool {
	base := len(s.state.Trail())
	if !s.state.Free(l.Var()) || s.state.Assume(l) {
		return true
	}
	s.state.Undo(base)
	return s.state.Assume(l.Not())
}

// dive rounds up one fractional variable after another, solving the LP in between.
// Rounding up decides much in the rows that models are usually made of.
func (s *search) dive() {
	base, began := len(s.state.Trail()), s.meter.Ticks()
	noise := 0.4 * s.random.Float()
	for backtracks := 0; backtracks < 10; {
		fractional := s.fractional()
		if len(fractional) == 0 {
			s.round()
			break
		}
		best, highest := fractional[0], 0.0
		for _, v := range fractional {
			if value := s.point()[v] + noise*s.random.Float(); value > highest {
				best, highest = v, value
			}
		}
		before := len(s.state.Trail())
		if s.descend(best.Lit()) {
			continue
		}
		s.state.Undo(before)
		if backtracks++; !s.descend(best.Not()) {
			break
		}
	}
	s.state.Undo(base)
	s.diving += s.meter.Ticks() - began
}

func (s *search) descend(l pb.Lit) bool {
	return s.state.Assume(l) && s.solve(s.slackCutoff(), false) == simplex.Optimal
}
