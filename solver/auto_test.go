package solver

import (
	"testing"

	"github.com/pbfleet/pbfleet/solver/internal/pbtest"
)

func TestEveryThreadHasWorkOfItsOwn(t *testing.T) {
	auto, _ := findAlgorithm(DefaultAlgorithm)
	for _, given := range []map[string]float64{nil, {"rest": 0, "learning": 1}} {
		for _, threads := range []int{1, 2, 7, 64} {
			labels, solving := map[string]bool{}, 0
			for role := range 2 {
				opts := Options{Threads: threads, Params: given, Role: role}
				chosen, _ := lineup(opts, auto.resolve(given), size{}, 1<<40)
				for _, e := range chosen {
					if labels[e.label()] {
						t.Errorf("%d threads: two of %s", threads, e.label())
					}
					if labels[e.label()] = true; role == 0 && e.is(constructive) {
						solving++
					}
				}
			}
			// The others may wait for a first solution.
			if solving < threads {
				t.Errorf("%v: %d searches for %d threads", given, solving, threads)
			}
		}
	}
}

func TestTheSearchesOfAKnapsackStayWithinTheMemoryLimit(t *testing.T) {
	const limit = 256 * mebibyte
	auto, _ := findAlgorithm(DefaultAlgorithm)
	opts, problem := Options{MemoryLimit: limit}, size{vars: 60, rows: 1, terms: 60}
	room := allowance(opts, problem)
	_, bytes := lineup(opts, auto.resolve(nil), problem, room)
	if spare := knapsackRoom(problem, room-bytes); spare == 0 || bytes+spare > limit {
		t.Errorf("%d bytes, and %d for dynamic programming", bytes, spare)
	}
}

func TestTheParameterOfAMergedSearchStillGivesASolution(t *testing.T) {
	c, _ := pbtest.Structured(1, 60)
	for _, m := range merged {
		result, err := Solve(t.Context(), c.Problem(t), Options{Params: map[string]float64{"rest": 0, m.name: 1}, MaxTicks: 20_000_000})
		if err != nil || !c.Feasible(result.Assignment) || len(result.Searches) != 1 || result.Searches[0].Name != m.into {
			t.Errorf("%s: status %d from %v: %v", m.name, result.Status, result.Searches, err)
		}
	}
}

func TestATinyProblemIsProvedInFewTicks(t *testing.T) {
	for seed := range uint64(20) {
		result, err := Solve(t.Context(), pbtest.Knotty(seed, 12).Problem(t), Options{MaxTicks: 2_000_000})
		if err != nil || result.Status != Optimal && result.Status != Infeasible {
			t.Errorf("seed %d: status %d after %d ticks: %v", seed, result.Status, result.Ticks, err)
		}
	}
}
