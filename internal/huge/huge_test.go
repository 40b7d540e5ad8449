package huge

import (
	"slices"
	"testing"
)

func TestGrowKeepsTheElementsAndCopiesSeldom(t *testing.T) {
	var s []int64
	copies := 0
	for i := range int64(least / 4) {
		before := cap(s)
		if s = append(Grow(s, 1), i); cap(s) != before {
			copies++
		}
	}
	if copies > 21 || !slices.IsSorted(s) || s[1] != 1 {
		t.Errorf("%d copies give %v...", copies, s[:4])
	}
}
