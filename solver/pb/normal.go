package pb

import (
	"cmp"
	"fmt"
	"slices"
)

// merge rewrites terms into b.merged, with one positive literal a variable, and
// returns the constant that this leaves over.
func (b *Builder) merge(terms []Term) (constant int64, err error) {
	var total int64
	for _, t := range terms {
		if int(t.Lit.Var()) >= len(b.slot) {
			return 0, fmt.Errorf("variable %d was not made by NewVar", t.Lit.Var())
		}
		if t.Coef > MaxSum || t.Coef < -MaxSum {
			return 0, ErrOverflow
		}
		if total += max(t.Coef, -t.Coef); total > MaxSum {
			return 0, ErrOverflow
		}
	}
	merged, slot := b.merged[:0], b.slot
	for _, t := range terms {
		if t.Lit.Negated() {
			constant += t.Coef
			t = Term{-t.Coef, t.Lit.Not()}
		}
		if at := slot[t.Lit.Var()]; at != 0 {
			merged[at-1].Coef += t.Coef
			continue
		}
		merged = append(merged, t)
		slot[t.Lit.Var()] = uint32(len(merged))
	}
	for _, t := range merged {
		slot[t.Lit.Var()] = 0
	}
	b.merged = merged
	return constant, nil
}

// addAtLeast stores sign · Σ b.merged ≥ bound in normal form.
func (b *Builder) addAtLeast(sign, bound int64) error {
	terms := b.scratch[:0]
	var sum, negative int64
	for _, t := range b.merged {
		t.Coef *= sign
		if t.Coef < 0 {
			negative -= t.Coef
			t = Term{-t.Coef, t.Lit.Not()}
		}
		if t.Coef != 0 {
			sum += t.Coef
			terms = append(terms, t)
		}
	}
	b.scratch = terms
	switch {
	case bound <= -negative:
		return nil
	case bound > sum-negative:
		return b.store(nil, 1)
	}
	bound = reduce(terms, bound+negative)
	descending := func(x, y Term) int { return cmp.Compare(y.Coef, x.Coef) }
	if !slices.IsSortedFunc(terms, descending) {
		slices.SortFunc(terms, descending)
	}
	return b.store(terms, bound)
}

// reduce saturates the coefficients at the bound, divides the row by their
// greatest common divisor and returns the new bound.
func reduce(terms []Term, bound int64) int64 {
	// Saturated terms need not share the divisor: each meets the bound alone.
	var divisor int64
	for _, t := range terms {
		if t.Coef < bound {
			if divisor = gcd(divisor, t.Coef); divisor == 1 {
				break
			}
		}
	}
	if divisor == 0 {
		divisor = bound
	}
	reduced := bound
	if divisor > 1 {
		reduced = (bound-1)/divisor + 1
	}
	for i, t := range terms {
		if t.Coef >= bound {
			terms[i].Coef = reduced
		} else if divisor > 1 {
			terms[i].Coef = t.Coef / divisor
		}
	}
	return reduced
}

func gcd(a, b int64) int64 {
	for a != 0 {
		a, b = b%a, a
	}
	return b
}

func (b *Builder) store(terms []Term, bound int64) error {
	m := &b.problem.matrix
	if len(m.Lits)+len(terms) > MaxNonzeros || len(m.Heads) >= MaxNonzeros {
		return fmt.Errorf("%w: more than %d nonzeros or rows", ErrTooLarge, MaxNonzeros)
	}
	m.Heads = append(m.Heads, Head{uint32(len(m.Lits)), uint32(len(m.Coefs)), bound})
	for _, t := range terms {
		m.Lits = append(m.Lits, t.Lit)
		if t.Coef > 1 {
			m.Coefs = append(m.Coefs, t.Coef)
		}
	}
	return nil
}
