package local

import (
	"math"

	"github.com/pbfleet/pbfleet/solver/internal/rng"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// choice is the best variable seen so far: the highest score, then the oldest.
type choice struct {
	v              pb.Var
	score, flipped int64
}

func noChoice() choice { return choice{noVar, math.MinInt64, 0} }

func (c *choice) consider(v pb.Var, score, flipped int64) {
	if score > c.score || score == c.score && flipped < c.flipped {
		*c = choice{v, score, flipped}
	}
}

// pickImproving returns the best of sample improving variables drawn at random,
// or of all if there are no more than that. It returns noVar at a local optimum.
func (e *engine) pickImproving(sample int, random *rng.Source) pb.Var {
	vars, list, pressure, barred := e.vars, e.improving, e.pressure, e.barred
	best, before := noChoice(), len(list)
	drawn := 0
	for drawn < sample && len(list) > sample {
		i := random.Intn(len(list))
		v := list[i]
		x := &vars[v]
		if score := x.rows + pressure*x.gain; score > 0 && v != barred {
			best.consider(v, score, x.flipped)
			drawn++
			continue
		}
		x.listed = false
		list[i], list = list[len(list)-1], list[:len(list)-1]
	}
	if drawn < sample {
		kept := 0
		for _, v := range list {
			x := &vars[v]
			if score := x.rows + pressure*x.gain; score > 0 && v != barred {
				best.consider(v, score, x.flipped)
				list[kept] = v
				kept++
			} else {
				x.listed = false
			}
		}
		list, drawn = list[:kept], drawn+kept
	}
	e.improving = list
	e.work += 4 * (drawn + before - len(list))
	return best.v
}

// pickInRow returns the best variable among a falsified row's false literals.
func (e *engine) pickInRow(r uint32) pb.Var {
	vars, pressure, lits := e.vars, e.pressure, e.clause(r)
	best := noChoice()
	for _, l := range lits {
		if x := &vars[l>>1]; x.falseSign == uint8(l&1) {
			best.consider(l.Var(), x.rows+pressure*x.gain, x.flipped)
		}
	}
	e.work += 10 + 3*len(lits)/2
	return best.v
}

// pickAnyInRow returns a random one among a falsified row's false literals.
func (e *engine) pickAnyInRow(r uint32, random *rng.Source) pb.Var {
	lits := e.clause(r)
	for {
		e.work += 4
		if l := lits[random.Intn(len(lits))]; !e.holds(l) {
			return l.Var()
		}
	}
}

// mostCared returns the falsified row that has been falsified for the most steps.
func (e *engine) mostCared() uint32 {
	best, most := e.falsified[0], int64(math.MinInt64)
	for _, r := range e.falsified {
		if care := e.extras[r].care; care > most {
			best, most = r, care
		}
	}
	e.work += 2 * len(e.falsified)
	return best
}
