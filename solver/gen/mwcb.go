package gen

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
)

// MWCB is a minimum-width confidence band: the narrowest band that wholly contains
// most of a set of noisy series. A comment gives the width of the full envelope.
type MWCB struct {
	// Series is from 2 to 20000. The paper has 1000 to 2000.
	Series int
	// Points is the length of each series, from 1 to 2000. The paper has 200 and 250.
	Points int
	// Confidence is the percentage of series that the band must contain.
	// The paper has 90 and 95.
	Confidence int
	Seed       uint64
}

// Validate reports a size out of range.
func (c MWCB) Validate() error {
	if c.Confidence < 1 || c.Confidence > 100 {
		return fmt.Errorf("the confidence must be a percentage from 1 to 100, not %d", c.Confidence)
	}
	return errors.Join(checkRange("series", c.Series, 2, 20000), checkRange("points", c.Points, 1, 2000))
}

// column is the values of all series at one point.
type column struct {
	values []int
	// levels are the distinct values, rising.
	levels []int
	// first is the first of the column's variables.
	first int
}

func (c *column) steps() int { return len(c.levels) - 1 }

// upper is true when the band's upper edge reaches levels[level], from level 1 on.
func (c *column) upper(level int) int { return c.first + level - 1 }

// lower is the same for the lower edge.
func (c *column) lower(level int) int { return c.upper(level) + c.steps() }

// bell draws about normally, with a mean of 0 and a deviation of scale.
func bell(random *rand.Rand, scale int) (sum int) {
	for range 3 {
		sum += random.IntN(2*scale+1) - scale
	}
	return sum
}

// columns yields the same columns each time. A series is its own level, plus a
// drift that fades, plus noise.
func (c MWCB) columns(yield func(*column) bool) {
	random := stream(c.Seed, 0)
	level, drift := make([]int, c.Series), make([]int, c.Series)
	for i := range level {
		level[i], drift[i] = bell(random, 4000), bell(random, 3000)
	}
	col := column{values: make([]int, c.Series), first: 1 + c.Series}
	for range c.Points {
		for i := range col.values {
			drift[i] = drift[i]*19/20 + bell(random, 1000)
			col.values[i] = level[i] + drift[i] + bell(random, 1000)
		}
		col.levels = append(col.levels[:0], col.values...)
		slices.Sort(col.levels)
		if col.levels = slices.Compact(col.levels); !yield(&col) {
			return
		}
		col.first += 2 * col.steps()
	}
}

// Write writes the instance. Variable i is true when series i is left out.
func (c MWCB) Write(to io.Writer) error {
	if err := c.Validate(); err != nil {
		return err
	}
	w := &writer{to: to}
	variables, rows, envelope := c.Series, 1, 0
	for col := range c.columns {
		least, most := col.levels[0], col.levels[col.steps()]
		variables, rows, envelope = variables+2*col.steps(), rows+2*max(0, col.steps()-1), envelope+most-least
		for _, value := range col.values {
			rows += min(1, value-least) + min(1, most-value)
		}
	}
	w.header(variables, rows)
	w.comment("MWCB-like: %d series, %d points, confidence %d%%, seed %d", c.Series, c.Points, c.Confidence, c.Seed)
	w.comment("envelope: %d", envelope)
	w.text("min: ")
	for col := range c.columns {
		for level := 1; level <= col.steps(); level++ {
			gap := col.levels[level] - col.levels[level-1]
			w.term(gap, col.upper(level))
			w.term(-gap, col.lower(level))
		}
	}
	w.text(";\n")
	w.run(-1, 1, c.Series, 1)
	w.end(">=", -c.Series*(100-c.Confidence)/100)
	for col := range c.columns {
		if col.write(w); w.err != nil {
			break
		}
	}
	return w.close()
}

func (c *column) write(w *writer) {
	for level := 2; level <= c.steps(); level++ {
		w.implies(c.upper(level), c.upper(level-1))
		w.implies(c.lower(level), c.lower(level-1))
	}
	for i, value := range c.values {
		level, _ := slices.BinarySearch(c.levels, value)
		if level > 0 {
			w.term(1, 1+i)
			w.term(1, c.upper(level))
			w.end(">=", 1)
		}
		if level < c.steps() {
			w.implies(c.lower(level+1), 1+i)
		}
	}
}
