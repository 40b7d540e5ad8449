// Package portfolio shares threads between searches, moving effort to those that pay.
//
// Each search has a weight: its base, raised by its part in recent improvements.
// The one with the least weighted effort so far runs next, for one share. All of
// this is counted in ticks, so with one thread the schedule repeats exactly.
package portfolio

import (
	"context"
	"sync"

	"github.com/pbfleet/pbfleet/solver/internal/effort"
	"github.com/pbfleet/pbfleet/solver/internal/incumbent"
)

// Share is the ticks that a search runs for at a time: long enough to refill the
// caches, and short enough to see a stop request at once.
const Share = 8_000_000

// Arm is one search.
type Arm struct {
	// Weight is its claim on the threads relative to the others, before any success.
	Weight float64
	// Search runs until it is stopped or has nothing more to try.
	Search func(*effort.Meter)
}

type arm struct {
	base float64
	task *effort.Task
	// virtual is its ticks, each divided by its weight at the time.
	virtual float64
	// credit is its wins, fading with age.
	credit            float64
	running, finished bool
}

// Config says how to run the arms.
type Config struct {
	Threads int
	Store   *incumbent.Store
	// Ticks is the effort that all threads together may spend.
	Ticks int64
	// Between is called after every share with the ticks spent, one call at a time.
	// It returns false to end the run.
	Between func(spent int64) bool
}

type scheduler struct {
	Config
	mutex sync.Mutex
	arms  []*arm
	spent int64
	over  bool
}

// Run runs the arms until ctx ends, the store is closed, the ticks are spent, or
// no arm has anything left to do.
func Run(ctx context.Context, config Config, arms []Arm) {
	s := &scheduler{Config: config}
	for _, a := range arms {
		s.arms = append(s.arms, &arm{base: a.Weight, task: effort.NewTask(a.Search)})
	}
	var threads sync.WaitGroup
	for range config.Threads {
		threads.Go(func() { s.work(ctx) })
	}
	threads.Wait()
	for _, a := range s.arms {
		a.task.Stop()
	}
}

func (s *scheduler) work(ctx context.Context) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for !s.over && s.spent < s.Ticks && ctx.Err() == nil && !s.Store.Closed() {
		a := s.next()
		if a == nil {
			return
		}
		a.running = true
		share, wins := min(Share, s.Ticks-s.spent), a.task.Wins()
		s.mutex.Unlock()
		spent, more := a.task.Run(share)
		s.mutex.Lock()
		a.running, a.finished = false, !more
		// A share that ends early still costs a little, so that none can spin for free.
		s.account(a, max(spent, share/1000, 1), a.task.Wins() > wins)
		s.over = s.over || !s.Between(s.spent)
	}
}

func (s *scheduler) next() *arm {
	var next *arm
	for _, a := range s.arms {
		if !a.running && !a.finished && (next == nil || a.virtual < next.virtual) {
			next = a
		}
	}
	return next
}

const (
	// boost is the weight that success hands out, as a multiple of all base weights.
	boost = 2
	// fade is what is left of a win's credit after the next win.
	fade = 0.7
)

func (s *scheduler) account(a *arm, spent int64, won bool) {
	s.spent += spent
	// Credit also fades as effort passes without a win, on the scale of the run so far.
	keep := 1 - min(0.5, 2*float64(spent)/float64(s.spent+20*Share))
	if won {
		keep *= fade
	}
	var bases, credits float64
	for _, other := range s.arms {
		other.credit *= keep
		if !other.finished {
			bases += other.base
			credits += other.credit
		}
	}
	if won {
		a.credit++
		credits++
	}
	a.virtual += float64(spent) / (a.base + boost*bases*a.credit/(credits+0.2))
}
