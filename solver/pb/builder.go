package pb

import (
	"errors"
	"fmt"
	"slices"
)

// Limits of a problem.
const (
	// MaxVars is the most variables that a problem may have.
	MaxVars = 1 << 28
	// MaxNonzeros is the most terms, and the most rows, in normal form.
	MaxNonzeros = 1<<31 - 1
	// MaxSum bounds the sum of the magnitudes in one row or in the objective.
	// It leaves room to add and subtract such sums in 64 bits.
	MaxSum = 1<<62 - 1
)

var (
	// ErrOverflow means that a row or the objective exceeds [MaxSum].
	ErrOverflow = errors.New("numbers too large for exact 64-bit sums")
	// ErrTooLarge means that a problem exceeds [MaxVars] or [MaxNonzeros].
	ErrTooLarge = errors.New("problem too large")
)

// Term is a coefficient, of either sign, times a literal.
type Term struct {
	Coef int64
	Lit  Lit
}

// Relation compares a row's sum with its bound.
type Relation uint8

// The relations of a row.
const (
	AtLeast Relation = iota
	AtMost
	Equal
)

// Builder assembles a [Problem]. The zero value is ready to use.
type Builder struct {
	problem Problem
	// slot is 1 + a variable's place in merged while a row is being merged, else 0.
	slot    []uint32
	merged  []Term
	scratch []Term
}

// NewVar adds a variable and returns it.
func (b *Builder) NewVar() Var {
	b.slot = append(b.slot, 0)
	return Var(len(b.slot) - 1)
}

// NumVars returns the number of variables added so far.
func (b *Builder) NumVars() int { return len(b.slot) }

// AddRow adds Σ terms rel bound. A variable may occur more than once. The
// builder does not keep terms.
func (b *Builder) AddRow(terms []Term, rel Relation, bound int64) error {
	if rel > Equal {
		return fmt.Errorf("unknown relation %d", rel)
	}
	constant, err := b.merge(terms)
	if err != nil {
		return err
	}
	// Sums stay within ±MaxSum, so a bound beyond that means the same as one just beyond.
	bound = max(min(bound, MaxSum+1), -MaxSum-1) - constant
	if rel != AtMost {
		if err := b.addAtLeast(1, bound); err != nil {
			return err
		}
	}
	if rel != AtLeast {
		return b.addAtLeast(-1, -bound)
	}
	return nil
}

// Minimize sets the objective to Σ terms + constant, to be made small.
func (b *Builder) Minimize(terms []Term, constant int64) error {
	return b.setObjective(terms, constant, false)
}

// Maximize sets the objective to Σ terms + constant, to be made large.
func (b *Builder) Maximize(terms []Term, constant int64) error {
	return b.setObjective(terms, constant, true)
}

func (b *Builder) setObjective(terms []Term, constant int64, maximize bool) error {
	fromTerms, err := b.merge(terms)
	if err != nil {
		return err
	}
	if constant > MaxSum || constant < -MaxSum {
		return ErrOverflow
	}
	costs := make([]int64, b.NumVars())
	for _, t := range b.merged {
		if maximize {
			t.Coef = -t.Coef
		}
		costs[t.Lit.Var()] = t.Coef
	}
	p := &b.problem
	p.costs, p.offset, p.maximize, p.hasObjective = costs, constant+fromTerms, maximize, true
	return nil
}

// Build returns the problem and leaves the builder empty.
func (b *Builder) Build() (*Problem, error) {
	if b.NumVars() > MaxVars {
		return nil, fmt.Errorf("%w: more than %d variables", ErrTooLarge, MaxVars)
	}
	p := b.problem
	p.costs = append(p.costs, make([]int64, b.NumVars()-len(p.costs))...)
	m := &p.matrix
	m.Heads = append(m.Heads, Head{Lits: uint32(len(m.Lits)), Coefs: uint32(len(m.Coefs))})
	m.Lits, m.Coefs = slices.Clip(m.Lits), slices.Clip(m.Coefs)
	*b = Builder{}
	return &p, nil
}
