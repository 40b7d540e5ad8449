package format

import (
	"bufio"
	"fmt"
	"io"
	"strconv"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// lineWidth is where a v line is broken.
const lineWidth = 100

// WriteValues writes an assignment as the v lines of the format's competition: names
// for OPB, WBO and WECNF, a string of 0 and 1 for WCNF, and signed numbers for CNF.
func (in *Instance) WriteValues(w io.Writer, values pb.Assignment) error {
	if len(values) != in.Problem.NumVars() {
		return fmt.Errorf("write values: %d values for %d variables", len(values), in.Problem.NumVars())
	}
	out := valueWriter{Writer: bufio.NewWriterSize(w, bufferSize), line: []byte("v")}
	switch in.Format {
	case WCNF:
		out.bits(in, values)
	case CNF:
		for index, value := range in.numbered(values) {
			out.start(value)
			out.line = strconv.AppendInt(out.line, index, 10)
		}
		out.line = append(out.line, " 0"...)
	case WECNF:
		for index, value := range in.numbered(values) {
			out.start(value)
			out.line = appendIndexed(out.line, index)
		}
	default:
		for name, v := range in.names.all {
			out.start(values[v])
			out.line = append(out.line, name...)
		}
	}
	out.endLine()
	return out.Flush()
}

// numbered yields what a DIMACS answer lists. A variable that occurs nowhere is false.
func (in *Instance) numbered(values pb.Assignment) func(func(int64, bool) bool) {
	return func(yield func(int64, bool) bool) {
		next := int64(1)
		fill := func(end int64) bool {
			for ; next < end && next <= in.width; next++ {
				if !yield(next, false) {
					return false
				}
			}
			return true
		}
		for index, v := range in.names.indices {
			if !fill(index) || !yield(index, values[v]) {
				return
			}
			next = index + 1
		}
		fill(in.width + 1)
	}
}

// valueWriter leaves write errors to Flush, which repeats the first.
type valueWriter struct {
	*bufio.Writer
	line []byte
}

func (w *valueWriter) start(value bool) {
	if len(w.line) >= lineWidth {
		w.endLine()
	}
	if w.line = append(w.line, ' '); !value {
		w.line = append(w.line, '-')
	}
}

func (w *valueWriter) endLine() {
	_, _ = w.Write(append(w.line, '\n'))
	w.line = append(w.line[:0], 'v')
}

// bits writes one line, since MaxSAT checkers expect no break in it.
func (w *valueWriter) bits(in *Instance, values pb.Assignment) {
	w.line = append(w.line, ' ')
	for _, value := range in.numbered(values) {
		if len(w.line) >= bufferSize {
			_, _ = w.Write(w.line)
			w.line = w.line[:0]
		}
		if w.line = append(w.line, '0'); value {
			w.line[len(w.line)-1] = '1'
		}
	}
}
