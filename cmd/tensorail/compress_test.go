package main

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
	"github.com/tensorail/tensorail/tt"
)

// cubeFile returns a .npy file of shape (6, 7, 8) whose entries depend on the sum
// of their indices.
func cubeFile[T tensor.Scalar](t *testing.T, entry func(sum float64) T) string {
	t.Helper()
	dense, err := tensor.FromFunc(func(index []int) T { return entry(float64(index[0] + index[1] + index[2])) },
		tensor.Dim("i", 6), tensor.Dim("j", 7), tensor.Dim("k", 8))
	if err != nil {
		t.Fatal(err)
	}
	var file strings.Builder
	if err := npy.Write(&file, dense); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestCompressMeetsItsTolerance(t *testing.T) {
	entry := func(sum float64) complex128 { return cmplx.Exp(complex(0, sum)) / complex(1+sum, 0) }
	input := writeFile(t, "x.npy", cubeFile(t, entry))
	var report compression
	if err := json.Unmarshal([]byte(succeed(t, "compress", input, "-o", input+".npz", "--tol", "1e-3", "--json").stdout), &report); err != nil {
		t.Fatal(err)
	}
	train, err := tt.Load[complex128](input + ".npz")
	if err != nil {
		t.Fatal(err)
	}
	var missed, whole float64
	for at := range 6 * 7 * 8 {
		i, j, k := at/56, at/8%7, at%8
		want := entry(float64(i + j + k))
		missed, whole = math.Hypot(missed, cmplx.Abs(train.At(i, j, k)-want)), math.Hypot(whole, cmplx.Abs(want))
	}
	if actual := missed / whole; actual > 1e-3 || math.Abs(actual-report.RelativeError) > 1e-12 ||
		!slices.Equal(report.Ranks, train.Ranks()) || report.Parameters >= report.Entries {
		t.Errorf("error %g, ranks %v, report %+v", actual, train.Ranks(), report)
	}
	got := succeed(t, "compress", input, "-o", input+".npz", "--tol", "1e-9", "--rank", "2")
	if !strings.Contains(got.stdout, "[2 2]") || !strings.Contains(got.stderr, "above --tol") {
		t.Errorf("got %+v", got)
	}
}

func TestCompressStreamsAndPrecision(t *testing.T) {
	input := cubeFile(t, func(sum float64) float32 { return float32(sum) })
	for tolerance, dtype := range map[string]string{"0": "f4", "1e-3": "f4", "1e-9": "f8"} {
		got := execute(t, input, "compress", "-", "-o", "-", "--tol", tolerance)
		train, err := tt.Read[float64](strings.NewReader(got.stdout), int64(len(got.stdout)))
		if err != nil {
			t.Fatal(err, got.stderr)
		}
		if !strings.Contains(got.stdout, dtype+"'") || !strings.Contains(got.stderr, "[2 2]") || math.Abs(train.At(5, 6, 7)-18) > 1e-4 {
			t.Errorf("--tol %s: entry %v, report %q", tolerance, train.At(5, 6, 7), got.stderr)
		}
	}
}

func TestCompressFailures(t *testing.T) {
	content := cubeFile(t, func(sum float64) float64 { return 1 / (sum - 1) })
	input, output := writeFile(t, "x.npy", content), writeFile(t, "old.npz", "old")
	fail(t, 2, "output", "compress", input)
	fail(t, 2, "replace the input", "compress", input, "-o", input)
	fail(t, 2, "--tol", "compress", input, "-o", output, "--tol", "NaN")
	fail(t, 2, "--rank", "compress", input, "-o", output, "--rank", "0")
	fail(t, 2, "--json", "compress", input, "-o", "-", "--json")
	fail(t, 1, "x.npy: entry [0 0 1] is +Inf", "compress", input, "-o", output)
	fail(t, 1, "short.npy", "compress", writeFile(t, "short.npy", content[:500]), "-o", output)
	fail(t, 1, "standard input", "compress", "-", "-o", output)
	fail(t, 1, "x.npy.absent", "compress", input+".absent", "-o", output)
	if kept, err := os.ReadFile(output); err != nil || string(kept) != "old" {
		t.Errorf("the output became %q, %v", kept, err)
	}
}
