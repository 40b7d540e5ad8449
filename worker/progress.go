package worker

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/pbfleet/pbfleet/internal/job"
)

// progress follows one attempt, on top of what the earlier ones have left.
type progress struct {
	before job.Checkpoint

	mu      sync.Mutex
	result  job.Result
	log     runLog
	started time.Time // zero unless the search is running
	loaded  bool
	memory  int64
	peak    int64 // of this attempt
}

func newProgress(before job.Checkpoint, logBytes int64) *progress {
	p := &progress{before: before, result: before.Result, log: runLog{limit: int(logBytes)}}
	p.result.Trace = slices.Clone(p.result.Trace)
	for line := range strings.Lines(before.Log) {
		p.log.add(line)
	}
	return p
}

// seconds returns the part of the cutoff that is spent. The caller holds mu.
func (p *progress) seconds() float64 {
	if p.started.IsZero() {
		return p.result.WallSeconds
	}
	return p.before.Result.WallSeconds + time.Since(p.started).Seconds()
}

func (p *progress) write(seconds float64, text string) {
	for line := range strings.SplitSeq(strings.TrimSuffix(text, "\n"), "\n") {
		p.log.add(fmt.Sprintf("%9.3f %s\n", seconds, line))
	}
}

// note adds the worker's own words to the log.
func (p *progress) note(text string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.write(p.seconds(), "# "+text)
}

// Write logs what the child prints as it crashes.
func (p *progress) Write(text []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.write(p.seconds(), string(text))
	return len(text), nil
}

func (p *progress) apply(e event) {
	p.mu.Lock()
	defer p.mu.Unlock()
	r, now := &p.result, p.before.Result.WallSeconds+e.Seconds
	if e.Sense != "" {
		r.Sense, r.Floor = e.Sense, e.Floor
	}
	switch e.Kind {
	case logged:
		p.write(now, e.Text)
	case started:
		p.started, p.loaded = time.Now(), e.Group != 0
	case loaded:
		r.LoadSeconds, p.loaded = r.LoadSeconds+e.Seconds, true
	case improved:
		p.write(now, fmt.Sprint("o ", *e.Objective))
		r.Trace = addPoint(r.Trace, job.Point{Seconds: now, Objective: *e.Objective})
	case ended:
		r.WallSeconds, p.started = now, time.Time{}
		r.CPUSeconds += e.CPUSeconds
		r.Flips += e.Flips
		p.peak = max(p.peak, e.PeakMemoryBytes)
	}
}

// stopClock stands in for the ended event of a child that died.
func (p *progress) stopClock(cpu time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.result.WallSeconds, p.started = p.seconds(), time.Time{}
	p.result.CPUSeconds += cpu.Seconds()
}

func (p *progress) setMemory(bytes int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.memory, p.peak = bytes, max(p.peak, bytes)
}

func (p *progress) show(run *job.Running) {
	p.mu.Lock()
	defer p.mu.Unlock()
	run.Seconds, run.MemoryBytes = p.seconds(), p.memory
	if trace := p.result.Trace; len(trace) > 0 {
		run.Objective = new(trace[len(trace)-1].Objective)
	}
}

// snapshot returns the run so far, with the given solution or, if that is no
// better, the one from before. It also reports whether the search had begun: the
// time of an attempt that was still loading is of no use to the next.
func (p *progress) snapshot(solution string, objective *int64) (run *job.Checkpoint, searched bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	run = &job.Checkpoint{Result: p.result, Solution: p.before.Solution, Log: p.log.String()}
	r := &run.Result
	r.WallSeconds, r.PeakMemoryBytes, r.Trace = p.seconds(), max(r.PeakMemoryBytes, p.peak), p.before.Result.Trace
	if solution == "" || run.Solution != "" && (objective == nil || r.Objective != nil && r.Sense.Better(*r.Objective, *objective)) {
		return run, p.loaded
	}
	run.Solution, r.Objective, r.BestSeconds = solution, objective, r.WallSeconds
	if objective != nil {
		r.Trace = traceTo(p.result.Trace, r.Sense, job.Point{Seconds: r.WallSeconds, Objective: *objective})
		r.BestSeconds = r.Trace[len(r.Trace)-1].Seconds
	}
	return run, p.loaded
}

// addPoint keeps about two points for each tenth by which time grows, and always
// the first and the last.
func addPoint(trace []job.Point, point job.Point) []job.Point {
	point.Seconds = float64(int64(point.Seconds*1e6)) / 1e6
	n := len(trace)
	switch {
	case n > 0 && trace[n-1].Objective == point.Objective:
		return trace
	case n > 1 && point.Seconds < 1.1*trace[n-2].Seconds:
		trace = trace[:n-1]
	}
	return append(trace, point)
}

// traceTo returns the true improvements among points, up to the objective of
// last. It ends at the time when that was first reached, or else at last's.
func traceTo(points []job.Point, sense job.Sense, last job.Point) (trace []job.Point) {
	for _, point := range points {
		if !sense.Better(last.Objective, point.Objective) {
			last.Seconds = point.Seconds
			break
		}
		if len(trace) == 0 || sense.Better(point.Objective, trace[len(trace)-1].Objective) {
			trace = append(trace, point)
		}
	}
	return append(trace, last)
}

// claimedObjective reads the number on an o line at the start of text.
func claimedObjective(text string) *int64 {
	line, _, _ := strings.Cut(text, "\n")
	if fields := strings.Fields(line); len(fields) > 1 && fields[0] == "o" {
		if objective, err := strconv.ParseInt(fields[1], 10, 64); err == nil {
			return &objective
		}
	}
	return nil
}
