package pb

import "github.com/pbfleet/pbfleet/internal/huge"

// shortRow is the length up to which insertion beats a radix sort.
const shortRow = 32

// sortDescending orders terms by falling coefficient, in linear time, and keeps
// the order of equal ones. The result is in terms or in b.spare.
func (b *Builder) sortDescending(terms []Term) []Term {
	if len(terms) <= shortRow {
		for i, t := range terms {
			for ; i > 0 && terms[i-1].Coef < t.Coef; i-- {
				terms[i] = terms[i-1]
			}
			terms[i] = t
		}
		return terms
	}
	var differing int64
	for _, t := range terms {
		differing |= t.Coef ^ terms[0].Coef
	}
	b.spare = huge.Grow(b.spare[:0], len(terms))
	spare := b.spare[:len(terms)]
	for shift := 0; differing>>shift != 0; shift += 8 {
		if byte(differing>>shift) == 0 {
			continue
		}
		var next [256]uint32
		for _, t := range terms {
			next[^byte(t.Coef>>shift)]++
		}
		var start uint32
		for digit := range next {
			next[digit], start = start, start+next[digit]
		}
		for _, t := range terms {
			digit := ^byte(t.Coef >> shift)
			spare[next[digit]] = t
			next[digit]++
		}
		terms, spare = spare, terms
	}
	return terms
}
