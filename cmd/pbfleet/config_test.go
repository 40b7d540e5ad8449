package main

import (
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/spf13/viper"
	"go.yaml.in/yaml/v3"

	"github.com/pbfleet/pbfleet/internal/setting"
	"github.com/pbfleet/pbfleet/internal/testenv"
	"github.com/pbfleet/pbfleet/worker"
)

func workerConfig(t *testing.T, file string, args ...string) (*config, error) {
	t.Helper()
	cmd := newWorkerCommand()
	testenv.Check(t, cmd.ParseFlags(append(args, "--config", testenv.WriteFile(t, t.TempDir(), configName, file))))
	return loadConfig(cmd)
}

func TestFlagsBeatVariablesBeatTheFile(t *testing.T) {
	t.Setenv("PBFLEET_STORE_URL", "variable")
	t.Setenv("PBFLEET_NATS_NAMESPACE", "variable\r")
	t.Setenv("PBFLEET_SCHEDULER_LISTEN", "other")
	t.Setenv("PBFLEET_WORKER_EXIT_WHEN_IDLE", "true")
	file := "\ufeff" + strings.ReplaceAll(`
store: {url: file}
nats:
  namespace: file
  token: 007
  url:
worker.grace: 1.5
worker:
  queues: [urgent, bulk]
  externals:
    Solver-1.2: {command: [run, {instance}, "-s{seed}", 10], env: LICENCE}
`, "\n", "\r\n")
	c := testenv.Must(workerConfig(t, file, "--store", "flag", "--listen", "flag"))
	got := []string{c.store.URL, c.nats.Namespace, c.nats.Token, c.logFormat, c.workerListen, c.schedulerListen}
	if want := []string{"flag", "variable", "007", "text", "flag", "other"}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	want := worker.Config{
		Queues: []string{"urgent", "bulk"}, Grace: 1500 * time.Millisecond, CheckpointInterval: time.Minute, ExitWhenIdle: defaultIdle,
		Externals: []worker.External{{Name: "Solver-1.2", Command: []string{"run", "{instance}", "-s{seed}", "10"}, Env: []string{"LICENCE"}}},
	}
	if !reflect.DeepEqual(c.worker, want) {
		t.Errorf("got %+v, want %+v", c.worker, want)
	}
}

func TestConfigMistakes(t *testing.T) {
	for file, want := range map[string]string{
		"store:\n  ulr: x":                       `:2: unknown key "store.ulr" (did you mean "store.url"?)`,
		"stor:\n  url: x":                        `:1: unknown section "stor" (did you mean "store"?)`,
		"worker:\n  slots: many":                 `:2: worker.slots: "many" is not a whole number`,
		"worker: {dir: [a, b]}":                  "takes a single value",
		"worker: {spot: gogle}":                  `did you mean "google"`,
		"worker: {externals: {x: {cmd: [run]}}}": `unknown key "cmd"`,
		"nats: nats://host":                      ":1: expected keys with values",
	} {
		_, err := workerConfig(t, file)
		testenv.WantError(t, err, configName, want)
	}
	t.Setenv("PBFLEET_WORKER_MEMORY", "16")
	_, err := workerConfig(t, "# empty")
	testenv.WantError(t, err, "PBFLEET_WORKER_MEMORY", "give a unit")
}

func FuzzConfigFile(f *testing.F) {
	f.Add(allTrue + "  slots: 2\n  memory: 1.5GiB\n  queues: [a, b]\nnats: {lease: 2s, url: [a, b]}\nlog.level: warn\n")
	f.Add("worker: &w {externals: *w}")
	f.Fuzz(func(t *testing.T, text string) {
		c := new(config)
		err := setting.ReadYAML("f", []byte(text), func(n *yaml.Node) error { return c.readSection(viper.New(), "", n) })
		if err != nil {
			testenv.WantError(t, err, "f:")
		}
	})
}

func TestEveryKeyIsDocumented(t *testing.T) {
	page := string(testenv.Must(os.ReadFile("../../docs/configuration.md")))
	for _, key := range new(config).keys() {
		if testenv.WantText(t, page, "`"+key.name+"`"); key.flag != "" {
			testenv.WantText(t, page, "`--"+key.flag+"`")
		}
	}
}

func TestSweepFlagMistakes(t *testing.T) {
	t.Parallel()
	c := newLaptop(t)
	c.writeCovers(1)
	for line, want := range map[string]string{
		"run in --algorithm decls":             `did you mean "decils"`,
		"run in --param p":                     "name=value",
		"run in --cutoff 0":                    "above zero",
		"run in --name a/b":                    "sweep name",
		"run in sweep.yaml":                    "is a sweep file",
		"submit in":                            "no NATS server is set",
		"retry s --status crash":               `did you mean "crashed"`,
		"run in --external x --max-ticks 1000": "only external solvers",
	} {
		testenv.WantText(t, c.run(exitUsage, line), want)
	}
}
