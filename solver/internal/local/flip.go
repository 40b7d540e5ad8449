package local

import (
	"math"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// saturated stands for any largest coefficient that does not fit rowState.aux.
const saturated = math.MaxUint32

// flip changes v's value and updates everything that depends on it.
func (e *engine) flip(v pb.Var) {
	x := &e.vars[v]
	made := v.Lit() | pb.Lit(x.falseSign)
	// The loops below do not spare v, so its score is put aside and they find it listed.
	rows, listed := x.rows, x.listed
	x.listed = true
	x.falseSign ^= 1
	e.step++
	x.flipped = e.step
	if x.gain != 0 {
		e.flipCost(v)
	}

	index, broken := e.index, made.Not()
	e.makePairs(made)
	e.breakPairs(broken)
	e.makeClauses(v, index.Clauses(made))
	e.breakClauses(v, index.Clauses(broken))
	for _, r := range index.Ones(made) {
		e.moveSlack(r, 1)
	}
	for _, r := range index.Ones(broken) {
		e.moveSlack(r, -1)
	}
	for _, w := range index.Weighted(made) {
		e.moveSlack(w.Row, index.Coef(w))
	}
	for _, w := range index.Weighted(broken) {
		e.moveSlack(w.Row, -index.Coef(w))
	}
	e.work += 50 + 2*(index.Degree(made)+index.Degree(broken))

	x.rows, x.listed = -rows, listed
	if e.barred != noVar {
		e.credit(e.barred, 0)
	}
	e.barred = v
}

func (e *engine) flipCost(v pb.Var) {
	x := &e.vars[v]
	e.cost += (2*int64(x.falseSign) - 1) * e.costs[v]
	if x.gain = -x.gain; x.gain > 0 {
		x.costingAt = uint32(len(e.costing))
		e.costing = append(e.costing, v)
		return
	}
	last := e.costing[len(e.costing)-1]
	e.costing[x.costingAt] = last
	e.vars[last].costingAt = x.costingAt
	e.costing = e.costing[:len(e.costing)-1]
}

func (e *engine) makePairs(made pb.Lit) {
	pairs := e.index.Pairs(made)
	levels := e.pairLevels[e.index.PairOffset(made):][:len(pairs)]
	vars, unit, pressure := e.vars, e.clauseUnit, e.pressure
	for i, p := range pairs {
		x, weight := &vars[p.Other>>1], int64(levels[i])*unit
		if x.falseSign == uint8(p.Other&1) {
			x.rows -= weight
			e.markSatisfied(p.Row)
			continue
		}
		if x.rows += weight; x.rows+pressure*x.gain > 0 && !x.listed {
			x.listed = true
			e.improving = append(e.improving, p.Other.Var())
		}
	}
}

func (e *engine) breakPairs(broken pb.Lit) {
	pairs := e.index.Pairs(broken)
	levels := e.pairLevels[e.index.PairOffset(broken):][:len(pairs)]
	vars, unit := e.vars, e.clauseUnit
	for i, p := range pairs {
		x, weight := &vars[p.Other>>1], int64(levels[i])*unit
		if x.falseSign != uint8(p.Other&1) {
			x.rows -= weight
			continue
		}
		e.credit(p.Other.Var(), weight)
		e.markFalsified(p.Row)
	}
}

func (e *engine) makeClauses(v pb.Var, clauses []uint32) {
	rows := e.rows
	for _, r := range clauses {
		state := &rows[r]
		before := state.aux
		state.aux ^= uint32(v)
		if state.slack++; state.slack > 1 {
			continue
		}
		weight := int64(state.level) * e.clauseUnit
		if state.slack == 1 {
			e.credit(pb.Var(before), weight)
			continue
		}
		lits, vars := e.clause(r), e.vars
		for _, l := range lits {
			vars[l>>1].rows -= weight
		}
		e.work += 10 + len(lits)
		e.markSatisfied(r)
	}
}

func (e *engine) breakClauses(v pb.Var, clauses []uint32) {
	rows := e.rows
	for _, r := range clauses {
		state := &rows[r]
		state.aux ^= uint32(v)
		if state.slack--; state.slack > 0 {
			continue
		}
		weight := int64(state.level) * e.clauseUnit
		if state.slack == 0 {
			e.vars[state.aux].rows -= weight
			continue
		}
		e.creditAll(e.clause(r), weight)
		e.markFalsified(r)
	}
}

func (e *engine) clause(r uint32) []pb.Lit {
	return e.index.Lits[e.index.Heads[r].Lits:e.index.Heads[r+1].Lits]
}

func (e *engine) creditAll(lits []pb.Lit, amount int64) {
	vars, pressure := e.vars, e.pressure
	for _, l := range lits {
		x := &vars[l>>1]
		if x.rows += amount; x.rows+pressure*x.gain > 0 && !x.listed {
			x.listed = true
			e.improving = append(e.improving, l.Var())
		}
	}
	e.work += 10 + 3*len(lits)/2
}

// moveSlack adds change to a linear row's slack.
func (e *engine) moveSlack(r uint32, change int64) {
	state := &e.rows[r]
	before := state.slack
	state.slack += change
	if min(before, state.slack, saturated-1) < int64(state.aux) {
		e.rescore(r, before)
	}
}

// rescore updates the scores in a linear row whose slack has changed.
func (e *engine) rescore(r uint32, before int64) {
	state := &e.rows[r]
	after := state.slack
	// On one side of zero, a literal's relief is constant while its coefficient is
	// within the slack's magnitude.
	steady := max(0, min(before, after), -max(before, after))
	if (before < 0) != (after < 0) {
		if after < 0 {
			e.markFalsified(r)
		} else {
			e.markSatisfied(r)
		}
	}
	if min(steady, saturated-1) >= int64(state.aux) {
		return
	}
	row, scale := e.index.Row(int(r)), e.extras[r].scale
	e.creditRow(row, steady, change{before: before, after: after, weight: int64(state.level) * scale.unit(), shift: scale.shift()})
}

// change is a move of a row's slack under a constant weight.
type change struct {
	before, after, weight int64
	shift                 uint
}

// effect returns what the change adds to the score of a false and of a true literal.
func (c change) effect(coef int64) [2]int64 {
	return [2]int64{
		c.weight * (relief(coef, false, c.after, c.shift) - relief(coef, false, c.before, c.shift)),
		c.weight * (relief(coef, true, c.after, c.shift) - relief(coef, true, c.before, c.shift)),
	}
}

// creditRow applies a change to the literals whose coefficient exceeds steady.
func (e *engine) creditRow(row pb.Row, steady int64, c change) {
	vars, pressure := e.vars, e.pressure
	// The amounts by which each side of zero enters a relief.
	shortBefore, shortAfter := max(0, -c.before), max(0, -c.after)
	roomBefore, roomAfter := max(0, c.before), max(0, c.after)
	lits := row.Lits[:len(row.Coefs)]
	for i, coef := range row.Coefs {
		if coef <= steady {
			e.work += 10 + 3*i
			return
		}
		l := lits[i]
		x := &vars[l>>1]
		from, to := min(coef, shortBefore), min(coef, shortAfter)
		if x.falseSign != uint8(l&1) {
			from, to = max(0, coef-roomAfter), max(0, coef-roomBefore)
		}
		x.rows += c.weight * (weigh(to, c.shift) - weigh(from, c.shift))
		if x.rows+pressure*x.gain > 0 && !x.listed {
			x.listed = true
			e.improving = append(e.improving, l.Var())
		}
	}
	e.work += 10 + 3*len(lits)
	if steady == 0 {
		e.creditByValue(row.Lits[len(lits):], c.effect(1))
	}
}

// creditByValue adds amounts[0] to the score of each false literal and amounts[1]
// to that of each true one.
func (e *engine) creditByValue(lits []pb.Lit, amounts [2]int64) {
	vars, pressure := e.vars, e.pressure
	e.work += 3 * len(lits) / 2
	if amounts[0] <= 0 && amounts[1] <= 0 {
		for _, l := range lits {
			x := &vars[l>>1]
			x.rows += amounts[(x.falseSign^uint8(l))&1]
		}
		return
	}
	for _, l := range lits {
		x := &vars[l>>1]
		if x.rows += amounts[(x.falseSign^uint8(l))&1]; x.rows+pressure*x.gain > 0 && !x.listed {
			x.listed = true
			e.improving = append(e.improving, l.Var())
		}
	}
}
