package main

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/internal/queue"
	"github.com/pbfleet/pbfleet/internal/records"
	"github.com/pbfleet/pbfleet/internal/testenv"
)

// chaos is a fleet of real processes, and the faults to put it through.
type chaos struct {
	*cluster
	random *rand.Rand
	// jobs is the size of a sweep. Another is submitted if one ends too soon.
	jobs    int
	sweeps  []string
	workers [3]*daemon
	// slowestExit is the longest that a worker has taken to obey SIGTERM.
	slowestExit time.Duration
}

func TestChaos(t *testing.T) {
	t.Parallel()
	setting := func(name, fallback string) int { return testenv.Must(strconv.Atoi(cmp.Or(os.Getenv(name), fallback))) }
	seed := setting("PBFLEET_TEST_SEED", "1")
	c := &chaos{cluster: newCluster(t), random: rand.New(rand.NewPCG(uint64(seed), 0)), jobs: setting("PBFLEET_TEST_CHAOS_JOBS", "60")}
	c.writeCovers(5)
	c.write(configName, allTrue+"  slots: 2\n  checkpoint_interval: 200ms\nnats: {lease: 2s}\nlog: {format: json}\nui: {address: '127.0.0.1:0'}\n")
	c.submitInTwoGoes()
	for range 2 {
		c.start("scheduler", "--interval", "2s")
	}
	for i := range c.workers {
		c.workers[i] = c.start("worker")
	}

	type fault struct {
		name   string
		strike func()
	}
	var faults []fault
	for range max(c.jobs/300, 1) {
		faults = append(faults,
			fault{"SIGKILL", c.kill}, fault{"SIGKILL", c.kill}, fault{"SIGTERM", c.terminate}, fault{"SIGTERM", c.terminate},
			fault{"freeze", c.freeze}, fault{"restart NATS", c.restartNATS}, fault{"wipe NATS", c.nats.Wipe},
			fault{"S3 away", func() { c.breakS3(testenv.Away) }}, fault{"S3 errors", func() { c.breakS3(testenv.Failing) }})
	}
	c.random.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
	for _, f := range faults {
		t.Logf("%s, with %d runs done", f.name, c.advance(c.jobs/len(faults)/3))
		f.strike()
	}

	var runs, solved, resumed, repeated int
	for _, name := range c.sweeps {
		c.run(0, "wait "+name+" --interval 1h")
	}
	for _, w := range c.workers {
		c.stop(w)
	}
	c.wantNoChildren()
	for _, name := range c.sweeps {
		for _, r := range c.audit(name) {
			count := func(n *int, is bool) {
				if is {
					*n++
				}
			}
			runs++
			count(&solved, r.Objective != nil)
			count(&resumed, r.Resumed)
			count(&repeated, r.Attempts > 1)
		}
	}
	t.Logf("seed %d: %d faults; %d runs with one result each; %d solutions verified; %d runs resumed, %d repeated; slowest exit on SIGTERM %v",
		seed, len(faults), runs, solved, resumed, repeated, c.slowestExit.Round(time.Millisecond))
	if solved == 0 || resumed+repeated == 0 {
		t.Error("the faults have hit no run")
	}
}

func (c *chaos) submitLine() string {
	return fmt.Sprintf("submit in --name %s --seeds %d --cutoff 1s --attempts 20 --algorithm decils --external all-true-1.0", c.latest(), c.jobs/10)
}

func (c *chaos) latest() string { return c.sweeps[len(c.sweeps)-1] }

// submitInTwoGoes kills the submitter when it has queued about half of the jobs.
func (c *chaos) submitInTwoGoes() {
	c.sweeps = []string{"chaos-0"}
	q := c.nats.Connect(queue.Config{})
	queued := func() int { return len(testenv.Must(q.Queued(c.t.Context(), c.latest()))) }
	queued()
	c.nats.StallNext(int64(2000 + 250*c.jobs))
	submitter := c.start(strings.Fields(c.submitLine())...)
	testenv.Eventually(c.t, "the submitter has begun", func() bool { return queued() > c.jobs/4 })
	submitter.signal(syscall.SIGKILL).wait(-1)
	if half := queued(); half >= c.jobs {
		c.t.Fatalf("the submitter has queued all %d jobs", half)
	}
	if c.run(0, c.submitLine()); queued() != c.jobs {
		c.t.Fatalf("the second submission leaves %d of %d jobs queued", queued(), c.jobs)
	}
}

// advance waits until some more runs are done, and leaves others to do. It returns
// the number that are done in all.
func (c *chaos) advance(runs int) (done int) {
	count := func() int { return len(testenv.Keys(c.t, c.store, job.ResultsPrefix(c.latest()))) }
	goal := count() + runs
	testenv.Eventually(c.t, "the sweep goes on", func() bool {
		time.Sleep(100 * time.Millisecond)
		done = count()
		return done >= min(goal, c.jobs-10)
	})
	total := done + c.jobs*(len(c.sweeps)-1)
	if done >= c.jobs-10 {
		c.sweeps = append(c.sweeps, fmt.Sprint("chaos-", len(c.sweeps)))
		c.run(0, c.submitLine())
	}
	return total
}

// heldBy returns a job that a worker has started and that has no result, or "".
func (c *chaos) heldBy(w *daemon) (resultKey string) {
	ctx, id := c.t.Context(), w.logged("worker started", "id")
	for _, checkpoint := range testenv.Keys(c.t, c.store, job.CheckpointsPrefix(c.latest())) {
		var run job.Checkpoint
		if found, _ := records.Find(ctx, c.store, checkpoint, &run); found && run.Held && run.Result.Worker == id {
			if key := job.ResultKey(c.latest(), run.Result.Job); !c.exists(key) {
				return key
			}
		}
	}
	return ""
}

func (c *chaos) exists(key string) bool {
	_, err := c.store.Stat(c.t.Context(), key)
	return err == nil
}

// victim returns the place of a worker, once that is busy.
func (c *chaos) victim() **daemon {
	w := &c.workers[c.random.IntN(len(c.workers))]
	testenv.Eventually(c.t, "the victim is busy", func() bool {
		c.advance(0)
		return c.heldBy(*w) != ""
	})
	return w
}

func (c *chaos) kill() {
	w := c.victim()
	(*w).signal(syscall.SIGKILL).wait(-1)
	*w = c.start("worker")
}

func (c *chaos) terminate() {
	w := c.victim()
	c.stop(*w)
	*w = c.start("worker")
}

func (c *chaos) stop(w *daemon) {
	w.logged("worker started", "id")
	start := time.Now()
	w.signal(syscall.SIGTERM).wait(0)
	c.slowestExit = max(c.slowestExit, time.Since(start))
}

// freeze stops a worker until another has finished a job that it still holds.
func (c *chaos) freeze() {
	for key := ""; key == ""; {
		w := (*c.victim()).signal(syscall.SIGSTOP)
		if key = c.heldBy(w); key != "" {
			testenv.Eventually(c.t, "another worker has finished the job", func() bool { return c.exists(key) })
		}
		w.signal(syscall.SIGCONT)
	}
}

// outage lasts longer than the lease, and in a long test often longer than the S3
// client's own retries.
func (c *chaos) outage() {
	time.Sleep(2500*time.Millisecond + time.Duration(c.random.IntN(min(c.jobs, 1000)))*10*time.Millisecond)
}

func (c *chaos) restartNATS() {
	c.nats.Stop()
	c.outage()
	c.nats.Start()
}

func (c *chaos) breakS3(fault testenv.Fault) {
	c.s3.Set(fault)
	c.outage()
	c.s3.Set(testenv.Healthy)
}
