package pb_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/pbfleet/pbfleet/solver"
	"github.com/pbfleet/pbfleet/solver/pb"
)

func ExampleBuilder() {
	var b pb.Builder
	x, y, z := b.NewVar(), b.NewVar(), b.NewVar()
	err := errors.Join(
		b.Maximize([]pb.Term{{Coef: 6, Lit: x.Lit()}, {Coef: 5, Lit: y.Lit()}, {Coef: 4, Lit: z.Lit()}}, 0),
		b.AddRow([]pb.Term{{Coef: 3, Lit: x.Lit()}, {Coef: 2, Lit: y.Lit()}, {Coef: 2, Lit: z.Lit()}}, pb.AtMost, 4),
	)
	if err != nil {
		log.Fatal(err)
	}
	problem, err := b.Build()
	if err != nil {
		log.Fatal(err)
	}

	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	var last int64
	result, err := solver.Solve(ctx, problem, solver.Options{OnImprove: func(s solver.Solution) { last = s.Objective }})
	cancel()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status == solver.Optimal, last, result.Assignment)
	// Output: true 9 [false true true]
}
