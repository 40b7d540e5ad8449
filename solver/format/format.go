package format

import (
	"fmt"
	"slices"
	"strings"
)

// Format is a kind of instance file.
type Format string

// The formats that are read.
const (
	// Auto tells the format from the content, and then from the name.
	Auto Format = ""
	// OPB is the format of the pseudo-Boolean competitions, with or without products.
	OPB Format = "opb"
	// WBO is OPB with soft rows in place of an objective.
	WBO Format = "wbo"
	// CNF is the DIMACS format of SAT solvers.
	CNF Format = "cnf"
	// WCNF is the format of the MaxSAT evaluations, with or without a p line.
	WCNF Format = "wcnf"
	// WECNF is WCNF with a degree and coefficients in each row.
	WECNF Format = "wecnf"
)

var formats = []Format{OPB, WBO, CNF, WCNF, WECNF}

// Parse returns the format of a name such as "opb" or "auto".
func Parse(name string) (Format, error) {
	switch f := Format(strings.ToLower(name)); {
	case f == Auto || f == "auto":
		return Auto, nil
	case slices.Contains(formats, f):
		return f, nil
	}
	return Auto, fmt.Errorf("unknown format %q (choose from auto, opb, wbo, cnf, wcnf, wecnf)", name)
}

func (f Format) isDIMACS() bool { return f == CNF || f == WCNF || f == WECNF }

// Options steer reading. The zero value is the usual choice.
type Options struct {
	// Format overrides what the content and the name suggest.
	Format Format
	// MemoryLimit, in bytes, ends reading with [ErrMemory] once the instance is
	// plainly too large to be solved within it. Default: no limit.
	MemoryLimit int64
}

// maxToken is the most bytes in one number or name.
const maxToken = 256 << 10
