package cdcl

import (
	"slices"
	"testing"

	"github.com/pbfleet/pbfleet/solver/internal/column"
	"github.com/pbfleet/pbfleet/solver/internal/effort"
	"github.com/pbfleet/pbfleet/solver/internal/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/pbtest"
	"github.com/pbfleet/pbfleet/solver/internal/rng"
	"github.com/pbfleet/pbfleet/solver/pb"
)

func optimize(index *column.Index, store *incumbent.Store, meter *effort.Meter) {
	if Optimize(index.Problem, store.Goal(meter), rng.New(1), meter) {
		store.Close()
	}
}

func TestEverySmallProblemIsProved(t *testing.T) {
	if tally := pbtest.Judge(t, 5000, 1e8, optimize); tally.Proved != tally.Cases {
		t.Error(tally)
	}
}

// This takes enough conflicts to restart and to forget clauses many times.
func TestPigeonsDoNotFitInFewerHoles(t *testing.T) {
	const holes = 8
	var c pbtest.Case
	var objective []int64
	for pigeon := range int64(holes + 1) {
		somewhere := []int64{1, 100 + pigeon}
		for hole := range int64(holes) {
			somewhere = append(somewhere, 1, 1+pigeon*holes+hole)
			for other := range pigeon {
				c.Add(pb.AtMost, 1, 1, 1+pigeon*holes+hole, 1, 1+other*holes+hole)
			}
		}
		c.Add(pb.AtLeast, 1, somewhere...)
		objective = append(objective, 5+pigeon, 100+pigeon)
	}
	c.Minimize(objective...)
	if value, lower := c.Run(t, 1e11, optimize); value != 5 || lower != 5 {
		t.Errorf("found %d and proved %d, want 5", value, lower)
	}
}

func TestACoreIsRefutedByItself(t *testing.T) {
	for seed := range uint64(1000) {
		c, random := pbtest.Random(seed), rng.New(seed)
		s := New(c.Problem(t), random, effort.Unlimited())
		for range 3 {
			var assumptions []pb.Lit
			for v := range pb.Var(c.Vars / 2) {
				assumptions = append(assumptions, v.Lit()^pb.Lit(random.Intn(2)))
			}
			if s.Solve(assumptions, 1e9) == Satisfied {
				if !c.Feasible(s.Model()) || slices.ContainsFunc(assumptions, func(l pb.Lit) bool { return !s.Model().Holds(l) }) {
					t.Fatalf("seed %d: %v is no solution under %v", seed, s.Model(), assumptions)
				}
				continue
			}
			assumed := pbtest.Case{Vars: c.Vars, Rows: slices.Clone(c.Rows)}
			for _, l := range s.Core() {
				if !slices.Contains(assumptions, l) {
					t.Fatalf("seed %d: core %v is not among %v", seed, s.Core(), assumptions)
				}
				assumed.Rows = append(assumed.Rows, pbtest.Row{Terms: []pb.Term{{Coef: 1, Lit: l}}, Bound: 1})
			}
			if assumed.Optimum() != incumbent.None {
				t.Fatalf("seed %d: core %v can be satisfied", seed, s.Core())
			}
		}
	}
}
