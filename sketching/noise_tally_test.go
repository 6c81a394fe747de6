package sketching

import (
	"math/rand/v2"
	"testing"

	"github.com/tensorail/tensorail/sampling"
)

func TestRowsOfBytesHashAsTheirValues(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	block := &sampling.Block{Rows: 11, Cols: 5}
	for range block.Rows * block.Cols {
		block.Bytes = append(block.Bytes, uint8(random.Uint32()))
	}
	hashes := make([]uint64, block.Rows)
	hashRows(hashes, block)
	for row, got := range hashes {
		if want := hashRow(block.Row(nil, row)); got != want {
			t.Errorf("row %d has the hash %x, want %x", row, got, want)
		}
	}
}
