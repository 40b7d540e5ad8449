package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/pbfleet/pbfleet/solver/internal/portfolio"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/effort"
)

func autoParameters() []Parameter {
	parameters := []Parameter{
		{Name: "presolve", Default: 1, Max: 1, Integer: true, Help: "1 simplifies the problem first; 0 does not"},
		{Name: "rest", Default: 1, Max: 1000, Help: "factor on the weights that are not set; 0 runs only the components that are named"},
	}
	for _, c := range components {
		parameters = append(parameters, Parameter{Name: c.name, Default: c.weight, Max: 1000, Help: "weight of " + c.help})
	}
	for _, m := range merged {
		parameters = append(parameters, Parameter{Name: m.name, Max: 1000, Help: "least weight of " + m.into + ", unless that is set"})
	}
	return parameters
}

// entry is one copy of a component.
type entry struct {
	component
	// variant is its first. Each time that it returns, that rises by the number of siblings.
	variant, siblings int
}

// label tells the copies of a component apart in the statistics.
func (e entry) label() string {
	if e.variant == 0 {
		return e.name
	}
	return fmt.Sprintf("%s/%d", e.name, e.variant+1)
}

// furtherRole is the factor on the weight of a search that has only one copy, in a run that
// can leave most of that work to the run in the first role.
const furtherRole = 0.25

// copies returns how often a search is in a run with some threads, where all weights sum to
// total. Fewer copies each get further, and more let a search that pays fill the threads.
func (c component) copies(threads int, total float64) int {
	const perThread = 2.5
	copies := int(math.Ceil(perThread * float64(threads) * c.weight / max(total, c.weight)))
	switch {
	case c.is(cooperates):
		return min(threads, max(copies, threads/2+1))
	case c.is(repeats):
		return min(threads, copies)
	}
	return 1
}

// weighted returns the components that are asked for, with their weights, and the sum of
// those that are likely to last.
func weighted(opts Options, values params) (asked []component, total float64) {
	for _, c := range components {
		if weight, named := opts.Params[c.name]; named {
			c.weight = weight
		} else {
			c.weight *= values["rest"]
			for _, m := range merged {
				if m.into == c.name {
					c.weight = max(c.weight, values[m.name])
				}
			}
		}
		if c.weight > 0 {
			asked = append(asked, c)
		}
		if !c.is(rare) {
			total += c.weight
		}
	}
	return asked, total
}

// lineup returns the components that fit in a number of bytes for a problem of some
// size, and what they take. The first one always runs. With many threads, most come more than once.
func lineup(opts Options, values params, problem size, room int64) (chosen []entry, bytes int64) {
	asked, total := weighted(opts, values)
	suitLarge(asked, problem)
	threads := max(1, opts.Threads)
	for round := range threads {
		for _, c := range asked {
			copies, with := c.copies(threads, total), bytes+c.memory.of(problem)
			fits := with <= room && (c.memory.terms == 0 || problem.terms <= maxCopied)
			if round >= copies || len(chosen) > 0 && !fits {
				continue
			}
			// A search gets the same share of the effort, however many copies it has.
			if c.weight /= float64(copies); opts.Role > 0 && !c.is(repeats) {
				c.weight *= furtherRole
			}
			chosen, bytes = append(chosen, entry{c, round + opts.Role*copies, copies}), with
		}
	}
	return chosen, bytes
}

func autoArms(r *run) []portfolio.Arm {
	original, searched := sizeOf(r.problem), sizeOf(r.index.Problem)
	room := allowance(r.opts, original) - problemMemory.of(original) - indexMemory.of(searched)
	if r.index.Problem != r.problem {
		room -= problemMemory.of(searched)
	}
	chosen, bytes := lineup(r.opts, r.params, searched, room)
	forKnapsack := knapsackRoom(searched, room-bytes)
	r.spare = spareRoom(r.opts, original, room-bytes-forKnapsack, chosen)
	if r.store.Room = r.spare; searched.rows == 1 {
		r.store.Room = forKnapsack / int64(r.opts.Threads)
	}
	// The others can wait only for a search that does not end.
	staged := slices.ContainsFunc(chosen, func(e entry) bool { return e.is(early) && e.is(constructive) })
	r.building.Store(slices.ContainsFunc(chosen, func(e entry) bool { return e.is(builds) }))
	arms := make([]portfolio.Arm, len(chosen))
	for i, c := range chosen {
		r.constructive = r.constructive || c.is(constructive)
		random, own := r.random.Split(), run{common: r.common, variant: c.variant}
		r.enrol(c.label())
		arms[i] = portfolio.Arm{Weight: c.weight, Independent: c.is(independent), Returns: c.is(returns), Complete: c.is(complete), Search: func(meter *effort.Meter) {
			own.store, own.meter = r.store.For(meter), meter
			meter.Await(func() bool { return !staged || !r.waits(c.component) })
			c.search(&own, random, meter)
			own.variant += c.siblings
		}}
		if c.is(relaxes) {
			arms[i].Favour = func() float64 { return r.tightness(own.meter.Ticks()) }
		} else if c.is(early | walks) {
			arms[i].Favour = func() float64 { return r.urgency(c.component, own.meter.Ticks()) }
		} else if factor, needed := needs[c.name]; needed {
			arms[i].Favour = func() float64 { return r.need(factor) }
		}
	}
	return arms
}
