package simplex

import (
	"iter"
	"math"
	"math/bits"
	"slices"
)

// tiny is the magnitude below which a computed entry counts as zero.
const tiny = 1e-13

// densePart says that a vector counts as full once it has been added to for one in so many places.
const densePart = 4

// entry is a nonzero of a row or a column.
type entry struct {
	at    int32
	value float64
}

// vector is dense, with a bit for each place that may be nonzero. The bits let a
// triangular solve visit a sparse vector in order without a depth-first search.
type vector struct {
	values []float64
	used   []uint64
	// full, unless it is 0, says that any of so many places may be nonzero, whatever the bits say.
	// Keeping the bits of a dense vector takes longer than its arithmetic.
	full int
}

func (v *vector) resize(size int) {
	v.clear()
	if size > len(v.values) {
		size += size / 8
		v.values, v.used = make([]float64, size), make([]uint64, (size+63)/64)
	}
}

func (v *vector) add(at int32, value float64) {
	v.values[at] += value
	v.used[at>>6] |= 1 << (at & 63)
}

// addScaled adds factor × entries.
func (v *vector) addScaled(entries []entry, factor float64) {
	values, used := v.values, v.used
	if v.full > 0 {
		addScaled(values, entries, factor)
		return
	}
	for _, e := range entries {
		values[e.at] += factor * e.value
		used[e.at>>6] |= 1 << (e.at & 63)
	}
}

func addScaled(values []float64, entries []entry, factor float64) {
	for _, e := range entries {
		values[e.at] += factor * e.value
	}
}

// dot keeps two sums, since each addition waits for the last.
func dot(entries []entry, values []float64) float64 {
	var even, odd float64
	for ; len(entries) > 1; entries = entries[2:] {
		even += entries[0].value * values[entries[0].at]
		odd += entries[1].value * values[entries[1].at]
	}
	if len(entries) > 0 {
		even += entries[0].value * values[entries[0].at]
	}
	return even + odd
}

func (v *vector) clear() {
	if v.full > 0 {
		clear(v.values[:v.full])
		clear(v.used)
		v.full = 0
	}
	for at := range ones(v.used) {
		v.values[at] = 0
	}
	clear(v.used)
}

// drain moves the nonzeros into a list, and leaves the vector clear.
func (v *vector) drain(list []entry) []entry {
	list, values := list[:0], v.values
	if v.full > 0 {
		list = nonzeros(list, values[:v.full])
		v.clear()
		return list
	}
	for at := range ones(v.used) {
		if x := values[at]; x > tiny || x < -tiny {
			list = append(list, entry{at, x})
		}
		values[at] = 0
	}
	clear(v.used)
	return list
}

// nonzeros lists them without a branch, which would often be mispredicted.
func nonzeros(list []entry, values []float64) []entry {
	list, count := slices.Grow(list[:0], len(values))[:len(values)], uint64(0)
	for at, x := range values {
		list[count] = entry{int32(at), x}
		count += (math.Float64bits(tiny) - math.Float64bits(x)<<1>>1) >> 63
	}
	return list[:count]
}

// ones yields the set bits in ascending order.
func ones(words []uint64) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for i, word := range words {
			for ; word != 0; word &= word - 1 {
				if !yield(int32(i<<6 + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}
