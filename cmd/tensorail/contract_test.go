package main

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/tensor/npy"
)

// squareNPY returns the bytes of a file that holds [[1 2] [3 4]].
func squareNPY[E npy.Element](t *testing.T) string {
	t.Helper()
	var content strings.Builder
	writer, err := npy.NewWriter[E](&content, 2, 2)
	if err == nil {
		err = writer.Write([]E{1, 2, 3, 4})
	}
	if err != nil {
		t.Fatal(err)
	}
	return content.String()
}

func TestContractPromotesAsNumPyDoes(t *testing.T) {
	for _, test := range []struct{ piped, file, want string }{
		{squareNPY[float32](t), squareNPY[float32](t), "float32"},
		{squareNPY[float32](t), squareNPY[int16](t), "float32"},
		{squareNPY[int32](t), squareNPY[float32](t), "float64"},
		{squareNPY[uint8](t), squareNPY[int8](t), "float64"},
		{squareNPY[complex64](t), squareNPY[float32](t), "complex64"},
		{squareNPY[complex64](t), squareNPY[float64](t), "complex128"},
		{squareNPY[uint8](t), squareNPY[complex128](t), "complex128"},
	} {
		got := execute(t, test.piped, "contract", "ij,jk->ki", "-", writeFile(t, "b.npy", test.file), "-o", "-")
		header, err := npy.ReadHeader(strings.NewReader(got.stdout))
		if err != nil || header.DType() != test.want {
			t.Fatalf("got %+v, %v, %q; want %s", header, err, got.stderr, test.want)
		}
		if result, err := npy.Read[float64](strings.NewReader(got.stdout)); err != nil || !slices.Equal(result.Data(), []float64{7, 15, 10, 22}) {
			t.Errorf("%s: got %v, %v", test.want, result, err)
		}
	}
}

// NumPy gives True here.
func TestContractCountsBooleans(t *testing.T) {
	flags := strings.NewReplacer("u1", "b1", "\x01\x02\x03\x04", "\x01\x00\x01\x01").Replace(squareNPY[uint8](t))
	got := execute(t, flags, "contract", "ij->", "-", "-o", "-")
	if result, err := npy.Read[float64](strings.NewReader(got.stdout)); err != nil || result.At() != 3 {
		t.Errorf("got %v, %v, %q; want 3", result, err, got.stderr)
	}
}

func TestContractWritesItsFileOnlyOnSuccess(t *testing.T) {
	square, output := writeFile(t, "a.npy", squareNPY[float64](t)), writeFile(t, "out.npy", "old")
	fail(t, 1, "operand 2", "contract", "ij,jkl", square, square, "-o", output)
	fail(t, 1, "character 2", "contract", "i+j", square, "-o", output)
	fail(t, 1, "text.npy", "contract", "ij", writeFile(t, "text.npy", "no array"), "-o", output)
	fail(t, 1, "limit", "contract", "ij", square, "--memory", "8", "-o", output)
	fail(t, 2, "output", "contract", "ij", square)
	fail(t, 2, "replace the input", "contract", "ji", square, "-o", square)
	fail(t, 1, "write", "contract", "ij", square, "-o", square+".absent/out.npy")
	fail(t, 2, "too few", "contract", "ij", "-o", output)
	if content, err := os.ReadFile(output); err != nil || string(content) != "old" {
		t.Errorf("the output became %q, %v", content, err)
	}
	succeed(t, "contract", "ij,jk,ki", square, square, square, "--memory", "32", "-o", output)
	if result, err := npy.Load[float64](output); err != nil || result.At() != 155 {
		t.Errorf("got %v, %v; want the trace 155", result, err)
	}
}

func TestContractReadsAPipeOnce(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs a name for a pipe")
	}
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	if _, err := writer.WriteString(squareNPY[float64](t)); err != nil {
		t.Fatal(err)
	}
	writer.Close()
	pipe := fmt.Sprint("/dev/fd/", reader.Fd())
	result, err := npy.Read[float64](strings.NewReader(succeed(t, "contract", "ij,ij", pipe, pipe, "-o", "-").stdout))
	if err != nil || result.At() != 30 {
		t.Errorf("got %v, %v; want 30", result, err)
	}
	fail(t, 1, "standard input: bad file format", "contract", "ij", "-", "-o", "-")
}
