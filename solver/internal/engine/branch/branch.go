// Package branch is branch and cut on the linear relaxation, over whole integers.
//
// The relaxation steers the search, but a node is given up only on exact propagation
// or on a bound that package simplex vouches for. Where the floating point fails, the
// search goes on branching, so it stays complete.
package branch

import (
	"cmp"
	"math"

	"github.com/pbfleet/pbfleet/solver/internal/engine/cuts"
	"github.com/pbfleet/pbfleet/solver/internal/engine/integer"
	"github.com/pbfleet/pbfleet/solver/internal/engine/simplex"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/effort"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/rng"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// style is how a search divides its effort.
type style struct {
	// neighbourhoods and diving are shares of the ticks, and nested is the first for a search within one.
	neighbourhoods, nested, diving float64
	// rounds is the most rounds of cuts at the root, and cutDepth that of the last nodes with one.
	rounds, cutDepth int
	// stalls is the rounds in a row that may gain nothing.
	stalls int
	// care multiplies the effort of a round.
	care int64
	// treeBytes bounds the memory of the open nodes.
	treeBytes int
}

type search struct {
	model  *integer.Model
	goal   goal
	style  style
	random *rng.Source
	meter  *effort.Meter
	domain *integer.Domain
	// costs is what the root leaves possible, and step is the greatest common divisor of all costs.
	costs costs
	step  int64
	// status is how the last relaxation has ended, and lesson what the last dead end has taught.
	status simplex.Status
	lesson integer.Lesson

	*relaxation
	implications *cuts.Implications
	root         root
	tree
	pseudocosts []pseudocost // by literal
	subMIPs
	// dives counts those since the last that has found a solution.
	dives, pumps int
	// earlier is the ticks before the last restart.
	earlier   int64
	restarted bool
	// began is the meter's reading at the start, and the others the ticks of side activities.
	began, probing, diving, rounding, trading, cutting, analysing, pumping int64
}

func newSearch(domain *integer.Domain, model *integer.Model, g goal, style style, random *rng.Source, meter *effort.Meter) *search {
	return &search{
		model: model, goal: g, style: style, random: random, meter: meter, domain: domain, began: meter.Ticks(),
		implications: cuts.NewImplications(model, domain, meter),
		costs:        costsWithin(domain), step: model.Step(), pseudocosts: make([]pseudocost, 2*len(model.Spans)),
	}
}

// ending is why a search has stopped.
type ending uint8

const (
	exhausted ending = iota
	outOfTime
	// shrunk means that enough is fixed to start again on what is left.
	shrunk
)

// optimize reports whether it has proved that no solution is left below the cutoff.
func optimize(model *integer.Model, g goal, style style, random *rng.Source, meter *effort.Meter) (proved bool) {
	var known []pseudocost
	for began, restarted := meter.Ticks(), false; ; {
		domain, ok := integer.NewDomain(model, meter)
		if !ok {
			return true
		}
		var extra []pb.Row
		// Cuts count from the model's bounds, so those should be the best that are known.
		if known != nil || len(domain.Trail()) == 0 {
			s := newSearch(domain, model, g, style, random, meter)
			copy(s.pseudocosts, known)
			s.earlier, s.restarted = s.began-began, restarted
			if result := s.run(); result != shrunk {
				return result == exhausted
			}
			extra, known, restarted = s.activeCuts(), s.pseudocosts, true
			meter.Count("restarts", 1)
		}
		part := domain.Part(extra)
		kept := make([]pseudocost, 2*len(part.Origins))
		for i := 0; i < len(part.Origins) && known != nil; i++ {
			copy(kept[2*i:2*i+2], known[part.Origins[i].Lit():])
		}
		model, g, known = &part.Model, g.within(part), kept
	}
}

func (s *search) run() ending {
	s.relaxation = newRelaxation(s.model, s.random, s.meter)
	if !s.solveRoot() {
		return exhausted
	}
	s.push(&node{bound: s.root.bound, basis: s.root.basis})
	for len(s.open) > 0 {
		if s.late() {
			return outOfTime
		}
		ok := s.fixAtRoot()
		switch s.prove(max(s.root.bound, s.open[0].bound)); {
		case !ok:
		case s.restartDue():
			return shrunk
		case s.cuttingDue():
			ok = s.boundRoot() && s.cutRounds()
		case s.pumpDue():
			s.pump()
		case s.neighbourhoodDue():
			s.searchNeighbourhood()
		default:
			s.plunge()
		}
		if !ok {
			return exhausted
		}
	}
	return exhausted
}

func (s *search) late() bool { return s.meter.Ticks() >= s.goal.deadline }

// affords reports whether an activity has had less than its share of the ticks.
func (s *search) affords(ticks int64, share float64) bool {
	return float64(ticks) <= share*float64(s.meter.Ticks()-s.began)
}

// charge adds to an activity's ticks those since began.
func (s *search) charge(activity *int64, began int64) {
	*activity += s.meter.Ticks() - began
}

// wanted returns the highest cost that is possible below the cutoff, rounded up.
func (s *search) wanted() float64 {
	cutoff := s.goal.cutoff()
	if cutoff == incumbent.None {
		return math.Inf(1)
	}
	return above(s.costs.atMost(cutoff - 1))
}

// above returns the least float64 that is not below n.
func above(n int64) float64 {
	if f := float64(n); f >= pb.MaxSum*2 || int64(f) >= n {
		return f
	}
	return math.Nextafter(float64(n), math.Inf(1))
}

// excludes reports whether a bound leaves no solution that is wanted.
func (s *search) excludes(bound float64) bool { return bound > s.wanted() || math.IsInf(bound, 1) }

// prove publishes a bound on every solution that is wanted.
func (s *search) prove(bound float64) {
	if math.Abs(bound) < pb.MaxSum/2 {
		s.goal.prove(s.costs.atMost(int64(math.Ceil(bound))-1) + s.costs.step)
	}
}

// costs says that every cost is base plus a multiple of step, which is above 0 and more than base.
type costs struct{ base, step int64 }

// mostStep keeps sums with a step from overflowing.
const mostStep = pb.MaxSum / 4

// costsWithin returns what the free variables of a domain leave possible.
func costsWithin(domain *integer.Domain) costs {
	base, step := domain.Costs()
	if step = cmp.Or(step, mostStep); step > mostStep {
		return costs{0, 1}
	}
	return costs{(base%step + step) % step, step}
}

// atMost returns the greatest of the costs that is at most limit.
func (c costs) atMost(limit int64) int64 { return limit - ((limit-c.base)%c.step+c.step)%c.step }
