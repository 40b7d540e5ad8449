package anneal

import (
	"fmt"
	"os"

	"github.com/pbfleet/pbfleet/solver/internal/knob"
)

func debug(s *search, hot, cold float64, moves int) {
	if knob.Get("DEBUG", 0) >= 2 {
		fmt.Fprintf(os.Stderr, "c   anneal groups=%d derived=%d rows=%d T=%.3g..%.3g moves=%d strict=%.3g best=%d cost=%d broken=%d ms=%d\n", len(s.choices), len(s.needed), len(s.rows), hot, cold, moves*stages, s.strictness, s.best, s.cost, s.broken, s.meter.Ticks()/1e6)
	}
}
