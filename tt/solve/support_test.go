package solve

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 7)) }

func forAllTypes(t *testing.T, tests ...func(*testing.T)) {
	for i, name := range []string{"float32", "float64", "complex64", "complex128"} {
		t.Run(name, tests[i])
	}
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a few tenths of a second")
	}
}

// tolerance returns a Tol that T can meet.
func tolerance[T tensor.Scalar](double, single float64) float64 {
	if scale.Epsilon[T]() > 1e-10 {
		return single
	}
	return double
}

// shapes are the sizes of the property tests.
func shapes() [][]int {
	all := [][]int{{5}, {3, 1, 4}, {2, 3, 2, 3}, {1, 1}, {2, 2, 2, 2, 2}}
	if testing.Short() {
		return all[:2]
	}
	return all
}

// randomOperator has singular values of about 1.
func randomOperator[T tensor.Scalar](random *rand.Rand, sizes []int, rank int) *tt.Operator[T] {
	squares := make([]int, len(sizes))
	for site, size := range sizes {
		squares[site] = size * size
	}
	train := must(tt.Random[T](random, squares, rank))
	return must(tt.AsOperator(must(train.ScaleLog(logCells(sizes)/2-train.LogNorm())), sizes))
}

func hermitian[T tensor.Scalar](a *tt.Operator[T]) *tt.Operator[T] { return must(a.Add(a.Adjoint())) }

// realMatrix writes z times an operator out for gonum, with a + ib as the block
// [a -b; b a]. Each eigenvalue of a Hermitian one then comes twice.
func realMatrix[T tensor.Scalar](a *tt.Operator[T], z T) *mat.Dense {
	entries := must(a.Dense()).Data()
	n := int(math.Sqrt(float64(len(entries))))
	m := mat.NewDense(2*n, 2*n, nil)
	for at, entry := range entries {
		i, j, value := at/n, at%n, kernel.ToComplex(z)*kernel.ToComplex(entry)
		m.Set(2*i, 2*j, real(value))
		m.Set(2*i+1, 2*j+1, real(value))
		m.Set(2*i+1, 2*j, imag(value))
		m.Set(2*i, 2*j+1, -imag(value))
	}
	return m
}

func realVector[T tensor.Scalar](x *tt.Train[T]) *mat.VecDense {
	var parts []float64
	for _, entry := range must(x.Dense()).Data() {
		parts = append(parts, real(kernel.ToComplex(entry)), imag(kernel.ToComplex(entry)))
	}
	return mat.NewVecDense(len(parts), parts)
}

func applied(m mat.Matrix, v mat.Vector) *mat.VecDense {
	var image mat.VecDense
	image.MulVec(m, v)
	return &image
}

func relativeDistance(got, want *mat.VecDense) float64 {
	var difference mat.VecDense
	difference.SubVec(got, want)
	return difference.Norm(2) / want.Norm(2)
}

func wantWithin(t *testing.T, what string, got, want, allowed float64) {
	t.Helper()
	if !(math.Abs(got-want) <= allowed) {
		t.Errorf("%s is %.13g, want %.13g within %.2g", what, got, want, allowed)
	}
}

func wantError(t *testing.T, err, sentinel error, words string) {
	t.Helper()
	if !errors.Is(err, sentinel) || !strings.Contains(err.Error(), words) {
		t.Errorf("error %q, want %q with %q", err, sentinel, words)
	}
}

func wantReason(t *testing.T, converged bool, reason, words string) {
	t.Helper()
	if converged != (words == "") || converged != (reason == "") || !strings.Contains(reason, words) {
		t.Errorf("converged is %v with the reason %q, want %q", converged, reason, words)
	}
}

func second[V any](_ V, err error) error { return err }
