package host

import (
	"bytes"
	"os"
	"strconv"
	"syscall"
	"time"
)

// MemoryInterval is how often [Group.Memory] is cheap enough to call.
const MemoryInterval = 25 * time.Millisecond

func physicalMemory() int64 {
	var info syscall.Sysinfo_t
	_ = syscall.Sysinfo(&info)
	return int64(info.Totalram) * int64(info.Unit)
}

// Executable returns a path that starts this very program, even after an upgrade
// has replaced its file.
func Executable() (string, error) {
	const self = "/proc/self/exe"
	path, err := os.Executable()
	named, _ := os.Stat(path)
	if running, noProc := os.Stat(self); noProc == nil && !os.SameFile(named, running) {
		return self, nil
	}
	return path, err
}

// DieWithParent returns the attributes of a process that leads a group of its own,
// and is killed when the thread that started it ends.
func DieWithParent() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// OfferToOOMKiller asks the kernel to kill this process and its children first
// when memory runs out. That needs no privilege.
func OfferToOOMKiller() { _ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0) }

// PeakMemory returns the most that this process has had resident. Its resource
// usage will not do: that starts from what its parent had.
func PeakMemory() int64 {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := bytes.Cut(status, []byte("VmHWM:"))
	return field(rest, 0) << 10
}

// MaxResident returns the peak memory in a resource usage.
func MaxResident(usage *syscall.Rusage) int64 { return int64(usage.Maxrss) << 10 } //nolint:unconvert // It has 32 bits on some machines.

// Group measures a process group.
type Group struct {
	// Leader is the group's ID. Alone says that it starts no other process.
	Leader int
	Alone  bool

	members []string
	calls   int
}

// Memory returns the bytes that the group has resident.
func (g *Group) Memory() int64 {
	// Finding the members reads all of /proc, so it is done only now and then.
	if g.calls++; g.Alone {
		g.members = []string{strconv.Itoa(g.Leader)}
	} else if g.calls%10 == 1 || len(g.members) == 0 {
		g.findMembers()
	}
	var pages int64
	for _, pid := range g.members {
		statm, _ := os.ReadFile("/proc/" + pid + "/statm")
		pages += field(statm, 1)
	}
	return pages * int64(os.Getpagesize())
}

func (g *Group) findMembers() {
	g.members = g.members[:0]
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		if pid, err := strconv.Atoi(entry.Name()); err == nil {
			if group, err := syscall.Getpgid(pid); err == nil && group == g.Leader {
				g.members = append(g.members, entry.Name())
			}
		}
	}
}

// field returns the number in the given field of text, or 0.
func field(text []byte, index int) int64 {
	for word := range bytes.FieldsSeq(text) {
		if index--; index < 0 {
			value, _ := strconv.ParseInt(string(word), 10, 64)
			return value
		}
	}
	return 0
}
