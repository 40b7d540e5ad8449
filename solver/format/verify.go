package format

import (
	"context"
	"fmt"
	"io"
	"math/big"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// Verdict describes a solution that holds.
type Verdict struct {
	// Objective is the solution's exact value, or nil where the file has no objective.
	Objective *big.Int
	Maximize  bool
	// Warnings are as in [Instance].
	Warnings []string
}

// Verify checks an answer's solution against each row of an instance as it is written,
// and the last o line, if there is one, against the objective. It streams the instance,
// and has no limit on the size of numbers. It cannot check that a solution is optimal.
//
// An answer that does not hold, or has no solution, gives an error marked [ErrWrong].
func Verify(ctx context.Context, instance io.Reader, name string, opts Options, answer *Answer) (Verdict, error) {
	wrong := func(message string, args ...any) (Verdict, error) {
		return Verdict{}, &Error{File: name, Err: fmt.Errorf("%w: %s", ErrWrong, fmt.Sprintf(message, args...))}
	}
	switch {
	case !answer.HasSolution():
		return wrong("it holds no solution")
	case answer.Status == Unsatisfiable:
		return wrong("it says %s and gives a solution", answer.Status)
	}
	c := &checker{values: answer.values}
	p, err := parse(ctx, instance, name, opts, answer.names, c)
	if err != nil {
		return Verdict{}, err
	}
	verdict := Verdict{Maximize: c.maximize, Warnings: p.warnings}
	switch {
	case !c.priced:
		return verdict, nil
	case c.top != nil && c.cost.compare(*c.top) >= 0:
		return wrong("it costs %v, which is not below the top cost of %v", c.cost, *c.top)
	case answer.Objective != nil && answer.Objective.Cmp(c.cost.big()) != 0:
		return wrong("its last o line says %v, but its values give %v", answer.Objective, c.cost)
	}
	verdict.Objective = c.cost.big()
	return verdict, nil
}

// checker is the sink that evaluates an answer.
type checker struct {
	values           pb.Assignment
	priced, maximize bool
	cost             number
	top              *number
}

func (c *checker) size() int64 { return int64(len(c.values)) }

func (c *checker) product(lits []pb.Lit) (pb.Lit, error) {
	for _, lit := range lits {
		if !c.values.Holds(lit) {
			return truth.Not(), nil
		}
	}
	return truth.Lit(), nil
}

func (c *checker) sum(r *row) (sum number) {
	for coef, lit := range r.all {
		if c.values.Holds(lit) {
			sum = sum.add(coef)
		}
	}
	return sum
}

func (c *checker) objective(r *row, maximize bool) error {
	c.priced, c.maximize, c.cost = true, maximize, c.sum(r)
	return nil
}

func (c *checker) soften(top *number) { c.priced, c.top = true, top }

func (c *checker) row(r *row) error {
	switch sum := c.sum(r); {
	case r.penalty != hard:
		c.cost = c.cost.add(r.cost(sum))
	case !r.holds(sum):
		return fmt.Errorf("%w: it breaks this constraint: %v %v %v is false", ErrWrong, sum, r.rel, r.bound)
	}
	return nil
}
