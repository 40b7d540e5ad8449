package pbtest

import (
	"math/rand/v2"
	"slices"

	"github.com/pbfleet/pbfleet/solver/pb"
)

type maker struct {
	*rand.Rand
	Case
	// planted satisfies most rows, so that most cases are feasible.
	planted pb.Assignment
	// magnitude bounds the coefficients.
	magnitude int64
}

// Random returns a case that is small enough to enumerate.
func Random(seed uint64) Case { return Sized(seed, 2+int(newRandom(^seed).Uint64()%11)) }

// Sized returns a case with a given number of variables, at least 2. Its rows mix
// clauses, implications, cardinalities, exactly-one groups, equalities and near
// copies of each other, with coefficients from 1 to beyond the precision of a float.
func Sized(seed uint64, vars int) Case {
	m := &maker{Rand: newRandom(seed), Case: Case{Vars: vars}, planted: make(pb.Assignment, vars)}
	for v := range m.planted {
		m.planted[v] = m.IntN(2) == 0
	}
	m.magnitude = m.pickMagnitude()
	shapes := []func(){m.pair, m.clause, m.cardinality, m.group, m.linear, m.linear, m.equality, m.variant}
	m.Shuffle(len(shapes), func(i, j int) { shapes[i], shapes[j] = shapes[j], shapes[i] })
	shapes = shapes[:1+m.IntN(len(shapes))]
	for range m.IntN(2*vars + 1) {
		shapes[m.IntN(len(shapes))]()
	}
	if m.IntN(10) > 0 {
		m.magnitude = m.pickMagnitude()
		m.Objective = m.weighted(m.lits(max(m.IntN(vars+1), m.IntN(vars+1))))
	}
	return m.Case
}

func (m *maker) pickMagnitude() int64 {
	return []int64{1, 3, 3, 10, 10, 1000, 1 << 33, 1 << 55}[m.IntN(8)]
}

// lits returns literals of distinct variables.
func (m *maker) lits(count int) []pb.Term {
	var terms []pb.Term
	for _, v := range m.Perm(m.Vars)[:min(count, m.Vars)] {
		terms = append(terms, pb.Term{Coef: 1, Lit: pb.Var(v).Lit() ^ pb.Lit(m.IntN(2))})
	}
	return terms
}

func (m *maker) weighted(terms []pb.Term) []pb.Term {
	nearlyEqual := m.IntN(4) == 0
	for i := range terms {
		terms[i].Coef = 1 + m.Int64N(m.magnitude)
		if nearlyEqual {
			terms[i].Coef = m.magnitude + m.Int64N(3)
		}
		if m.IntN(4) == 0 {
			terms[i].Coef *= -1
		}
	}
	return terms
}

// add appends a row, unless it is one of the many that the planted assignment breaks.
func (m *maker) add(row Row) {
	if (Case{Rows: []Row{row}}).Feasible(m.planted) || m.IntN(m.Vars+2) < 2 {
		m.Rows = append(m.Rows, row)
	}
}

func (m *maker) pair()   { m.add(Row{m.lits(2), pb.AtLeast, 1}) }
func (m *maker) clause() { m.add(Row{m.lits(3 + m.IntN(3)), pb.AtLeast, 1}) }

func (m *maker) cardinality() {
	terms := m.lits(3 + m.IntN(6))
	m.add(Row{terms, pb.Relation(m.IntN(3)), 1 + m.Int64N(int64(len(terms)-1))})
}

// group adds an at-most-one or exactly-one row, whole or as pairs.
func (m *maker) group() {
	terms := m.lits(2 + m.IntN(4))
	for i := range terms {
		if m.planted.Holds(terms[i].Lit) != (i == 0) {
			terms[i].Lit ^= 1
		}
	}
	if m.IntN(3) > 0 {
		m.add(Row{terms, pb.AtMost + pb.Relation(m.IntN(2)), 1})
		return
	}
	for i, a := range terms {
		for _, b := range terms[:i] {
			m.add(Row{[]pb.Term{a, b}, pb.AtMost, 1})
		}
	}
}

func (m *maker) linear() {
	terms := m.weighted(m.lits(2 + m.IntN(10)))
	if m.IntN(8) == 0 {
		terms = append(terms, m.weighted(m.lits(2))...)
	}
	bound, room := sum(terms, m.planted), m.Int64N(m.magnitude+1)*m.Int64N(2)-m.Int64N(8)/7
	if m.IntN(2) == 0 {
		m.add(Row{terms, pb.AtLeast, bound - room})
	} else {
		m.add(Row{terms, pb.AtMost, bound + room})
	}
}

func (m *maker) equality() {
	terms := m.weighted(m.lits(2 + m.IntN(10)))
	m.add(Row{terms, pb.Equal, sum(terms, m.planted) + m.Int64N(8)/7})
}

func (m *maker) variant() {
	if len(m.Rows) == 0 {
		m.linear()
		return
	}
	row := m.Rows[m.IntN(len(m.Rows))]
	row.Terms = slices.Clone(row.Terms)
	switch m.IntN(4) {
	case 0:
		row.Terms[m.IntN(len(row.Terms))].Lit ^= 1
	case 1:
		row.Terms = append(row.Terms, m.lits(1)...)
	case 2:
		row.Relation = pb.Relation(m.IntN(3))
	}
	m.add(row)
}
