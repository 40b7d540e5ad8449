package gen

import "io"

// SAP is a seating arrangement: guests go to tables so that the tags present at
// each table cost least. A solution is planted, so there always is one.
type SAP struct {
	// Guests is from 9 to 5000. The paper has 100 to 300.
	Guests int
	Seed   uint64
}

const (
	guestsPerTable     = 9
	minSeats, maxSeats = 5, 18
	tags, tagsPerGuest = 50, 5
	// conflictsPerMille is the share of pairs that may not sit together.
	conflictsPerMille = 35
)

// Validate reports a size out of range.
func (c SAP) Validate() error { return checkRange("guests", c.Guests, guestsPerTable, 5000) }

// seating is a drawn instance.
type seating struct {
	SAP
	tables, tagLimit int
	planted          []int
	tagsOf           [][]int
}

func (s *seating) sits(guest, table int) int { return 1 + guest*s.tables + table }

func (s *seating) present(table, tag int) int { return 1 + s.Guests*s.tables + table*tags + tag }

func (c SAP) draw() *seating {
	s := &seating{SAP: c, tables: c.Guests / guestsPerTable, tagLimit: 20}
	if c.Guests <= 110 {
		s.tagLimit = 23
	}
	random := stream(c.Seed, 0)
	palettes := make([][]int, s.tables)
	for table := range palettes {
		palettes[table] = random.Perm(tags)[:s.tagLimit]
	}
	for _, place := range random.Perm(c.Guests) {
		table, own := place%s.tables, random.Perm(s.tagLimit)[:tagsPerGuest]
		for i := range own {
			own[i] = palettes[table][own[i]]
		}
		s.planted, s.tagsOf = append(s.planted, table), append(s.tagsOf, own)
	}
	return s
}

// conflicts yields the pairs that may not share a table, the same ones each time.
func (s *seating) conflicts(yield func(a, b int) bool) {
	random := stream(s.Seed, 1)
	for a := range s.Guests {
		for b := range a {
			if s.planted[a] != s.planted[b] && random.IntN(1000) < conflictsPerMille && !yield(b, a) {
				return
			}
		}
	}
}

// Write writes the instance.
func (c SAP) Write(to io.Writer) error {
	if err := c.Validate(); err != nil {
		return err
	}
	s, w := c.draw(), &writer{to: to}
	perTable := 3 + c.Guests*tagsPerGuest
	for range s.conflicts {
		perTable++
	}
	w.header((c.Guests+tags)*s.tables, c.Guests+s.tables*perTable)
	w.comment("SAP-like: %d guests, %d tables, seed %d", c.Guests, s.tables, c.Seed)
	w.text("min: ")
	for table := range s.tables {
		for tag := range tags {
			w.term(tag/10+1, s.present(table, tag))
		}
	}
	w.text(";\n")
	for guest := range c.Guests {
		w.run(1, s.sits(guest, 0), s.tables, 1)
		w.end("=", 1)
	}
	for table := 0; table < s.tables && w.err == nil; table++ {
		s.writeTable(w, table)
	}
	for a, b := range s.conflicts {
		for table := 0; table < s.tables && w.err == nil; table++ {
			w.term(-1, s.sits(a, table))
			w.term(-1, s.sits(b, table))
			w.end(">=", -1)
		}
	}
	return w.close()
}

func (s *seating) writeTable(w *writer, table int) {
	w.run(1, s.sits(0, table), s.Guests, s.tables)
	w.end(">=", minSeats)
	w.run(-1, s.sits(0, table), s.Guests, s.tables)
	w.end(">=", -maxSeats)
	w.run(-1, s.present(table, 0), tags, 1)
	w.end(">=", -s.tagLimit)
	for guest, own := range s.tagsOf {
		for _, tag := range own {
			w.implies(s.sits(guest, table), s.present(table, tag))
		}
	}
}
