package sketching

import (
	"fmt"
	"math"

	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/sampling"
)

// maxWeight bounds the total weight, leaving the sums room not to overflow.
const maxWeight = 1e250

// A tally is what an accumulator knows of its rows besides their sums. All of it
// adds up across shards.
type tally struct {
	census
	// Ties sums ±weight in a bucket, sign and bucket following from the row's
	// cells. Equal rows pile up, so the squares of the buckets sum to about
	// those of the distinct rows' weights.
	Ties [1024]float64 `json:"ties"`
	Runs runs          `json:"runs"`
}

// A census counts rows and weights.
type census struct {
	Rows       int64 `json:"rows"`
	Incomplete int64 `json:"incomplete_rows"`
	// Frequencies and Fractions count the rows whose weights are whole numbers
	// above 1, and not whole numbers.
	Frequencies int64   `json:"frequency_rows"`
	Fractions   int64   `json:"fraction_rows"`
	Weight      float64 `json:"weight"`
	// Spread is the root of the sum of the whole weights and the squares of the
	// others: the standard deviation of the weight of one half less the other.
	Spread float64 `json:"spread"`
}

func (t *tally) add(other *tally) {
	t.census.add(other.census)
	for i, sum := range other.Ties {
		t.Ties[i] += sum
	}
	t.Runs.add(other.Runs)
}

func (c *census) add(other census) {
	c.Rows += other.Rows
	c.Incomplete += other.Incomplete
	c.Frequencies += other.Frequencies
	c.Fractions += other.Fractions
	c.Weight += other.Weight
	c.Spread = math.Hypot(c.Spread, other.Spread)
}

// weigh checks and counts a block's weights, which follow a total of before.
func (c *census) weigh(block *sampling.Block, before float64) error {
	if block.Weights == nil {
		c.Weight, c.Spread = float64(block.Rows), math.Sqrt(float64(block.Rows))
		return nil
	}
	whole := 0.0
	for row, weight := range block.Weights {
		switch c.Weight += weight; {
		case !(weight >= 0 && weight <= math.MaxFloat64):
			return fmt.Errorf("row %d: %w: %v is not a finite number of at least 0", block.First+int64(row)+1, sampling.ErrWeight, weight)
		case before+c.Weight > maxWeight:
			return fmt.Errorf("row %d: %w: the weights sum to more than %g", block.First+int64(row)+1, sampling.ErrWeight, maxWeight)
		case !blocks.IsWhole(weight):
			c.Fractions++
			c.Spread = math.Hypot(c.Spread, weight)
		case weight > 1:
			c.Frequencies++
			fallthrough
		default:
			whole += weight
		}
	}
	c.Spread = math.Hypot(c.Spread, math.Sqrt(whole))
	return nil
}

// maxSquare bounds squared weights, so that their sums stay finite.
const maxSquare = 1e280

func squareOf(weight float64) float64 { return min(weight*weight, maxSquare) }

// hasSquares reports whether squared weights neither overflowed nor vanished.
func (c *census) hasSquares() bool {
	return c.Spread*c.Spread > 1/maxSquare && c.Spread*c.Spread < maxSquare
}

// noteTie enters a row in Ties. It uses bits of the hash that quarters do not.
func (t *tally) noteTie(hash uint64, weight float64) {
	t.Ties[hash>>8%uint64(len(t.Ties))] += weight * float64(1-int(hash&2))
}

// hashRow hashes a row's cells. Saved parts depend on it, so it may never change.
func hashRow(cells []float64) uint64 {
	hash := uint64(0)
	for _, cell := range cells {
		// Zeros of either sign are one value, and so are all NaNs.
		bits := math.Float64bits(cell + 0)
		if math.IsNaN(cell) {
			bits = math.MaxUint64
		}
		hash = hashCell(hash, bits)
	}
	return mix(hash)
}

func hashCell(hash, bits uint64) uint64 {
	hash = (hash ^ bits ^ bits>>32) * 0x9e3779b97f4a7c15
	return hash ^ hash>>29
}

// hashRows is hashRow for each row of a block. Rows of bytes go four at a time, since
// each step of a hash waits for the one before.
func hashRows(hashes []uint64, block *sampling.Block) {
	row, width := 0, block.Cols
	for ; block.Bytes != nil && row+4 <= block.Rows; row += 4 {
		cells := block.Bytes[row*width:]
		first, second, third, fourth := cells[:width], cells[width:][:width], cells[2*width:][:width], cells[3*width:][:width]
		var a, b, c, d uint64
		for i := range first {
			a, b = hashCell(a, bitsOfByte[first[i]]), hashCell(b, bitsOfByte[second[i]])
			c, d = hashCell(c, bitsOfByte[third[i]]), hashCell(d, bitsOfByte[fourth[i]])
		}
		hashes[row], hashes[row+1], hashes[row+2], hashes[row+3] = mix(a), mix(b), mix(c), mix(d)
	}
	var spare []float64
	for ; row < block.Rows; row++ {
		hashes[row] = hashRow(cellsOf(block, row, &spare))
	}
}

var bitsOfByte = func() (bits [1 << 8]uint64) {
	for code := range bits {
		bits[code] = math.Float64bits(float64(code))
	}
	return bits
}()

// mix is a step of SplitMix64.
func mix(state uint64) uint64 {
	state += 0x9e3779b97f4a7c15
	state = (state ^ state>>30) * 0xbf58476d1ce4e5b9
	state = (state ^ state>>27) * 0x94d049bb133111eb
	return state ^ state>>31
}
