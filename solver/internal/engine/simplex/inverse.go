package simplex

import (
	"math/bits"
	"slices"
)

// triplet is a nonzero of a matrix under construction.
type triplet struct {
	row, column int32
	value       float64
}

// lists holds one list of entries a line of a matrix.
type lists struct {
	starts  []int32
	entries []entry
	// active lists, in order, the lines that change a vector: those with entries or a scale.
	active []int32
}

func (l *lists) line(k int) []entry { return l.entries[l.starts[k]:l.starts[k+1]] }

// fill stores the triplets by column, or by row if transposed.
func (l *lists) fill(size int, triplets []triplet, transposed bool) {
	l.starts = zeroed(l.starts, size+1)
	l.entries = slices.Grow(l.entries[:0], len(triplets))[:len(triplets)]
	split := func(t triplet) (line, at int32) {
		if transposed {
			return t.row, t.column
		}
		return t.column, t.row
	}
	for _, t := range triplets {
		line, _ := split(t)
		l.starts[line]++
	}
	for k := range size {
		l.starts[k+1] += l.starts[k]
	}
	for _, t := range triplets {
		line, at := split(t)
		l.starts[line]--
		l.entries[l.starts[line]] = entry{at, t.value}
	}
}

func (l *lists) listActive(scale []float64) {
	l.active = l.active[:0]
	for k, factor := range scale {
		if factor != 1 || l.starts[k] < l.starts[k+1] {
			l.active = append(l.active, int32(k))
		}
	}
}

func zeroed[T int32 | uint64 | float64](s []T, size int) []T {
	s = slices.Grow(s[:0], size)[:size]
	clear(s)
	return s
}

// eta replaces the basis column at a place.
type eta struct {
	place, from, to int32
	pivot           float64
}

// inverse is the basis as L × U × etas, with rows and columns in pivot order.
type inverse struct {
	lower, lowerRows, upper, upperRows lists
	// reciprocals holds 1 / the diagonal of U, and units that of L.
	reciprocals, units []float64

	etas       []eta
	etaEntries []entry
	// work is the ticks not yet passed to the meter.
	work int
}

// solve turns v into B⁻¹v.
func (f *inverse) solve(v *vector) {
	if len(f.lower.entries) > 0 {
		f.ascend(v, &f.lower, f.units)
	}
	f.descend(v, &f.upper, f.reciprocals)
	for _, e := range f.etas {
		if x := v.values[e.place] / e.pivot; x > tiny || x < -tiny {
			v.values[e.place] = x
			if densePart*int(e.to-e.from) > len(f.units) {
				v.full = len(f.units)
			}
			v.addScaled(f.etaEntries[e.from:e.to], -x)
			f.work += int(e.to - e.from)
		} else {
			v.values[e.place] = 0
		}
	}
	f.work += 3 * len(f.etas)
}

// solveTransposed turns v into B⁻ᵀv.
func (f *inverse) solveTransposed(v *vector) {
	values := v.values
	for _, e := range slices.Backward(f.etas) {
		x := values[e.place] - dot(f.etaEntries[e.from:e.to], values)
		if values[e.place] = 0; x > tiny || x < -tiny {
			v.add(e.place, x/e.pivot)
		}
	}
	f.work += 2*len(f.etaEntries)/3 + 5*len(f.etas)
	f.ascend(v, &f.upperRows, f.reciprocals)
	if len(f.lower.entries) > 0 {
		f.descend(v, &f.lowerRows, f.units)
	}
}

// update records that the column at a place is replaced by one whose solve is column.
func (f *inverse) update(place int32, column []entry) {
	e := eta{place: place, from: int32(len(f.etaEntries))}
	for _, c := range column {
		if c.at == place {
			e.pivot = c.value
		} else {
			f.etaEntries = append(f.etaEntries, c)
		}
	}
	e.to = int32(len(f.etaEntries))
	f.etas = append(f.etas, e)
}

// stale reports whether factoring anew is cheaper than going on with the etas.
func (f *inverse) stale() bool {
	// An eta costs every later solve, so their cost grows as their number times their entries.
	const fewestEtas, mostEtas, perEntry, base = 12, 100, 50, 2000
	size := len(f.units) + len(f.lower.entries) + len(f.upper.entries)
	return len(f.etas) >= mostEtas || len(f.etas) >= fewestEtas && len(f.etas)*len(f.etaEntries) > perEntry*size+base
}

// ascend solves a triangle from its first line. It follows the vector's bits until that is full.
func (f *inverse) ascend(v *vector, triangle *lists, scale []float64) {
	i, limit := 0, f.work+denseWork*len(scale)
	for ; i < len(v.used) && v.full == 0; i++ {
		for word := v.used[i]; word != 0; {
			bit := bits.TrailingZeros64(word)
			f.eliminate(v, triangle, scale, i<<6+bit)
			word = v.used[i] & (^uint64(1) << bit)
		}
		if f.work > limit {
			v.full = len(scale)
		}
	}
	from, _ := slices.BinarySearch(triangle.active, int32(i<<6))
	for _, k := range triangle.active[from:] {
		f.eliminate(v, triangle, scale, int(k))
	}
	f.work += len(v.used) + len(triangle.active) - from
}

// descend solves a triangle from its last line.
func (f *inverse) descend(v *vector, triangle *lists, scale []float64) {
	i, limit := len(v.used)-1, f.work+denseWork*len(scale)
	for ; i >= 0 && v.full == 0; i-- {
		for word := v.used[i]; word != 0; {
			bit := bits.Len64(word) - 1
			f.eliminate(v, triangle, scale, i<<6+bit)
			word = v.used[i] & (1<<bit - 1)
		}
		if f.work > limit {
			v.full = len(scale)
		}
	}
	to, _ := slices.BinarySearch(triangle.active, int32((i+1)<<6))
	for _, k := range slices.Backward(triangle.active[:to]) {
		f.eliminate(v, triangle, scale, int(k))
	}
	f.work += len(v.used) + to
}

// denseWork is the ticks for each line after which a solve takes its vector to be full.
const denseWork = 1

func (f *inverse) eliminate(v *vector, triangle *lists, scale []float64, k int) {
	x := v.values[k] * scale[k]
	if x <= tiny && x >= -tiny {
		v.values[k] = 0
		return
	}
	v.values[k] = x
	line := triangle.line(k)
	v.addScaled(line, -x)
	f.work += 6 + len(line)
}
