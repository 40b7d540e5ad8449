package solver_test

import (
	"fmt"
	"testing"

	"github.com/pbfleet/pbfleet/solver"
	"github.com/pbfleet/pbfleet/solver/internal/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/pbtest"
)

// variant is one way to run the solver, and how it has done.
type variant struct {
	opts solver.Options
	pbtest.Tally
}

func (v *variant) name() string { return fmt.Sprint(v.opts.Algorithm, v.opts.Params) }

func (v *variant) judge(t *testing.T, seed uint64, c pbtest.Case, optimum int64) {
	t.Helper()
	opts := v.opts
	opts.Seed = seed
	result, err := solver.Solve(t.Context(), c.Problem(t), opts)
	solved := result.Status == solver.Feasible || result.Status == solver.Optimal
	switch {
	case err != nil:
		t.Fatalf("%s, seed %d: %v", v.name(), seed, err)
	case solved && (!c.Feasible(result.Assignment) || c.Value(result.Assignment) != result.Objective || result.Objective < optimum):
		t.Fatalf("%s, seed %d: a solution of %d does not hold", v.name(), seed, result.Objective)
	case result.Status == solver.Optimal && result.Objective != optimum:
		t.Fatalf("%s, seed %d: %d called optimal, but %d is", v.name(), seed, result.Objective, optimum)
	case result.Status == solver.Infeasible && optimum != incumbent.None:
		t.Fatalf("%s, seed %d: called infeasible, but the optimum is %d", v.name(), seed, optimum)
	}
	v.Cases++
	if solved && result.Objective == optimum || optimum == incumbent.None {
		v.Optimal++
	}
	if result.Status == solver.Optimal || result.Status == solver.Infeasible {
		v.Proved++
	}
}

func TestEveryAnswerAgreesWithEnumeration(t *testing.T) {
	var variants []*variant
	for _, algorithm := range solver.Algorithms() {
		variants = append(variants, &variant{opts: solver.Options{Algorithm: algorithm, MaxTicks: 100_000}})
	}
	for seed := range uint64(pbtest.Cases(2000)) {
		c := pbtest.Random(seed)
		optimum := c.Optimum()
		for _, v := range variants {
			v.judge(t, seed, c, optimum)
		}
	}
	for _, v := range variants {
		t.Logf("%s: %v", v.name(), v.Tally)
		if v.Optimal < v.Cases*8/10 {
			t.Errorf("%s reaches too few optima: %v", v.name(), v.Tally)
		}
	}
}
