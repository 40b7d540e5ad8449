package cdcl

import (
	"slices"
	"testing"

	"github.com/pbfleet/pbfleet/solver/internal/pbtest"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/effort"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/rng"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// formula returns random clauses of three literals, four for each variable, and a solution. Its
// opposite is one too, so the signs of the literals do not point to it.
func formula(t *testing.T, vars int, seed uint64) (*pb.Problem, pb.Assignment) {
	random, c, planted := rng.New(seed), pbtest.Case{Vars: vars}, make(pb.Assignment, vars)
	for v := range planted {
		planted[v] = random.Bool()
	}
	for len(c.Rows) < 4*vars {
		row, holding := pbtest.Row{Bound: 1}, 0
		for range 3 {
			l := pb.Lit(random.Intn(2 * vars))
			if row.Terms = append(row.Terms, pb.Term{Coef: 1, Lit: l}); planted.Holds(l) {
				holding++
			}
		}
		if holding%3 != 0 {
			c.Rows = append(c.Rows, row)
		}
	}
	return c.Problem(t), planted
}

func TestTheStableModeSolvesWhatTheFocusedOneDoesNot(t *testing.T) {
	const cases, ticks = 8, 50e6
	solved := map[bool]int{}
	for seed := range uint64(cases) {
		problem, _ := formula(t, 350, seed)
		for _, stable := range []bool{false, true} {
			s := New(problem, rng.New(seed), effort.Unlimited())
			if stable {
				// A guide would keep the search from its target.
				s.Guide(make(pb.Assignment, problem.NumVars()), false)
				s.Stabilise()
			}
			if s.Solve(nil, ticks) == Satisfied {
				solved[stable]++
			}
		}
	}
	if t.Log(solved); solved[true] < solved[false]+cases/2 {
		t.Errorf("of %d, the stable mode solves %d and the focused one %d", cases, solved[true], solved[false])
	}
}

func TestTheSearchForAFirstSolutionRephases(t *testing.T) {
	problem, _ := formula(t, 5000, 1)
	task := effort.NewTask(func(meter *effort.Meter) { Optimize(problem, incumbent.New(problem).Goal(meter), rng.New(1), meter) })
	for more := true; more && task.Tally().Counters["rephases"] == 0 && task.Tally().Ticks < 1e9; {
		_, more = task.Run(1e7)
	}
	if task.Stop(); task.Tally().Counters["rephases"] == 0 {
		t.Errorf("it never rephases: %v", task.Tally())
	}
}

func TestRephasingTakesUpWhatLocalSearchHasFound(t *testing.T) {
	problem, near := formula(t, 5000, 1)
	near[0] = !near[0]
	store := incumbent.New(problem)
	store.Approach(near, 1)
	s := New(problem, rng.New(1), effort.Unlimited()).Join(store)
	if s.stable = true; s.Solve(nil, 1e8) != Satisfied {
		t.Errorf("no solution after %d rephasings", s.rephases)
	}
}

func TestRunsFollowLubysSequence(t *testing.T) {
	var got []int64
	for n := range int64(15) {
		got = append(got, luby(n))
	}
	if want := []int64{1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
