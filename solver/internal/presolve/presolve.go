// Package presolve makes a problem smaller and tighter while keeping at least one
// of its optimal solutions, and maps solutions back.
//
// It works in rounds. A round finds variables to fix or to replace by others and rows
// to drop or add, all on one unchanged problem, and then builds the next problem.
package presolve

import (
	"math"

	"github.com/pbfleet/pbfleet/solver/internal/engine/propagate"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/effort"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/structure/column"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// Reduction is a smaller problem and the way back from it.
type Reduction struct {
	// Index is nil if the problem has no solution.
	Index *column.Index
	// Offset is what to add to a cost in the smaller problem.
	Offset int64
	// image gives each original variable as a literal of the smaller problem or as
	// a constant. It is nil if nothing has changed.
	image []pb.Lit
	// earlier, unless it is nil, leads on from the variables of image to the original ones.
	earlier *stage
}

// stage is a reduction that was followed by a substitution.
type stage struct {
	Reduction
	definitions []*definition
}

// The constants in an image, which are each other's negation.
const (
	alwaysTrue  = pb.Lit(1<<32 - 2)
	alwaysFalse = alwaysTrue + 1
)

// None returns a problem as it is.
func None(problem *pb.Problem, meter *effort.Meter) Reduction {
	for r := range problem.NumRows() {
		if len(problem.Row(r).Lits) == 0 {
			return Reduction{}
		}
	}
	return Reduction{Index: column.New(problem, meter)}
}

// Expand turns a solution of the smaller problem into one of the original.
func (r Reduction) Expand(values pb.Assignment) pb.Assignment {
	if r.image == nil {
		return values
	}
	expanded := make(pb.Assignment, len(r.image))
	for v, l := range r.image {
		expanded[v] = l == alwaysTrue || l < alwaysTrue && values.Holds(l)
	}
	if r.earlier == nil {
		return expanded
	}
	for _, d := range r.earlier.definitions {
		d.restore(expanded)
	}
	return r.earlier.Expand(expanded)
}

// Project keeps the values of the variables that are left. The result may be
// infeasible even if values is feasible.
func (r Reduction) Project(values pb.Assignment) pb.Assignment {
	if r.image == nil || values == nil {
		return values
	}
	return r.project(values, r.Index.Problem.NumVars())
}

func (r Reduction) project(values pb.Assignment, vars int) pb.Assignment {
	if r.image == nil {
		return values
	} else if r.earlier != nil {
		values = r.earlier.project(values, len(r.image))
	}
	projected := make(pb.Assignment, vars)
	for v, l := range r.image {
		if l < alwaysTrue {
			projected[l.Var()] = values[v] != l.Negated()
		}
	}
	return projected
}

// Pass turns a goal for the original problem into one for the smaller.
func (r Reduction) Pass(goal incumbent.Goal) incumbent.Goal {
	return incumbent.Goal{
		Cutoff: func() int64 {
			if cutoff := goal.Cutoff(); cutoff != incumbent.None {
				return cutoff - r.Offset
			}
			return incumbent.None
		},
		Found: func(values pb.Assignment, cost int64) { goal.Found(r.Expand(values), cost+r.Offset) },
		Guide: func() pb.Assignment { return r.Project(goal.Guide()) },
		Bound: func(cost int64) {
			if cost > pb.MaxSum {
				goal.Prove(incumbent.None)
			} else {
				goal.Prove(max(cost, -pb.MaxSum) + r.Offset)
			}
		},
		Deadline: goal.Deadline,
		Room:     goal.Room,
	}
}

// Quick makes fixed true, and removes what propagation and the objective then decide.
func Quick(index *column.Index, fixed []pb.Lit, meter *effort.Meter) Reduction {
	reduction, _ := Within(index, fixed, math.MaxInt, meter)
	return reduction
}

// Within is [Quick], but builds nothing and reports false if more than limit terms would be left.
func Within(index *column.Index, fixed []pb.Lit, limit int, meter *effort.Meter) (reduction Reduction, fits bool) {
	r, ok := roundWith(index, fixed, meter)
	if !ok {
		return Reduction{}, true
	}
	if terms := r.fixUnopposed(); terms > limit {
		return Reduction{}, false
	}
	if len(r.state.Trail()) == 0 {
		return Reduction{Index: index}, true
	}
	return r.rebuild(Reduction{}), true
}

// With makes fixed true and adds rows, none of them with a larger sum than a row of the problem.
func With(index *column.Index, fixed []pb.Lit, added []pb.Row, meter *effort.Meter) Reduction {
	r, ok := roundWith(index, fixed, meter)
	if !ok {
		return Reduction{}
	}
	r.added = added
	return r.rebuild(Reduction{})
}

func roundWith(index *column.Index, fixed []pb.Lit, meter *effort.Meter) (*round, bool) {
	r, ok := newRound(index, meter)
	for _, l := range fixed {
		ok = ok && r.state.Assume(l)
	}
	return r, ok
}

const maxRounds, maxSubstitutions = 12, 12

// rebuildTicks is about what a round and its rebuilding take for a nonzero.
const rebuildTicks = 100

// UsualEffort is the ticks that suit a short run.
const UsualEffort = 200_000_000

// Full applies every technique until a round gains little. It spends about some ticks plus a
// small multiple of the problem's size, and at most twice that on a problem with integers.
func Full(problem *pb.Problem, ticks int64, meter *effort.Meter) Reduction {
	reduction := None(problem, meter)
	deadline := meter.Ticks() + ticks + 40*int64(problem.NumNonzeros())
	reduction = simplify(reduction, 0, ticks, deadline, meter)
	for i, changed := 0, true; changed && i < maxSubstitutions && reduction.Index != nil && meter.Ticks() < 2*deadline; i++ {
		if reduction, changed = reduceNumbers(reduction, meter); changed {
			reduction = simplify(reduction, 1, ticks, 2*deadline, meter)
		}
	}
	return reduction
}

// simplify runs the rounds from one of some number. The first ones do the most.
func simplify(reduction Reduction, number int, ticks, deadline int64, meter *effort.Meter) Reduction {
	for ; reduction.Index != nil && number < maxRounds && meter.Ticks() < deadline; number++ {
		r, ok := newRound(reduction.Index, meter)
		if !ok || !r.reduce(number, min(deadline-meter.Ticks(), ticks*4/5)/4) {
			return Reduction{}
		}
		// Rebuilding a large problem has to be worth its time and memory. The first round is worth
		// more, since even one fixed variable with a cost misleads a local search.
		size, large := int64(r.index.Problem.NumNonzeros()), ticks/rebuildTicks
		if number > 0 {
			large /= 10
		}
		if gain := r.gain(); gain == 0 || gain*100 < size && size > large {
			break
		}
		reduction = r.rebuild(reduction)
	}
	return reduction
}

type round struct {
	index *column.Index
	meter *effort.Meter
	state *propagate.State
	// parent joins equivalent literals: it gives each variable as a literal of a
	// lower one, or as itself.
	parent  []pb.Lit
	dropped []bool
	added   []pb.Row
	// marks is scratch space by literal, cleared by taking a new stamp.
	marks []uint32
	stamp uint32
}

func newRound(index *column.Index, meter *effort.Meter) (*round, bool) {
	state, ok := propagate.New(index, meter)
	r := &round{
		index: index, meter: meter, state: state,
		parent: make([]pb.Lit, index.Problem.NumVars()), dropped: make([]bool, index.Problem.NumRows()),
	}
	for v := range r.parent {
		r.parent[v] = pb.Var(v).Lit()
	}
	return r, ok
}

// reduce gives each costly technique about share ticks, and reports false on
// finding that there is no solution.
func (r *round) reduce(number int, share int64) bool {
	r.marks = make([]uint32, 2*len(r.parent))
	if !r.joinCycles() || number < 2 && !r.probe(r.meter.Ticks()+share) {
		return false
	}
	r.dropDuplicates()
	r.dropSubsumed(r.meter.Ticks() + share)
	// These two look only at rows that are kept, and replace them by equivalent ones.
	r.tighten()
	if number < 2 {
		r.mergeCliques(number == 0, 3*share)
	}
	// These give up solutions, so nothing that reasons about all of them may follow.
	r.fixUnopposed()
	r.fixDominated(r.meter.Ticks() + share)
	return r.joinFollowers()
}

// gain estimates how many nonzeros the round has changed.
func (r *round) gain() int64 {
	gain := 0
	for v, l := range r.parent {
		if v := pb.Var(v); l != v.Lit() || !r.state.Free(v) {
			gain += 1 + r.index.Degree(v.Lit()) + r.index.Degree(v.Not())
		}
	}
	for i, dropped := range r.dropped {
		if dropped {
			gain += len(r.index.Row(i).Lits)
		}
	}
	return int64(gain)
}

// mark makes lits the marked literals.
func (r *round) mark(lits []pb.Lit) {
	r.stamp++
	for _, l := range lits {
		r.marks[l] = r.stamp
	}
}

func (r *round) marked(l pb.Lit) bool { return r.marks[l] == r.stamp }
