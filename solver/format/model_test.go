package format_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"strings"

	"github.com/pbfleet/pbfleet/solver/format"
)

const modelVars = 4

// model is a random instance that can print and evaluate itself, with no help from
// the package under test.
type model struct {
	*rand.Rand
	format    format.Format
	sense     string
	objective []modelTerm
	rows      []modelRow
	// top is 0 where there is none.
	top int
}

type modelTerm struct {
	coef *big.Int
	// lits are signed numbers from 1.
	lits []int
}

type modelRow struct {
	terms []modelTerm
	rel   string
	bound *big.Int
	// weight is -1 for a hard row.
	weight int
}

func (m *model) pick(choices ...string) string { return choices[m.IntN(len(choices))] }

func (m *model) isOPB() bool { return m.format == format.OPB || m.format == format.WBO }

func (m *model) terms(scale *big.Int) []modelTerm {
	terms := make([]modelTerm, m.IntN(5))
	for i := range terms {
		t := modelTerm{coef: big.NewInt(1)}
		if m.isOPB() || m.format == format.WECNF {
			t.coef.Mul(big.NewInt(m.Int64N(9)-3), scale)
			if m.IntN(6) == 0 {
				t.coef.SetInt64(m.Int64N(5))
			}
		}
		for len(t.lits) == 0 || m.isOPB() && m.IntN(8) == 0 {
			t.lits = append(t.lits, (1+m.IntN(modelVars))*(1-2*m.IntN(2)))
		}
		terms[i] = t
	}
	return terms
}

func newModel(seed uint64) *model {
	m := &model{Rand: rand.New(rand.NewPCG(seed, 9))}
	m.format = format.Format(m.pick("opb", "opb", "wbo", "wbo", "cnf", "wcnf", "wecnf"))
	if m.format == format.OPB {
		m.sense, m.objective = m.pick("min", "max", ""), m.terms(big.NewInt(1))
	} else if m.format == format.WBO && m.IntN(2) == 0 {
		m.top = 1 + m.IntN(12)
	}
	for range 1 + m.IntN(4) {
		row, scale := modelRow{rel: ">=", bound: big.NewInt(1), weight: -1}, big.NewInt(1)
		if m.format != format.OPB && m.format != format.CNF && m.IntN(3) > 0 {
			row.weight = m.IntN(7)
		}
		if (m.isOPB() || row.weight < 0) && m.IntN(4) == 0 {
			scale.Lsh(scale, 58+m.UintN(10))
		}
		if row.terms = m.terms(scale); m.isOPB() || m.format == format.WECNF {
			row.bound.Add(total(row.terms, m.Int()), big.NewInt(m.Int64N(3)-1))
		}
		if m.isOPB() {
			row.rel = m.pick(">=", ">=", "<=", "=", ">", "<", "!=")
		}
		m.rows = append(m.rows, row)
	}
	return m
}

// total adds up the terms where bit i of values is variable i + 1.
func total(terms []modelTerm, values int) *big.Int {
	sum := new(big.Int)
	for _, t := range terms {
		holds := true
		for _, lit := range t.lits {
			holds = holds && (values>>(max(lit, -lit)-1)&1 == 1) == (lit > 0)
		}
		if holds {
			sum.Add(sum, t.coef)
		}
	}
	return sum
}

func (m *model) evaluate(values int) (objective int64, feasible bool) {
	if m.sense != "" {
		objective = total(m.objective, values).Int64()
	}
	for _, row := range m.rows {
		short := new(big.Int).Sub(row.bound, total(row.terms, values))
		switch holdsIf := [...]string{" >= > != ", " >= <= = ", " <= < != "}[short.Sign()+1]; {
		case strings.Contains(holdsIf, " "+row.rel+" "):
		case row.weight < 0:
			return 0, false
		case m.format == format.WECNF:
			objective += int64(row.weight) * short.Int64()
		default:
			objective += int64(row.weight)
		}
	}
	return objective, m.top == 0 || objective < int64(m.top)
}

func (m *model) optimum() (best int64, feasible bool) {
	for values := range 1 << modelVars {
		if objective, ok := m.evaluate(values); ok && (!feasible || (objective < best) != (m.sense == "max")) {
			best, feasible = objective, true
		}
	}
	return best, feasible
}

func (m *model) name(variable int) string {
	if m.isOPB() {
		return [...]string{"x1", "x20", "x3000000000", "y_4"}[variable-1]
	}
	return fmt.Sprint("x", variable)
}

func (m *model) answer(values int) string {
	line := "v"
	for v := range modelVars {
		line += [...]string{" -", " "}[values>>v&1] + m.name(v+1)
	}
	return line
}

// text prints the model in a random dialect.
func (m *model) text() string {
	if !m.isOPB() {
		return m.dimacs()
	}
	text := m.pick("", "* a remark\n")
	switch {
	case m.top > 0:
		text += fmt.Sprintf("soft: %d ;\n", m.top)
	case m.format == format.WBO:
		text += "soft: ;\n"
	case m.sense != "":
		text += m.sense + ": " + m.sum(m.objective) + ";\n"
	}
	for _, row := range m.rows {
		if text += m.pick("", "", "", "c1: "); row.weight >= 0 {
			text += fmt.Sprintf("[%d] ", row.weight)
		}
		text += m.sum(row.terms) + row.rel + m.pick(" ", " ", "") + row.bound.String() + m.pick(" ;\n", ";\n", ";")
	}
	return text
}

func (m *model) sum(terms []modelTerm) (text string) {
	for _, t := range terms {
		coef := fmt.Sprintf("%+d", t.coef)
		text += m.pick(coef+" ", coef+" ", coef+" ", coef+"*", "+ "+coef+"\t", coef[:1]+" "+coef[1:]+" ")
		for _, lit := range t.lits {
			if lit < 0 {
				text += "~"
			}
			text += m.name(max(lit, -lit)) + m.pick(" ", " ", " ", "  ", "\n", "\n* a remark\n")
		}
	}
	return text
}

func (m *model) dimacs() (text string) {
	hard := ""
	switch {
	case m.format == format.CNF:
		text = fmt.Sprintf("c a remark\np cnf %d %d\n", modelVars, len(m.rows))
	case m.format == format.WCNF && m.IntN(2) == 0:
		hard = "h "
	default:
		hard = m.pick("99 ", "18446744073709551615 ")
		text = fmt.Sprintf("p wcnf %d %d %s\n", modelVars, len(m.rows), hard)
	}
	for _, row := range m.rows {
		if row.weight < 0 {
			text += hard
		} else {
			text += fmt.Sprint(row.weight, " ")
		}
		if m.format == format.WECNF {
			text += row.bound.String() + " "
		}
		for _, t := range row.terms {
			if m.format == format.WECNF {
				text += t.coef.String() + " "
			}
			text += fmt.Sprint(t.lits[0], m.pick(" ", " ", "\t", "\n"))
		}
		text += "0\n"
	}
	return text
}
