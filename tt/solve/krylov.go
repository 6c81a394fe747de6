package solve

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// linearMap overwrites image with a matrix times a vector.
type linearMap[T tensor.Scalar] func(image, vector []T)

// krylov builds an orthonormal basis of v, Av, A²v, ... by Arnoldi's method. It
// keeps its storage from one use to the next.
type krylov[T tensor.Scalar] struct {
	apply   linearMap[T]
	vectors [][]T
	// columns[j][i] is ⟨vector i|A|vector j⟩, for i up to j+1.
	columns    [][]complex128
	largest    float64 // the greatest norm of an image
	conjugates []T
}

// start begins with a vector, and returns its norm.
func (k *krylov[T]) start(apply linearMap[T], vector []T) float64 {
	k.apply, k.vectors, k.columns, k.largest = apply, k.vectors[:0], k.columns[:0], 0
	first := k.push(len(vector))
	copy(first, vector)
	return makeUnit(first)
}

func (k *krylov[T]) push(size int) []T {
	last := len(k.vectors)
	k.vectors = slices.Grow(k.vectors, 1)[:last+1]
	k.vectors[last] = memory.Resized(k.vectors[last], size)
	return k.vectors[last]
}

// makeUnit divides a vector by its norm, unless that is zero, and returns the norm.
func makeUnit[T tensor.Scalar](vector []T) float64 {
	norm := linalg.Norm(vector)
	if math.IsNaN(norm) || math.IsInf(norm, 0) {
		check(errOverflow)
	}
	if exponent := scale.ExponentOf(norm); norm > 0 && max(exponent, -exponent) > scale.Window[T]() {
		scale.Shift(vector, -exponent)
		scale.Multiply(vector, 1/math.Ldexp(norm, -exponent))
	} else if norm > 0 {
		kernel.Scale(kernel.FromFloat[T](1/norm), vector)
	}
	return norm
}

// steps returns how many times the map has been applied.
func (k *krylov[T]) steps() int { return len(k.columns) }

// extend applies the map once more. It returns the norm of the part of the image
// that is new, or zero if that is rounding noise: the space is then invariant.
func (k *krylov[T]) extend() float64 {
	steps := k.steps()
	image, column := k.push(len(k.vectors[0])), make([]complex128, steps+2)
	k.apply(image, k.vectors[steps])
	k.orthogonalise(column)
	norm := makeUnit(image)
	k.largest = max(k.largest, math.Hypot(linalg.Norm(column), norm))
	if norm <= scale.Epsilon[T]()*k.largest || steps+1 == len(image) {
		norm = 0
	}
	column[steps+1] = complex(norm, 0)
	k.columns = append(k.columns, column)
	return norm
}

// orthogonalise takes the other vectors out of the last, and adds how much of each to weights.
func (k *krylov[T]) orthogonalise(weights []complex128) {
	last := k.vectors[len(k.vectors)-1]
	parts := make([]T, len(k.vectors)-1)
	// A pass leaves rounding errors of the size of what it took out. If little remains, as
	// near an invariant space, those of the second still count, and grow with every step.
	for pass := 0; pass < 2 || pass < mostPasses && 2*linalg.Norm(parts) > linalg.Norm(last); pass++ {
		conjugates := last
		if linalg.IsComplex[T]() {
			k.conjugates = memory.Resized(k.conjugates, len(last))
			conjugates = k.conjugates
			linalg.Conjugate(conjugates, last)
		}
		for i := range parts {
			parts[i] = kernel.Conj(kernel.Dot(conjugates, k.vectors[i]))
		}
		for i, part := range parts {
			kernel.Axpy(-part, k.vectors[i], last)
			weights[i] += kernel.ToComplex(part)
		}
	}
}

// redirect goes on from an invariant space in the direction of another vector.
func (k *krylov[T]) redirect(vector []T) {
	last := k.vectors[k.steps()]
	copy(last, vector)
	k.orthogonalise(make([]complex128, k.steps()))
	makeUnit(last)
}

// combine returns the sum of the first vectors with these weights.
func (k *krylov[T]) combine(weights []complex128) []T {
	sum := make([]T, len(k.vectors[0]))
	for i, weight := range weights {
		kernel.Axpy(kernel.FromComplex[T](weight), k.vectors[i], sum)
	}
	return sum
}

// lowest returns the lowest eigenvalue of a Hermitian map within the space, and
// the weights of its eigenvector.
func (k *krylov[T]) lowest() (value float64, weights []complex128) {
	steps := k.steps()
	tridiagonal := zeros[float64](steps, steps)
	// Below this shift all eigenvalues are negative, so the lowest comes first.
	shift := 3 * k.largest
	for j, column := range k.columns {
		tridiagonal.Row(j)[j] = real(column[j]) - shift
		if j+1 < steps {
			tridiagonal.Row(j)[j+1], tridiagonal.Row(j + 1)[j] = real(column[j+1]), real(column[j+1])
		}
	}
	_, vector, err := linalg.Eigh(tridiagonal, func([]float64) int { return 1 })
	check(err)
	for j, weight := range vector.Data {
		weights = append(weights, complex(weight, 0))
		if value += weight * weight * real(k.columns[j][j]); j > 0 {
			value += 2 * weight * vector.Data[j-1] * real(k.columns[j-1][j])
		}
	}
	return value, weights
}

// asymmetry returns how far the map is from Hermitian within the space.
func (k *krylov[T]) asymmetry() (worst float64) {
	for j, column := range k.columns {
		if worst = max(worst, math.Abs(imag(column[j]))); j > 0 {
			worst = max(worst, cmplx.Abs(column[j-1]-k.columns[j-1][j]))
		}
	}
	return worst
}
