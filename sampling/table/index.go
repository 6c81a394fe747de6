package table

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// A spellingIndex maps the bytes of a cell, as they are in the file, to a token.
// It is looked up for every cell, so it is an open hash table in which a cell
// of under 8 bytes is its own key: several times as fast as a Go map.
type spellingIndex struct {
	// entries has a length that is 0 or a power of two.
	entries []spelling
	long    []string
	count   int
	// A key's first entry is the top bits of its product with multiplier.
	multiplier uint64
	shift      uint8
	// digits holds the token of each single digit, or 0 if that is unknown,
	// missing or more than a byte.
	digits [10]uint8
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
	tunedEntries   = 64
	tunings        = 32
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

func (x *spellingIndex) home(key uint64) int { return int(key * x.multiplier >> (x.shift & 63)) }

// findKey returns the token of a key that is not a hash, or -1.
func (x *spellingIndex) findKey(key uint64) int {
	for probe := x.home(key); len(x.entries) > 0; probe++ {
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
	for probe := x.home(key); len(x.entries) > 0; probe++ {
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
	if len(cell) == 1 && cell[0]-'0' <= 9 && token < 1<<8 {
		x.digits[cell[0]-'0'] = uint8(token)
	}
	if len(cell) >= 8 {
		x.long = append(x.long, string(cell))
	}
}

func (x *spellingIndex) addKey(key uint64, token int) {
	if x.count++; 3*x.count > len(x.entries) {
		old := x.entries
		x.entries, x.multiplier = make([]spelling, max(firstSpellings, 2*len(old))), goldenRatio
		x.shift = uint8(64 - bits.TrailingZeros(uint(len(x.entries))))
		x.insert(old...)
	}
	if x.insert(spelling{key: key, token: int32(token), long: int32(len(x.long))}) || len(x.entries) > tunedEntries {
		return
	}
	// Each key that is not in its first entry costs a mispredicted branch for
	// every cell, and for a few keys a multiplier without any is soon found.
	var room [tunedEntries]spelling
	all := append(room[:0], x.entries...)
	for range tunings {
		clear(x.entries)
		x.multiplier = x.multiplier*goldenRatio + 2
		if x.insert(all...) {
			return
		}
	}
}

// insert adds the entries that are not free, and reports whether each got its
// first place.
func (x *spellingIndex) insert(entries ...spelling) (first bool) {
	first = true
	for _, entry := range entries {
		if entry.key == 0 {
			continue
		}
		probe, mask := x.home(entry.key), len(x.entries)-1
		for ; x.entries[probe&mask].key != 0; probe++ {
			first = false
		}
		x.entries[probe&mask] = entry
	}
	return first
}

const (
	// sharingColumns is the width from which the columns' indices crowd the cache.
	sharingColumns = 256
	// sharedSpellings makes a column's tokens fill one cache line.
	sharedSpellings = 64
)

// A sharedIndex finds the tokens of a wide table, whose columns mostly hold the
// same few short cells, in memory that is read in order. Where it gives
// missingToken, the column's own index must be asked.
type sharedIndex struct {
	spellings spellingIndex
	// tokens has a row for each column, or is nil for a narrow table.
	tokens [][sharedSpellings]uint8
}

func newSharedIndex(columns int) sharedIndex {
	if columns < sharingColumns {
		return sharedIndex{}
	}
	return sharedIndex{tokens: make([][sharedSpellings]uint8, columns)}
}

// find returns a column's token for a cell.
func (x *sharedIndex) find(column int, cell []byte) uint8 {
	if x.tokens == nil || len(cell) >= 8 {
		return missingToken
	}
	return x.findKey(column, keyOf(cell))
}

func (x *sharedIndex) findKey(column int, key uint64) uint8 {
	if spelling := x.spellings.findKey(key); spelling >= 0 {
		return x.tokens[column][spelling]
	}
	return missingToken
}

// add records a column's token for a cell, if there is room.
func (x *sharedIndex) add(column int, cell []byte, token int) {
	if x.tokens == nil || len(cell) >= 8 || token > math.MaxUint8 {
		return
	}
	spelling := x.spellings.findKey(keyOf(cell))
	if spelling < 0 {
		if spelling = x.spellings.count; spelling == sharedSpellings {
			return
		}
		x.spellings.addKey(keyOf(cell), spelling)
	}
	x.tokens[column][spelling] = uint8(token)
}
