package cdcl

import "github.com/pbfleet/pbfleet/solver/pb"

// target is the longest assignment without a conflict that the search has met lately. Deciding
// as it does leads back there after a restart, which suits a problem that has a solution
// (Biere and Fleury, 2020).
type target struct {
	aiming bool
	// aimed has the literals that were last true in such an assignment, and longest its length.
	aimed   []bool
	longest int
}

// aim makes the search decide by a target, or forget it.
func (s *Solver) aim(aiming bool) {
	if s.aiming = aiming; !aiming {
		s.longest, s.aimed = 0, s.aimed[:0]
	}
}

// noteTarget is called at a conflict, with something decided.
func (s *Solver) noteTarget() {
	length := int(s.levels[len(s.levels)-1])
	if !s.aiming || length <= s.longest {
		return
	}
	s.longest, s.aimed = length, append(s.aimed, make([]bool, len(s.truth)-len(s.aimed))...)
	for _, l := range s.trail[:length] {
		s.aimed[l], s.aimed[l.Not()] = true, false
	}
	s.meter.Add(length)
}

// usual returns the value that a variable has in the target, or else had last.
func (s *Solver) usual(v pb.Var) bool {
	if l := v.Lit(); int(l) < len(s.aimed) && s.aimed[l] != s.aimed[l.Not()] {
		return s.aimed[l]
	}
	return s.saved[v]
}
