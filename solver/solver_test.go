package solver_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pbfleet/pbfleet/solver"
	"github.com/pbfleet/pbfleet/solver/internal/pbtest"
	"github.com/pbfleet/pbfleet/solver/pb"
)

func solve(t *testing.T, problem *pb.Problem, opts solver.Options) solver.Result {
	t.Helper()
	result, err := solver.Solve(t.Context(), problem, opts)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// dominatingSet is feasible, improves many times, and is far too hard to prove.
func dominatingSet() pbtest.Case {
	const vertices = 701
	var c pbtest.Case
	var objective []int64
	for v := range int64(vertices) {
		c.Add(pb.AtLeast, 1, 1, v+1, 1, (v*v+1)%vertices+1, 1, (v*37+11)%vertices+1, 1, (v*v*v+5)%vertices+1, 1, (v*101+7)%vertices+1, 1, (v*211+3)%vertices+1)
		objective = append(objective, 10+v%3, v+1)
	}
	c.Minimize(objective...)
	return c
}

func TestASeedAndATickLimitRepeatExactly(t *testing.T) {
	problem := dominatingSet().Problem(t)
	for _, algorithm := range []string{"auto", "decils"} {
		run := func(seed uint64) (trace []solver.Solution, result solver.Result) {
			result = solve(t, problem, solver.Options{
				Algorithm: algorithm, Seed: seed, MaxTicks: 100e6,
				OnImprove: func(s solver.Solution) { trace = append(trace, s) },
			})
			return trace, result
		}
		trace, result := run(1)
		if again, same := run(1); !reflect.DeepEqual(trace, again) || !reflect.DeepEqual(result, same) {
			t.Errorf("%s: two runs differ: %d after %d flips, and %d after %d", algorithm, result.Objective, result.Flips, same.Objective, same.Flips)
		}
		if _, other := run(2); slices.Equal(result.Assignment, other.Assignment) {
			t.Errorf("%s: the seed makes no difference", algorithm)
		}
		if result.Flips == 0 || result.Ticks < 100e6 || result.Ticks > 110e6 {
			t.Errorf("%s: %d flips and %d ticks", algorithm, result.Flips, result.Ticks)
		}
	}
}

func TestImprovementsFallAndEndInTheResult(t *testing.T) {
	c := dominatingSet()
	for _, threads := range []int{1, 3} {
		var trace []solver.Solution
		result := solve(t, c.Problem(t), solver.Options{
			Threads: threads, MaxTicks: 60e6,
			OnImprove: func(s solver.Solution) { trace = append(trace, s) },
		})
		last := int64(math.MaxInt64)
		for _, s := range trace {
			if !c.Feasible(s.Assignment) || c.Value(s.Assignment) != s.Objective || s.Objective >= last {
				t.Fatalf("%d threads: bad improvement to %d after %d", threads, s.Objective, last)
			}
			last = s.Objective
		}
		if result.Status != solver.Feasible || !reflect.DeepEqual(trace[len(trace)-1], result.Solution) {
			t.Errorf("%d threads: status %d and objective %d, after %d", threads, result.Status, result.Objective, last)
		}
	}
}

func TestTheEndOfTheContextGivesTheBestSoFar(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	problem := dominatingSet().Problem(t)
	result, err := solver.Solve(ctx, problem, solver.Options{OnImprove: func(solver.Solution) { cancel() }})
	if err != nil || result.Status != solver.Feasible {
		t.Errorf("cancelled at the first solution: status %d, error %v", result.Status, err)
	}
	result, err = solver.Solve(ctx, problem, solver.Options{})
	if !errors.Is(ctx.Err(), context.Canceled) || err != nil || result.Status != solver.Unknown {
		t.Errorf("cancelled before the start: status %d, error %v", result.Status, err)
	}
}

func TestATargetEndsTheRun(t *testing.T) {
	problem := dominatingSet().Problem(t)
	target := solve(t, problem, solver.Options{MaxTicks: 30e6}).Objective
	if result := solve(t, problem, solver.Options{Target: &target}); result.Objective > target || result.Status != solver.Feasible {
		t.Errorf("stopped at %d with status %d, for a target of %d", result.Objective, result.Status, target)
	}
}

func TestAWarmStartIsNeverLost(t *testing.T) {
	problem := dominatingSet().Problem(t)
	good := solve(t, problem, solver.Options{MaxTicks: 100e6})
	for _, algorithm := range solver.Algorithms() {
		for _, ticks := range []int64{1, 5e6} {
			result := solve(t, problem, solver.Options{Algorithm: algorithm, Seed: 7, MaxTicks: ticks, Init: good.Assignment})
			if result.Status != solver.Feasible || result.Objective > good.Objective {
				t.Errorf("%s: %d with status %d, from %d", algorithm, result.Objective, result.Status, good.Objective)
			}
		}
	}
	infeasible := make(pb.Assignment, problem.NumVars())
	if result := solve(t, problem, solver.Options{MaxTicks: 30e6, Init: infeasible}); !problem.Feasible(result.Assignment) {
		t.Error("an infeasible start was not repaired")
	}
	if _, err := solver.Solve(t.Context(), problem, solver.Options{Init: infeasible[1:]}); err == nil {
		t.Error("a start of the wrong length was accepted")
	}
}

func TestBadOptionsNameTheCause(t *testing.T) {
	for want, opts := range map[string]solver.Options{
		`did you mean "decils"`:  {Algorithm: "decil"},
		`did you mean "sample"`:  {Algorithm: "decils", Params: map[string]float64{"sampel": 1}},
		`no parameter "p"`:       {Algorithm: "lspbo", Params: map[string]float64{"p": 1}},
		"from 0 to 1, not 1.5":   {Algorithm: "decils", Params: map[string]float64{"p": 1.5}},
		"not NaN":                {Algorithm: "decils", Params: map[string]float64{"p": math.NaN()}},
		"must be a whole number": {Algorithm: "decils", Params: map[string]float64{"sample": 1.5}},
		"threads":                {Threads: -1},
		"tick limit":             {MaxTicks: -1},
	} {
		if err := opts.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
