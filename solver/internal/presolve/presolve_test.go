package presolve

import (
	"math/rand/v2"
	"testing"

	"github.com/pbfleet/pbfleet/solver/internal/pbtest"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/effort"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// conflicts returns at-most-one and exactly-one rows, and pairs of which most share a literal.
func conflicts(seed uint64) pbtest.Case {
	const vars = 10
	random, c := rand.New(rand.NewPCG(seed, 0)), pbtest.Case{Vars: vars}
	term := func(v int) pb.Term { return pb.Term{Coef: 1, Lit: pb.Var(v).Lit() + pb.Lit(random.IntN(12)/11)} }
	for v := range vars {
		c.Objective = append(c.Objective, pb.Term{Coef: -1 - random.Int64N(9), Lit: pb.Var(v).Lit()})
	}
	for range 1 + random.IntN(3) {
		row := pbtest.Row{Relation: pb.AtMost + pb.Relation(random.IntN(4)/3), Bound: 1}
		for _, v := range random.Perm(vars - 2)[:3+random.IntN(4)] {
			row.Terms = append(row.Terms, term(v+2))
		}
		c.Rows = append(c.Rows, row)
	}
	for range 4 + random.IntN(16) {
		if hub, other := random.IntN(4)/3*random.IntN(vars), random.IntN(vars); hub != other {
			c.Rows = append(c.Rows, pbtest.Row{Terms: []pb.Term{term(hub), term(other)}, Relation: pb.AtMost, Bound: 1})
		}
	}
	return c
}

func TestEverySolutionMapsBackAndTheOptimumIsKept(t *testing.T) {
	for seed := range uint64(pbtest.Cases(10000)) {
		c := pbtest.Random(seed)
		if seed%3 == 0 {
			c = pbtest.Integers(seed)
		} else if seed%6 == 1 {
			c = conflicts(seed)
		}
		problem, meter := c.Problem(t), effort.Unlimited()
		reduction := Full(problem, UsualEffort, meter)
		if whole := None(problem, meter); seed%4 == 0 && whole.Index != nil {
			reduction = Quick(whole.Index, nil, meter)
		}
		best := int64(incumbent.None)
		if reduction.Index != nil {
			small := reduction.Index.Problem
			for values := range pbtest.Assignments(small.NumVars()) {
				if !small.Feasible(values) {
					continue
				}
				expanded, value := reduction.Expand(values), problem.Objective(small.Cost(values)+reduction.Offset)
				if !c.Feasible(expanded) || c.Value(expanded) != value {
					t.Fatalf("seed %d: %v maps back to %v, which is infeasible or does not cost %d", seed, values, expanded, value)
				}
				if back := reduction.Project(expanded); !small.Feasible(back) || small.Cost(back) != small.Cost(values) {
					t.Fatalf("seed %d: %v is projected to %v", seed, values, back)
				}
				best = min(best, value)
			}
		}
		if want := c.Optimum(); best != want {
			t.Fatalf("seed %d: the optimum is %d, but was %d", seed, best, want)
		}
	}
}

func TestEachTechniqueShrinksItsCase(t *testing.T) {
	for name, test := range map[string]struct {
		build      func(*pbtest.Case)
		vars, rows int
	}{
		"a cycle of implications": {func(c *pbtest.Case) {
			c.Add(pb.AtLeast, 1, 1, -1, 1, 2)
			c.Add(pb.AtLeast, 1, 1, -2, 1, 1)
			c.Add(pb.AtLeast, 2, 1, 1, 1, 3, 1, 4, 1, 5)
			c.Minimize(1, 2, 1, 3, 1, 4, 1, 5)
		}, 4, 1},
		"a clique": {func(c *pbtest.Case) {
			for a := range int64(4) {
				for b := range a {
					c.Add(pb.AtMost, 1, 1, a+1, 1, b+1)
				}
			}
			c.Minimize(-1, 1, -1, 2, -1, 3, -1, 4)
		}, 4, 1},
		"choices that all need one switch": {func(c *pbtest.Case) {
			c.Add(pb.AtMost, 1, 1, 1, 1, 2, 1, 3)
			for v := range int64(3) {
				c.Add(pb.AtLeast, 1, 1, -1-v, 1, 4)
			}
			c.Minimize(-3, 1, -4, 2, -5, 3, 2, 4)
		}, 4, 1},
		"some of the choices that need one switch": {func(c *pbtest.Case) {
			c.Add(pb.Equal, 1, 1, 1, 1, 2, 1, 3, 1, 4, 1, 5, 1, 6)
			for v := range int64(4) {
				c.Add(pb.AtLeast, 1, 1, -1-v, 1, 7)
			}
			c.Minimize(1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 3, 7)
		}, 7, 3},
		"a weaker copy": {func(c *pbtest.Case) {
			c.Add(pb.AtLeast, 2, 1, 1, 1, 2, 1, 3, 1, 4, 1, 5)
			c.Add(pb.AtLeast, 3, 1, 5, 1, 4, 1, 3, 1, 2, 1, 1)
			c.Minimize(1, 1, 1, 2, 1, 3, 1, 4, 1, 5)
		}, 5, 1},
		"a total": {func(c *pbtest.Case) {
			c.Add(pb.Equal, 0, 1, 1, 2, 2, 4, 3, -2, 4, -2, 5, -3, 6)
			c.Add(pb.AtLeast, 2, 1, 4, 1, 5, 1, 6)
			c.Minimize(1, 1, 2, 2, 4, 3)
		}, 3, 1},
		"an integer that is too wide": {func(c *pbtest.Case) {
			c.Add(pb.AtLeast, 3, 1, 1, 2, 2, 4, 3, 8, 4, 2, 5, 2, 6)
			c.Minimize(1, 1, 2, 2, 4, 3, 8, 4, 1, 5, 3, 6)
		}, 4, 1},
		"uses that follow their switches": {func(c *pbtest.Case) {
			for v := range int64(4) {
				c.Add(pb.AtLeast, 1, 1, -1-v, 1, 5+v)
			}
			c.Add(pb.AtLeast, 2, 1, 1, 1, 2, 1, 3, 1, 4)
			c.Minimize(1, 5, 2, 6, 3, 7, 4, 8)
		}, 4, 1},
		"dominated columns": {func(c *pbtest.Case) {
			c.Add(pb.AtLeast, 1, 1, 1, 1, 2, 1, 3)
			c.Minimize(3, 1, 2, 2, 4, 3)
		}, 0, 0},
	} {
		var c pbtest.Case
		test.build(&c)
		if got := Full(c.Problem(t), UsualEffort, effort.Unlimited()).Index.Problem; got.NumVars() != test.vars || got.NumRows() != test.rows {
			t.Errorf("%s: %d variables and %d rows, want %d and %d", name, got.NumVars(), got.NumRows(), test.vars, test.rows)
		}
	}
}
