// Package soundness compares every algorithm and component with enumeration and with each
// other. It has only tests, which are too many to run under the race detector
// with those of package solver.
package soundness

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"github.com/pbfleet/pbfleet/solver"
	"github.com/pbfleet/pbfleet/solver/internal/pbtest"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
)

// variant is one way to run the solver, and how it has done.
type variant struct {
	opts solver.Options
	// optima and proofs are the least shares, in percent, that it must reach.
	optima, proofs int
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
	case result.Bound != nil && *result.Bound > optimum:
		t.Fatalf("%s, seed %d: a bound of %d, but the optimum is %d", v.name(), seed, *result.Bound, optimum)
	case result.Status == solver.Infeasible && optimum != incumbent.None:
		t.Fatalf("%s, seed %d: called infeasible, but the optimum is %d", v.name(), seed, optimum)
	}
	v.Count(optimum, solved && result.Objective == optimum, result.Status == solver.Optimal || result.Status == solver.Infeasible)
}

// variants returns the paper's algorithms, the default one, and each of its components
// alone, with and without presolve.
func variants() (all []*variant) {
	const ticks = 100_000
	complete := []string{"learning", "branching", "cores", "cutting"}
	// These are made for a structure that few of the cases have, or for longer runs.
	choosy := map[string]int{"lattice": 3, "packing": 2, "annealing": 15, "symmetry": 30}
	for _, algorithm := range solver.Algorithms()[1:] {
		all = append(all, &variant{opts: solver.Options{Algorithm: algorithm, MaxTicks: ticks}, optima: 90})
	}
	for presolve := range 2 {
		add := func(values map[string]float64, ticks int64, optima, proofs int) {
			values["presolve"] = float64(presolve)
			all = append(all, &variant{opts: solver.Options{Params: values, MaxTicks: ticks}, optima: optima, proofs: proofs})
		}
		add(map[string]float64{}, 1e9, 100, 100)
		for _, name := range complete {
			add(map[string]float64{"rest": 0, name: 1}, 1e9, 100, 100)
		}
		for _, name := range searches() {
			if !slices.Contains(complete, name) {
				add(map[string]float64{"rest": 0, name: 1}, ticks, cmp.Or(choosy[name], 85), 0)
			}
		}
	}
	return all
}

func TestEveryAnswerAgreesWithEnumeration(t *testing.T) {
	variants := variants()
	for seed := range uint64(pbtest.Cases(1500)) {
		c := pbtest.Random(seed)
		if seed%5 == 0 {
			c = pbtest.Integers(seed)
		} else if seed%10 == 1 {
			c = pbtest.Symmetric(seed)
		}
		optimum := c.Optimum()
		for _, v := range variants {
			v.judge(t, seed, c, optimum)
		}
	}
	for _, v := range variants {
		t.Logf("%s: %v", v.name(), v.Tally)
		if v.Optimal*100 < v.Solvable*v.optima || v.Proved*100 < v.Cases*v.proofs {
			t.Errorf("%s does too little: %v", v.name(), v.Tally)
		}
	}
}
