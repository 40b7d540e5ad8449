package format

import "github.com/pbfleet/pbfleet/solver/pb"

// relation is a comparison as a file may write it.
type relation uint8

const (
	atLeast relation = iota
	atMost
	equal
	above
	below
	unequal
)

func (r relation) String() string { return [...]string{">=", "<=", "=", ">", "<", "!="}[r] }

// penalty says what breaking a row costs.
type penalty uint8

const (
	// hard rows must hold.
	hard penalty = iota
	// whole rows cost their weight.
	whole
	// perUnit rows cost their weight for each unit that the sum is below the bound.
	perUnit
)

// wideTerm is a term whose coefficient is beyond ±pb.MaxSum.
type wideTerm struct {
	coef number
	lit  pb.Lit
}

// row is a constraint or an objective as it is written.
type row struct {
	terms   []pb.Term
	wide    []wideTerm
	rel     relation
	bound   number
	penalty penalty
	weight  number
}

func (r *row) reset() { *r = row{terms: r.terms[:0], wide: r.wide[:0]} }

func (r *row) add(coef number, lit pb.Lit) {
	if coef.wide != nil {
		r.wide = append(r.wide, wideTerm{coef, lit})
	} else {
		r.terms = append(r.terms, pb.Term{Coef: coef.small, Lit: lit})
	}
}

// all yields every term.
func (r *row) all(yield func(number, pb.Lit) bool) {
	for _, t := range r.terms {
		if !yield(number{small: t.Coef}, t.Lit) {
			return
		}
	}
	for _, t := range r.wide {
		if !yield(t.coef, t.lit) {
			return
		}
	}
}

// holds reports whether the row holds when its left side comes to sum.
func (r *row) holds(sum number) bool {
	order := sum.compare(r.bound)
	return [...]bool{atLeast: order >= 0, atMost: order <= 0, equal: order == 0, above: order > 0, below: order < 0, unequal: order != 0}[r.rel]
}

// cost returns what a soft row charges when its left side comes to sum.
func (r *row) cost(sum number) number {
	switch {
	case r.holds(sum):
		return number{}
	case r.penalty == perUnit:
		return r.weight.mul(r.bound.add(sum.neg()))
	}
	return r.weight
}

// sink takes what a parser reads. It keeps none of the slices.
type sink interface {
	// product returns a literal that is true when all of lits are. It may reorder them.
	product(lits []pb.Lit) (pb.Lit, error)
	objective(r *row, maximize bool) error
	// soften makes the cost of the soft rows the objective. Unless top is nil, that
	// cost must stay below it.
	soften(top *number)
	row(r *row) error
	// size returns about how many bytes the sink holds.
	size() int64
}
