// Package testenv starts NATS and S3 servers on loopback for tests, and breaks
// them on request. Each server ends with its test.
package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

// Patience is how long a test waits for something that should take a moment.
const Patience = 2 * time.Minute

// Eventually waits until done reports true, and fails the test after [Patience].
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Check ends the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Must returns value, and panics on an error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// WantError fails the test unless err holds each of the parts.
func WantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Errorf("got no error, want one with %q", parts)
	} else {
		WantText(t, err.Error(), parts...)
	}
}

// WantText fails the test unless text holds each of the parts.
func WantText(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in:\n%s", part, text)
		}
	}
}

// WriteFile writes a file below dir, with the folders on its way, and returns its path.
func WriteFile(t testing.TB, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	Check(t, os.MkdirAll(filepath.Dir(path), 0o777))
	Check(t, os.WriteFile(path, []byte(content), 0o666))
	return path
}

// Processes returns the IDs of the processes with text in their command line.
func Processes(t testing.TB, text string) (ids []int) {
	t.Helper()
	table, err := exec.Command("ps", "-Aww", "-o", "pid=,args=").Output()
	Check(t, err)
	for line := range strings.Lines(string(table)) {
		if strings.Contains(line, text) {
			ids = append(ids, Must(strconv.Atoi(strings.Fields(line)[0])))
		}
	}
	return ids
}

// Cover returns a small set-cover instance in OPB, which differs for each n. Its
// optimum is above the floor, so that a local search runs until its cutoff.
func Cover(n int) string {
	var text strings.Builder
	vars := 12 + n
	fmt.Fprintf(&text, "* #variable= %d #constraint= %[1]d\nmin:", vars)
	for v := range vars {
		fmt.Fprintf(&text, " +%d x%d", 1+v*7%5, v+1)
	}
	text.WriteString(" ;\n")
	for v := range vars {
		fmt.Fprintf(&text, "+1 x%d +1 x%d +1 x%d >= 1 ;\n", v+1, (v+1)%vars+1, (v+5)%vars+1)
	}
	return text.String()
}

func listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}
