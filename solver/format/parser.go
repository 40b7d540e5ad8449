package format

import (
	"context"
	"fmt"
	"io"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// parser is what the readers of all formats share.
type parser struct {
	*scanner
	names  *names
	sink   sink
	format Format
	row    row
	// factors are the literals of the term being read.
	factors []pb.Lit

	// declaredVars and declaredRows are what the header says, or 0.
	declaredVars, declaredRows int64
	stats                      Stats
	warnings                   []string
}

// parse reads a whole file into a sink.
func parse(ctx context.Context, r io.Reader, name string, opts Options, names *names, sink sink) (*parser, error) {
	forced, err := Parse(string(opts.Format))
	if err != nil {
		return nil, err
	}
	p := &parser{scanner: newScanner(ctx, r, name), names: names, sink: sink}
	if opts.MemoryLimit > 0 {
		p.watch = func() error { return p.checkMemory(opts.MemoryLimit) }
	}
	if err = p.detect(forced); err == nil {
		if p.format.isDIMACS() {
			err = p.readDIMACS(forced)
		} else {
			err = p.readOPB()
		}
	}
	if err = p.finish(err); err != nil {
		return nil, err
	}
	if int64(p.stats.Rows) < p.declaredRows {
		p.warn("the header declares %d constraints but the file holds %d: it may have been cut off", p.declaredRows, p.stats.Rows)
	}
	if p.declaredVars > 0 && !p.names.closed && p.names.highest > p.declaredVars {
		p.warn("the header declares %d variables but the file, read as %s, uses number %d", p.declaredVars, p.format, p.names.highest)
	}
	return p, nil
}

// checkMemory allows for a search, which needs at least half as much again as the rows.
func (p *parser) checkMemory(limit int64) error {
	held := p.sink.size() + p.names.size() + 16*int64(cap(p.row.terms)) + 4*int64(cap(p.factors))
	for _, t := range p.row.wide[:min(1, len(p.row.wide))] {
		held += int64(len(p.row.wide)) * int64(64+t.coef.wide.BitLen()/8)
	}
	if held+held/2 > limit {
		return fmt.Errorf("%w: the instance needs more than the memory limit of %d MiB", ErrMemory, limit>>20)
	}
	return nil
}

// emit passes on the row that starts at line.
func (p *parser) emit(line int) error {
	p.stats.Rows++
	if p.row.rel == equal {
		p.stats.Equalities++
	}
	if p.row.penalty != hard {
		p.stats.SoftRows++
	}
	return p.at(line, p.sink.row(&p.row))
}

func (p *parser) warn(message string, args ...any) {
	p.warnings = append(p.warnings, p.name+": "+fmt.Sprintf(message, args...))
}
