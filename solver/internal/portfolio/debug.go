package portfolio

import (
	"fmt"
	"os"
	"syscall"

	"github.com/pbfleet/pbfleet/solver/internal/knob"
)

func cpu() int64 {
	var u syscall.Rusage
	_ = syscall.Getrusage(0, &u)
	return u.Utime.Nano() + u.Stime.Nano()
}

func debug(s *scheduler) {
	if knob.Get("DEBUG", 0) > 0 {
		for _, a := range s.arms {
			fmt.Fprintf(os.Stderr, "c arm %s %d %d %d %d %d\n", a.Name, a.Ticks/1e6, a.ns/1e6, a.Wins, a.last/1e6, a.cost)
		}
	}
}
