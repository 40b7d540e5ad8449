package worker

import (
	"fmt"
	"strings"
)

// runLog keeps the start and the end of a run's log, within a limit.
type runLog struct {
	limit   int
	head    strings.Builder
	tail    []string
	size    int // of the tail
	dropped int
}

// add takes one line with its line feed.
func (l *runLog) add(line string) {
	if l.size == 0 && l.dropped == 0 && l.head.Len()+len(line) <= l.limit/2 {
		l.head.WriteString(line)
		return
	}
	l.tail, l.size = append(l.tail, line), l.size+len(line)
	for ; l.size > l.limit/2; l.tail = l.tail[1:] {
		l.size -= len(l.tail[0])
		l.dropped++
	}
}

func (l *runLog) String() string {
	gap := ""
	if l.dropped > 0 {
		gap = fmt.Sprintf("[%d lines dropped]\n", l.dropped)
	}
	return l.head.String() + gap + strings.Join(l.tail, "")
}
