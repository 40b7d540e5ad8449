package packing

import (
	"slices"
	"testing"

	"github.com/pbfleet/pbfleet/solver/internal/pbtest"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/effort"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/incumbent"
	"github.com/pbfleet/pbfleet/solver/internal/portfolio/rng"
	"github.com/pbfleet/pbfleet/solver/internal/structure/column"
	"github.com/pbfleet/pbfleet/solver/pb"
)

func bins(count, capacity int64, sizes []int64) (c pbtest.Case) {
	loads := make([][]int64, count)
	for item, size := range sizes {
		var options []int64
		for bin := range count {
			v := 1 + int64(item)*count + bin
			options, loads[bin] = append(options, 1, v), append(loads[bin], size, v)
		}
		c.Add(pb.Equal, 1, options...)
	}
	for _, load := range loads {
		c.Add(pb.AtMost, capacity, load...)
	}
	return c
}

// Taking the largest first puts two 5s together, and needs a bin more.
func TestTheOrderAdaptsUntilEveryBinIsFull(t *testing.T) {
	c := bins(4, 12, slices.Repeat([]int64{5, 4, 3}, 4))
	value, _ := c.Run(t, 1e8, func(index *column.Index, store *incumbent.Store, meter *effort.Meter) {
		Run(index, store, rng.New(1), meter)
	})
	if value != 0 {
		t.Error("found no packing")
	}
}

func TestItGivesUpWhereFarTooLittleFits(t *testing.T) {
	problem := bins(3, 10, slices.Repeat([]int64{6, 7}, 4)).Problem(t)
	store := incumbent.New(problem)
	_, ended := effort.Finish(t.Context(), 1e8, func(meter *effort.Meter) { Run(column.New(problem, meter), store, rng.New(1), meter) })
	if !ended || store.Cost() != incumbent.None {
		t.Errorf("ended: %v, at a cost of %d", ended, store.Cost())
	}
}
