package local

import (
	"math"
	"math/bits"

	"github.com/pbfleet/pbfleet/internal/huge"
	"github.com/pbfleet/pbfleet/solver/internal/column"
	"github.com/pbfleet/pbfleet/solver/internal/effort"
	"github.com/pbfleet/pbfleet/solver/pb"
)

const (
	// normalUnit is the weight of a clause at level 1 in normalised scoring.
	normalUnit = 1 << 20
	// A row is shifted until its mean coefficient has at most this many bits.
	normalBits, paperBits = 14, 30
	// scoreLimit bounds each of the two parts of a score.
	scoreLimit = 1 << 61
	noVar      = pb.Var(math.MaxUint32)
)

type varState struct {
	rows int64 // the drop in row penalties if the variable flips
	gain int64 // the drop in scaled cost if it flips
	// flipped is the step of its last flip.
	flipped int64
	// costingAt is its place in engine.costing while gain is positive.
	costingAt uint32
	// falseSign is the sign bit of its false literal: 1 if the variable is true.
	falseSign uint8
	listed    bool // it has an entry in engine.improving
}

type rowState struct {
	// slack is the true sum less the bound. A pair keeps the place of its first
	// literal's entry in pairLevels here instead.
	slack int64
	level uint32
	// aux is a clause's XOR of true variables, a linear row's largest coefficient
	// (saturated), and the place of a pair's second entry.
	aux uint32
}

type rowExtra struct {
	// care counts the steps spent falsified, less the current step while falsified.
	care        int64
	falsifiedAt uint32
	scale       rowScale
}

// rowScale packs a row's unit above its shift.
type rowScale uint32

func (s rowScale) unit() int64 { return int64(s >> 6) }
func (s rowScale) shift() uint { return uint(s & 63) }

// weigh scales an amount of shortfall, rounding up so that none becomes zero.
func weigh(amount int64, shift uint) int64 { return -(-amount >> (shift & 63)) }

type engine struct {
	index *column.Index
	meter *effort.Meter
	costs []int64

	vars       []varState
	rows       []rowState
	extras     []rowExtra
	pairLevels []uint32

	improving []pb.Var
	costing   []pb.Var
	falsified []uint32

	cost     int64
	step     int64
	pressure int64
	// barred is the variable flipped last, which the greedy pick must pass over.
	barred pb.Var

	clauseUnit            int64
	maxLevel, maxPressure int64
	// meanGain is the mean scaled cost of the variables that have one.
	meanGain float64
	// work is the ticks not yet passed to the meter.
	work int
}

// newEngine sets up the weights. The engine is ready once it has been reset.
func newEngine(index *column.Index, normalise bool, meter *effort.Meter) *engine {
	vars, rows := index.Problem.NumVars(), index.Problem.NumRows()
	e := &engine{
		index: index, meter: meter, costs: index.Problem.Costs(), clauseUnit: 1, barred: noVar,
		vars: huge.Make[varState](vars), rows: huge.Make[rowState](rows), extras: huge.Make[rowExtra](rows),
		pairLevels: huge.Make[uint32](index.PairOffset(pb.Var(vars).Lit())),
		improving:  huge.Make[pb.Var](vars)[:0],
	}
	if normalise {
		e.clauseUnit = normalUnit
	}
	e.scaleRows(normalise)
	e.scaleCosts(normalise)
	for l := range pb.Var(vars).Lit() {
		for i, p := range index.Pairs(l) {
			if at := index.PairOffset(l) + i; l < p.Other {
				e.rows[p.Row].slack = int64(at)
			} else {
				e.rows[p.Row].aux = uint32(at)
			}
		}
		meter.Spend(2 + 4*len(index.Pairs(l)))
	}
	return e
}

// scaleRows gives each row its unit and shift, and derives the cap on levels from
// the largest score that a variable could have at level 1.
func (e *engine) scaleRows(normalise bool) {
	for r := range e.rows {
		row := e.index.Row(r)
		unit, shift := e.clauseUnit, 0
		if len(row.Coefs) > 0 {
			if mean := meanCoef(row); normalise {
				shift = max(0, bits.Len64(uint64(mean))-normalBits)
				unit = int64(math.Ldexp(normalUnit/mean, shift))
			} else {
				shift = max(0, bits.Len64(uint64(row.Coefs[0]))-paperBits)
			}
		}
		e.extras[r].scale = rowScale(unit<<6 | int64(shift))
		// The loop below counts a clause's unit for each occurrence, without random access.
		for i := 0; i < len(row.Lits) && (i < len(row.Coefs) || unit != e.clauseUnit); i++ {
			e.vars[row.Lits[i].Var()].rows += unit*weigh(row.Coef(i), uint(shift)) - e.clauseUnit
		}
		e.meter.Spend(6 + 2*len(row.Lits))
	}
	load := int64(1)
	for v := range e.vars {
		degree := e.index.Degree(pb.Var(v).Lit()) + e.index.Degree(pb.Var(v).Not())
		load = max(load, e.vars[v].rows+e.clauseUnit*int64(degree))
	}
	e.maxLevel = max(2, min(math.MaxInt32, scoreLimit/load))
}

func meanCoef(row pb.Row) float64 { return float64(row.Sum()) / float64(max(1, len(row.Lits))) }

// scaleCosts sets each variable's gain for the value false.
func (e *engine) scaleCosts(normalise bool) {
	var sum, count, largest float64
	for _, c := range e.costs {
		if c != 0 {
			size := math.Abs(float64(c))
			sum, count, largest = sum+size, count+1, max(largest, size)
		}
	}
	factor := min(1, (1<<paperBits)/max(largest, 1))
	if normalise {
		factor = normalUnit / pressureStep * count / max(sum, 1)
	}
	for v, c := range e.costs {
		gain := int64(math.Ceil(math.Abs(float64(c)) * factor))
		if c > 0 {
			gain = -gain
		}
		e.vars[v].gain = gain
	}
	e.meanGain = sum * factor / max(count, 1)
	e.maxPressure = scoreLimit / int64(largest*factor+1)
}

func (e *engine) score(v pb.Var) int64 {
	x := &e.vars[v]
	return x.rows + e.pressure*x.gain
}

func (e *engine) holds(l pb.Lit) bool { return e.vars[l>>1].falseSign != uint8(l&1) }

// credit changes the row part of v's score by an amount that may be positive.
func (e *engine) credit(v pb.Var, amount int64) {
	x := &e.vars[v]
	x.rows += amount
	if x.rows+e.pressure*x.gain > 0 && !x.listed {
		x.listed = true
		e.improving = append(e.improving, v)
	}
}

func (e *engine) markFalsified(r uint32) {
	x := &e.extras[r]
	x.care -= e.step
	x.falsifiedAt = uint32(len(e.falsified))
	e.falsified = append(e.falsified, r)
}

func (e *engine) markSatisfied(r uint32) {
	x, last := &e.extras[r], e.falsified[len(e.falsified)-1]
	x.care += e.step
	e.falsified[x.falsifiedAt] = last
	e.extras[last].falsifiedAt = x.falsifiedAt
	e.falsified = e.falsified[:len(e.falsified)-1]
}
