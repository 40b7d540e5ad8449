package gen

import (
	"fmt"
	"io"
	"math"
)

// WSNO is a wireless sensor network: sensors take turns so that every target is
// watched for as many time slots as their batteries allow. The objective counts the
// slots in which the network is dead, and a comment bounds its lifetime.
type WSNO struct {
	// Sensors is from 10 to 1000. The paper has 100 to 500.
	Sensors int
	// Coverage is how many sensors must watch each target: 4 or 6.
	Coverage int
	Seed     uint64
}

const (
	// side is that of the square, in the unit of all distances.
	side                   = 10000
	minRange, maxRange     = 4500, 8000
	minBattery, maxBattery = 28, 58
)

// Validate reports a size out of range.
func (c WSNO) Validate() error {
	if c.Coverage != 4 && c.Coverage != 6 {
		return fmt.Errorf("the coverage must be 4 or 6, not %d", c.Coverage)
	}
	return checkRange("sensors", c.Sensors, 10, 1000)
}

// network is a drawn instance.
type network struct {
	WSNO
	slots     int
	batteries []int
	// watchers lists the sensors in range of each target. The first few targets are critical.
	watchers [][]int
	critical int
}

func (n *network) awake(sensor, slot int) int { return 1 + sensor*n.slots + slot }

func (n *network) alive(slot int) int { return n.awake(n.Sensors, slot) }

func (c WSNO) draw() *network {
	type sensor struct{ x, y, reach int }
	n, random := &network{WSNO: c, watchers: make([][]int, c.Sensors*2/5)}, stream(c.Seed, 0)
	sensors, total := make([]sensor, c.Sensors), 0
	for i := range sensors {
		// Long ranges are the more common, which gives the published numbers of slots.
		strength := 0
		for range 2 + i%2 {
			strength = max(strength, random.IntN(1001))
		}
		sensors[i] = sensor{random.IntN(side), random.IntN(side), minRange + (maxRange-minRange)*strength/1000}
		n.batteries = append(n.batteries, maxBattery-((maxBattery-minBattery)*strength+500)/1000)
		total += n.batteries[i]
	}
	for target := range n.watchers {
		x, y := random.IntN(side), random.IntN(side)
		for i, s := range sensors {
			if (s.x-x)*(s.x-x)+(s.y-y)*(s.y-y) <= s.reach*s.reach {
				n.watchers[target] = append(n.watchers[target], i)
			}
		}
	}
	n.slots, n.critical = total/c.Coverage, max(1, len(n.watchers)*3/40)
	return n
}

// lifetimeBound is how long the batteries near the worst target can last.
func (n *network) lifetimeBound() int {
	least := math.MaxInt
	for _, watchers := range n.watchers {
		total := 0
		for _, sensor := range watchers {
			total += n.batteries[sensor]
		}
		least = min(least, total)
	}
	return least / n.Coverage
}

// Write writes the instance.
func (c WSNO) Write(to io.Writer) error {
	if err := c.Validate(); err != nil {
		return err
	}
	n, w := c.draw(), &writer{to: to}
	// A sensor must rest after this many slots in a row, and one sooner near a critical target.
	stint := c.Coverage
	rows := c.Sensors*(1+n.slots-stint) + len(n.watchers)*n.slots + n.slots - 1
	for _, watchers := range n.watchers[:n.critical] {
		rows += len(watchers) * (n.slots - stint + 1)
	}
	w.header((c.Sensors+1)*n.slots, rows)
	w.comment("WSNO-like: %d sensors, %d targets, coverage %d, seed %d", c.Sensors, len(n.watchers), c.Coverage, c.Seed)
	w.comment("slots: %d (the lifetime is this less the objective)", n.slots)
	w.comment("lifetime bound: %d", n.lifetimeBound())
	w.text("min: ")
	w.run(1, -n.alive(0), n.slots, -1)
	w.text(";\n")
	for sensor := 0; sensor < c.Sensors && w.err == nil; sensor++ {
		w.run(-1, n.awake(sensor, 0), n.slots, 1)
		w.end(">=", -n.batteries[sensor])
		n.writeRests(w, sensor, stint)
	}
	for target, watchers := range n.watchers {
		n.writeWatch(w, watchers)
		if target < n.critical {
			for _, sensor := range watchers {
				n.writeRests(w, sensor, stint-1)
			}
		}
	}
	for slot := 1; slot < n.slots; slot++ {
		w.implies(n.alive(slot), n.alive(slot-1))
	}
	return w.close()
}

func (n *network) writeWatch(w *writer, watchers []int) {
	for slot := 0; slot < n.slots && w.err == nil; slot++ {
		for _, sensor := range watchers {
			w.term(1, n.awake(sensor, slot))
		}
		w.term(-n.Coverage, n.alive(slot))
		w.end(">=", 0)
	}
}

func (n *network) writeRests(w *writer, sensor, stint int) {
	for slot := 0; slot+stint < n.slots && w.err == nil; slot++ {
		w.run(-1, n.awake(sensor, slot), stint+1, 1)
		w.end(">=", -stint)
	}
}
