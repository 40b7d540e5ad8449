package format

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// loader is the sink that builds a problem.
type loader struct {
	builder pb.Builder
	names   *names
	// products maps a product's sorted literals to its variable.
	products dictionary
	key      []byte
	scratch  []pb.Term
	soft     softCosts
}

func (l *loader) size() int64 {
	return l.builder.Size() + l.products.size() + 16*int64(cap(l.scratch)+cap(l.soft.terms))
}

// catchUp gives the builder the variables that were named since it was last used.
func (l *loader) catchUp() {
	for l.builder.NumVars() < l.names.count {
		l.builder.NewVar()
	}
}

func (l *loader) define(n int, addRows func(first pb.Var) error) (pb.Var, error) {
	l.catchUp()
	l.names.count += n
	return l.builder.Define(n, addRows)
}

func (l *loader) product(lits []pb.Lit) (pb.Lit, error) {
	slices.Sort(lits)
	if lits = slices.Compact(lits); len(lits) == 1 {
		return lits[0], nil
	}
	l.key = l.key[:0]
	for _, lit := range lits {
		l.key = binary.LittleEndian.AppendUint32(l.key, uint32(lit))
	}
	if v, ok := l.products.find(l.key); ok {
		return v.Lit(), nil
	}
	v, err := l.define(1, func(all pb.Var) error {
		l.scratch = append(l.scratch[:0], pb.Term{Coef: 1, Lit: all.Lit()})
		for _, lit := range lits {
			l.scratch = append(l.scratch, pb.Term{Coef: 1, Lit: lit.Not()})
			if err := l.builder.AddRow([]pb.Term{{Coef: 1, Lit: all.Not()}, {Coef: 1, Lit: lit}}, pb.AtLeast, 1); err != nil {
				return err
			}
		}
		return l.builder.AddRow(l.scratch, pb.AtLeast, 1)
	})
	l.products.add(l.key, v)
	return v.Lit(), pastLimit(err)
}

func (l *loader) objective(r *row, maximize bool) error {
	l.catchUp()
	set := l.builder.Minimize
	if maximize {
		set = l.builder.Maximize
	}
	if len(r.wide) == 0 && set(r.terms, 0) == nil {
		return nil
	}
	// Large terms may cancel.
	merged, constant := mergeWide(r, false)
	terms, fits := narrow(merged)
	if offset := fromBig(constant); !fits || offset.wide != nil || set(terms, offset.small) != nil {
		return errObjectiveOverflow
	}
	return nil
}

func (l *loader) row(r *row) error {
	l.catchUp()
	if r.penalty == hard || l.soft.top != nil && r.weight.compare(*l.soft.top) >= 0 {
		return pastLimit(l.hardRow(r))
	}
	return pastLimit(l.softRow(r))
}

// pastLimit words the builder's refusals.
func pastLimit(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, pb.ErrOverflow):
		return errOverflow
	case errors.Is(err, pb.ErrTooLarge):
		return fmt.Errorf("%w: past the limit: %w", ErrUnsupported, err)
	}
	return err
}

func (l *loader) hardRow(r *row) error {
	if r.rel != unequal {
		return l.require(r)
	}
	over, err := l.exceeds(r)
	if err != nil {
		return err
	}
	return l.side(r, below, over)
}

// exceeds returns a new literal that is true exactly when r's sum is above its bound.
func (l *loader) exceeds(r *row) (pb.Lit, error) {
	over, err := l.define(1, func(over pb.Var) error {
		if err := l.side(r, above, over.Not()); err != nil {
			return err
		}
		return l.side(r, atMost, over.Lit())
	})
	return over.Lit(), err
}

// require makes r, which is no ≠, hold unless one of the excuses is true.
func (l *loader) require(r *row, excuses ...pb.Lit) error {
	if r.rel != equal {
		return l.side(r, r.rel, excuses...)
	}
	if err := l.side(r, atLeast, excuses...); err != nil {
		return err
	}
	return l.side(r, atMost, excuses...)
}

// side is require for an inequality that replaces r's own relation.
func (l *loader) side(r *row, rel relation, excuses ...pb.Lit) error {
	bound, negate := r.bound, rel == atMost || rel == below
	if negate {
		bound = bound.neg()
	}
	if rel == above || rel == below {
		bound = bound.add(one)
	}
	if len(r.wide) == 0 && bound.wide == nil {
		if err := l.addAtLeast(r.terms, negate, bound.small, excuses); err == nil || !errors.Is(err, pb.ErrOverflow) {
			return err
		}
	}
	terms, reduced, fits := shrink(r, negate, bound)
	if !fits {
		return pb.ErrOverflow
	}
	return l.addAtLeast(terms, false, reduced, excuses)
}

// addAtLeast adds ±Σ terms ≥ bound, with each excuse able to meet the bound alone.
func (l *loader) addAtLeast(terms []pb.Term, negate bool, bound int64, excuses []pb.Lit) error {
	rel, sign := pb.AtLeast, int64(1)
	if negate {
		rel, sign = pb.AtMost, -1
	}
	if len(excuses) > 0 {
		need, err := greatestShortfall(terms, sign, bound)
		if need <= 0 || err != nil {
			return err
		}
		l.scratch = append(l.scratch[:0], terms...)
		for _, excuse := range excuses {
			l.scratch = append(l.scratch, pb.Term{Coef: sign * need, Lit: excuse})
		}
		terms = l.scratch
	}
	return l.builder.AddRow(terms, rel, sign*bound)
}

// greatestShortfall returns how far below bound sign · Σ terms can be.
func greatestShortfall(terms []pb.Term, sign, bound int64) (int64, error) {
	for _, t := range terms {
		if bound -= min(0, sign*t.Coef); bound > pb.MaxSum {
			return 0, pb.ErrOverflow
		}
	}
	return bound, nil
}

func (l *loader) build() (*pb.Problem, error) {
	l.catchUp()
	if err := l.finishSoft(); err != nil {
		return nil, pastLimit(err)
	}
	l.products, l.scratch, l.soft = dictionary{}, nil, softCosts{}
	problem, err := l.builder.Build()
	return problem, pastLimit(err)
}
