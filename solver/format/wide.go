package format

import (
	"math/big"
	"slices"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// bigTerm is a term whose coefficient may be changed in place.
type bigTerm struct {
	coef *big.Int
	lit  pb.Lit
}

// mergeWide rewrites r's left side, or its negation, as a constant plus positive
// terms over distinct variables.
func mergeWide(r *row, negate bool) (terms []bigTerm, constant *big.Int) {
	constant = new(big.Int)
	place := map[pb.Var]int{}
	for coef, lit := range r.all {
		if negate {
			coef = coef.neg()
		}
		i, seen := place[lit.Var()]
		if !seen {
			i, place[lit.Var()] = len(terms), len(terms)
			terms = append(terms, bigTerm{new(big.Int), lit})
		}
		if terms[i].lit != lit {
			constant.Add(constant, coef.big())
			coef = coef.neg()
		}
		terms[i].coef.Add(terms[i].coef, coef.big())
	}
	for i, t := range terms {
		if t.coef.Sign() < 0 {
			constant.Add(constant, t.coef)
			terms[i] = bigTerm{t.coef.Neg(t.coef), t.lit.Not()}
		}
	}
	return slices.DeleteFunc(terms, func(t bigTerm) bool { return t.coef.Sign() == 0 }), constant
}

// shrink returns a row with the same solutions as ±(r's left side) ≥ bound, in numbers
// as small as it can make them, and reports whether each fits a pb.Term.
func shrink(r *row, negate bool, bound number) (terms []pb.Term, reduced int64, fits bool) {
	merged, constant := mergeWide(r, negate)
	degree := constant.Sub(bound.big(), constant)
	if degree.Sign() <= 0 {
		return nil, 0, true
	}
	slack := new(big.Int).Neg(degree)
	for _, t := range merged {
		slack.Add(slack, t.coef)
	}
	if slack.Sign() < 0 {
		return nil, 1, true
	}
	// A literal whose coefficient is above the slack must be true, however far above.
	forcing := slack.Add(slack, big.NewInt(1))
	for _, t := range merged {
		if t.coef.Cmp(forcing) > 0 {
			degree.Sub(degree, t.coef).Add(degree, forcing)
			t.coef.Set(forcing)
		}
	}
	merged = divide(merged, degree)
	terms, fits = narrow(merged)
	small := fromBig(degree)
	return terms, small.small, fits && small.wide == nil
}

// divide saturates the terms at degree, and divides them and it by their gcd.
func divide(terms []bigTerm, degree *big.Int) []bigTerm {
	partial := func(t bigTerm) bool { return t.coef.Cmp(degree) < 0 }
	divisor, together := new(big.Int), new(big.Int)
	for _, t := range terms {
		if partial(t) {
			divisor.GCD(nil, nil, divisor, t.coef)
			together.Add(together, t.coef)
		}
	}
	// Terms that cannot reach the degree even together leave a clause of the others.
	if together.Cmp(degree) < 0 {
		terms, divisor = slices.DeleteFunc(terms, partial), degree
	}
	reduced := new(big.Int).Sub(degree, big.NewInt(1))
	reduced.Quo(reduced, divisor).Add(reduced, big.NewInt(1))
	for _, t := range terms {
		if partial(t) {
			t.coef.Quo(t.coef, divisor)
		} else {
			t.coef.Set(reduced)
		}
	}
	degree.Set(reduced)
	return terms
}

func narrow(wide []bigTerm) (terms []pb.Term, fits bool) {
	for _, t := range wide {
		coef := fromBig(t.coef)
		if coef.wide != nil {
			return nil, false
		}
		terms = append(terms, pb.Term{Coef: coef.small, Lit: t.lit})
	}
	return terms, true
}
