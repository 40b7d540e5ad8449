package local

import (
	"github.com/pbfleet/pbfleet/solver/internal/column"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// reset starts afresh from values, with every level at 1 and no care.
func (e *engine) reset(values pb.Assignment, pressure int64) {
	for v, value := range values {
		if x := &e.vars[v]; value != (x.falseSign == 1) {
			x.falseSign ^= 1
			x.gain = -x.gain
		}
	}
	e.falsified = e.falsified[:0]
	for r := range e.rows {
		e.rows[r].level, e.extras[r].care = 1, 0
	}
	e.pressure = pressure
	e.recompute()
}

// recompute derives all other state from the values and the levels.
func (e *engine) recompute() {
	for len(e.falsified) > 0 {
		e.markSatisfied(e.falsified[0])
	}
	e.cost, e.costing, e.improving = 0, e.costing[:0], e.improving[:0]
	// A byte a variable stays in the cache where the variables' states would not.
	signs := make([]uint8, len(e.vars))
	for v := range e.vars {
		x := &e.vars[v]
		x.rows, x.listed, signs[v] = 0, false, x.falseSign
		e.cost += int64(x.falseSign) * e.costs[v]
		if x.gain > 0 {
			x.costingAt = uint32(len(e.costing))
			e.costing = append(e.costing, pb.Var(v))
		}
	}
	for r := range e.rows {
		e.meter.Spend(e.recomputeRow(uint32(r), signs))
	}
	for v := range e.vars {
		e.credit(pb.Var(v), 0)
	}
	e.meter.Spend(6 * len(e.vars))
}

func (e *engine) recomputeRow(r uint32, signs []uint8) (ticks int) {
	row, state := e.index.Row(int(r)), &e.rows[r]
	slack, xor := -row.Bound, uint32(0)
	for i, l := range row.Lits {
		// Values follow no pattern, so this is done without a branch.
		holds := uint32(signs[l.Var()]) ^ uint32(l&1)
		slack += row.Coef(i) & -int64(holds)
		xor ^= uint32(l.Var()) & -holds
	}
	switch column.KindOf(row) {
	case column.Pair:
		e.pairLevels[state.slack], e.pairLevels[state.aux] = state.level, state.level
	case column.Clause:
		state.slack, state.aux = slack, xor
	case column.Linear:
		state.slack, state.aux = slack, uint32(min(row.Coef(0), saturated))
	}
	if slack < 0 {
		e.markFalsified(r)
	}
	scale := e.extras[r].scale
	weight := int64(state.level) * scale.unit()
	for i := 0; i < len(row.Lits) && row.Coef(i) > slack; i++ {
		l := row.Lits[i]
		if holds := signs[l.Var()] != uint8(l&1); holds || slack < 0 {
			e.vars[l.Var()].rows += weight * relief(row.Coef(i), holds, slack, scale.shift())
		}
	}
	return 12 + 4*len(row.Lits)
}

// relief returns the drop in a row's scaled shortfall if a literal flips.
func relief(coef int64, holds bool, slack int64, shift uint) int64 {
	if holds {
		return -weigh(max(0, coef-max(0, slack)), shift)
	}
	return weigh(min(coef, max(0, -slack)), shift)
}
