// Package gen writes instances shaped like the three families of the DeciLS-PBO
// paper, as OPB. The output is streamed, and is the same for a seed on any machine.
//
// The values of these instances cannot be compared with published ones.
package gen

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
)

const flushSize = 64 << 10

// writer prints OPB. After the first error it discards all, and loops should end.
type writer struct {
	to  io.Writer
	buf []byte
	err error
}

func (w *writer) header(variables, rows int) {
	w.comment("#variable= %d #constraint= %d", variables, rows)
}

func (w *writer) comment(format string, args ...any) {
	w.buf = fmt.Appendf(w.buf, "* "+format+"\n", args...)
}

func (w *writer) text(s string) { w.buf = append(w.buf, s...) }

// term writes coef times a variable, numbered from 1, or times its negation for -variable.
func (w *writer) term(coef, variable int) {
	buf := w.buf
	switch {
	case coef == 1:
		buf = append(buf, "+1 "...)
	case coef == -1:
		buf = append(buf, "-1 "...)
	case coef >= 0:
		buf = append(buf, '+')
		fallthrough
	default:
		buf = append(strconv.AppendInt(buf, int64(coef), 10), ' ')
	}
	if variable < 0 {
		buf, variable = append(buf, '~'), -variable
	}
	w.buf = append(strconv.AppendInt(append(buf, 'x'), int64(variable), 10), ' ')
	if len(w.buf) >= flushSize {
		w.flush()
	}
}

// run writes coef times each of count variables, step apart.
func (w *writer) run(coef, first, count, step int) {
	for i := range count {
		w.term(coef, first+i*step)
	}
}

// end closes a row with a relation and a bound.
func (w *writer) end(relation string, bound int) {
	w.buf = append(append(w.buf, relation...), ' ')
	w.buf = append(strconv.AppendInt(w.buf, int64(bound), 10), " ;\n"...)
}

// implies writes a ≤ b.
func (w *writer) implies(a, b int) {
	w.term(-1, a)
	w.term(1, b)
	w.end(">=", 0)
}

func (w *writer) flush() {
	if w.err == nil {
		_, w.err = w.to.Write(w.buf)
	}
	w.buf = w.buf[:0]
}

func (w *writer) close() error {
	w.flush()
	return w.err
}

// stream returns one of a seed's independent sequences, so that a part of an
// instance can be drawn again and need not be kept.
func stream(seed uint64, part int) *rand.Rand {
	return rand.New(rand.NewPCG(seed, 0x9e3779b97f4a7c15*uint64(part+1)))
}

func checkRange(what string, value, least, most int) error {
	if value < least || value > most {
		return fmt.Errorf("the number of %s must be from %d to %d, not %d", what, least, most, value)
	}
	return nil
}
