package host

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// MemoryInterval is how often [Group.Memory] is cheap enough to call.
const MemoryInterval = 500 * time.Millisecond

func physicalMemory() int64 {
	size, _ := unix.SysctlUint64("hw.memsize")
	return int64(size)
}

// Executable returns a path that starts this program.
func Executable() (string, error) { return os.Executable() }

// DieWithParent returns the attributes of a process that leads a group of its own.
// On macOS its parent must kill it.
func DieWithParent() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

// OfferToOOMKiller does nothing: macOS has no such setting.
func OfferToOOMKiller() {}

// PeakMemory returns the most that this process has had resident.
func PeakMemory() int64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return MaxResident(&usage)
}

// MaxResident returns the peak memory in a resource usage.
func MaxResident(usage *syscall.Rusage) int64 { return usage.Maxrss }

// Group measures a process group.
type Group struct {
	// Leader is the group's ID. Alone says that it starts no other process.
	Leader int
	Alone  bool
}

// Memory returns the bytes that the group has resident.
func (g *Group) Memory() (total int64) {
	table, _ := exec.Command("/bin/ps", "-axo", "pgid=,rss=").Output()
	for line := range strings.Lines(string(table)) {
		var group int
		var kib int64
		if _, err := fmt.Sscan(line, &group, &kib); err == nil && group == g.Leader {
			total += kib << 10
		}
	}
	return total
}
