// Package deploy tests the files that deploy pbfleet. It has no other code.
package deploy

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/internal/testenv"
)

// bin comes first in PATH, and holds the programs that the tests build.
var bin string

func TestMain(m *testing.M) {
	bin = testenv.Must(os.MkdirTemp("", "pbfleet-bin-"))
	defer os.RemoveAll(bin)
	_ = os.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	m.Run()
}

func builder(name, pkg string) func() error {
	return sync.OnceValue(func() error {
		if out, err := exec.Command("go", "build", "-pgo=off", "-o", filepath.Join(bin, name), pkg).CombinedOutput(); err != nil {
			return fmt.Errorf("build %s: %w\n%s", name, err, out)
		}
		return nil
	})
}

var (
	buildPbfleet = builder("pbfleet", "../cmd/pbfleet")
	buildNATS    = builder("nats-server", "github.com/nats-io/nats-server/v2")
)

func need(t *testing.T, program string) {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil {
		t.Skip(program, "is not installed")
	}
}

func freePort(t *testing.T) string {
	listener := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))
	testenv.Check(t, listener.Close())
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}

// shell runs programs in a folder that has three instances in in/. It has none of
// the developer's own settings of pbfleet.
type shell struct {
	t   *testing.T
	dir string
	env []string
}

func newShell(t *testing.T) shell {
	testenv.Check(t, buildPbfleet())
	s := shell{t: t, dir: t.TempDir()}
	for _, entry := range os.Environ() {
		if !strings.HasPrefix(entry, "PBFLEET_") {
			s.env = append(s.env, entry)
		}
	}
	for i := range 3 {
		testenv.WriteFile(t, s.dir, fmt.Sprintf("in/cover-%d.opb", i), testenv.Cover(i))
	}
	return s.with("PBFLEET_CONFIG=" + os.DevNull)
}

func (s shell) with(env ...string) shell {
	s.env = append(s.env[:len(s.env):len(s.env)], env...)
	return s
}

func (s shell) command(args ...string) *exec.Cmd {
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir, cmd.Env = s.dir, s.env
	return cmd
}

// try returns a program's output. Its error has all that the program printed.
func (s shell) try(args ...string) (string, error) {
	cmd, stderr := s.command(args...), new(bytes.Buffer)
	cmd.Stderr = stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%q: %w\n%s%s", args, err, out, stderr)
	}
	return strings.TrimSpace(string(out)), err
}

func (s shell) run(args ...string) string {
	s.t.Helper()
	out, err := s.try(args...)
	testenv.Check(s.t, err)
	return out
}

func (s shell) pbfleet(line string) string {
	s.t.Helper()
	return s.run(strings.Fields("pbfleet " + line)...)
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	testenv.Check(t, json.Unmarshal([]byte(text), &value))
	return value
}

func readFile(path string) string { return string(testenv.Must(os.ReadFile(path))) }

// verified downloads a sweep, which must have that many runs, and checks that each
// has a solution with the objective of its result.
func (s shell) verified(sweep string, runs int) (results []job.Result) {
	s.t.Helper()
	folder := s.t.TempDir()
	s.run("pbfleet", "download", sweep, folder)
	for _, path := range testenv.Must(filepath.Glob(folder + "/*/*/*.json")) {
		r := decode[job.Result](s.t, readFile(path))
		verdict := s.run("pbfleet", "verify", "in/"+r.Instance, strings.TrimSuffix(path, "json")+"sol")
		if want := fmt.Sprint("valid: objective ", *r.Objective); verdict != want {
			s.t.Errorf("%s: got %q, want %q", path, verdict, want)
		}
		results = append(results, r)
	}
	if len(results) != runs {
		s.t.Fatalf("%s has %d results, want %d", sweep, len(results), runs)
	}
	return results
}

// awaitBusy waits until that many workers each run a job.
func (s shell) awaitBusy(workers int) {
	s.t.Helper()
	testenv.Eventually(s.t, "the workers are busy", func() bool {
		busy := 0
		for _, w := range decode[[]job.Heartbeat](s.t, s.pbfleet("workers --json")) {
			busy += min(len(w.Running), 1)
		}
		return busy == workers
	})
}
