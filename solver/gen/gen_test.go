package gen

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/pbfleet/pbfleet/solver/format"
	"github.com/pbfleet/pbfleet/solver/pb"
)

type family interface{ Write(io.Writer) error }

// generated is an instance read back, with its header checked.
type generated struct {
	*format.Instance
	text []byte
}

func generate(t *testing.T, f family) generated {
	t.Helper()
	var text bytes.Buffer
	if err := f.Write(&text); err != nil {
		t.Fatal(err)
	}
	in, err := format.Read(t.Context(), bytes.NewReader(text.Bytes()), "generated", format.Options{})
	if err != nil {
		t.Fatal(err)
	}
	g := generated{in, text.Bytes()}
	if g.note("#variable=") != in.Stats.Variables || g.note("#constraint=") != in.Stats.Rows {
		t.Fatalf("%+v: the header is %.50q, but the file holds %+v", f, g.text, in.Stats)
	}
	return g
}

func (g generated) note(label string) int {
	n, _ := strconv.Atoi(string(regexp.MustCompile(label + ` (\d+)`).FindSubmatch(g.text)[1]))
	return n
}

// evaluate prices the assignment in which the given variables are true.
func (g generated) evaluate(set []int) (objective int, feasible bool) {
	p := g.Problem
	values := make(pb.Assignment, p.NumVars())
	for _, index := range set {
		v, _ := g.Var("x" + strconv.Itoa(index))
		values[v] = true
	}
	return int(p.Objective(p.Cost(values))), p.Feasible(values)
}

func TestThePlantedSeatingIsFeasible(t *testing.T) {
	for _, guests := range []int{9, 17, 100, 125} {
		c := SAP{Guests: guests, Seed: uint64(guests)}
		g, s := generate(t, c), c.draw()
		var seats, present []int
		for guest, table := range s.planted {
			seats = append(seats, s.sits(guest, table))
			for _, tag := range s.tagsOf[guest] {
				present = append(present, s.present(table, tag))
			}
		}
		if _, feasible := g.evaluate(slices.Concat(seats, present)); !feasible {
			t.Errorf("%d guests: the planted seating breaks a row", guests)
		}
		if _, feasible := g.evaluate(seats); feasible {
			t.Errorf("%d guests: tags need not be paid for", guests)
		}
	}
}

// schedule wakes, slot after slot, the fullest sensors that each target lacks. No sensor
// works two slots in a row.
func (n *network) schedule() (set []int, lifetime int) {
	left, resting := slices.Clone(n.batteries), map[int]bool{}
	for ; ; lifetime++ {
		awake := map[int]bool{}
		for _, watchers := range n.watchers {
			ready := slices.DeleteFunc(slices.Clone(watchers), func(s int) bool { return left[s] == 0 || resting[s] })
			if len(ready) < n.Coverage {
				return set, lifetime
			}
			lacking := slices.DeleteFunc(slices.Clone(ready), func(s int) bool { return awake[s] })
			slices.SortStableFunc(lacking, func(a, b int) int { return left[b] - left[a] })
			for _, sensor := range lacking[:max(0, n.Coverage-len(ready)+len(lacking))] {
				awake[sensor] = true
			}
		}
		for sensor := range awake {
			left[sensor]--
			set = append(set, n.awake(sensor, lifetime))
		}
		set, resting = append(set, n.alive(lifetime)), awake
	}
}

func TestAGreedyScheduleIsFeasibleAndWithinTheBound(t *testing.T) {
	for _, coverage := range []int{4, 6} {
		c := WSNO{Sensors: 50, Coverage: coverage, Seed: 2}
		g, n := generate(t, c), c.draw()
		set, lifetime := n.schedule()
		bound := g.note("lifetime bound:")
		if dead, feasible := g.evaluate(set); !feasible || dead != g.note("slots:")-lifetime || lifetime > bound || lifetime < bound/2 {
			t.Errorf("%+v: lifetime %d of at most %d gives objective %d, feasible %v", c, lifetime, bound, dead, feasible)
		}
		if _, feasible := g.evaluate(append(set, n.alive(lifetime))); feasible {
			t.Errorf("%+v: a slot is alive with every sensor asleep", c)
		}
	}
}

func TestSensorNetworksHaveThePublishedSizes(t *testing.T) {
	for c, want := range map[WSNO]int{{100, 6, 1}: 58_000, {500, 4, 1}: 2_300_000} {
		if n := c.draw(); n.alive(n.slots-1) < want*9/10 || n.alive(n.slots-1) > want*11/10 {
			t.Errorf("%+v has %d variables, not about %d", c, n.alive(n.slots-1), want)
		}
	}
}

func TestABandCostsItsWidth(t *testing.T) {
	c := MWCB{Series: 30, Points: 7, Confidence: 90, Seed: 5}
	g := generate(t, c)
	for leftOut := range 5 {
		var set []int
		width := 0
		for col := range c.columns {
			low, high := slices.Min(col.values[leftOut:]), slices.Max(col.values[leftOut:])
			width += high - low
			for level := 1; level <= col.steps() && col.levels[level] <= high; level++ {
				if set = append(set, col.upper(level)); col.levels[level] <= low {
					set = append(set, col.lower(level))
				}
			}
		}
		if _, feasible := g.evaluate(set); feasible != (width == g.note("envelope:")) {
			t.Errorf("a band of width %d with no series left out: feasible is %v", width, feasible)
		}
		for series := range leftOut {
			set = append(set, 1+series)
		}
		if cost, feasible := g.evaluate(set); cost != width || feasible != (leftOut <= 3) {
			t.Errorf("without %d series: width %d, objective %d, feasible %v", leftOut, width, cost, feasible)
		}
	}
}

// Scripts name an instance by its flags and seed, so the bytes must never change.
func TestASeedAlwaysGivesTheSameFile(t *testing.T) {
	for f, want := range map[family]string{
		SAP{30, 1}: "63254e4779ef", SAP{30, 2}: "efb5a56c760d",
		WSNO{10, 4, 1}: "970847815c3f", MWCB{20, 3, 95, 1}: "bae8b224bad1",
	} {
		if got := fmt.Sprintf("%.6x", sha256.Sum256(generate(t, f).text)); got != want {
			t.Errorf("%#v has the digest %s, not %s", f, got, want)
		}
	}
}

func TestBadSizesAndWriteErrorsAreReported(t *testing.T) {
	for _, f := range []family{SAP{}, SAP{Guests: 1 << 30}, WSNO{Sensors: 100, Coverage: 5}, WSNO{Coverage: 4}, MWCB{Series: 9, Points: 9}, MWCB{Confidence: 90}} {
		if f.Write(io.Discard) == nil {
			t.Errorf("%#v was taken", f)
		}
	}
	r, w := io.Pipe()
	r.Close()
	for _, f := range []family{SAP{Guests: 2000}, WSNO{Sensors: 1000, Coverage: 4}, MWCB{Series: 100, Points: 100, Confidence: 90}} {
		if err := f.Write(w); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%#v gives %v on a closed pipe", f, err)
		}
	}
}
