package worker

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/solver/format"
)

const (
	// maxLogLine is where a line is cut in the log.
	maxLogLine = 2000
	// maxValues is the most bytes in the v lines of one solution.
	maxValues = 1 << 30
)

// output follows what an external solver prints. It logs all but the v lines, and
// keeps only the last solution, so its size does not grow with the run.
type output struct {
	child *child
	// lastError is the last line of standard error. The rest is of standard output.
	lastError string

	objectiveLine string
	statusLines   []string
	values        *os.File
	buffer        *bufio.Writer
	size          int
	// open is set while further v lines belong to the same solution.
	open           bool
	lastLine       time.Time
	unfinishedLine bool
	err            error
}

func newOutput(c *child) (*output, error) {
	values, err := os.Create(filepath.Join(c.Dir, "values"))
	return &output{child: c, values: values, buffer: bufio.NewWriter(values)}, err
}

func (o *output) read(pipe io.Reader, isAnswer bool) {
	lines := bufio.NewReaderSize(pipe, 64<<10)
	for first, isValues := true, false; ; {
		piece, err := lines.ReadSlice('\n')
		if len(piece) == 0 {
			return
		}
		if first {
			start := bytes.TrimLeft(piece, " \t")
			isValues = isAnswer && len(start) > 1 && start[0] == 'v' && start[1] <= ' '
		}
		if isValues {
			o.addValues(piece)
		} else if first {
			o.addLine(plainText(piece[:min(len(piece), maxLogLine)]), isAnswer)
		}
		if first = !errors.Is(err, bufio.ErrBufferFull); isAnswer {
			o.lastLine, o.unfinishedLine = time.Now(), err != nil
		}
	}
}

// plainText makes a line safe to show on a terminal.
func plainText(line []byte) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\t' {
			return -1
		}
		return r
	}, string(line))
}

func (o *output) addValues(piece []byte) {
	if !o.open {
		o.child.log("v ...")
		o.buffer.Reset(o.values)
		_, err := o.values.Seek(0, io.SeekStart)
		o.open, o.size, o.err = true, 0, cmp.Or(o.err, err)
	}
	// Values that are cut here fail the check.
	if o.size+len(piece) <= maxValues {
		o.size += len(piece)
		_, _ = o.buffer.Write(piece)
	}
}

func (o *output) addLine(line string, isAnswer bool) {
	words := strings.Fields(line)
	switch {
	case len(words) == 0:
		return
	case !isAnswer:
		o.lastError = line
	case words[0] == "o":
		o.objectiveLine, o.open = line+"\n", false
		if objective := claimedObjective(line); objective != nil {
			o.child.send(event{Kind: improved, Objective: objective})
			return
		}
	case words[0] == "s":
		if o.statusLines = slices.Compact(append(o.statusLines, strings.ToUpper(strings.Join(words[1:], " ")))); len(o.statusLines) > 2 {
			o.statusLines = o.statusLines[1:]
		}
	case strings.HasPrefix(line, "c Answer:"):
		// clasp has no o line between the solutions of a decision problem.
		o.open = false
	}
	o.child.log(line)
}

// claim returns the status on the last s line, or "" if there is none.
func (o *output) claim() job.Status {
	if len(o.statusLines) == 0 {
		return ""
	}
	switch status := o.statusLines[len(o.statusLines)-1]; {
	case strings.HasPrefix(status, "OPTIM"):
		return job.Optimal
	case status == string(format.Satisfiable):
		return job.Feasible
	case status == string(format.Unsatisfiable):
		return job.Infeasible
	case status == string(format.Unsupported):
		return job.Unsupported
	}
	return job.Unknown
}

func (o *output) writeAnswer() error {
	if err := cmp.Or(o.err, o.buffer.Flush()); err != nil {
		return err
	}
	return o.child.writeAnswer(func(w io.Writer) error {
		fmt.Fprint(w, o.objectiveLine)
		for _, status := range o.statusLines {
			fmt.Fprintln(w, "s", status)
		}
		_, err := io.Copy(w, io.NewSectionReader(o.values, 0, int64(o.size)))
		return err
	})
}
