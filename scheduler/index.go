package scheduler

import (
	"bytes"
	"context"
	"encoding/gob"

	"github.com/klauspost/compress/s2"
	"golang.org/x/sync/errgroup"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/storage"
)

// The index is a cache of a sweep's results, in parts of consecutive positions.
// Any reader may write a part, and any part may be lost or replaced by an older
// one: what it lacks is then fetched from the results themselves.
const (
	partSize = 1000
	// indexVersion must change whenever job.Result gains a field.
	indexVersion = 1
)

type indexPart struct {
	Version        int
	ID, Generation string
	Entries        []indexEntry
}

type indexEntry struct {
	Position int
	ETag     string
	Result   *job.Result
	// HasObjective is needed because gob reads a pointer to zero back as nil.
	HasObjective bool
}

// loadIndex replaces the sweep's results by those in the index.
func (s *Sweep) loadIndex(ctx context.Context) {
	n := s.Manifest.NumJobs()
	s.Results, s.etags = make([]*job.Result, n), make([]string, n)
	s.dirty = make([]bool, (n+partSize-1)/partSize)
	s.eachPart(func(part int) { s.loadPart(ctx, part) })
}

// saveIndex writes the parts that have changed. A store that is read-only or
// away costs only time, so errors are dropped.
func (s *Sweep) saveIndex(ctx context.Context) {
	s.eachPart(func(part int) {
		if s.dirty[part] {
			s.dirty[part] = s.savePart(ctx, part) != nil
		}
	})
}

func (s *Sweep) eachPart(visit func(part int)) {
	var group errgroup.Group
	group.SetLimit(8)
	for part := range s.dirty {
		group.Go(func() error {
			visit(part)
			return nil
		})
	}
	_ = group.Wait()
}

func (s *Sweep) loadPart(ctx context.Context, part int) {
	data, err := storage.Read(ctx, s.store, job.IndexKey(s.Manifest.Name, part))
	if err != nil {
		return
	}
	var stored indexPart
	err = gob.NewDecoder(s2.NewReader(bytes.NewReader(data), s2.ReaderAllocBlock(64<<10))).Decode(&stored)
	if err != nil || stored.Version != indexVersion || stored.ID != s.Manifest.ID || stored.Generation != s.State.Generation {
		return
	}
	for _, entry := range stored.Entries {
		if entry.Result == nil || entry.Position < part*partSize || entry.Position >= min((part+1)*partSize, len(s.Results)) {
			continue
		}
		if entry.HasObjective && entry.Result.Objective == nil {
			entry.Result.Objective = new(int64)
		}
		s.Results[entry.Position], s.etags[entry.Position] = entry.Result, entry.ETag
	}
}

func (s *Sweep) savePart(ctx context.Context, part int) error {
	stored := indexPart{Version: indexVersion, ID: s.Manifest.ID, Generation: s.State.Generation}
	for position := part * partSize; position < min((part+1)*partSize, len(s.Results)); position++ {
		if result := s.Results[position]; result != nil {
			stored.Entries = append(stored.Entries, indexEntry{position, s.etags[position], result, result.Objective != nil})
		}
	}
	var data bytes.Buffer
	packer := s2.NewWriter(&data, s2.WriterConcurrency(1), s2.WriterBlockSize(64<<10))
	if err := gob.NewEncoder(packer).Encode(stored); err != nil {
		return err
	}
	if err := packer.Close(); err != nil {
		return err
	}
	return storage.Write(ctx, s.store, job.IndexKey(s.Manifest.Name, part), data.Bytes())
}
