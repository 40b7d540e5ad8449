package lns

import (
	"fmt"
	"os"

	"github.com/pbfleet/pbfleet/solver/internal/knob"
)

var Drift, Tol, Base, Grow = knob.Get("DRIFT", 0.5), knob.Get("TOL", 0.3), knob.Get("BASE", 3e6), knob.Get("GROW", 50)

func (s *search) debug() {
	if knob.Get("DEBUG", 0) < 2 {
		return
	}
	for i, m := range s.methods {
		fmt.Fprintf(os.Stderr, "c   lns %d lp=%v size=%.0f calls=%d wins=%d ms=%d\n", i/2, m.linear, m.size, m.calls, m.wins, m.total/1e6)
	}
}
