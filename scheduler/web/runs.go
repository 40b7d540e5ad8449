package web

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"mime"
	"net/http"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/internal/records"
	"github.com/pbfleet/pbfleet/scheduler"
	"github.com/pbfleet/pbfleet/storage"
)

const (
	defaultPage = 25
	largestPage = 1000
)

type runPage struct {
	// Total counts the runs that match, on all pages.
	Total int           `json:"total"`
	Runs  []*job.Result `json:"runs"`
}

// bestFirst returns a sweep's results by instance, and for each the best first.
func bestFirst(sweep *scheduler.Sweep) []*job.Result {
	byInstance := make([][]*job.Result, len(sweep.Manifest.Instances))
	for position, result := range sweep.Results {
		if result != nil {
			i, _, _ := sweep.Manifest.Axes(position)
			byInstance[i] = append(byInstance[i], result)
		}
	}
	for _, results := range byInstance {
		slices.SortFunc(results, func(a, b *job.Result) int {
			return cmp.Or(compareSolutions(a, b), cmp.Compare(a.Solver.Name, b.Solver.Name), cmp.Compare(a.Seed, b.Seed))
		})
	}
	return slices.Concat(byInstance...)
}

func compareSolutions(a, b *job.Result) int {
	switch {
	case a.Objective == nil && b.Objective == nil:
		return 0
	case a.Objective == nil:
		return 1
	case b.Objective == nil:
		return -1
	case a.Sense == job.Maximize:
		return cmp.Compare(*b.Objective, *a.Objective)
	}
	return cmp.Compare(*a.Objective, *b.Objective)
}

// getRuns pages through the results whose instance, solver or status has each word of q.
func (d *dashboard) getRuns(r *http.Request) (runPage, error) {
	page, name := runPage{Runs: []*job.Result{}}, r.PathValue("sweep")
	offset, err := number(r, "offset", 0, job.MaxJobs)
	if err != nil {
		return page, err
	}
	limit, err := number(r, "limit", defaultPage, largestPage)
	if err != nil {
		return page, err
	}
	status, err := d.status(r.Context(), name)
	if err != nil {
		return page, err
	}
	sorted, _, err := d.sweeps.get(r.Context(), name, fmt.Sprint(status.Counts), func(ctx context.Context) ([]*job.Result, error) {
		sweep, err := d.sched.Sweep(ctx, name)
		if err != nil {
			return nil, err
		}
		return bestFirst(sweep), nil
	})
	if err != nil {
		return page, err
	}
	words := strings.Fields(strings.ToLower(r.URL.Query().Get("q")))
	for _, result := range sorted {
		if !matches(result, words) {
			continue
		}
		if page.Total++; page.Total > offset && len(page.Runs) < limit {
			page.Runs = append(page.Runs, result)
		}
	}
	return page, nil
}

func matches(r *job.Result, words []string) bool {
	if len(words) == 0 {
		return true
	}
	text := strings.ToLower(r.Instance + "\n" + r.Solver.Name + "\n" + string(r.Status))
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, word) })
}

func number(r *http.Request, name string, fallback, most int) (int, error) {
	text := r.URL.Query().Get(name)
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 0 || n > most {
		return 0, fmt.Errorf("%w: %s must be a number from 0 to %d", errBadRequest, name, most)
	}
	return n, nil
}

var jobID = regexp.MustCompile(`^[0-9]{1,20}-[0-9a-f]{1,32}$`)

func (d *dashboard) getResult(r *http.Request) (*job.Result, error) {
	id, result := r.PathValue("job"), new(job.Result)
	if !jobID.MatchString(id) {
		return nil, fmt.Errorf("job %q: %w", id, storage.ErrNotFound)
	}
	return result, records.Get(r.Context(), d.store, job.ResultKey(r.PathValue("sweep"), id), result)
}

// runFile serves a file that a result names, as text whatever it holds.
func (d *dashboard) runFile(kind string, keyOf func(*job.Result) string) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		result, err := d.getResult(r)
		if err != nil {
			return err
		}
		key := keyOf(result)
		if !strings.HasPrefix(path.Clean(key), job.SweepPrefix(r.PathValue("sweep"))) {
			return fmt.Errorf("the %s of job %s: %w", kind, result.Job, storage.ErrNotFound)
		}
		body, err := d.store.Get(r.Context(), key)
		if err != nil {
			return err
		}
		defer body.Close()
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		name := fmt.Sprintf("%s.%s.%d.%s", path.Base(result.Instance), result.Solver.Name, result.Seed, kind)
		w.Header().Set("Content-Disposition", mime.FormatMediaType("inline", map[string]string{"filename": name}))
		if _, err := io.Copy(w, body); err != nil {
			// Breaking the connection keeps half a solution from passing for a whole one.
			panic(http.ErrAbortHandler)
		}
		return nil
	}
}
