package format

import (
	"bytes"
	"hash/maphash"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// dictionary maps strings to variables and keeps their order. It holds no
// pointers and needs a third of a map's memory, which counts at millions of names.
type dictionary struct {
	// text holds the keys end to end.
	text    []byte
	entries []entry
	// slots is an open-addressing table of 1 + a place in entries.
	slots []uint32
}

type entry struct {
	end   int
	hash  uint32
	value pb.Var
}

var seed = maphash.MakeSeed()

func (d *dictionary) key(i int) []byte {
	if i == 0 {
		return d.text[:d.entries[0].end]
	}
	return d.text[d.entries[i-1].end:d.entries[i].end]
}

func (d *dictionary) find(key []byte) (pb.Var, bool) {
	if len(d.slots) == 0 {
		return 0, false
	}
	hash, mask := uint32(maphash.Bytes(seed, key)), uint32(len(d.slots)-1)
	for at := hash & mask; d.slots[at] != 0; at = (at + 1) & mask {
		if i := int(d.slots[at] - 1); d.entries[i].hash == hash && bytes.Equal(d.key(i), key) {
			return d.entries[i].value, true
		}
	}
	return 0, false
}

// add takes a key that is not yet there.
func (d *dictionary) add(key []byte, value pb.Var) {
	d.text = append(d.text, key...)
	d.entries = append(d.entries, entry{len(d.text), uint32(maphash.Bytes(seed, key)), value})
	unplaced := len(d.entries) - 1
	if 2*len(d.entries) > len(d.slots) {
		d.slots, unplaced = make([]uint32, max(16, 2*len(d.slots))), 0
	}
	mask := uint32(len(d.slots) - 1)
	for i := unplaced; i < len(d.entries); i++ {
		at := d.entries[i].hash & mask
		for d.slots[at] != 0 {
			at = (at + 1) & mask
		}
		d.slots[at] = uint32(i + 1)
	}
}

func (d *dictionary) size() int64 {
	return int64(len(d.text)) + 16*int64(len(d.entries)) + 4*int64(len(d.slots))
}
