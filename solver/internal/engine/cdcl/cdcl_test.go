package cdcl

import (
	"slices"
	"testing"

	"github.com/pbfleet/pbfleet/solver/internal/pbtest"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/effort"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/rng"
	"github.com/pbfleet/pbfleet/solver/internal/structure/column"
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

// Guided by the last solution alone, each next one would be cheaper by 1.
func TestEasyGainsAreTakenInGrowingStrides(t *testing.T) {
	const vars = 2000
	var c pbtest.Case
	var objective []int64
	for v := range int64(vars) {
		objective = append(objective, 1, v+1)
	}
	c.Minimize(objective...)
	s := New(c.Problem(t), rng.New(1), effort.Unlimited())
	s.Guide(slices.Repeat(pb.Assignment{true}, vars), false)
	s.Below(vars)
	for stride, want := range []int64{vars - 1, vars - 1, vars - 2, vars - 5, vars - 17, vars - 65} {
		if s.Solve(s.demand(stride), 1e9) != Satisfied || s.problem.Cost(s.Model()) != want {
			t.Errorf("stride %d comes to %d, want %d", stride, s.problem.Cost(s.Model()), want)
		}
	}
}

func TestTheHighestOpenBitOfANumberIsDecidedFirst(t *testing.T) {
	var c pbtest.Case
	c.Add(pb.AtMost, 12, 1, 1, 2, 2, 4, 3, 8, 4, 8, 5)
	s := New(c.Problem(t), rng.New(1), effort.Unlimited())
	for want := pb.Var(3); want > 0; want-- {
		if got := s.mostSignificant(0); got != want {
			t.Fatalf("bit %d comes first, want %d", got, want)
		}
		s.AddClause(want.Not())
	}
}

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
			core, _ := s.Core()
			for _, l := range core {
				if !slices.Contains(assumptions, l) {
					t.Fatalf("seed %d: core %v is not among %v", seed, core, assumptions)
				}
				assumed.Rows = append(assumed.Rows, pbtest.Row{Terms: []pb.Term{{Coef: 1, Lit: l}}, Bound: 1})
			}
			if assumed.Optimum() != incumbent.None {
				t.Fatalf("seed %d: core %v can be satisfied", seed, core)
			}
		}
	}
}
