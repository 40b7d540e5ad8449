package simplex

import (
	"math"
	"slices"
)

// Pivots must reach these sizes: outright, and as a share of their column's largest entry.
const leastPivot, pivotShare = 1e-9, 0.1

// factoring is Gaussian elimination in Markowitz order, on the part of the basis that
// its slack columns leave. That part is held by column, with a pattern by row.
type factoring struct {
	columns [][]entry
	// patterns may still name columns that are finished; counts does not count them.
	patterns   [][]int32
	counts     []int32
	singleRows []int32

	// The unfinished columns are in doubly linked lists by their length.
	first, next, previous []int32
	shortest              int

	// rowPlace and columnPlace give the pivot order, or -1.
	rowPlace, columnPlace []int32
	finished              []bool
	pivots                []float64
	// lower has a row and a place, and upper a place and a column, until the end.
	lower, upper []triplet
	slot         []int32
	work         int
}

// factor rebuilds the inverse and reorders the basis by pivot. A column that depends
// on the others gives way to a slack.
func (lp *LP) factor() {
	f, size := &lp.factoring, len(lp.rows)
	structural := lp.loadFactoring()
	for {
		row, column := f.choose()
		if column < 0 {
			break
		}
		f.eliminate(row, column)
		lp.meter.Spend(f.work)
		f.work = 0
	}
	for c, j := range structural {
		if f.columnPlace[c] >= 0 {
			lp.basis[f.columnPlace[c]] = j
		} else {
			lp.place[j], lp.values[j] = -1, lp.lower[j]
		}
	}
	for r := range int32(size) {
		if f.rowPlace[r] < 0 {
			lp.pivotSlack(r)
		}
	}
	for k, j := range lp.basis {
		lp.place[j] = int32(k)
	}
	lp.rowAt = zeroed(lp.rowAt, size)
	for r, k := range f.rowPlace {
		lp.rowAt[k] = int32(r)
	}
	f.store(&lp.inverse)
	lp.meter.Spend(20*size + 12*(len(f.lower)+len(f.upper)))
}

func (lp *LP) pivotSlack(r int32) {
	f := &lp.factoring
	f.rowPlace[r] = int32(len(f.pivots))
	lp.basis[len(f.pivots)] = int32(lp.vars) + r
	f.pivots = append(f.pivots, 1)
}

// loadFactoring pivots on the basic slacks, and returns the other basic variables.
func (lp *LP) loadFactoring() (structural []int32) {
	f, size := &lp.factoring, len(lp.rows)
	for _, j := range lp.basis {
		if int(j) < lp.vars {
			structural = append(structural, j)
		}
	}
	f.reset(size, len(structural))
	for r := range int32(size) {
		if lp.place[int32(lp.vars)+r] >= 0 {
			lp.pivotSlack(r)
		}
	}
	for i, j := range structural {
		c := int32(i)
		f.columns[c] = f.columns[c][:0]
		for _, e := range lp.columns[j] {
			if k := f.rowPlace[e.at]; k >= 0 {
				f.upper = append(f.upper, triplet{k, c, e.value})
			} else {
				f.append(c, e)
			}
		}
		f.link(c)
		f.work += 20 + 5*len(lp.columns[j])
	}
	for r, count := range f.counts {
		if count == 1 {
			f.singleRows = append(f.singleRows, int32(r))
		}
	}
	return structural
}

func (f *factoring) reset(rows, columns int) {
	f.columns = append(f.columns, make([][]entry, max(0, columns-len(f.columns)))...)
	f.patterns = append(f.patterns, make([][]int32, max(0, rows-len(f.patterns)))...)
	for r := range rows {
		f.patterns[r] = f.patterns[r][:0]
	}
	f.counts, f.slot = zeroed(f.counts, rows), zeroed(f.slot, rows)
	f.next, f.previous = zeroed(f.next, columns), zeroed(f.previous, columns)
	f.first, f.rowPlace, f.columnPlace = unset(f.first, rows+1), unset(f.rowPlace, rows), unset(f.columnPlace, columns)
	f.finished = append(f.finished[:0], make([]bool, columns)...)
	f.singleRows, f.pivots, f.lower, f.upper, f.shortest = f.singleRows[:0], f.pivots[:0], f.lower[:0], f.upper[:0], 0
}

func unset(s []int32, size int) []int32 {
	s = zeroed(s, size)
	for i := range s {
		s[i] = -1
	}
	return s
}

func (f *factoring) append(c int32, e entry) {
	f.columns[c] = append(f.columns[c], e)
	f.patterns[e.at] = append(f.patterns[e.at], c)
	f.counts[e.at]++
}

func (f *factoring) link(c int32) {
	length := len(f.columns[c])
	f.next[c], f.previous[c] = f.first[length], -1
	if f.next[c] >= 0 {
		f.previous[f.next[c]] = c
	}
	f.first[length], f.shortest = c, min(f.shortest, length)
}

func (f *factoring) unlink(c int32) {
	if f.previous[c] >= 0 {
		f.next[f.previous[c]] = f.next[c]
	} else {
		f.first[len(f.columns[c])] = f.next[c]
	}
	if f.next[c] >= 0 {
		f.previous[f.next[c]] = f.previous[c]
	}
}

