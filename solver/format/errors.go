package format

import (
	"errors"
	"fmt"
	"strconv"
)

var (
	// ErrUnsupported marks a file that may be well formed but is past a limit, such
	// as numbers that overflow 64 bits. An [Error] with none of these three marks is bad input.
	ErrUnsupported = errors.New("unsupported")
	// ErrMemory marks an instance that does not fit [Options.MemoryLimit].
	ErrMemory = errors.New("out of memory")
	// ErrWrong marks an answer that does not hold for its instance.
	ErrWrong = errors.New("wrong answer")
)

// Error is a fault at a place in a file.
type Error struct {
	File string
	// Line counts from 1. It is 0 where the fault is of the whole file.
	Line int
	Err  error
}

// Error returns "file:line: what is wrong".
func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.File, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err)
}

// Unwrap returns what is wrong.
func (e *Error) Unwrap() error { return e.Err }

var errOverflow = fmt.Errorf("%w: the coefficients of this row add up to 2^62 or more, even when saturated and divided by their gcd", ErrUnsupported)

var errObjectiveOverflow = fmt.Errorf("%w: the costs in the objective add up to 2^62 or more", ErrUnsupported)

// quote makes a piece of a file safe and short enough for a message.
func quote(text []byte) string {
	const most = 40
	if len(text) > most {
		return strconv.Quote(string(text[:most])) + "..."
	}
	return strconv.Quote(string(text))
}
