package scheduler

import (
	"context"
	"errors"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/internal/queue"
)

// Remove stops a sweep and deletes all that it stored, but for its instances. It
// also clears what is left of a sweep whose removal was cut short.
func (s *Scheduler) Remove(ctx context.Context, name string) error {
	if err := job.ValidateSweepName(name); err != nil {
		return err
	}
	stored := false
	for _, err := range s.store.List(ctx, job.SweepPrefix(name), "") {
		if stored = true; err != nil {
			return err
		}
		break
	}
	// Without these two, nobody adds to the sweep any more.
	for _, key := range []string{job.ManifestKey(name), job.StateKey(name)} {
		if err := s.store.Delete(ctx, key); err != nil {
			return err
		}
	}
	var queued map[string]bool
	if s.queue != nil {
		var err error
		if queued, err = s.queue.Queued(ctx, name); err == nil {
			err = s.queue.Purge(ctx, name)
		}
		if err != nil {
			return err
		}
		s.queue.Announce(queue.Stopped, name)
	}
	if !stored && len(queued) == 0 {
		return noSweep(s.store, name)
	}
	// No result may outlast its files.
	if err := s.deleteAll(ctx, job.ResultsPrefix(name)); err != nil {
		return err
	}
	return s.deleteAll(ctx, job.SweepPrefix(name))
}

func (s *Scheduler) deleteAll(ctx context.Context, prefix string) error {
	var keys []string
	for object, err := range s.store.List(ctx, prefix, "") {
		if err != nil {
			return err
		}
		keys = append(keys, object.Key)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(4)
	for batch := range slices.Chunk(keys, listPage) {
		group.Go(func() error { return s.store.Delete(ctx, batch...) })
	}
	return group.Wait()
}

// Prune deletes the uploaded instances that no sweep uses, and returns their
// number. It must not run during a submission, whose instances it would take.
func (s *Scheduler) Prune(ctx context.Context) (int, error) {
	unused := map[string]bool{}
	for object, err := range s.store.List(ctx, job.InstancesPrefix, "") {
		if err != nil {
			return 0, err
		}
		unused[object.Key] = true
	}
	names, err := s.store.Folders(ctx, job.SweepsPrefix)
	if err != nil {
		return 0, err
	}
	for _, name := range names {
		sweep, err := open(ctx, s.store, name)
		if errors.Is(err, ErrNoSweep) {
			continue
		}
		if err != nil {
			return 0, err
		}
		for _, instance := range sweep.Manifest.Instances {
			delete(unused, job.InstanceKey(instance.SHA256))
		}
	}
	return len(unused), s.store.Delete(ctx, slices.Collect(maps.Keys(unused))...)
}
