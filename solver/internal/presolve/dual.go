package presolve

import (
	"slices"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// fixUnopposed makes a literal false when no row that still lacks something holds
// it, and being false costs nothing. That can make no row worse, so it cannot fail.
// It returns the number of terms that are left.
func (r *round) fixUnopposed() (terms int) {
	lacking := make([]int64, len(r.dropped))
	for i := range lacking {
		lacking[i] = r.index.Heads[i].Bound
	}
	wanted := make([]int32, 2*len(r.parent))
	release := func(l pb.Lit) {
		if wanted[l] == 0 && r.index.Cost(l) >= 0 && r.state.Free(l.Var()) {
			r.state.Assume(l.Not())
		}
	}
	for l := range pb.Lit(len(wanted)) {
		wanted[l] = int32(r.index.Degree(l))
		release(l)
	}
	r.meter.Spend(2*len(lacking) + 4*len(wanted))
	for i := 0; i < len(r.state.Trail()); i++ {
		for row, coef := range r.index.Occurrences(r.state.Trail()[i]) {
			r.meter.Spend(4)
			if lacking[row] -= coef; lacking[row] > 0 || lacking[row] <= -coef {
				continue
			}
			lits := r.index.Row(int(row)).Lits
			for _, l := range lits {
				wanted[l]--
				release(l)
			}
			r.meter.Add(2 * len(lits))
		}
	}
	for l, count := range wanted {
		if r.state.Free(pb.Lit(l).Var()) {
			terms += int(count)
		}
	}
	return terms
}

// fixDominated makes a literal false when it occurs only in clauses, and another
// that no row opposes is in all of them at no higher cost: swapping the two in a
// solution breaks nothing.
func (r *round) fixDominated(deadline int64) {
	var shortest []pb.Lit
	wanted := make([]pb.Lit, len(r.dropped))
	for l := pb.Lit(0); int(l) < len(r.marks) && r.meter.Ticks() < deadline; l++ {
		clauses := r.index.Clauses(l)
		if len(clauses) == 0 || len(clauses) < r.index.Degree(l) || r.index.Cost(l) < 0 || !r.state.Free(l.Var()) {
			continue
		}
		shortest = nil
		for _, c := range clauses {
			wanted[c] = l + 1
			if lits := r.index.Row(int(c)).Lits; shortest == nil || len(lits) < len(shortest) {
				shortest = lits
			}
		}
		r.meter.Spend(10 + 5*len(clauses) + 4*len(shortest))
		if slices.ContainsFunc(shortest, func(other pb.Lit) bool { return r.dominates(other, l, wanted) }) {
			base := len(r.state.Trail())
			// A conflict shows that there is no solution, which the search will prove.
			if !r.state.Assume(l.Not()) {
				r.state.Undo(base)
				return
			}
		}
	}
}

func (r *round) dominates(other, l pb.Lit, wanted []pb.Lit) bool {
	missing, clauses := len(r.index.Clauses(l)), r.index.Clauses(other)
	if other == l || len(clauses) < missing || r.index.Cost(other) > r.index.Cost(l) || r.index.Degree(other.Not()) > 0 || !r.state.Free(other.Var()) {
		return false
	}
	for _, c := range clauses {
		if wanted[c] == l+1 {
			missing--
		}
	}
	r.meter.Add(len(clauses))
	return missing == 0
}

// joinFollowers joins a literal to the one that it implies, if that clause is all that opposes it
// and it costs nothing: it may as well be true whenever it can be. Each variable is only ever
// moved one way, so all can follow at once. It reports false on finding that there is no solution.
func (r *round) joinFollowers() bool {
	for v := range pb.Var(len(r.parent)) {
		for _, l := range [2]pb.Lit{v.Lit(), v.Not()} {
			pairs := r.index.Pairs(l.Not())
			if len(pairs) != 1 || r.index.Degree(l.Not()) > 1 || r.index.Cost(l) > 0 || !r.state.Free(v) || !r.state.Free(pairs[0].Other.Var()) {
				continue
			}
			if !r.join(l, pairs[0].Other) {
				return false
			}
			break
		}
		r.meter.Spend(8)
	}
	return true
}
