package tt

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
)

func TestSaveAndLoad(t *testing.T) {
	forAllTypes(t, testFile[float32], testFile[float64], testFile[complex64], testFile[complex128])
}

func testFile[T tensor.Scalar](t *testing.T) {
	path, random := filepath.Join(t.TempDir(), "train.npz"), seeded(1)
	for _, sizes := range [][]int{{3}, repeat(2, 120)} {
		x := disguised(random, ragged[T](random, sizes))
		must(0, x.Save(path))
		if !reflect.DeepEqual(must(Load[T](path)), x) {
			t.Errorf("%v changed in the file", x)
		}
	}
	must(0, os.Truncate(path, 1000))
	wantError(t, second(Load[T](path)), npy.ErrFormat, path)
}
