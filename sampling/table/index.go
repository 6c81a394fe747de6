package table

import (
	"encoding/binary"
	"math"
)

// A spellingIndex maps the bytes of a cell, as they are in the file, to a token.
// It is looked up for every cell, so it is an open hash table in which a cell
// of under 8 bytes is its own key: several times as fast as a Go map.
type spellingIndex struct {
	// entries has a length that is 0 or a power of two.
	entries []spelling
	long    []string
	count   int
}

type spelling struct {
	key   uint64 // 0 in a free entry
	token int32
	long  int32 // where the text is in long, if the key is a hash
}

const (
	hashedKey      = 1 << 63
	goldenRatio    = 0x9e3779b97f4a7c15
	maxSpellings   = 2 * maxLevels
	firstSpellings = 8
)

// shortKey is the key of the first length bytes of word, for a length under 8.
func shortKey(word uint64, length int) uint64 {
	end := uint64(1) << (8 * length & 63)
	return word&(end-1) | end
}

// valueKey is the key of a number of an array, which must not be NaN.
func valueKey(value float64) uint64 { return ^math.Float64bits(value) }

func keyOf(cell []byte) uint64 {
	if len(cell) < 8 {
		var word [8]byte
		copy(word[:], cell)
		return shortKey(binary.LittleEndian.Uint64(word[:]), len(cell))
	}
	hash := binary.LittleEndian.Uint64(cell[len(cell)-8:]) + uint64(len(cell))
	for ; len(cell) > 8; cell = cell[8:] {
		hash *= goldenRatio
		hash ^= hash>>29 ^ binary.LittleEndian.Uint64(cell)
	}
	return hash | hashedKey
}

func home(key uint64) int { return int((key ^ key>>32) * goldenRatio >> 40) }

// findKey returns the token of a key that is not a hash, or -1.
func (x *spellingIndex) findKey(key uint64) int {
	for probe := home(key); len(x.entries) > 0; probe++ {
		if entry := &x.entries[probe&(len(x.entries)-1)]; entry.key == key {
			return int(entry.token)
		} else if entry.key == 0 {
			break
		}
	}
	return -1
}

// find returns the token of a cell, or -1.
func (x *spellingIndex) find(cell []byte) int {
	key := keyOf(cell)
	for probe := home(key); len(x.entries) > 0; probe++ {
		entry := &x.entries[probe&(len(x.entries)-1)]
		if entry.key == key && (len(cell) < 8 || x.long[entry.long] == string(cell)) {
			return int(entry.token)
		} else if entry.key == 0 {
			break
		}
	}
	return -1
}

// add records a cell that is not in the index, unless the index is full.
func (x *spellingIndex) add(cell []byte, token int) {
	if x.count == maxSpellings {
		return
	}
	x.addKey(keyOf(cell), token)
	if len(cell) >= 8 {
		x.long = append(x.long, string(cell))
	}
}

func (x *spellingIndex) addKey(key uint64, token int) {
	if x.count++; 3*x.count > len(x.entries) {
		old := x.entries
		x.entries = make([]spelling, max(firstSpellings, 2*len(old)))
		for _, entry := range old {
			if entry.key != 0 {
				x.insert(entry)
			}
		}
	}
	x.insert(spelling{key: key, token: int32(token), long: int32(len(x.long))})
}

func (x *spellingIndex) insert(entry spelling) {
	probe, mask := home(entry.key), len(x.entries)-1
	for x.entries[probe&mask].key != 0 {
		probe++
	}
	x.entries[probe&mask] = entry
}
