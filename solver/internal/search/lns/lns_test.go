package lns

import (
	"sync/atomic"
	"testing"

	"github.com/pbfleet/pbfleet/solver/internal/engine/branch"
	"github.com/pbfleet/pbfleet/solver/internal/engine/cdcl"
	"github.com/pbfleet/pbfleet/solver/internal/pbtest"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/effort"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/rng"
	"github.com/pbfleet/pbfleet/solver/internal/structure/column"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// run starts from any solution, with a relaxation that is only a guess.
func run(index *column.Index, store *incumbent.Store, meter *effort.Meter) {
	random, vars := rng.New(1), index.Problem.NumVars()
	first := cdcl.New(index.Problem, random, meter)
	if first.Guide(make(pb.Assignment, vars), false); first.Solve(nil, 1e9) != cdcl.Satisfied {
		return
	}
	store.Offer(first.Model(), index.Problem.Cost(first.Model()))
	guess := branch.Relaxation{Values: make([]float64, vars), Reduced: make([]float64, vars)}
	for v := range vars {
		guess.Values[v], guess.Reduced[v] = float64(random.Intn(3))/2, random.Float()
	}
	var relaxation atomic.Pointer[branch.Relaxation]
	relaxation.Store(&guess)
	// The pool gets random solutions.
	for range incumbent.PoolSize {
		guide := make(pb.Assignment, vars)
		for v := range guide {
			guide[v] = random.Bool()
		}
		if first.Guide(guide, true); first.Solve(nil, 1e9) == cdcl.Satisfied {
			store.Suggest(first.Model(), index.Problem.Cost(first.Model()))
		}
	}
	Run(index, store, &relaxation, 0, random, meter)
}

func TestSmallProblemsReachTheOptimum(t *testing.T) {
	if tally := pbtest.Judge(t, 1000, 300_000, run); tally.Optimal != tally.Solvable {
		t.Error(tally)
	}
}

// Each block needs an exchange of two for one, which no single flip leads to.
func TestEveryKindImprovesALongChainOfBlocks(t *testing.T) {
	const blocks = 300
	var c pbtest.Case
	var objective []int64
	for v := int64(1); v < 3*blocks; v += 3 {
		c.Add(pb.Equal, 2, 2, v, 1, v+1, 1, v+2)
		c.Add(pb.Equal, 1, 1, v, 1, 3*blocks+v, 1, 3*blocks+v+1)
		objective = append(objective, 3, v, 2, v+1, 2, v+2)
	}
	c.Minimize(objective...)
	all := kinds
	defer func() { kinds = all }()
	for i := range all {
		kinds = all[i : i+1]
		// Crossover can only take what is in the pool.
		want := int64(3*blocks + 5)
		value, _ := c.Run(t, 2e8, func(index *column.Index, store *incumbent.Store, meter *effort.Meter) {
			store.Prove(want)
			run(index, store, meter)
		})
		if value > want {
			t.Errorf("%s reaches %d, want %d", kinds[0].name, value, want)
		}
	}
}
