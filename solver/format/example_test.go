package format_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/pbfleet/pbfleet/solver"
	"github.com/pbfleet/pbfleet/solver/format"
)

const picnic = `max: +6 bread +5 cheese +4 wine ;
+3 bread +2 cheese +2 wine <= 4 ;
`

func ExampleRead() {
	ctx := context.Background()
	instance, err := format.Read(ctx, strings.NewReader(picnic), "picnic.opb", format.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := solver.Solve(ctx, instance.Problem, solver.Options{})
	if err != nil {
		log.Fatal(err)
	}
	wine, _ := instance.Var("wine")
	fmt.Println(result.Objective, result.Assignment[wine])
	if err := instance.WriteValues(os.Stdout, result.Assignment); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 9 true
	// v -bread cheese wine
}

func ExampleVerify() {
	ctx := context.Background()
	answer, err := format.ReadAnswer(ctx, strings.NewReader("o 11\nv bread cheese -wine\n"), "picnic.sol")
	if err != nil {
		log.Fatal(err)
	}
	_, err = format.Verify(ctx, strings.NewReader(picnic), "picnic.opb", format.Options{}, answer)
	fmt.Println(errors.Is(err, format.ErrWrong))
	fmt.Println(err)
	// Output:
	// true
	// picnic.opb:2: wrong answer: it breaks this constraint: 5 <= 4 is false
}
