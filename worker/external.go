package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/pbfleet/pbfleet/internal/host"
	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/internal/unpack"
	"github.com/pbfleet/pbfleet/solver/format"
)

// runExternal runs another solver in a process group of its own, and returns the
// content of its ended event.
func (c *child) runExternal(stopped context.Context) (event, error) {
	work := filepath.Join(c.Dir, "work")
	instance := filepath.Join(work, plainName(c.Name))
	if err := c.unpack(instance); err != nil {
		return blame(err)
	}
	if stopped.Err() != nil {
		return event{Status: job.Unknown, Early: true}, nil
	}
	out, err := newOutput(c)
	if err != nil {
		return event{}, err
	}
	cmd := exec.Command(c.Command[0])
	for _, arg := range c.Command[1:] {
		cmd.Args = append(cmd.Args, strings.ReplaceAll(arg, "{instance}", instance))
	}
	cmd.Dir, cmd.Env, cmd.SysProcAttr = work, append([]string{"TMPDIR=" + work}, c.Env...), host.DieWithParent()
	exit, err := c.watch(stopped, cmd, out)
	if err == nil {
		err = out.writeAnswer()
	}
	if err != nil {
		return event{}, fmt.Errorf("external solver %s: %w", c.Solver.External, err)
	}
	return c.outcome(cmd.ProcessState, exit, out)
}

// plainName keeps only the extension of a user's name, which a script may trip over.
func plainName(name string) string {
	if isCompressed(name) {
		name = strings.TrimSuffix(name, path.Ext(name))
	}
	return "instance" + strings.ToLower(extension.FindString(name))
}

var extension = regexp.MustCompile(`\.[A-Za-z]{1,8}$`)

func isCompressed(name string) bool {
	return slices.Contains([]string{".gz", ".bz2", ".xz", ".lzma", ".zst"}, strings.ToLower(path.Ext(name)))
}

// unpack gives the solver a plain copy of its own.
func (c *child) unpack(to string) error {
	packed, err := os.Open(c.Path)
	if err != nil {
		return err
	}
	defer packed.Close()
	if err := os.MkdirAll(filepath.Dir(to), 0o700); err != nil {
		return err
	}
	plain, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(plain, unpack.NewReader(packed))
	if errors.Is(err, unpack.ErrLimit) {
		err = fmt.Errorf("%w: %w", format.ErrUnsupported, err)
	}
	if err != nil && !errors.As(err, new(*fs.PathError)) {
		err = &format.Error{File: c.Name, Err: err}
	}
	return cmp.Or(err, plain.Close())
}

// ending says how an external solver was brought to its end.
type ending struct {
	// asked and forced say that it was sent SIGTERM and SIGKILL.
	asked, forced, early bool
}

// watch starts cmd and sees its whole group out. The group is done once its leader
// has exited and its output has closed: a wrapper script dies before its solver.
func (c *child) watch(stopped context.Context, cmd *exec.Cmd, out *output) (end ending, err error) {
	var pipes [2]*os.File
	for i, stream := range []*io.Writer{&cmd.Stdout, &cmd.Stderr} {
		if pipes[i], *stream, err = os.Pipe(); err != nil {
			return end, err
		}
	}
	runtime.LockOSThread() // The solver dies with the thread that starts it.
	if err := cmd.Start(); err != nil {
		return end, err
	}
	c.group.Store(int64(cmd.Process.Pid))
	c.send(event{Kind: started, Group: cmd.Process.Pid})
	c.log("# " + strings.Join(cmd.Args, " "))
	_, _ = cmd.Stdout.(io.Closer).Close(), cmd.Stderr.(io.Closer).Close()

	exited, done := make(chan struct{}), make(chan struct{})
	go func(exited chan<- struct{}) {
		var readers sync.WaitGroup
		readers.Go(func() { out.read(pipes[0], true) })
		readers.Go(func() { out.read(pipes[1], false) })
		_ = cmd.Wait()
		close(exited)
		readers.Wait()
		close(done)
	}(exited)
	var kill <-chan time.Time
	ask := func() {
		if c.signalGroup(syscall.SIGTERM); kill == nil {
			kill = time.After(c.Grace)
		}
	}
	for cutoff, stop := time.After(c.Time), stopped.Done(); ; {
		select {
		case <-cutoff:
			end.asked, stop = true, nil
			ask()
		case <-stop:
			end.asked, end.early, stop, cutoff = true, true, nil, nil
			ask()
		case <-exited:
			if exited = nil; kill == nil {
				kill = time.After(c.Grace)
			}
		case <-kill:
			end.forced = true
			c.signalGroup(syscall.SIGKILL)
			for _, pipe := range pipes {
				// A process that has left the group may still hold them.
				_ = pipe.SetReadDeadline(time.Now().Add(time.Second))
			}
		case <-done:
			c.signalGroup(syscall.SIGKILL)
			c.group.Store(0)
			return end, nil
		}
	}
}

// stillPrinting is how shortly before its death a solver's last line leaves doubt
// that it was the last.
const stillPrinting = 200 * time.Millisecond

func (c *child) outcome(state *os.ProcessState, exit ending, out *output) (event, error) {
	c.log("# " + state.String())
	wait, usage := state.Sys().(syscall.WaitStatus), state.SysUsage().(*syscall.Rusage)
	end := event{Status: out.claim(), Early: exit.early, CPUSeconds: cpuSeconds(usage)}
	// The kernel starts a process's peak from that of its parent, and counts both roughly.
	if peak := host.MaxResident(usage); peak > host.PeakMemory()*5/4 {
		end.PeakMemoryBytes = peak
	}
	violent := exit.forced || wait.Signaled() && wait.Signal() != syscall.SIGTERM
	c.cutOff = (violent || wait.Signaled()) && out.unfinishedLine || violent && time.Since(out.lastLine) < stillPrinting
	switch code, reason := state.ExitCode(), strings.TrimSuffix(state.String()+": "+out.lastError, ": "); {
	case end.Status == job.Unsupported:
		end.Text = "the solver does not support this instance"
	case exit.asked:
	case end.Status == "" && (code == 126 || code == 127):
		// The shell's and the loader's codes for a program or library that is missing.
		return end, fmt.Errorf("external solver %s: %s", c.Solver.External, reason)
	case wait.Signaled(), (end.Status == "" || end.Status == job.Unknown) && !slices.Contains([]int{0, 10, 20, 30}, code):
		end.Status, end.Text = job.Crashed, reason
	}
	return end, nil
}
