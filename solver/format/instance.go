package format

import (
	"context"
	"io"
	"iter"
	"os"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// Instance is a problem that was read from a file, with the file's names.
type Instance struct {
	// Problem has the file's variables, and auxiliary ones for products, ≠ rows and
	// soft rows. Its objective is the file's own.
	Problem *pb.Problem
	Format  Format
	// Compression is gzip, bzip2, xz, lzma, zstd or empty.
	Compression string
	Stats       Stats
	// Warnings tell of what was read but looks wrong, such as a file that holds fewer
	// constraints than it declares.
	Warnings []string

	names *names
	// width is how many variables, from x1 on, a DIMACS answer lists. It is 0 where an
	// answer lists only those that occur.
	width int64
}

// Stats counts what a file holds, as it is written.
type Stats struct {
	// Variables counts those that occur.
	Variables int
	// Rows counts all constraints, of which Equalities and SoftRows are some.
	Rows, Equalities, SoftRows int
	// Products counts the terms of more than one literal.
	Products int
}

// ReadFile reads the instance at path.
func ReadFile(ctx context.Context, path string, opts Options) (*Instance, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return Read(ctx, file, path, opts)
}

// Read reads an instance. The name appears in messages, and its extension decides
// the format where the content does not.
func Read(ctx context.Context, r io.Reader, name string, opts Options) (*Instance, error) {
	l := &loader{names: &names{}}
	p, err := parse(ctx, r, name, opts, l.names, l)
	if err != nil {
		return nil, err
	}
	in := &Instance{Format: p.format, Compression: p.source.Codec(), Stats: p.stats, names: l.names}
	in.Stats.Variables = in.names.named()
	if in.Format.isDIMACS() {
		in.width = p.answerWidth()
	}
	in.Warnings = p.warnings
	if in.Problem, err = l.build(); err != nil {
		return nil, &Error{File: name, Err: err}
	}
	return in, nil
}

// answerWidth follows the header and fills gaps, as other tools expect, but not so
// far that a false header or a stray index makes the answer huge.
func (p *parser) answerWidth() int64 {
	plausible := 2*int64(p.names.indexed) + 1<<20
	switch {
	case p.declaredVars > plausible && p.declaredVars > p.names.highest:
		p.warn("the header declares %d variables but the file uses %d", p.declaredVars, p.names.indexed)
	case p.declaredVars > p.names.highest:
		return p.declaredVars
	}
	if p.names.highest > plausible && p.format != WCNF {
		return 0
	}
	return p.names.highest
}

// Var returns the variable of a name. In CNF, WCNF and WECNF, variable 7 is "x7".
func (in *Instance) Var(name string) (pb.Var, bool) { return in.names.find([]byte(name)) }

// Variables yields the name of each variable that occurs in the file: first those
// called x and a number, by that number, then the others as they first appear.
func (in *Instance) Variables() iter.Seq2[string, pb.Var] {
	return func(yield func(string, pb.Var) bool) {
		for name, v := range in.names.all {
			if !yield(string(name), v) {
				return
			}
		}
	}
}

// Assignment returns an answer's values for the problem, with the auxiliary variables
// filled in. It sets false, and counts as missing, what the answer does not name.
func (in *Instance) Assignment(answer *Answer) (values pb.Assignment, missing int) {
	values = make(pb.Assignment, in.Problem.NumVars())
	for name, v := range in.names.all {
		if given, ok := answer.names.find(name); ok {
			values[v] = answer.values[given]
		} else {
			missing++
		}
	}
	return in.Problem.Settle(values), missing
}
