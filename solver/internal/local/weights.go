package local

import "github.com/pbfleet/pbfleet/solver/internal/column"

// raiseFalsified adds 1 to the level of every falsified row.
func (e *engine) raiseFalsified() {
	capped := false
	for _, r := range e.falsified {
		capped = e.raise(r) || capped
	}
	if capped {
		e.halve()
	}
}

// raise adds 1 to a falsified row's level, and reports whether that is the cap.
func (e *engine) raise(r uint32) bool {
	row, state := e.index.Row(int(r)), &e.rows[r]
	state.level++
	switch column.KindOf(row) {
	case column.Pair:
		e.pairLevels[state.slack]++
		e.pairLevels[state.aux]++
		fallthrough
	case column.Clause:
		e.creditAll(row.Lits, e.clauseUnit)
	case column.Linear:
		scale := e.extras[r].scale
		unit, shift, short := scale.unit(), scale.shift(), -state.slack
		for i, coef := range row.Coefs {
			l := row.Lits[i]
			amount := min(coef, short)
			sign := unit
			if e.holds(l) {
				amount, sign = coef, -unit
			}
			e.credit(l.Var(), sign*weigh(amount, shift))
		}
		e.work += 10 + 3*len(row.Coefs)
		e.creditByValue(row.Lits[len(row.Coefs):], [2]int64{unit, -unit})
	}
	return int64(state.level) >= e.maxLevel
}

// halve halves every level and the pressure.
func (e *engine) halve() {
	for r := range e.rows {
		e.rows[r].level = (e.rows[r].level + 1) / 2
	}
	e.pressure = (e.pressure + 1) / 2
	e.recompute()
}

// setPressure raises the objective's weight, which can make only the costing
// variables improving.
func (e *engine) setPressure(pressure int64) {
	if pressure > e.maxPressure {
		e.halve()
		return
	}
	e.pressure = pressure
	for _, v := range e.costing {
		e.credit(v, 0)
	}
	e.work += 3 * len(e.costing) / 2
}
