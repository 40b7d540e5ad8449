// Package branch is branch and cut on the linear relaxation, over whole integers.
//
// The relaxation steers the search, but a node is given up only on exact propagation
// or on a bound that package simplex vouches for. Where the floating point fails, the
// search goes on branching, so it stays complete.
package branch

import (
	"math"

	"github.com/pbfleet/pbfleet/solver/internal/engine/integer"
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
	// step is the greatest common divisor of the costs.
	step int64

	*relaxation
	root root
	tree
	pseudocosts []pseudocost // by literal
	vicinity
	// began is the meter's reading at the start, and the others the ticks of side activities.
	began, probing, diving, rounding, trading, cutting int64
}

func newSearch(domain *integer.Domain, model *integer.Model, g goal, style style, random *rng.Source, meter *effort.Meter) *search {
	return &search{
		model: model, goal: g, style: style, random: random, meter: meter, domain: domain, began: meter.Ticks(),
		step: model.Step(), pseudocosts: make([]pseudocost, 2*len(model.Spans)),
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
	for {
		domain, ok := integer.NewDomain(model, meter)
		if !ok {
			return true
		}
		s := newSearch(domain, model, g, style, random, meter)
		if result := s.run(); result != shrunk {
			return result == exhausted
		}
		part := domain.Part(s.activeCuts())
		model, g = &part.Model, s.goal.within(part)
		meter.Count("restarts", 1)
	}
}

func (s *search) run() ending {
	s.relaxation = newRelaxation(s.model, s.random, s.meter)
	if !s.solveRoot() {
		return exhausted
	}
	if s.late() {
		return outOfTime
	}
	s.announce()
	s.round()
	s.push(&node{bound: s.root.bound})
	for len(s.open) > 0 {
		s.prove(s.open[0].bound)
		if s.late() {
			return outOfTime
		}
		if !s.fixAtRoot() {
			return exhausted
		}
		if s.restartDue() {
			return shrunk
		}
		if s.neighbourhoodDue() {
			s.searchNeighbourhood()
		} else {
			s.plunge()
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
func (s *search) charge(activity *int64, began int64) { *activity += s.meter.Ticks() - began }

// roundDown returns the greatest multiple of the step that is at most cost.
func (s *search) roundDown(cost int64) int64 { return cost - (cost%s.step+s.step)%s.step }

// wanted returns the highest cost that is possible below the cutoff.
func (s *search) wanted() float64 {
	cutoff := s.goal.cutoff()
	if cutoff == incumbent.None {
		return math.Inf(1)
	}
	return float64(s.roundDown(cutoff - 1))
}

// excludes reports whether a bound leaves no solution that is wanted.
func (s *search) excludes(bound float64) bool { return bound > s.wanted() || math.IsInf(bound, 1) }

// prove publishes a bound on every solution that is wanted.
func (s *search) prove(bound float64) {
	if math.Abs(bound) < pb.MaxSum/2 && s.step < pb.MaxSum/2 {
		s.goal.prove(-s.roundDown(-int64(math.Ceil(bound))))
	}
}
