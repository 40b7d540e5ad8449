package huge

import "golang.org/x/sys/unix"

// advise may fail, as on a kernel without huge pages, and then changes nothing.
func advise(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }
