package solver

import (
	"fmt"
	"os"

	"github.com/pbfleet/pbfleet/solver/internal/knob"
)

func debugSetup(r *run, ticks int64) {
	if p := r.index.Problem; knob.Get("DEBUG", 0) > 0 {
		fmt.Fprintf(os.Stderr, "c pre %dms n=%d m=%d z=%d off=%d\n", ticks/1e6, p.NumVars(), p.NumRows(), p.NumNonzeros(), r.problem.Objective(r.offset))
	}
}
