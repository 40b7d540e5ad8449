package format

import (
	"math/bits"
	"slices"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// softCosts is the objective that a file's soft rows add up to.
type softCosts struct {
	active   bool
	top      *number
	terms    []pb.Term
	constant int64
	// total is the sum of all the above, none of which is negative.
	total number
}

func (l *loader) soften(top *number) { l.soft.active, l.soft.top = true, top }

func (s *softCosts) count(cost number) error {
	if s.total = s.total.add(cost); s.total.wide != nil {
		return errObjectiveOverflow
	}
	return nil
}

func (s *softCosts) charge(cost number, when pb.Lit) error {
	s.terms = append(s.terms, pb.Term{Coef: cost.small, Lit: when})
	return s.count(cost)
}

// softRow gives r a variable that excuses it at the price of its weight.
func (l *loader) softRow(r *row) error {
	switch {
	case r.weight.sign() == 0:
		return nil
	case len(r.terms)+len(r.wide) <= 1:
		return l.softLiteral(r)
	case r.penalty == perUnit && !allOrNothing(r):
		return l.softShortfall(r)
	}
	addRows := func(broken pb.Var) error { return l.require(r, broken.Lit()) }
	if r.rel == unequal {
		over, err := l.exceeds(r)
		if err != nil {
			return err
		}
		addRows = func(broken pb.Var) error { return l.side(r, below, over, broken.Lit()) }
	}
	broken, err := l.define(1, addRows)
	if err != nil {
		return err
	}
	if r.penalty == perUnit {
		return l.soft.charge(r.weight.mul(r.bound), broken.Lit())
	}
	return l.soft.charge(r.weight, broken.Lit())
}

// softLiteral puts a row of at most one term straight into the objective.
func (l *loader) softLiteral(r *row) error {
	var lit pb.Lit
	cheap := r.cost(number{})
	dear := cheap
	for coef, only := range r.all {
		dear, lit = r.cost(coef), only
	}
	if dear.compare(cheap) < 0 {
		cheap, dear, lit = dear, cheap, lit.Not()
	}
	l.soft.constant += cheap.small
	if err := l.soft.count(cheap); err != nil || dear.compare(cheap) == 0 {
		return err
	}
	return l.soft.charge(dear.add(cheap.neg()), lit)
}

// allOrNothing reports whether any one term meets r's bound, so that the shortfall is
// all of the bound or none.
func allOrNothing(r *row) bool {
	for coef := range r.all {
		if coef.compare(r.bound) < 0 {
			return false
		}
	}
	return r.bound.sign() > 0
}

// softShortfall adds a binary number to r's left side, and charges for each unit of it.
func (l *loader) softShortfall(r *row) error {
	most := r.bound
	for coef := range r.all {
		if coef.sign() < 0 {
			most = most.add(coef.neg())
		}
	}
	if most.sign() <= 0 {
		return nil
	}
	if most.wide != nil {
		return errObjectiveOverflow
	}
	digits := bits.Len64(uint64(most.small))
	_, err := l.define(digits, func(first pb.Var) error {
		padded := *r
		padded.terms = slices.Clip(r.terms)
		for i := range digits {
			unit, lit := number{small: 1 << i}, (first + pb.Var(i)).Lit()
			padded.add(unit, lit)
			if err := l.soft.charge(r.weight.mul(unit), lit); err != nil {
				return err
			}
		}
		return l.require(&padded)
	})
	return err
}

func (l *loader) finishSoft() error {
	s := &l.soft
	if !s.active {
		return nil
	}
	if s.top != nil && s.total.compare(*s.top) >= 0 {
		if err := l.builder.AddRow(s.terms, pb.AtMost, s.top.small-1-s.constant); err != nil {
			return err
		}
	}
	return l.builder.Minimize(s.terms, s.constant)
}
