package branch

import (
	"fmt"
	"math"
	"os"

	"github.com/pbfleet/pbfleet/solver/internal/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/knob"
)

var verbose = knob.Get("DEBUG", 0) >= 3

func (s *search) debug(what string) {
	if verbose && s.goal.Deadline == incumbent.None {
		low := math.NaN()
		if len(s.open) > 0 {
			low = s.open[0].bound
		}
		fmt.Fprintf(os.Stderr, "c  %s ms=%d n=%d fixed=%d rows=%d cuts=%d piv=%d obj=%.7g low=%.7g cut=%.7g frac=%d nodes=%d probe=%d dive=%d sep=%d\n", what, s.meter.Ticks()/1e6, len(s.point()), s.fixed, s.lp.NumRows(), len(s.cuts), s.lp.Pivots, s.lp.Objective(), low, float64(s.goal.Cutoff()), len(s.fractional()), s.nodes, s.probing/1e6, s.diving/1e6, s.separating/1e6)
	}
}
