package worker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/internal/queue"
	"github.com/pbfleet/pbfleet/internal/records"
	"github.com/pbfleet/pbfleet/storage"
)

const (
	// faultDelay keeps a job from coming straight back to the worker that it broke.
	faultDelay = 2 * time.Second
	// holdTime is how long a job stays leased while its result cannot be stored.
	// After that another worker may try, in case the fault is this one's.
	holdTime = 5 * time.Minute
)

// Why a job need not run, or run on.
var (
	errCancelled = errors.New("the sweep was cancelled")
	errFinished  = errors.New("the job already has a result")
	errReplaced  = errors.New("another sweep has taken the name")
	errNoSweep   = errors.New("the sweep is not in the store")
)

// task is one claimed job, from its claim until it is acked or handed back.
type task struct {
	w       *Worker
	job     job.Job
	log     *slog.Logger
	share   share
	recheck chan struct{}
	// yielded is set once the job is left to others, while its run is still held.
	yielded atomic.Bool

	mu      sync.Mutex
	claim   *queue.Claim // nil once the task has left
	attempt *attempt
}

func newTask(w *Worker, claim *queue.Claim) *task {
	j := claim.Job
	log := w.cfg.Log.With("sweep", j.Sweep, "job", j.ID, "instance", j.Instance.Name, "solver", j.Solver.Name, "seed", j.Seed)
	log.Debug("claimed", "delivery", claim.Deliveries)
	return &task{w: w, job: j, log: log, claim: claim, recheck: make(chan struct{}, 1)}
}

func (t *task) key() string { return job.CheckpointKey(t.job.Sweep, t.job.ID) }

// run ends early with ctx, and may use the store until late ends.
func (t *task) run(ctx, late context.Context) {
	defer t.leave()
	switch err := t.work(ctx, late); {
	case err == nil:
	case errors.Is(err, errNoSweep):
		// Removing a sweep drops its jobs. If this one is still queued, it is
		// the worker that looks in the wrong store.
		t.w.decline(ctx, t.currentClaim(), fmt.Sprintf("sweep %s is not in %s: check store.url, or drop its jobs with `pbfleet rm`", t.job.Sweep, t.w.store.URL("")))
	case errors.Is(err, errBucket) && ctx.Err() == nil:
		t.w.decline(ctx, t.currentClaim(), fmt.Sprintf("sweep %s: %v", t.job.Sweep, err))
	case isUnwanted(err):
		t.log.Info("job dropped", "reason", err)
		_ = t.currentClaim().Done(late)
	case ctx.Err() == nil:
		t.w.setFault(err)
		t.currentClaim().Release(faultDelay)
	case late.Err() != nil:
		t.log.Warn("the run could not be stored before the worker had to stop", "error", err)
	}
}

func isUnwanted(err error) bool {
	return errors.Is(err, errCancelled) || errors.Is(err, errFinished) || errors.Is(err, errReplaced) || errors.Is(err, errNoSweep)
}

