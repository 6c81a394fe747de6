package sketching

import (
	"bytes"
	"encoding/json"
	"os"
	"testing"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor/npy"
)

var storedParts = []string{"testdata/counted-v1.npz", "testdata/mixed-v1.npz"}

// exercise does with a part that was accepted all that a user could.
func exercise(t *testing.T, data []byte) {
	var part, again Accumulator
	if part.UnmarshalBinary(data) != nil || part.identity.Cells > 1<<16 {
		return
	}
	written, err := part.MarshalBinary()
	if err == nil {
		err = again.UnmarshalBinary(written)
	}
	if err != nil {
		t.Fatalf("an accepted part does not survive being written: %v", err)
	}
	// These may refuse nonsense, and must not panic.
	_ = part.Merge(&again)
	if columns := len(part.Variables()); columns > 0 {
		_ = part.Add(&sampling.Block{Rows: 1, Cols: columns, Bytes: make([]uint8, columns), Weights: []float64{0.5}})
	}
	if moments, err := part.Moments(); err == nil && !(allFinite(moments.means) && allFinite(moments.noise)) {
		t.Fatal("the moments are not finite")
	}
}

func FuzzRead(f *testing.F) {
	for _, path := range storedParts {
		data, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
	f.Fuzz(exercise)
}

// FuzzHeader seals any header with right checksums, which FuzzRead cannot pass.
func FuzzHeader(f *testing.F) {
	for _, path := range storedParts {
		data, _ := os.ReadFile(path)
		archive, err := npy.NewArchive(bytes.NewReader(data), int64(len(data)), 0)
		if err != nil {
			f.Fatal(err)
		}
		data, _ = archive.Bytes(headerName)
		// The mutations should not be spent on a thousand zeros.
		ties := bytes.Index(data, []byte(`"ties":[`))
		f.Add(append(data[:ties:ties], data[ties+bytes.Index(data[ties:], []byte(`"runs"`)):]...), 1.0)
	}
	f.Fuzz(func(t *testing.T, data []byte, sum float64) {
		var h header
		if json.Unmarshal(data, &h) != nil || h.Cells < 0 || h.Cells > 1<<16 {
			return
		}
		arrays := make([][]float64, quarters)
		for _, index := range h.Filled {
			arrays[uint(index)%quarters] = make([]float64, h.Cells)
			for cell := range h.Cells {
				arrays[uint(index)%quarters][cell] = sum
			}
		}
		h.Fingerprint = h.fingerprint()
		h.Checksum = h.checksum(arrays)
		var part bytes.Buffer
		if err := writePart(&part, &h, arrays); err != nil {
			t.Fatal(err)
		}
		exercise(t, part.Bytes())
	})
}
