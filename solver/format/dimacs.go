package format

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// dimacsReader reads CNF, WCNF and WECNF, which are runs of integers.
type dimacsReader struct {
	*parser
	// top is the weight from which a row is hard, or nil where none is.
	top *number
	// unweighted is set for a CNF that is read as MaxSAT: each clause costs 1.
	unweighted bool
}

func (p *parser) readDIMACS(forced Format) error {
	d := dimacsReader{parser: p}
	if d.gap() == 'p' {
		if err := d.header(forced); err != nil {
			return err
		}
	}
	if d.format != CNF {
		d.sink.soften(nil)
	}
	for {
		switch d.gap() {
		case eof:
			return nil
		case '%':
			return d.trailer()
		case 'p':
			return d.errorf("a p line must come first, and only once")
		}
		if err := d.constraint(); err != nil {
			return err
		}
	}
}

// gap skips space and comments, and returns the byte after them.
func (d *dimacsReader) gap() int {
	for {
		c := d.space()
		if c != 'c' && (c != '/' || d.peekAt(1) != '/') {
			return c
		}
		d.skipLine()
	}
}

func (d *dimacsReader) header(forced Format) error {
	d.pos++
	d.blanks()
	kind := Format(strings.ToLower(string(d.take(d.span(0, wordBytes)))))
	switch {
	case !kind.isDIMACS():
		return d.errorf("the p line names the format %s, not cnf, wcnf or wecnf", quote([]byte(kind)))
	case forced == WCNF && kind == CNF:
		d.unweighted = true
	case forced != Auto && (forced == CNF) != (kind == CNF):
		return d.errorf("the p line says %s, which cannot be read as %s", kind, forced)
	// WECNF files say wcnf too, so that word leaves the choice as it is.
	case forced == Auto && (kind != WCNF || d.format != WECNF):
		d.format = kind
	}
	var fields []number
	for c := d.blanks(); isDigit(c) || c == '-' || c == '+'; c = d.blanks() {
		n, err := d.integer()
		if err != nil {
			return err
		}
		if fields = append(fields, n); n.sign() < 0 || len(fields) > 3 {
			break
		}
	}
	if len(fields) < 2 || len(fields) > 3 || len(fields) == 3 && kind == CNF || fields[len(fields)-1].sign() < 0 {
		return d.errorf("the p line must give the numbers of variables and constraints, and then only a top weight if there are weights")
	}
	d.declaredVars, d.declaredRows = count(fields[0]), count(fields[1])
	if len(fields) == 3 {
		d.top = &fields[2]
	}
	return nil
}

func count(n number) int64 {
	if n.wide != nil {
		return math.MaxInt64
	}
	return n.small
}

// trailer reads the "%" and "0" with which the SATLIB files end.
func (d *dimacsReader) trailer() error {
	d.pos++
	if d.gap() == '0' {
		d.pos++
	}
	if d.gap() != eof {
		return d.expected("the end of the file after %")
	}
	return nil
}

func (d *dimacsReader) constraint() error {
	line := d.line
	d.row.reset()
	d.row.bound = one
	err := d.weight()
	if err == nil && d.format == WECNF {
		err = d.terms()
	} else if err == nil {
		err = d.literals()
	}
	if errors.Is(err, errUnclosed) {
		return d.at(line, err)
	} else if err != nil {
		return err
	}
	return d.emit(line)
}

func (d *dimacsReader) weight() (err error) {
	switch {
	case d.format == CNF:
		return nil
	case d.unweighted:
		d.row.weight = one
	case d.peek() == 'h' && d.peekAt(1) <= ' ':
		d.pos++
		return nil
	default:
		if d.row.weight, err = d.integer(); err != nil {
			return err
		}
	}
	switch {
	case d.row.weight.sign() < 0:
		return d.errorf("the weight %v is negative", d.row.weight)
	case d.top != nil && d.row.weight.compare(*d.top) >= 0:
	case d.format == WECNF:
		d.row.penalty = perUnit
	default:
		d.row.penalty = whole
	}
	return nil
}

// literals reads a clause and its closing 0.
func (d *dimacsReader) literals() error {
	for {
		n, err := d.integer()
		if err != nil || n == (number{}) {
			return err
		}
		if err := d.addTerm(one, n); err != nil {
			return err
		}
	}
}

// terms reads a WECNF row's degree, terms and closing 0.
func (d *dimacsReader) terms() (err error) {
	if d.row.bound, err = d.integer(); err != nil {
		return err
	}
	for {
		coef, err := d.integer()
		if err != nil {
			return err
		}
		// A 0 with a literal after it on the same line is a coefficient.
		if coef == (number{}) {
			if c := d.blanks(); !isDigit(c) && c != '-' && c != '+' {
				return nil
			}
		}
		n, err := d.integer()
		if err != nil {
			return err
		}
		if n == (number{}) {
			return d.errorf("a coefficient has no literal: a WECNF row is a weight, a degree, pairs of coefficient and literal, and 0")
		}
		if err := d.addTerm(coef, n); err != nil {
			return err
		}
	}
}

// maxIndex is the highest number of a variable in CNF and WECNF.
const maxIndex = 1e18 - 1

func (d *dimacsReader) addTerm(coef, literal number) error {
	index, limit := abs(literal.small), int64(maxIndex)
	// A MaxSAT answer has one character for every index up to the highest.
	if d.format == WCNF {
		limit = pb.MaxVars
	}
	if literal.wide != nil || index > limit {
		return d.at(d.line, fmt.Errorf("%w: a variable's number is above the limit of %d", ErrUnsupported, limit))
	}
	v, known := d.names.findIndex(index)
	if !known {
		var err error
		if v, err = d.names.byIndex(index); err != nil {
			return d.at(d.line, err)
		}
	}
	d.row.add(coef, v.Lit()|pb.Lit(literal.small>>63&1))
	return nil
}

var errUnclosed = errors.New("the file ends before this constraint's closing 0: it may have been cut off")

func (d *dimacsReader) integer() (number, error) {
	if len(d.buf)-d.pos >= window {
		w := (*[window]byte)(d.buf[d.pos:])
		var start uint
		if w[0] == ' ' {
			start = 1
		}
		sign := int64(1)
		if w[start] == '-' {
			start, sign = start+1, -1
		}
		if value, end := shortDigits(w, start); end > start && w[end%window] <= ' ' {
			d.pos += int(end)
			return number{small: sign * value}, nil
		}
	}
	if d.gap() == eof {
		return number{}, errUnclosed
	}
	negative := d.accept("-") || d.accept("−")
	if !negative {
		d.accept("+")
	}
	n, err := d.unsigned()
	if c := d.peek(); err == nil && c > ' ' && c < 0x80 && c != '/' {
		err = d.expected("a space after " + quote([]byte(n.String())))
	}
	if negative {
		n = n.neg()
	}
	return n, err
}
