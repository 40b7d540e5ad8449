package deploy

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/pbfleet/pbfleet/internal/testenv"
)

const unitFile = "systemd/pbfleet-worker.service"

// wantSilence fails on any output, since these checkers exit with 0 after a warning.
func wantSilence(t *testing.T, program string, args ...string) {
	t.Helper()
	if out, err := exec.Command(program, args...).CombinedOutput(); err != nil || len(bytes.TrimSpace(out)) > 0 {
		t.Errorf("%s: %v\n%s", program, err, out)
	}
}

func TestSystemdAcceptsTheUnit(t *testing.T) {
	need(t, "systemd-analyze")
	// It also wants the program to be installed.
	unit := strings.Replace(readFile(unitFile), "/usr/local/bin/pbfleet", testenv.Must(exec.LookPath("true")), 1)
	wantSilence(t, "systemd-analyze", "verify", testenv.WriteFile(t, t.TempDir(), filepath.Base(unitFile), unit))
}

func TestShellcheckAcceptsTheScripts(t *testing.T) {
	need(t, "shellcheck")
	var cloudInit struct {
		Runcmd [][]string `yaml:"runcmd"`
	}
	testenv.Check(t, yaml.Unmarshal([]byte(readFile("systemd/cloud-init.yaml")), &cloudInit))
	boot := cloudInit.Runcmd[0][2]
	testenv.WantText(t, boot, "deploy/"+unitFile)
	scripts := append(testenv.Must(filepath.Glob("*/*.sh")), "dist.sh", "slurm/pbfleet.sbatch", "../.ci/run",
		testenv.WriteFile(t, t.TempDir(), "cloud-init.sh", "#!/bin/sh -eu\n# shellcheck source=/dev/null\n"+boot))
	wantSilence(t, "shellcheck", scripts...)
}
