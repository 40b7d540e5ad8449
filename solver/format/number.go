package format

import (
	"bytes"
	"cmp"
	"math/big"
	"math/bits"
	"strconv"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// number is an integer of any size. It is never changed in place.
type number struct {
	small int64
	// wide is the value where that is beyond ±pb.MaxSum, else nil.
	wide *big.Int
}

// maxDigits is the longest run of digits that always fits number.small.
const maxDigits = 18

var one = number{small: 1}

func fromBig(x *big.Int) number {
	if x.BitLen() <= bits.Len64(pb.MaxSum) {
		return number{small: x.Int64()}
	}
	return number{wide: x}
}

// big returns the value, which must not be modified.
func (n number) big() *big.Int {
	if n.wide != nil {
		return n.wide
	}
	return big.NewInt(n.small)
}

func (n number) neg() number {
	if n.wide != nil {
		return number{wide: new(big.Int).Neg(n.wide)}
	}
	return number{small: -n.small}
}

func (n number) add(m number) number {
	if sum := n.small + m.small; n.wide == nil && m.wide == nil && abs(sum) <= pb.MaxSum {
		return number{small: sum}
	}
	return fromBig(new(big.Int).Add(n.big(), m.big()))
}

func (n number) mul(m number) number {
	high, low := bits.Mul64(uint64(abs(n.small)), uint64(abs(m.small)))
	if n.wide == nil && m.wide == nil && high == 0 && low <= pb.MaxSum {
		return number{small: n.small * m.small}
	}
	return fromBig(new(big.Int).Mul(n.big(), m.big()))
}

func (n number) compare(m number) int {
	switch {
	case n.wide != nil && m.wide != nil:
		return n.wide.Cmp(m.wide)
	case n.wide != nil:
		return n.wide.Sign()
	case m.wide != nil:
		return -m.wide.Sign()
	}
	return cmp.Compare(n.small, m.small)
}

func (n number) sign() int { return n.compare(number{}) }

func (n number) String() string {
	if n.wide != nil {
		return n.wide.String()
	}
	return strconv.FormatInt(n.small, 10)
}

func abs(x int64) int64 { return max(x, -x) }

// shortValue returns the value of at most maxDigits digits.
func shortValue(digits []byte) (value int64) {
	for _, c := range digits {
		value = value*10 + int64(c-'0')
	}
	return value
}

// unsigned reads the digits that come next. It refuses a fraction, a separator and an
// exponent, which would otherwise be taken for a variable: 1e3 x1 for the product of e3 and x1.
func (s *scanner) unsigned() (number, error) {
	length := s.span(0, digitBytes)
	switch next := s.peekAt(length); {
	case next == '.', next == ',' && isDigit(s.peekAt(length+1)), next == '/' && isDigit(s.peekAt(length+1)):
		return number{}, s.errorf("%s is not an integer: scale the row so that it has no fractions", s.found())
	case length == 0:
		return number{}, s.expected("an integer")
	case next == '_' && isDigit(s.peekAt(length+1)):
		return number{}, s.errorf("%s is not a plain integer: write it without separators", s.found())
	case next == 'e' || next == 'E':
		if c := s.peekAt(length + 1); isDigit(c) || (c == '+' || c == '-') && isDigit(s.peekAt(length+2)) {
			return number{}, s.errorf("%s is not a plain integer: write the number out in full", s.found())
		}
	}
	digits := s.take(length)
	if length <= maxDigits {
		return number{small: shortValue(digits)}, nil
	}
	if !bytes.Equal(digits, s.wideText) {
		value, _ := new(big.Int).SetString(string(digits), 10)
		s.wideText, s.wide = append(s.wideText[:0], digits...), fromBig(value)
	}
	return s.wide, nil
}
