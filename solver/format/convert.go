package format

import (
	"bufio"
	"fmt"
	"io"
	"strconv"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// Conversion says how a converted file differs from the original.
type Conversion struct {
	// The original objective is Offset plus the converted one, or Offset minus it
	// where Negated is set.
	Offset  int64
	Negated bool
	// Renamed is set where the variables could not keep their names. Comments in the
	// converted file then pair the names.
	Renamed bool
}

// Shift returns the formula of the original objective, or "" where nothing changed.
func (c Conversion) Shift() string {
	switch {
	case c.Negated:
		return fmt.Sprintf("original objective = %d - converted objective", c.Offset)
	case c.Offset != 0:
		return fmt.Sprintf("original objective = %d + converted objective", c.Offset)
	}
	return ""
}

// Convert writes the instance's normal form as strict linear OPB or as WECNF. Both
// minimise and have no constant, so the objective may be shifted. Auxiliary variables
// follow the file's own.
func (in *Instance) Convert(w io.Writer, to Format) (Conversion, error) {
	if to != OPB && to != WECNF {
		return Conversion{}, fmt.Errorf("cannot write %q: choose opb or wecnf", to)
	}
	p := in.Problem
	c := converter{Instance: in, out: bufio.NewWriterSize(w, bufferSize)}
	c.Conversion = Conversion{Offset: p.Objective(0), Negated: p.Maximizes()}
	c.number()
	if to == OPB {
		c.writeOPB()
	} else {
		c.Offset = p.Objective(p.Floor())
		c.writeWECNF()
	}
	return c.Conversion, c.out.Flush()
}

// converter leaves write errors to Flush, which repeats the first.
type converter struct {
	*Instance
	Conversion
	out *bufio.Writer
	// index is each variable's number in the output, from 1 to highest.
	index   []uint32
	highest uint32
}

// number keeps the names x1, x2, ... where they are all that the file has, and not too sparse.
func (c *converter) number() {
	n := c.names
	_, hasZero := n.findIndex(0)
	c.Renamed = hasZero || n.named() > n.indexed || n.highest > 2*int64(n.indexed)+1024
	c.index = make([]uint32, c.Problem.NumVars())
	if c.Renamed {
		for _, v := range n.all {
			c.highest++
			c.index[v] = c.highest
		}
	} else {
		for index, v := range n.indices {
			c.index[v], c.highest = uint32(index), uint32(index)
		}
	}
	for v, index := range c.index {
		if index == 0 {
			c.highest++
			c.index[v] = c.highest
		}
	}
	// An empty sum is written with a variable.
	c.highest = max(c.highest, 1)
}

func (c *converter) writeNotes(comment string) {
	if shift := c.Shift(); shift != "" {
		fmt.Fprintln(c.out, comment, shift)
	}
	if c.Renamed {
		for name, v := range c.names.all {
			fmt.Fprintf(c.out, "%s x%d is %s\n", comment, c.index[v], name)
		}
	}
}

func (c *converter) text(s string) { _, _ = c.out.WriteString(s) }

func (c *converter) integer(n int64) {
	_, _ = c.out.Write(append(strconv.AppendInt(c.out.AvailableBuffer(), n, 10), ' '))
}

func (c *converter) opbTerm(coef int64, index uint32) {
	if coef >= 0 {
		c.text("+")
	}
	c.integer(coef)
	c.text("x")
	c.integer(int64(index))
}

// unused returns the variables that the normal form has lost. An OPB solver gives
// values only to those that occur, and the original needs them all.
func (c *converter) unused() (indices []uint32) {
	used := make([]bool, len(c.index))
	for _, lit := range c.Problem.Matrix().Lits {
		used[lit.Var()] = true
	}
	for v, cost := range c.Problem.Costs() {
		if !used[v] && cost == 0 {
			indices = append(indices, c.index[v])
		}
	}
	return indices
}

func (c *converter) writeOPB() {
	p, unused := c.Problem, c.unused()
	fmt.Fprintf(c.out, "* #variable= %d #constraint= %d\n", c.highest, p.NumRows()+len(unused))
	c.writeNotes("*")
	if p.HasObjective() {
		c.text("min: ")
		empty := true
		for v, cost := range p.Costs() {
			if cost != 0 {
				c.opbTerm(cost, c.index[v])
				empty = false
			}
		}
		if empty {
			c.opbTerm(0, 1)
		}
		c.text(";\n")
	}
	for r := range p.NumRows() {
		c.opbRow(p.Row(r))
	}
	for _, index := range unused {
		c.opbTerm(1, index)
		c.text(">= 0 ;\n")
	}
}

func (c *converter) opbRow(row pb.Row) {
	if len(row.Lits) == 0 {
		c.text("+1 x1 >= 2 ;\n")
		return
	}
	for i, lit := range row.Lits {
		coef := row.Coef(i)
		if lit.Negated() {
			coef, row.Bound = -coef, row.Bound-coef
		}
		c.opbTerm(coef, c.index[lit.Var()])
	}
	c.text(">= ")
	c.integer(row.Bound)
	c.text(";\n")
}

func (c *converter) wecnfTerm(coef int64, lit pb.Lit) {
	if c.integer(coef); lit.Negated() {
		c.text("-")
	}
	c.integer(int64(c.index[lit.Var()]))
}

func (c *converter) writeWECNF() {
	p := c.Problem
	top, rows := int64(1), p.NumRows()
	for _, cost := range p.Costs() {
		if top += abs(cost); cost != 0 {
			rows++
		}
	}
	c.writeNotes("c")
	// The solvers that read WECNF expect the word wcnf.
	fmt.Fprintf(c.out, "p wcnf %d %d %d\n", c.highest, rows, top)
	for r := range p.NumRows() {
		row := p.Row(r)
		if c.integer(top); len(row.Lits) == 0 {
			c.text("2 1 1 0\n")
			continue
		}
		c.integer(row.Bound)
		for i, lit := range row.Lits {
			c.wecnfTerm(row.Coef(i), lit)
		}
		c.text("0\n")
	}
	for v, cost := range p.Costs() {
		if cost != 0 {
			free := pb.Var(v).Lit()
			if cost > 0 {
				free = free.Not()
			}
			c.integer(abs(cost))
			c.integer(1)
			c.wecnfTerm(1, free)
			c.text("0\n")
		}
	}
}
