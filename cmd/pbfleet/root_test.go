package main

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/spf13/cobra"

	"github.com/pbfleet/pbfleet/internal/host"
	"github.com/pbfleet/pbfleet/internal/testenv"
)

// allCommands returns cmd and every command below it.
func allCommands(cmd *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{cmd}
	for _, sub := range cmd.Commands() {
		all = append(all, allCommands(sub)...)
	}
	return all
}

func TestEveryCommandHasAnExampleOfItself(t *testing.T) {
	for _, cmd := range allCommands(newRootCommand()) {
		testenv.WantText(t, cmd.Example, cmd.CommandPath())
	}
}

func TestVersion(t *testing.T) {
	t.Parallel()
	c := newLaptop(t)
	for _, line := range []string{"version", "--version"} {
		testenv.WantText(t, c.run(0, line), "pbfleet "+host.Version()+" go1.")
	}
}

func TestCompletion(t *testing.T) {
	t.Parallel()
	c := newLaptop(t)
	for _, name := range []string{"night", "noon", "day", "no good"} {
		c.write("elsewhere/sweeps/"+name+"/manifest.json", "{}")
	}
	testenv.WantText(t, c.run(0, "completion bash"), "__start_pbfleet")
	for line, want := range map[string]string{
		"status --store elsewhere n":       "night\nnoon\n:4\n",
		"report --store elsewhere night n": "noon\n:4\n",
		"download --store elsewhere day n": ":0\n",
		"status n":                         ":4\n",
		"run --algorithm d":                "auto\ndecils\n",
		"retry day --status c":             "optimal\n",
		"report day --format h":            "text\n",
	} {
		if got := c.run(0, cobra.ShellCompRequestCmd+" "+line); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %q, want it to start with %q", line, got, want)
		}
	}
}

func TestReadyGivesTheReason(t *testing.T) {
	t.Parallel()
	var draining atomic.Bool
	mux := http.NewServeMux()
	mux.Handle("/readyz", probeRoutes(func() error {
		if draining.Load() {
			return errors.New("draining")
		}
		return nil
	}, nil)["/readyz"])
	server := httptest.NewServer(mux)
	defer server.Close()
	c, line := newLaptop(t), "ready "+server.Listener.Addr().String()
	c.run(0, line)
	draining.Store(true)
	testenv.WantText(t, c.run(exitFailure, line), "not ready: draining")
	testenv.WantText(t, c.run(exitUsage, "ready "+server.URL), "not a host and port")
	testenv.WantText(t, c.run(exitUsage, "ready http://localhost"), "not a host and port")
}