// work returns an error where the job is unwanted or the worker is at fault. What
// is wrong with the job itself goes into its result.
func (t *task) work(ctx, late context.Context) error {
	var last job.Checkpoint
	var started bool
	var reads errgroup.Group
	reads.Go(func() (err error) {
		started, err = records.Find(ctx, t.w.store, t.key(), &last)
		return err
	})
	reads.Go(func() error { return t.wanted(ctx) })
	if err := reads.Wait(); err != nil {
		return err
	}
	if !started {
		last = job.Checkpoint{}
	}
	if last.Held && last.Result.Worker != t.w.self.ID && t.w.queue.MayBeRunning(ctx, last.Result.Worker, t.job.ID) {
		// An outage or a rebuilt queue has given out a job that is in good hands.
		t.currentClaim().Release(2 * queue.BeatInterval)
		return nil
	}
	// What the job was seen to need beats the guess from its size.
	if need := 2 * last.Result.PeakMemoryBytes; t.job.MemoryBytes == 0 && need > t.share.memory {
		if !t.w.pool.acquire(ctx, &t.share, t.job.Solver.Threads, need) {
			return ctx.Err()
		}
	}
	dir, err := os.MkdirTemp(t.w.dir, "run-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	a := newAttempt(t, dir, last)
	t.mu.Lock()
	t.attempt = a
	t.mu.Unlock()

	run, err := a.run(ctx)
	if run == nil {
		return err
	}
	t.w.metrics.searched.Add((run.Result.WallSeconds - a.progress.before.Result.WallSeconds) * float64(t.share.threads))
	if run.Result.Status == "" {
		t.w.metrics.handedBack.Inc()
		t.log.Info("job handed back", "seconds", run.Result.WallSeconds, "attempt", run.Result.Attempts)
		return errors.Join(err, t.persist(late, func() error { return records.Put(late, t.w.store, t.key(), run) }))
	}
	return t.finish(late, run)
}

// wanted returns why the job need not run, or why that is not known, or nil.
func (t *task) wanted(ctx context.Context) error {
	var result job.Result
	var finished bool
	var reads errgroup.Group
	reads.Go(func() (err error) {
		finished, err = records.Find(ctx, t.w.store, job.ResultKey(t.job.Sweep, t.job.ID), &result)
		return err
	})
	state, err := records.State(ctx, t.w.store, t.job.Sweep, t.job.SweepID)
	switch unread := reads.Wait(); {
	case errors.Is(err, storage.ErrNotFound):
		return errNoSweep
	case err != nil || unread != nil:
		return errors.Join(err, unread)
	case state.ID != t.job.SweepID:
		return errReplaced
	case finished && (result.Status != job.Cancelled || !state.Cancelled):
		return errFinished
	case state.Cancelled:
		// A cancelled result may have been made of a checkpoint older than this run.
		return errCancelled
	}
	return nil
}

// finish stores a result and only then acks. The first result to be stored stays.
func (t *task) finish(ctx context.Context, run *job.Checkpoint) error {
	store, result := t.w.store, &run.Result
	if result.Status == job.Cancelled {
		// A retry goes on from here.
		checkpoint := *run
		checkpoint.Result.Status = ""
		if err := t.persist(ctx, func() error { return records.Put(ctx, store, t.key(), &checkpoint) }); err != nil {
			return err
		}
	}
	result.Finished = time.Now().UTC()
	if err := t.persist(ctx, func() error { return records.Commit(ctx, store, run) }); err != nil {
		return err
	}
	t.w.queue.Announce(queue.Finished, t.job.Sweep)
	t.w.uploads.Go(func() { records.IndexAfter(ctx, store, &t.job) })
	var cleanup sync.WaitGroup
	if result.Status != job.Cancelled {
		cleanup.Go(func() { _ = store.Delete(ctx, t.key()) })
	}
	if err := t.currentClaim().Done(ctx); err != nil {
		t.log.Debug("ack", "error", err)
	}
	cleanup.Wait()
	t.w.locked(func() { t.w.finished, t.w.faults = t.w.finished+1, 0 })
	t.w.metrics.results.WithLabelValues(string(result.Status)).Inc()
	log := t.log.With("status", result.Status, "seconds", result.WallSeconds)
	if result.Objective != nil {
		log = log.With("objective", *result.Objective)
	}
	if result.Error != "" {
		log = log.With("error", result.Error)
	}
	log.Info("job finished")
	return nil
}

// persist repeats an upload until it succeeds, the job is found to be removed or
// finished, or ctx ends.
func (t *task) persist(ctx context.Context, upload func() error) error {
	start := time.Now()
	for failures := 1; ; failures++ {
		err := t.wanted(ctx)
		if err == nil || errors.Is(err, errCancelled) {
			err = upload()
		}
		if err == nil || isUnwanted(err) || ctx.Err() != nil {
			return err
		}
		t.w.metrics.storeErrors.Inc()
		t.w.setFault(fmt.Errorf("holding a run until it can be stored: %w", err))
		if errors.Is(err, storage.ErrDenied) || time.Since(start) > holdTime {
			t.yielded.Store(true)
			t.currentClaim().Release(0)
		}
		sleep(ctx, min(backoff(failures), drainTime/2))
	}
}

func (t *task) currentClaim() *queue.Claim {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.claim
}

// adopt replaces the task's claim by a later one on the same job.
func (t *task) adopt(claim *queue.Claim) {
	t.mu.Lock()
	old := t.claim
	if old != nil {
		t.claim = claim
	}
	t.mu.Unlock()
	if old != nil {
		old.Forget()
	} else {
		claim.Release(0)
	}
}

// leave hands the job back unless it is settled, and frees what it held.
func (t *task) leave() {
	t.mu.Lock()
	claim := t.claim
	t.claim = nil
	t.mu.Unlock()
	t.w.locked(func() {
		delete(t.w.tasks, t.key())
		t.w.lastBusy = time.Now()
	})
	claim.Release(0)
	t.w.pool.release(&t.share)
}

func (t *task) running() job.Running {
	j := &t.job
	run := job.Running{
		Sweep: j.Sweep, Job: j.ID, Instance: j.Instance.Name, Solver: j.Solver.Name, Seed: j.Seed,
		Worker: t.w.self.ID, Threads: max(j.Solver.Threads, 1), CutoffSeconds: j.CutoffSeconds,
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.attempt != nil {
		t.attempt.progress.show(&run)
	}
	return run
}
