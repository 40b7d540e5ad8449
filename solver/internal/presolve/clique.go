package presolve

import (
	"slices"

	"github.com/pbfleet/pbfleet/solver/internal/structure/column"
	"github.com/pbfleet/pbfleet/solver/internal/structure/equality"
	"github.com/pbfleet/pbfleet/solver/pb"
)

const (
	// A literal is a hub to one that is in hubRatio times fewer pairs, as y is to each x in rows x ≤ y.
	hubRatio = 4
	// Tries from rows, or from hubs, end once those in a row that give nothing have taken one part in patiencePart of the ticks.
	patiencePart = 20
	// A clique of chanceSize literals or more is not there by chance.
	chanceSize = 8
)

// cliques is clique merging. A clique is a set of literals of which all but one hold. Its row replaces
// the clauses of two literals and the smaller cliques within it, and has a tighter linear relaxation.
type cliques struct {
	*round
	opposites []int32
	// wasted is the ticks of the tries since the last that has given something, up to patience.
	deadline, wasted, patience int64
	// replaced is by row.
	replaced []bool
	// candidates is scratch space.
	candidates []pb.Lit
}

// mergeCliques takes about some ticks. Only a thorough pass looks for cliques among pairs alone.
func (r *round) mergeCliques(thorough bool, ticks int64) {
	c := &cliques{
		round: r, deadline: r.meter.Ticks() + ticks, patience: ticks / patiencePart,
		opposites: equality.Opposites(r.index, r.meter), replaced: make([]bool, len(r.dropped)),
	}
	for i := uint32(0); int(i) < len(r.dropped) && c.wasted < c.patience && !c.late(); i++ {
		c.extendRow(i)
	}
	c.wasted = 0
	for first := pb.Lit(0); int(first) < len(r.marks) && !c.late(); first++ {
		c.mergePairs(first, thorough)
	}
}

func (c *cliques) late() bool { return c.meter.Ticks() >= c.deadline }

func isClique(row pb.Row) bool { return len(row.Coefs) == 0 && row.Bound == int64(len(row.Lits)-1) }

// replaceable leaves out the half of an equality, which the searches look for as it is.
func (c *cliques) replaceable(r uint32) bool {
	return !c.dropped[r] && c.opposites[r] < 0 && isClique(c.index.Row(int(r)))
}

// extendRow adds to a row that is a clique the literals that fit, if that adds at most one nonzero in all.
func (c *cliques) extendRow(r uint32) {
	seed, began := c.index.Row(int(r)).Lits, c.meter.Ticks()
	if c.meter.Spend(5); len(seed) < 3 || !c.replaceable(r) {
		return
	}
	c.candidates = c.candidates[:0]
	c.partners(seed[0], true, r, func(l pb.Lit) { c.candidates = append(c.candidates, l) })
	clique := c.grow(slices.Clip(seed), true, r)
	if c.wasted += c.meter.Ticks() - began; len(clique) == len(seed) {
		return
	}
	if rows, terms, _ := c.within(clique); terms+1 >= len(clique) {
		c.replace(rows, clique)
	}
}

// mergePairs tries each clique from its lowest literal, or from its hub. It takes the partners in
// turn from each place, since the clauses of one clique are nearly always written together.
func (c *cliques) mergePairs(first pb.Lit, thorough bool) {
	pairs := c.index.Pairs(first)
	for at := 0; at < len(pairs) && len(pairs) >= 2 && !c.late(); at++ {
		other, began := pairs[at].Other, c.meter.Ticks()
		hub := c.wasted < c.patience && len(pairs) >= hubRatio*len(c.index.Pairs(other))
		if c.meter.Spend(1); c.dropped[pairs[at].Row] || !hub && (other < first || !thorough) {
			continue
		}
		c.candidates = c.candidates[:0]
		for _, part := range [2][]column.Partner{pairs[at:], pairs[:at]} {
			for _, p := range part {
				c.candidates = append(c.candidates, p.Other)
			}
		}
		clique := c.grow([]pb.Lit{first}, hub, noRow)
		if hub {
			c.wasted += c.meter.Ticks() - began
		}
		if len(clique) < 3 {
			continue
		}
		// A small clique that is there by chance is better left as clauses.
		if rows, terms, overlaps := c.within(clique); terms > len(clique) && (!overlaps || len(clique) >= chanceSize && terms >= 2*len(clique)) {
			c.replace(rows, clique)
		}
	}
}

const noRow = 1<<32 - 1

// partners visits the literals that must hold unless l does: by a pair or, if it may, by a
// clique other than one row. It may visit some twice.
func (c *cliques) partners(l pb.Lit, byCliques bool, skipped uint32, visit func(pb.Lit)) {
	for _, p := range c.index.Pairs(l) {
		visit(p.Other)
	}
	if c.meter.Spend(10 + len(c.index.Pairs(l))); !byCliques {
		return
	}
	for _, r := range c.index.Ones(l) {
		row := c.index.Row(int(r))
		if c.meter.Spend(5); r == skipped || !isClique(row) {
			continue
		}
		for _, other := range row.Lits {
			if other != l {
				visit(other)
			}
		}
		c.meter.Spend(2 * len(row.Lits))
	}
}

// grow adds candidates, which are partners of the first literal, as long as one is a partner of all.
func (c *cliques) grow(clique []pb.Lit, byCliques bool, skipped uint32) []pb.Lit {
	for i := 1; len(c.candidates) > 0 && !c.late(); i++ {
		if i == len(clique) {
			clique = append(clique, c.candidates[0])
		}
		c.mark(nil)
		c.partners(clique[i], byCliques, skipped, func(l pb.Lit) { c.marks[l] = c.stamp })
		c.meter.Spend(len(c.candidates))
		c.candidates = slices.DeleteFunc(c.candidates, func(l pb.Lit) bool { return !c.marked(l) })
	}
	return clique
}

// within returns the rows that a clique could replace and their terms, and whether a pair in it has already been replaced.
func (c *cliques) within(clique []pb.Lit) (rows []uint32, terms int, overlaps bool) {
	c.mark(clique)
	for _, l := range clique {
		for _, p := range c.index.Pairs(l) {
			if l < p.Other && c.marked(p.Other) {
				if overlaps = overlaps || c.replaced[p.Row]; !c.dropped[p.Row] {
					rows, terms = append(rows, p.Row), terms+2
				}
			}
		}
		for _, r := range c.index.Ones(l) {
			lits := c.index.Row(int(r)).Lits
			if lits[0] == l && c.replaceable(r) && !slices.ContainsFunc(lits, func(l pb.Lit) bool { return !c.marked(l) }) {
				rows, terms = append(rows, r), terms+len(lits)
			}
		}
		c.meter.Spend(len(c.index.Pairs(l)) + 8*len(c.index.Ones(l)))
	}
	return rows, terms, overlaps
}

func (c *cliques) replace(rows []uint32, clique []pb.Lit) {
	for _, r := range rows {
		c.dropped[r], c.replaced[r] = true, true
	}
	c.added, c.wasted = append(c.added, pb.Row{Lits: clique, Bound: int64(len(clique) - 1)}), 0
}