// finish takes a column out of the remaining matrix.
func (f *factoring) finish(c int32) {
	f.unlink(c)
	f.finished[c] = true
	for _, e := range f.columns[c] {
		if f.counts[e.at]--; f.counts[e.at] == 1 {
			f.singleRows = append(f.singleRows, e.at)
		}
	}
}

func (f *factoring) find(row, c int32) int {
	return slices.IndexFunc(f.columns[c], func(e entry) bool { return e.at == row })
}

// choose returns the next pivot, or a negative column if none is left.
func (f *factoring) choose() (row, column int32) {
	for f.first[min(1, len(f.first)-1)] < 0 && len(f.singleRows) > 0 {
		row, f.singleRows = f.singleRows[len(f.singleRows)-1], f.singleRows[:len(f.singleRows)-1]
		if f.counts[row] != 1 || f.rowPlace[row] >= 0 {
			continue
		}
		column = f.patterns[row][slices.IndexFunc(f.patterns[row], func(c int32) bool { return !f.finished[c] })]
		if math.Abs(f.columns[column][f.find(row, column)].value) > safePivot {
			return row, column
		}
	}
	for f.shortest < len(f.first) && f.first[f.shortest] < 0 {
		f.shortest++
	}
	const lookAhead = 4
	column, least, seen := -1, math.MaxInt, 0
	for length := f.shortest; length < len(f.first) && (seen == 0 || length <= f.shortest+1); length++ {
		for c := f.first[length]; c >= 0; c = f.next[c] {
			r := f.sparsestRow(c)
			if r < 0 {
				f.finish(c)
				continue
			}
			if fill := int(f.counts[r]-1) * (length - 1); fill < least {
				row, column, least = r, c, fill
			}
			if seen++; seen == lookAhead || least == 0 {
				return row, column
			}
		}
	}
	return row, column
}

// sparsestRow returns the shortest row in which a column has a safe pivot, or -1.
func (f *factoring) sparsestRow(c int32) int32 {
	threshold, best := leastPivot, int32(-1)
	for _, e := range f.columns[c] {
		threshold = max(threshold, pivotShare*math.Abs(e.value))
	}
	for _, e := range f.columns[c] {
		if math.Abs(e.value) >= threshold && (best < 0 || f.counts[e.at] < f.counts[best]) {
			best = e.at
		}
	}
	f.work += 10 + 4*len(f.columns[c])
	return best
}

func (f *factoring) eliminate(row, column int32) {
	place := int32(len(f.pivots))
	f.rowPlace[row], f.columnPlace[column] = place, place
	f.finish(column)
	pivot, from := f.columns[column][f.find(row, column)].value, len(f.lower)
	f.pivots = append(f.pivots, pivot)
	for _, e := range f.columns[column] {
		if e.at != row {
			f.lower = append(f.lower, triplet{e.at, place, e.value / pivot})
		}
	}
	for _, c := range f.patterns[row] {
		if f.finished[c] {
			continue
		}
		f.unlink(c)
		entries, at := f.columns[c], f.find(row, c)
		value := entries[at].value
		entries[at] = entries[len(entries)-1]
		f.columns[c] = entries[:len(entries)-1]
		f.work += 15 + at/2
		if math.Abs(value) > tiny {
			f.upper = append(f.upper, triplet{place, c, value})
			f.subtract(c, f.lower[from:], value)
		}
		f.link(c)
	}
	f.work += 40
}

// subtract takes factor × multipliers from a column.
func (f *factoring) subtract(c int32, multipliers []triplet, factor float64) {
	if len(multipliers) == 0 {
		return
	}
	slot, length := f.slot, len(f.columns[c])
	for i, e := range f.columns[c] {
		slot[e.at] = int32(i + 1)
	}
	for _, m := range multipliers {
		if at := slot[m.row]; at > 0 {
			f.columns[c][at-1].value -= factor * m.value
		} else {
			f.append(c, entry{m.row, -factor * m.value})
		}
	}
	for _, e := range f.columns[c][:length] {
		slot[e.at] = 0
	}
	f.work += length + 3*len(multipliers)
}

func (f *factoring) store(to *inverse) {
	for i := range f.lower {
		f.lower[i].row = f.rowPlace[f.lower[i].row]
	}
	for i := range f.upper {
		f.upper[i].column = f.columnPlace[f.upper[i].column]
	}
	f.upper = slices.DeleteFunc(f.upper, func(t triplet) bool { return t.column < 0 })
	size := len(f.pivots)
	to.lower.fill(size, f.lower, false)
	to.lowerRows.fill(size, f.lower, true)
	to.upper.fill(size, f.upper, false)
	to.upperRows.fill(size, f.upper, true)
	to.reciprocals, to.units = to.reciprocals[:0], to.units[:0]
	for _, pivot := range f.pivots {
		to.reciprocals, to.units = append(to.reciprocals, 1/pivot), append(to.units, 1)
	}
	to.lower.listActive(to.units)
	to.lowerRows.listActive(to.units)
	to.upper.listActive(to.reciprocals)
	to.upperRows.listActive(to.reciprocals)
	to.etas, to.etaEntries = to.etas[:0], to.etaEntries[:0]
}
