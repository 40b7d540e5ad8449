package scheduler

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/internal/queue"
)

// DefaultInterval is the time between two repairs of the queue.
const DefaultInterval = 30 * time.Second

// Reconcile queues each job of a sweep that has neither a result nor a message,
// and returns their number.
func (s *Scheduler) Reconcile(ctx context.Context, name string) (int, error) {
	return s.reconcile(ctx, name, false)
}

func (s *Scheduler) reconcile(ctx context.Context, name string, thorough bool) (added int, err error) {
	if s.queue == nil {
		return 0, s.with(ctx, name, thorough, func(*Sweep) error { return nil })
	}
	// The queue is read first: a job leaves it only after its result is stored,
	// so one that finishes meanwhile is seen in one place or the other.
	queued, err := s.queue.Queued(ctx, name)
	if err != nil {
		return 0, err
	}
	err = s.with(ctx, name, thorough, func(sweep *Sweep) error {
		if sweep.State.Cancelled {
			return nil
		}
		added, err = s.queue.Publish(ctx, sweep.queueName(), func(yield func(job.Job) bool) {
			for position, result := range sweep.Results {
				if result != nil || queued[sweep.Manifest.JobID(position)] {
					continue
				}
				j := sweep.Manifest.Job(position)
				if j.MemoryBytes = cmp.Or(sweep.State.MemoryBytes, j.MemoryBytes); !yield(j) {
					return
				}
			}
		})
		if err != nil || added == 0 {
			return err
		}
		// A cancel or removal may have emptied the queue while it was being filled.
		state, err := sweep.readState(ctx)
		if errors.Is(err, ErrNoSweep) || err == nil && state.Cancelled {
			return s.queue.Purge(ctx, name)
		}
		return err
	})
	return added, err
}

// Pass is what one round of [Scheduler.Serve] found and did.
type Pass struct {
	Sweeps   []Summary
	Requeued int
	Err      error
}

// Serve reconciles every unfinished sweep at an interval, and at once after an
// outage of NATS, until ctx ends. It tells report of each round.
func (s *Scheduler) Serve(ctx context.Context, interval time.Duration, log *slog.Logger, report func(Pass)) {
	for due := s.newTimer(interval); ctx.Err() == nil; sleep(ctx, min(interval, time.Second)) {
		if !due.fired() {
			continue
		}
		var pass Pass
		pass.Sweeps, pass.Err = s.List(ctx)
		for _, sum := range pass.Sweeps {
			if sum.Pending == 0 {
				continue
			}
			added, err := s.Reconcile(ctx, sum.Name)
			if pass.Requeued += added; added > 0 {
				log.Info("queued missing jobs", "sweep", sum.Name, "jobs", added)
			}
			if !errors.Is(err, ErrNoSweep) {
				pass.Err = errors.Join(pass.Err, err)
			}
		}
		if pass.Err != nil && ctx.Err() == nil {
			log.Warn("reconcile", "error", pass.Err)
			due.soon()
		}
		report(pass)
	}
}

// Wait reconciles a sweep until it has no pending run, and returns its last
// status. It rides out outages, and tells progress of them as Problems. The store
// is read when a worker announces a result, and otherwise only now and then.
func (s *Scheduler) Wait(ctx context.Context, name string, interval time.Duration, progress func(Status)) (Status, error) {
	status, err := s.Status(ctx, name)
	if err != nil {
		return status, err
	}
	var news atomic.Bool
	if s.queue != nil {
		stop, err := s.queue.Listen(queue.Finished, name, func(string) { news.Store(true) })
		if err != nil {
			return status, err
		}
		defer stop()
	}
	news.Store(true)
	repair, look := s.newTimer(interval), s.newTimer(min(interval, 5*time.Second))
	pause := minPause
	for progress(status); status.Pending > 0; {
		if sleep(ctx, pause); ctx.Err() != nil {
			return status, ctx.Err()
		}
		var unrepaired error
		if repair.fired() {
			if _, unrepaired = s.Reconcile(ctx, name); unrepaired != nil {
				repair.soon()
			}
		}
		if due := look.fired(); !news.Swap(false) && !due {
			continue
		}
		start := time.Now()
		latest, err := s.Status(ctx, name)
		switch {
		case errors.Is(err, ErrNoSweep), ctx.Err() != nil:
			return status, cmp.Or(ctx.Err(), err)
		case err != nil:
			status.Problems = []string{err.Error()}
		default:
			if status = latest; unrepaired != nil && len(status.Problems) == 0 {
				status.Problems = []string{unrepaired.Error()}
			}
		}
		progress(status)
		// Looking takes at most a twentieth of the time, however large the sweep.
		pause = min(max(20*time.Since(start), minPause), 5*time.Second)
	}
	return status, nil
}

const minPause = 100 * time.Millisecond

// timer fires at first, then at an interval, and after each outage of NATS.
type timer struct {
	queue      *queue.Queue
	interval   time.Duration
	next       time.Time
	reconnects uint64
}

func (s *Scheduler) newTimer(interval time.Duration) *timer {
	return &timer{queue: s.queue, interval: interval}
}

func (t *timer) fired() bool {
	before := t.reconnects
	if t.queue != nil {
		t.reconnects = t.queue.Reconnects()
	}
	if t.reconnects == before && time.Now().Before(t.next) {
		return false
	}
	t.next = time.Now().Add(t.interval)
	return true
}

// soon brings the next firing forward, after a failure.
func (t *timer) soon() { t.next = time.Now().Add(min(t.interval, 5*time.Second)) }

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
